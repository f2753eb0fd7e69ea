"""Maintenance policies and what they cost."""
