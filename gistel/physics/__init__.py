"""Published equations under the papers' symbols: sun and satellite geometry, and GISTEL."""
