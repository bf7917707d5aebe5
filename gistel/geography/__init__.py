"""The grid, boundaries, named sites, and the altitude of any place."""
