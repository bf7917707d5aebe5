"""The run folder: its names, its records, and atomic writers."""
