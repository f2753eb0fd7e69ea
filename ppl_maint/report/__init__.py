"""Plots, HTML pages, CSV files and workbooks."""
