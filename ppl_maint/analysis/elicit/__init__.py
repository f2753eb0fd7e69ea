"""The `elicit` command."""
