"""Turbidity and weather at given places and times."""
