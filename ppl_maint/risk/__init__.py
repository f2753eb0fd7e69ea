"""Availability indices, fault trees, and failure modes with their risks."""
