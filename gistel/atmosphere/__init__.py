"""Aerosol, turbidity and weather at given places and times."""
