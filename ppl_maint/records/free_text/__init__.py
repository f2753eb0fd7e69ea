"""Finding the part that a work order names only in its free text."""
