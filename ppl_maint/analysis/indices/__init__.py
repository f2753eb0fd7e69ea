"""The `indices` command."""
