"""Posteriors of Pyro programs, their diagnostics and the ArviZ adapter."""
