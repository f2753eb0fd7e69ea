"""What every layer needs: errors, limits, names, units of time, wording, and opening and saving files."""
