"""Station files: reading, quality control and error metrics."""
