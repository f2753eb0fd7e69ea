"""Rows below the header that are not data: totals, notes, units of measure and the header again."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from ppl_maint.core.words import as_text, is_value, map_distinct

_TOTAL = r"(grand |sub-? ?|sous-)?(totals?|totaux|sum|summe|gesamt|gesamtsumme|insgesamt|average|mean)"
_PLAIN_TOTAL = re.compile(rf"{_TOTAL} ?:?", re.IGNORECASE)
_NAMED_TOTAL = re.compile(rf"{_TOTAL}\b.*|.*\s{_TOTAL} ?:?", re.IGNORECASE)
_NOTE = re.compile(
    r"[*©]|# |(notes?|sources?|remarks?|quelle|hinweis|nb)\s?:|(generated|exported|printed|prepared)\b",
    re.IGNORECASE,
)
_MEASURE = re.compile(
    r"\[\D*\]|\(\D*\)|[-%$€£]|[kmg]wh?|h|hrs?|hours|days|min|cycles|kg|pcs|utc|eur|usd"
    r"|[dmy./-]{6,}( hh:mm)?|hh:mm",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d+[-/. ]\w+[-/., ]+\d+")


def stray_rows(cells: pd.DataFrame, present: np.ndarray, counters: Sequence[str] = ()) -> pd.Series:
    """Return, for each row, why the row is not data, or "" if it is data.

    `present` marks the cells that are not empty. A row with a number in one of the columns `counters` is
    data, however short, unless the row starts as a total or a note.
    """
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

    # The short rows at the foot may be a total with its label anywhere, or a sentence split at its commas.
    foot = np.logical_and.accumulate((widths < usual)[::-1])[::-1]

    doubtful = suspect.to_numpy() | foot | ((widths == 1) & (usual > 1))
    if counters:
        rows = np.flatnonzero(doubtful)
        labelled = map_distinct(
            leading.iloc[rows], lambda text: bool(_PLAIN_TOTAL.fullmatch(text) or _NOTE.match(text)), bool
        )
        numbered = [map_distinct(cells[each].iloc[rows], is_value, bool).to_numpy() for each in counters]
        doubtful[rows] = labelled.to_numpy() | ~np.any(numbered, axis=0)

    reasons = np.full(len(cells), "", dtype=object)
    for index in np.flatnonzero(doubtful):
        row = cells.iloc[index][present[index]]
        text, sparse = leading[index], widths[index] < usual
        dated = any(isinstance(cell, date) or _DATE.match(as_text(cell)) for cell in row)
        wordy = not dated and not any(is_value(cell) or as_text(cell)[:1].isdigit() for cell in row)
        if all(label.startswith(as_text(cell)) for label, cell in row.items()) and not sparse:
            reasons[index] = "repeated header"
        elif not dated and (
            any(_PLAIN_TOTAL.fullmatch(as_text(cell)) for cell in row)
            or (sparse and _NAMED_TOTAL.fullmatch(text))
        ):
            reasons[index] = "total"
        elif (_NOTE.match(text) and (sparse or wordy or ":" in text)) or (wordy and 2 * len(row) <= usual):
            reasons[index] = "note"
    if len(cells) > 1 and all(_MEASURE.fullmatch(as_text(cell)) for cell in cells.iloc[0][present[0]]):
        reasons[0] = "units of measure"
    return pd.Series(reasons, index=cells.index, dtype=object)
