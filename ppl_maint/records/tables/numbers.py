"""Columns of numbers, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ppl_maint.core.units import EXACT_HOURS, TIME_UNITS
from ppl_maint.core.words import MISSING, as_text, quoted, squash
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import (
    as_arrow,
    beyond_digits,
    bytes_of,
    distinct_cells,
    map_cells,
    matches,
)

_GROUPING = r"[ '\u2019]"
_FORMS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}(({_GROUPING}|[{other}])\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_AFFIXES = re.compile(r"([$€£¥]?) ?(.*?[\d.,]) ?([^\W\d_]+\.?|[$€£¥%]|)")
_CURRENCIES = {"$", "€", "£", "¥", "eur", "usd", "gbp", "chf"}
_INFINITE = {"inf", "+inf", "infinity", "∞"}
#: Numbers above this size are refused, and numbers below its inverse are read as 0. Products and ratios of a
#: few numbers then stay finite.
_LARGEST = 1e100
#: So many cells at the top of a column are enough to show its decimal mark, if they show one.
_TOP = 2000
_CLOCK_SPAN = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")

_THOUSANDS = re.compile(
    r"(?<![\d.,])(1[ ,.']?000|'000|1e3|10\^3)(?!\d)|\b(k|thousands?|tsd)\b", re.IGNORECASE
)


def read_numbers(
    table: Table, column: str, *, units: Mapping[str, float] | None = None, infinite: bool = False
) -> pd.Series:
    """Return a column as floats, NaN where it is empty. Anything else that is not a number is an error.

    Args:
        units: The lower-case units that may follow a number, as in "300 MW", each with its factor.
        infinite: Whether "inf" is allowed.
    """
    cells = single_column(table, column)
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells):
        values = pd.Series(cells.to_numpy(dtype=float, na_value=np.nan), index=cells.index)
    else:
        values = parse_numbers(table, column, cells, units or {})
    if not infinite:
        table.refuse(np.isinf(values), column, "is not a finite number. Correct it or empty the cell.")
    too_large = np.isfinite(values) & (values.abs() > _LARGEST)
    table.refuse(too_large, column, "is too large. Correct it, or use another unit.")
    return values.mask(values.abs() < 1 / _LARGEST, 0.0)


def single_column(table: Table, column: str) -> pd.Series:
    """Return a column's cells as they stand, or as joined text if the column is "A+B"."""
    first, *others = table.parts(column)
    return table.text(column) if others else table.cells[first]


def parse_numbers(table: Table, column: str, cells: pd.Series, units: Mapping[str, float]) -> pd.Series:
    """Return `cells` as floats, as `read_numbers` does. They come from `column`, and may have been edited."""
    top = (_pieces(cell)[0] for cell in cells.iloc[:_TOP].unique() if isinstance(cell, str))
    mark = table.options.decimal_mark or _commonest_mark(top)
    values = _plain_numbers(cells, mark)
    rest = np.isnan(values)
    codes, distinct = distinct_cells(cells[rest])
    pieces = {cell: _pieces(cell) for cell in distinct if isinstance(cell, str)}
    digits = {cell: text for cell, (text, _) in pieces.items()}
    mark = mark or _decimal_mark(table, column, cells, digits, beside_whole=bool((values > 0).any()))
    currency = next((unit for _, unit in pieces.values() if unit in _CURRENCIES), "")
    factors = {"": 1.0, **(units or {currency: 1.0})}

    def parse(cell: Any) -> float | None:
        if isinstance(cell, int):
            return float(Decimal(cell))  # which is infinite where float(cell) would raise
        if isinstance(cell, float | Decimal | np.integer | np.floating):
            return float(cell)
        if as_text(cell).casefold() in MISSING:
            return math.nan
        text, unit = pieces.get(cell, ("", ""))
        if text in _INFINITE:
            return math.inf
        return (
            _value(text, mark) * factors[unit] if unit in factors and _FORMS[mark].fullmatch(text) else None
        )

    parsed = list(map(parse, distinct))
    values[rest] = np.array(parsed, dtype=float)[codes]
    wrong = np.zeros(len(cells), dtype=bool)
    wrong[rest] = np.array([value is None for value in parsed], dtype=bool)[codes]
    problem = f"is not a number with a decimal {'point' if mark == '.' else 'comma'}. Correct it."
    table.refuse(pd.Series(wrong, cells.index), column, problem)
    return pd.Series(values, cells.index)


def _plain_numbers(cells: pd.Series, mark: str) -> np.ndarray:
    """Return the cells that are bare numbers, and NaN for the others. With no `mark` they must be whole."""
    values = np.full(len(cells), np.nan)
    if (array := as_arrow(cells)) is not None:
        data = bytes_of(array)[0]
        if data.min(initial=ord("0")) >= ord("." if mark == "." else "0") and data.max(initial=0) <= ord("9"):
            with suppress(pa.ArrowInvalid):  # an empty cell, or one such as "1.2.3"
                return np.array(array.cast(pa.float64()))
        plain = matches(array, r"-?[1-9]\d*|0" + rf"|-?\d+[{mark}]\d+" * bool(mark))
        array = array.filter(plain)
        array = pc.replace_substring(array, ",", ".") if mark == "," else array
        values[plain] = array.cast(pa.float64()).to_numpy()
    return values


