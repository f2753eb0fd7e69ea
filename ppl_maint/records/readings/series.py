"""Every tag of a table of dated readings as a series of numbers, where no plant says which tags matter."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, counted, fold, is_value, quoted
from ppl_maint.records.readings import layout, reduction
from ppl_maint.records.readings.calendar import HOUR, ticks
from ppl_maint.records.readings.chunks import Chunks
from ppl_maint.records.readings.reader import Block, Reader
from ppl_maint.records.tables.stamps import TIME
from ppl_maint.records.tables.table import Table

#: Cells are counted from long before any date, so that none is negative.
_LONG_AGO = -10_000_000 * HOUR


class Series(NamedTuple):
    """Readings with their `name`, `time`, `value` and `measure`, and the sentences on how they were read."""

    rows: pd.DataFrame
    notes: list[str]
    warnings: list[str]


def read_series(chunks: Chunks, roles: Mapping[str, str], names: Mapping[str, str]) -> Series:
    """Read every tag. `names` gives some tags another name. A large table keeps one reading an hour."""
    first, used = chunks.first(), set()
    renamed = {fold(tag): name for name, tag in names.items()}
    is_long = layout.is_long(first.headers, roles)

    @cache
    def name_of(tag: str) -> str | None:
        forms = layout.spellings(tag)
        if own := next((fold(form) for form in forms if fold(form) in renamed), None):
            used.add(own)
            return renamed[own]
        if tag in first.headers and (is_long or layout.is_role(tag) or not _has_numbers(first, tag)):
            return None
        return forms[-1] if forms and not layout.is_role(tag) else None

    reader, width = Reader(chunks, name_of, roles), HOUR if chunks.is_large else 1
    stated: dict[str, str] = {}

    def gather(each_chunk: Iterator[list[Block]]) -> dict[str, reduction.Tails]:
        tails: dict[str, reduction.Tails] = defaultdict(reduction.Tails)
        for block in (block for blocks in each_chunk for block in blocks):
            read = ~np.isnan(values := reader.numbers(block))
            times, rows = block.times[read], block.cells.index.to_numpy(np.int64)[read]
            tails[block.name].add((times - _LONG_AGO) // width, times, rows, values[read])
            stated[block.name] = " ".join(re.findall(r"[(\[](\D.*?)[)\]]", block.column))
        return tails

    kept = {name: each for name, tails in reader.gathered(gather).items() if (each := tails.kept())}
    notes, warnings = reader.report()
    if absent := [tag for tag in names.values() if fold(tag) not in used]:
        raise InputError(f"{chunks.name} has no column or tag {quoted(absent)}, which --column names.")
    if len(reader.units) > 1:
        raise InputError(
            f"{chunks.name} has readings of {quoted(reader.units)}, which cannot share a trend. Select one "
            "with --where."
        )
    if reader.unmatched:
        notes.append(f"{chunks.name}: did not use {quoted(reader.unmatched)}.")
    if chunks.is_large:
        notes.append("The table is large, so each hour counts as one reading: the median of its last five.")
        kept = {
            name: each.at(reduction.medians(each, HOUR / reduction.RECENT)) for name, each in kept.items()
        }
    frames = [
        pd.DataFrame({"name": name, "time": each.time.view(TIME), "value": each.value}).assign(
            measure=next(iter(reader.measures[name]), stated[name])
        )
        for name, each in kept.items()
    ]
    rows = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    return Series(rows, [note for note in notes if not note.startswith("Dates are shown")], warnings)


def _has_numbers(table: Table, header: str) -> bool:
    return any(is_value(as_text(cell).split(" ")[0]) for cell in table.cells[header].iloc[:2000].unique())


def without_frozen(rows: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """Return readings in order of time without those of a frozen gauge, and a warning for each such series.

    `keys` are the columns that tell the series apart.
    """
    stale, warnings = pd.Series(False, rows.index), []
    for names, series in rows.groupby(keys, sort=False):
        values, places = series["value"].to_numpy(float), np.arange(len(series))
        kept = reduction.Kept(
            places, ticks(series["time"]), places, values, np.ones_like(places), values, values
        )
        if (frozen := reduction.frozen(kept, np.zeros_like(places))).any():
            stale[series.index[frozen]], last = True, series[frozen].iloc[-1]
            warnings.append(
                f"{' '.join(filter(None, map(str, names)))} was frozen for "
                f"{counted(int(frozen.sum()), 'reading')}, last at {last['value']:g} on "
                f"{last['time']:%Y-%m-%d}. Those were left out. Check the gauge."
            )
    return rows[~stale].reset_index(drop=True), warnings
