"""Maintenance decisions for repairable systems."""
