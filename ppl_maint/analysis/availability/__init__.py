"""The `availability` command."""
