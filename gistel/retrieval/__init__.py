"""The one chain from reflectance to irradiance: arrays in, arrays out, no files."""
