"""The ground models at a site: list them, run one, fit one, or rank them against a station."""
