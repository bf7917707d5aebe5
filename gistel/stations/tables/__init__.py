"""A table of any layout as numbers on a clock."""
