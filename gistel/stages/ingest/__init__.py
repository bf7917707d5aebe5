"""From the archive to one image a slot on the grid."""
