"""Simulating the failures of a fleet's assets from their present state, under posterior draws."""
