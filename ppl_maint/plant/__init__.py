"""The validated, immutable description of a plant, its file and its history."""
