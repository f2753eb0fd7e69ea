"""Readers that turn users' tables into clean DataFrames."""
