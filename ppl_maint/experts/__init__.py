"""Experts' answers as possibility distributions: read, scored and pooled (Zulkarnain 2000, chapter 4)."""
