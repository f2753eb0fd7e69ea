"""The `tree` command."""
