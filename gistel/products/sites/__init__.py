"""Series at sites: their corrections, their planes and yields, and the study of one site."""
