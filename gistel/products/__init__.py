"""What is made from finished maps: the atlas, series at sites, validation and the comparison."""
