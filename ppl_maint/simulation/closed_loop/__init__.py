"""Simulating a plant period by period, under a policy that sees only the readings."""
