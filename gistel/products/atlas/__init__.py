"""From the hourly maps to the atlas: each month, then years and the long term, then files and pages."""
