"""The grid, boundaries, named sites, and the altitude and atmosphere of any place."""
