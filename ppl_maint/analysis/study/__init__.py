"""The `study` and `demo` commands."""
