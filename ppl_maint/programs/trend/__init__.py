"""The trend of a condition indicator: flat, then growing from a hidden onset."""
