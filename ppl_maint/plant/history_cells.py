"""Reading a history's states, levels, numbers and replacements into arrays with an entry for each row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices, shown
from ppl_maint.core.words import MISSING, map_distinct, quoted
from ppl_maint.plant.history_columns import Spellings
from ppl_maint.plant.nodes import Gauge
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.plant.values import is_number
from ppl_maint.records.tables.numbers import parse_numbers, read_numbers, single_column
from ppl_maint.records.tables.table import Table

_UNKNOWN = -2
_NUMERIC = re.compile(r"\W{0,3}\d")
# This matches a number whose point cannot be a thousands separator.
_DECIMAL_POINT = re.compile(r"[-+]?(0?\.\d+|\d+\.(\d\d?|\d{4,}))")
_LONGEST_NAME = 8  # in words, where spaces were typed for underscores


def _refuse(table: Table, column: str, wrong: pd.Series, problem: str) -> NoReturn:
    table.refuse(wrong, column, problem)
    raise InputError(f"{table.source}: {column!r} {problem}")


def label_codes(texts: pd.Series, labels: Sequence[str]) -> pd.Series:
    """Return each text's index in `labels`. It is -1 for a blank, and below that for any other text."""
    spellings = Spellings({label: index for index, label in enumerate(labels)})
    by_value = {float(label): index for index, label in enumerate(labels) if is_number(label)}

    def code(text: str) -> int:
        if (index := spellings.get(text)) is not None:
            return index
        if text.casefold() in MISSING:
            return -1
        return by_value.get(float(text), _UNKNOWN) if is_number(text) else _UNKNOWN

    return map_distinct(texts, code, np.int16)


def read_codes(
    table: Table, column: str, labels: Sequence[str], what: str, remedy: str = ""
) -> NDArray[np.int16]:
    """Return each cell's index in `labels`, or -1 if it is blank. `remedy` is offered for a stray number."""
    texts = table.text(column, literal=True)
    codes = label_codes(texts, labels)
    if (wrong := codes == _UNKNOWN).any():
        first = texts[wrong].iloc[0]
        remedy = remedy if _NUMERIC.match(first) else ""
        _refuse(table, column, wrong, f"is not {what}. {choices(first, labels)}{remedy}")
    return codes.to_numpy()


def read_levels(table: Table, column: str, name: str, gauge: Gauge) -> NDArray[np.int16]:
    """Return the level of each of a gauge's readings, or -1 if it is blank. Numbers go by the `bands`."""
    what = f"a level of {name}"
    if gauge.bands is None:
        return read_codes(table, column, gauge.levels, what, " To read numbers, give the gauge 'bands'.")
    if (numbers := _plain_numbers(table, column)) is not None:
        codes = np.full(len(numbers), -1, dtype=np.int16)
    else:
        texts = table.text(column, literal=True)
        codes = label_codes(texts, gauge.levels).to_numpy(copy=True)
        numeric = map_distinct(texts, _NUMERIC.match, bool) & (codes == _UNKNOWN)
        if (wrong := ~numeric & (codes == _UNKNOWN)).any():
            hint = choices(texts[wrong].iloc[0], gauge.levels)
            _refuse(table, column, wrong, f"is neither a number nor {what}. {hint}")
        cells = single_column(table, column).astype(object).where(numeric, "")
        numbers = _finite(table, column, parse_numbers(table, column, cells, {}).to_numpy())
    codes[~np.isnan(numbers)] = band_of(gauge, numbers[~np.isnan(numbers)])
    return codes


def band_of(gauge: Gauge, numbers: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return the level of each number. A number on an edge has the worse level."""
    sign = 1 if gauge.rising else -1
    return np.searchsorted(sign * np.array(gauge.bands), sign * numbers, side="right")


def read_readings(table: Table, column: str) -> NDArray[np.float64]:
    """Return a column of numbers, with NaN where it is blank."""
    numbers = _plain_numbers(table, column)
    return read_numbers(table, column).to_numpy(dtype=float) if numbers is None else numbers


def _plain_numbers(table: Table, column: str) -> NDArray[np.float64] | None:
    """Return a column quickly if it is all numbers, or text with sure decimal points, and otherwise None."""
    cells = single_column(table, column)
    if pd.api.types.is_numeric_dtype(cells):
        return read_numbers(table, column).to_numpy(dtype=float)
    array = cells.to_numpy(dtype=object)
    pointed = [cell for cell in array if isinstance(cell, str) and "." in cell]
    if pointed and (table.options.decimal_mark == "," or not any(map(_DECIMAL_POINT.fullmatch, pointed))):
        return None
    numbers = None
    with suppress(ValueError, TypeError, OverflowError):
        numbers = np.where(array == "", np.nan, array).astype(float)
    return None if numbers is None else _finite(table, column, numbers)


def _finite(table: Table, column: str, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    infinite = pd.Series(np.isinf(numbers), index=table.cells.index)
    table.refuse(infinite, column, "is not a finite number. Correct it or empty the cell.")
    return numbers


def read_parts(table: Table, column: str, plant: PlantSpec, role: str) -> dict[str, NDArray[np.intp]]:
    """Return the positions of the rows that list each part. `role` is "replaced", "idle" or an action."""
    nodes = Spellings({name: name for name in (*plant.components, *plant.processes, *plant.gauges)})
    texts = table.text(column, literal=True)
    found: dict[str, list[NDArray[np.intp]]] = {}
    for text, positions in texts.groupby(texts, sort=False).indices.items():
        for word in _names(text, nodes):
            if (name := nodes.get(word)) is None or name in plant.processes:
                process = "is a process, " + (
                    "which cannot be replaced" if role == "replaced" else "not a part"
                )
                fault = process if name else "is not a component or a gauge"
                hint = choices(word, plant.ageing)
                _refuse(table, column, texts == text, f"names {shown(word)}, which {fault}. {hint}")
            if role not in ("replaced", "idle") and role not in getattr(
                plant.ageing.get(name), "actions", ()
            ):
                remedy = f"Add it to the part's 'actions' in {plant.source}."
                _refuse(table, column, texts == text, f"names {name}, which has no action {role!r}. {remedy}")
            found.setdefault(name, []).append(positions)
    if ignored := [name for name in found if name not in plant.ageing]:
        what = "replacement" if role == "replaced" else "standby"
        table.note(f"Ignored the {what} of a gauge that does not age: {quoted(ignored)}.")
    return {name: np.concatenate(found[name]) for name in plant.ageing if name in found}


def _names(text: str, nodes: Spellings[str]) -> list[str]:
    """Return the names in a cell. Words that are not all names are joined to make one, as in "feed pump"."""
    if nodes.get(text) is None:
        if text.casefold() in MISSING:
            return []
        if text.startswith(("[", "(")):  # a list, from a DataFrame or Parquet
            text = re.sub(r"^.|[\])]$|['\"]", " ", text)
    names = []
    for words in map(str.split, re.split("[,;/]", text)):
        longest = 1 if all(map(nodes.get, words)) else _LONGEST_NAME
        while words:
            size = next((n for n in range(longest, 1, -1) if nodes.get(" ".join(words[:n]))), 1)
            names.append(" ".join(words[:size]))
            del words[:size]
    return names
