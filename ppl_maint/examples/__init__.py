"""Generators of simulated sample data. In the library, only `demo` imports them."""
