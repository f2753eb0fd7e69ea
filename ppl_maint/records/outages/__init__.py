"""Outage logs: their columns, their rows, and the episodes that the rows make."""
