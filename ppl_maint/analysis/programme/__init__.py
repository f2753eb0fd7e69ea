"""The steps of `rank`: from an FMEA and its records to a programme of tasks."""
