"""Turning any records into runs, which are spans of operating time."""
