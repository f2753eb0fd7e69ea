"""An FMEA: its sheet, its scores and the trends of its indicators."""
