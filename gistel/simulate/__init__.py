"""A simulated archive with known truth, for the demo, the tests and the benchmarks. It is no basis for validation."""
