"""Rows below the header that are not data: totals, notes and the header again."""

import re
from datetime import date

import numpy as np
import pandas as pd

from ppl_maint.records.words import as_text, is_value, map_distinct

_TOTAL = r"(grand |sub-? ?|sous-)?(totals?|totaux|sum|summe|gesamt|gesamtsumme|insgesamt|average|mean)"
_PLAIN_TOTAL = re.compile(rf"{_TOTAL} ?:?", re.IGNORECASE)
_NAMED_TOTAL = re.compile(rf"{_TOTAL}\b.*|.*\s{_TOTAL} ?:?", re.IGNORECASE)
_NOTE = re.compile(
    r"[*©]|# |(notes?|sources?|remarks?|quelle|hinweis|nb)\s?:|(generated|exported|printed|prepared)\b",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d+[-/. ]\w+[-/., ]+\d+")


def stray_rows(cells: pd.DataFrame, present: np.ndarray) -> pd.Series:
    """For each row, why it is not data, or "" if it is. `present` marks the cells that are not empty."""
    widths = present.sum(axis=1)
    usual = np.median(widths)
    first = np.empty(len(cells), dtype=object)
    positions = present.argmax(axis=1)
    for position in np.unique(positions):
        first[positions == position] = cells.iloc[positions == position, position].to_numpy(dtype=object)
    leading = map_distinct(pd.Series(first, dtype=object), as_text)
    labels = set(cells.columns)
    suspect = map_distinct(
        leading, lambda text: bool(text in labels or _NAMED_TOTAL.fullmatch(text) or _NOTE.match(text)), bool
    )

    reasons = np.full(len(cells), "", dtype=object)
    for index in np.flatnonzero(suspect.to_numpy() | ((widths == 1) & (usual > 1))):
        row = cells.iloc[index][present[index]]
        text, sparse = leading[index], widths[index] < usual
        dated = any(isinstance(cell, date) or _DATE.match(as_text(cell)) for cell in row)
        if all(label.startswith(as_text(cell)) for label, cell in row.items()) and not sparse:
            reasons[index] = "repeated header"
        elif not dated and (_PLAIN_TOTAL.fullmatch(text) or (sparse and _NAMED_TOTAL.fullmatch(text))):
            reasons[index] = "total"
        elif (_NOTE.match(text) and (sparse or not any(map(is_value, row)))) or (
            len(row) == 1 and sparse and not dated and not text[:1].isdigit() and not is_value(text)
        ):
            reasons[index] = "note"
    return pd.Series(reasons, index=cells.index, dtype=object)
