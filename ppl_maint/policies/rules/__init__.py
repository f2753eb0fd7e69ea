"""Simple rules and threshold rules, and the names by which users ask for a policy."""
