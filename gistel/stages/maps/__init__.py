"""From images and references to hourly maps."""
