"""Plots, HTML and CSV."""
