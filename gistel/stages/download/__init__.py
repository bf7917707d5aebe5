"""Fetch daylight slots from EUMETSAT, and optionally ingest and delete each as it comes."""
