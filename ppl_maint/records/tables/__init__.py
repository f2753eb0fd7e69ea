"""Reading any file or DataFrame into labelled cells, and reading dates and numbers from the cells."""