def _pieces(cell: str) -> tuple[str, str]:
    """Return the digits of a number, and the unit or currency beside them."""
    if cell.isascii() and cell.replace(".", "", 1).isdecimal():
        return cell, ""
    text = unicodedata.normalize("NFKC", as_text(cell)).casefold().replace("\N{MINUS SIGN}", "-").lstrip("'")
    match = _AFFIXES.fullmatch(text)
    return (match[2], match[1] + match[3].rstrip(".")) if match else (text, "")


def _value(digits: str, mark: str) -> float:
    return float(re.sub(rf"[^-+e\d{mark}]", "", digits).replace(",", "."))


def _marks_shown(numbers: Iterable[str]) -> list[str]:
    """Return the decimal mark of each number that can be read with only one."""
    fitting = ([mark for mark, form in _FORMS.items() if form.fullmatch(digits)] for digits in numbers)
    return [marks[0] for marks in fitting if len(marks) == 1]


def _commonest_mark(numbers: Iterable[str]) -> str:
    """Return the decimal mark that most of the numbers show, or "" if none shows one."""
    shown = _marks_shown(numbers)
    return max(".,", key=shown.count) if shown else ""


def _decimal_mark(
    table: Table, column: str, cells: pd.Series, digits: Mapping[str, str], *, beside_whole: bool
) -> str:
    """Return a column's decimal mark. `beside_whole` says that it has whole numbers besides the `digits`."""
    if shown := _commonest_mark(digits.values()):
        return shown
    unclear = [
        cell for cell, text in digits.items() if re.search("[.,]", text) and _FORMS["."].fullmatch(text)
    ]
    if not unclear:
        return "."

    # Only numbers such as 1.234 are left. Another column of numbers may show which mark the file uses.
    elsewhere: set[str] = set()
    for _, other in table.whole.items():
        texts = [
            cell for cell in other.unique()[:_TOP] if isinstance(cell, str) and cell.casefold() not in MISSING
        ]
        if all(_FORMS["."].fullmatch(text) or _FORMS[","].fullmatch(text) for text in texts):
            elsewhere.update(_marks_shown(texts))
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if table.separator == ",":
        beside_whole |= any(text.isdecimal() and text != "0" for text in digits.values())
        if "," in unclear[0] and beside_whole:
            table.note(
                f"Took the comma in {quoted(unclear[:1])} for thousands; --decimal comma says otherwise."
            )
            return "."
        if "." in unclear[0] and not (beside_whole and any(digits[cell].endswith("0") for cell in unclear)):
            return "."
    problem = "could have a decimal mark or a thousands mark. Give --decimal point or --decimal comma."
    table.refuse(cells.eq(unclear[0]), column, problem)
    return "."


def time_unit(header: str) -> str | None:
    """Return the unit of time or use that a header states, as in "Age (h)" or "lower_days"."""
    header = re.sub(r"\bk(?=h\b|hrs?\b|hours\b)", "k ", header.replace("_", " "))
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    units = [TIME_UNITS[word] for word in map(squash, words) if word in TIME_UNITS]
    if not units:
        return None
    return f"thousand {units[-1]}" if _THOUSANDS.search(header) else units[-1]


def read_hours(table: Table, column: str, unit: str | None = None) -> pd.Series:
    """Return a column of durations in hours, from numbers in the header's unit, "90 min" or "36:30".

    `unit` is the unit of bare numbers, if it is known from elsewhere.
    """
    cells = single_column(table, column)
    spans = map_cells(beyond_digits(cells), clock_hours, float).reindex(cells.index)
    numbers = (cells if cells.dtype.kind == "O" else cells.astype(object)).where(
        spans.isna() & cells.notna(), ""
    )
    unit = unit or time_unit(column)
    if unit is None and any(as_text(cell)[-1:].isdigit() for cell in numbers.unique()):
        table.warnings.append(
            f"{column!r} states no unit and was read as hours. If that is wrong, head it '{column} (days)' "
            f"or '{column} (min)'."
        )
    if unit is not None and unit not in EXACT_HOURS:
        table.refuse(numbers.ne(""), column, f"is in {unit}, which cannot be used. Give it in hours or days.")
    factor = EXACT_HOURS.get(unit or "hours", 1.0)
    units = {word: EXACT_HOURS[name] / factor for word, name in TIME_UNITS.items() if name in EXACT_HOURS}
    hours = spans.fillna(parse_numbers(table, column, numbers, units) * factor)
    table.refuse(hours.abs() > 1e7, column, "is too long for a duration. Correct it or empty the cell.")
    return hours


def clock_hours(cell: Any) -> float:
    """Return the hours in a timedelta or in a cell such as "36:30", or NaN for any other cell."""
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 3600
    match = _CLOCK_SPAN.fullmatch(as_text(cell)) if isinstance(cell, str | time) else None
    if match is None:
        return math.nan
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600
