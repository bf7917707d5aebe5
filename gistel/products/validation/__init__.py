"""Score runs and ground models against stations."""
