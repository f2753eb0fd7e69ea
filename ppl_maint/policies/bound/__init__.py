"""A lower bound on the expected cost of any policy."""
