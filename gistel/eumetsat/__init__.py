"""The clients of EUMETSAT's services."""
