"""Irradiance under a cloudless sky, at an instant. Each model returns an `Irradiance`."""
