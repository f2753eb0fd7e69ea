"""Joining the rows of an FMEA sheet into one row for each failure mode."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.words import as_text, counted, fold, map_distinct, quoted, row_list
from ppl_maint.records.tables.table import Table
from ppl_maint.risk.fmea.rows import SheetRow
from ppl_maint.risk.fmea.vocabulary import CONSEQUENCE, FIGURES, SCORES, TEXTS

_MONITORING = ("monitoring", "indicator", "alert", "reading", "trend", "pf_interval")


def _joined(cells: Iterable[Any]) -> Any:
    """Return the distinct cells joined as one text. A single distinct cell is returned unchanged."""
    distinct = {fold(as_text(cell)): cell for cell in cells if as_text(cell)}
    return next(iter(distinct.values())) if len(distinct) == 1 else "; ".join(map(as_text, distinct.values()))


def join_values(
    table: Table, columns: Mapping[str, str], values: pd.DataFrame, entries: Sequence[SheetRow]
) -> pd.DataFrame:
    """Return the values of each failure mode, gathered from the `values` of the sheet's rows."""
    place = {row: position for position, row in enumerate(values.index)}
    arrays = {role: column.to_numpy(copy=True) for role, column in values.items()}
    unused: dict[str, list[int]] = {}
    for entry in entries:
        here = place[entry.row]
        if entry.more:
            rows = [entry.row, *entry.more]
            for role, row in _join(arrays, [place[row] for row in rows]):
                unused.setdefault(columns[role], []).append(values.index[row])
        if entry.cause_of in place:
            for role in ("mode", "effect", "record", "severity", *CONSEQUENCE):
                if not as_text(arrays[role][here]):
                    arrays[role][here] = arrays[role][place[entry.cause_of]]
    if more := [row for entry in entries for row in entry.more]:
        table.note(f"Joined {counted(len(more), 'row')} to the failure mode above: {row_list(more)}.")
    if causes := [entry.row for entry in entries if entry.cause_of]:
        table.note(
            f"A further cause with its own occurrence is ranked apart, with the severity and costs of its "
            f"mode: {row_list(causes)}."
        )
    if unused:
        table.warnings.append(
            f"A failure mode has one value in {quoted(unused)}, so those in "
            f"{row_list(sorted({row for rows in unused.values() for row in rows}))} were not used. "
            "Give such a row a failure mode and scores of its own."
        )
    frame = pd.DataFrame(
        {role: pd.Series(array, values.index, array.dtype) for role, array in arrays.items()}
    )
    return frame.loc[[entry.row for entry in entries]]


def _join(arrays: Mapping[str, np.ndarray], rows: list[int]) -> list[tuple[str, int]]:
    """Merge some rows into the first, and return the role and row of each value that could not be kept."""
    here, unused = rows[0], []
    # An alert level belongs to its own indicator.
    indicators = arrays["indicator"]
    watched = next((fold(indicators[row]) for row in rows if indicators[row]), "")
    apart = {row for row in rows if fold(indicators[row]) not in ("", watched)}
    for role in (*TEXTS, *SCORES, "monitoring", *FIGURES):
        array = arrays[role]
        given = [row for row in rows if as_text(array[row])]
        usable = [row for row in given if role not in _MONITORING or row not in apart]
        if role in SCORES and given:  # the worst effect, and the best means of detection
            array[here] = array[given].min() if role == "detection" else array[given].max()
        elif role in TEXTS and role != "indicator":
            array[here] = _joined(array[given])
        else:
            array[here] = array[usable[0]] if usable else array[here]
            unused += [(role, row) for row in given if array[row] != array[here]]
        if role == "alert" and usable:
            for detail in ("alert_side", "alert_unit"):
                arrays[detail][here] = arrays[detail][usable[0]]
    return unused


def join_cells(table: Table, entries: Sequence[SheetRow]) -> pd.DataFrame:
    """Return the user's own cells for each mode, with those of the rows that continue it."""
    cells = table.whole.loc[[entry.row for entry in entries]]
    if not any(entry.more for entry in entries):
        return cells
    whole, joined = table.whole.to_numpy(dtype=object), cells.to_numpy(dtype=object, copy=True)
    for position, entry in enumerate(entries):
        if entry.more:
            rows = whole[table.whole.index.get_indexer([entry.row, *entry.more])]
            joined[position] = [_joined(column) for column in rows.T]
    return pd.DataFrame(joined, cells.index, cells.columns, dtype=object)


def drop_duplicates(table: Table, modes: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Set aside modes that are listed twice, which would count twice. `others` has the unused columns."""
    keys = modes.assign(**{role: map_distinct(modes[role], fold) for role in TEXTS})
    alike = keys.duplicated()
    if not alike.any():
        return modes
    copies = pd.concat([keys, others.map(as_text).add_prefix("_")], axis=1).duplicated()
    table.set_aside(copies, "duplicate", warn=True)
    if (kept := alike & ~copies).any():
        table.warnings.append(
            f"Earlier failure modes are repeated in {row_list(modes.index[kept])}, apart from columns that "
            "were not used. Each counts; remove any that is a duplicate."
        )
    return modes[~copies]
