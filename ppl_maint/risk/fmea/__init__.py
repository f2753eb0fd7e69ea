"""Failure mode and effects analysis (FMEA): the sheet, its scores and the trends of its indicators."""
