"""Rows below the header that are not data: totals, notes, units of measure and the header again."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from ppl_maint.core.words import as_text, is_value, map_distinct
from ppl_maint.records.tables.texts import could_contain, fitting, tidy

_TOTAL = r"(grand |sub-? ?|sous-)?(totals?|totaux|sum|summe|gesamt|gesamtsumme|insgesamt|average|mean)"
_PLAIN_TOTAL = re.compile(rf"{_TOTAL} ?:?", re.IGNORECASE)
_NAMED_TOTAL = re.compile(rf"{_TOTAL}\b.*|.*\s{_TOTAL} ?:?", re.IGNORECASE)
_NOTE = re.compile(
    r"[*©]|# |(notes?|sources?|remarks?|quelle|hinweis|nb)\s?:|(generated|exported|printed|prepared)\b",
    re.IGNORECASE,
)
_TOTAL_OR_NOTE = re.compile(rf"{_NAMED_TOTAL.pattern}|({_NOTE.pattern}).*", re.IGNORECASE)
_CLUE = f"{_TOTAL}|{_NOTE.pattern}".replace(r"\b", "")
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
    positions = present.argmax(axis=1)
    suspect = np.zeros(len(cells), dtype=bool)
    for position in np.flatnonzero(np.bincount(positions)):
        leads = positions == position
        texts = tidy(cells.iloc[:, position][leads], literal=True)
        suspect[leads] = texts.isin(cells.columns).to_numpy()
        if could_contain(texts, _CLUE):
            suspect[leads] |= fitting(texts, _TOTAL_OR_NOTE)

    # The short rows at the foot may be a total with its label anywhere, or a sentence split at its commas.
    foot = np.logical_and.accumulate((widths < usual)[::-1])[::-1]

    doubtful = np.flatnonzero(suspect | foot | ((widths == 1) & (usual > 1)))
    rows, labels = cells.iloc[doubtful], cells.columns.to_numpy()
    numbered = np.zeros(len(rows), dtype=bool)
    for counter in counters:
        numbered |= map_distinct(rows[counter], is_value, bool).to_numpy()

    reasons = np.full(len(cells), "", dtype=object)
    for index, written, has_number in zip(doubtful, rows.to_numpy(dtype=object), numbered, strict=True):
        text, sparse = as_text(written[positions[index]]), widths[index] < usual
        if has_number and not (_PLAIN_TOTAL.fullmatch(text) or _NOTE.match(text)):
            continue
        row = written[present[index]]
        dated = any(isinstance(cell, date) or _DATE.match(as_text(cell)) for cell in row)
        wordy = not dated and not any(is_value(cell) or as_text(cell)[:1].isdigit() for cell in row)
        if not sparse and all(map(str.startswith, labels[present[index]], map(as_text, row))):
            reasons[index] = "repeated header"
        elif not dated and (
            any(_PLAIN_TOTAL.fullmatch(as_text(cell)) for cell in row)
            or (sparse and _NAMED_TOTAL.fullmatch(text))
        ):
            reasons[index] = "total"
        elif (_NOTE.match(text) and (sparse or wordy or ":" in text)) or (wordy and 2 * len(row) <= usual):
            reasons[index] = "note"
    if len(cells) > 1 and _gives_units(list(map(as_text, cells.iloc[0][present[0]]))):
        reasons[0] = "units of measure"
    return pd.Series(reasons, index=cells.index, dtype=object)


def _gives_units(texts: Sequence[str]) -> bool:
    """Return whether a row holds only units of measure, or is labelled "Units" and has no digit."""
    labelled = bool(texts) and texts[0].casefold().rstrip(":") in ("units", "einheiten", "unités")
    return all(map(_MEASURE.fullmatch, texts)) or (labelled and not re.search(r"\d", "".join(texts)))
