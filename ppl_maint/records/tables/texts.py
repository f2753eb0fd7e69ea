"""Whole columns of text at a time, so that a long table needs no Python call for each cell.

Text is held in Arrow's arrays, where pandas supports that. Arrow's regular expressions and changes of case
agree with Python's only on ASCII, so any other text is left to Python, once for each distinct value.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ppl_maint.core.words import MISSING, as_text

STRING = pa.large_string()
_Cells = TypeVar("_Cells", pd.Series, pd.DataFrame)
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
_MARKERS, _LONGEST_MARKER = pa.array(MISSING, STRING), max(map(len, MISSING))


def as_arrow(cells: pd.Series) -> pa.Array | None:
    """Return a column as Arrow's strings, or None unless every cell is text."""
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        return None
    try:
        array = pa.array(cells, STRING)
    except UnicodeError:  # half of a surrogate pair, which JSON can spell
        return None
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return None if array.null_count else array


def bytes_of(array: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the bytes of all the strings end to end, and the offsets at which the strings start and end."""
    _, offsets, data = array.buffers()
    edges = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
    return np.frombuffer(data or b"", np.uint8)[edges[0] : edges[-1]], edges - edges[0] if edges[0] else edges


def _stripped(array: pa.Array) -> pa.Array:
    """Return each string as `str.strip` would leave it."""
    data, edges = bytes_of(array)
    # As signed bytes, those beyond ASCII are below a space too.
    outer = (data.take(at, mode="clip").view(np.int8) for at in (edges, edges - 1) if len(data))
    return pc.utf8_trim(array, _SPACES) if any((each <= ord(" ")).any() for each in outer) else array


def stripped(cells: pd.Series) -> pd.Series:
    """Return a column of text with each cell stripped, in one block of memory for speed."""
    array = as_arrow(cells)
    return cells if array is None else _stripped(array).to_pandas().set_axis(cells.index)


def distinct_cells(cells: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Return each cell's position among the column's distinct values, and those values."""
    if isinstance(cells.dtype, pd.StringDtype) and (array := as_arrow(cells)) is not None:
        if len(array) and not len(bytes_of(array)[0]):
            return np.zeros(len(array), np.int32), [""]
        encoded = array.dictionary_encode()
        return encoded.indices.to_numpy(), encoded.dictionary.to_numpy(zero_copy_only=False).tolist()
    codes, values = pd.factorize(cells.to_numpy(dtype=object), use_na_sentinel=False)
    return codes, values.tolist()


def spread(texts: Sequence[str], codes: np.ndarray, index: pd.Index) -> pd.Series:
    """Return a column that has the text `texts[code]` for each code."""
    if all(map(str.isascii, texts)):
        return pa.array(texts, STRING).take(codes).to_pandas().set_axis(index)
    return pd.Series(np.array(texts, dtype=object)[codes], index, dtype=object)


def filled_with(text: str, index: pd.Index) -> pd.Series:
    """Return a column that has the same text in every row."""
    if text.isascii():
        return pa.repeat(pa.scalar(text, STRING), len(index)).to_pandas().set_axis(index)
    return pd.Series(text, index, dtype=object)


def map_cells(cells: pd.Series, function: Callable[[Any], Any], dtype: Any = str) -> pd.Series:
    """Return `function` of each cell, as `map_distinct` does, but without taking text out of Arrow."""
    codes, values = distinct_cells(cells)
    results = list(map(function, values))
    if dtype is str and len(results) == 1:
        return filled_with(results[0], cells.index)
    if dtype is str and results == values and cells.dtype != object and all(map(str.isascii, values)):
        return cells.copy()
    if dtype is str:
        return spread(results, codes, cells.index)
    return pd.Series(np.fromiter(results, dtype, len(results)).take(codes), cells.index, dtype, copy=False)


def matches(array: pa.Array, pattern: str) -> np.ndarray:
    """Return which strings fit a pattern from end to end. Its classes, such as \\d, have only ASCII."""
    return pc.match_substring_regex(array, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def could_contain(texts: pd.Series, pattern: str) -> bool:
    """Return whether a `tidy` column may have a pattern in any case, by one search of all its text."""
    if texts.dtype == object or (array := as_arrow(texts)) is None:
        return True
    data = bytes_of(array)[0]
    whole = pa.Array.from_buffers(
        STRING, 1, [None, pa.array([0, len(data)]).buffers()[1], pa.py_buffer(data)]
    )
    return bool(pc.match_substring_regex(whole, pattern, ignore_case=True)[0].as_py())


def all_differ(texts: pd.Series) -> bool:
    """Return whether no two cells of a column are the same."""
    if (array := as_arrow(texts)) is None:
        return bool(texts.is_unique)
    data, edges = bytes_of(array)
    width = len(data) // max(len(array), 1)
    if width >= 8 and (np.diff(edges) == width).all():  # as serial numbers are; sorting beats a hash table
        keys = np.zeros(len(array), np.uint64)
        for offset in (*range(0, width - 8, 8), width - 8):
            keys = keys * np.uint64(0x9E3779B97F4A7C15) + np.ndarray(
                len(keys), np.uint64, data, offset, (width,)
            )
        keys.sort()
        if (keys[1:] != keys[:-1]).all():
            return True
    return all(len(part.unique()) == len(part) for part in (array[:1000], array))


def at_rows(cells: _Cells, rows: pd.Index) -> _Cells:
    """Return `cells.loc[rows]`, without a copy if those are all the rows."""
    return cells if cells.index.equals(rows) else cells.loc[rows]


def fitting(texts: pd.Series, pattern: re.Pattern[str]) -> np.ndarray:
    """Return which cells of a `tidy` column fit a pattern from end to end."""
    if texts.dtype == object or (array := as_arrow(texts)) is None:
        return map_cells(texts, lambda text: bool(pattern.fullmatch(text)), bool).to_numpy()
    return matches(array, "(?i)" * bool(pattern.flags & re.IGNORECASE) + pattern.pattern)


def beyond_digits(cells: pd.Series) -> pd.Series:
    """Return the cells, without any text that has only digits, points, commas, hyphens and slashes."""
    if (array := as_arrow(cells)) is None:
        return cells
    data = bytes_of(array)[0]
    if data.min(initial=ord("0")) >= ord(",") and data.max(initial=0) <= ord("9"):
        return cells.iloc[:0]
    return cells[~matches(array, "[,-9]*")]


def rows_of(cells: pd.DataFrame, keep: np.ndarray) -> pd.DataFrame:
    """Return `cells[keep]`. Arrow copies whole runs of rows, where pandas would take one row at a time."""
    index = cells.index[keep]
    columns = {label: pd.Series(each.array[keep], index, each.dtype) for label, each in cells.items()}
    return pd.DataFrame(columns, index, copy=False)


def tidy(cells: pd.Series, *, literal: bool = False) -> pd.Series:
    """Return each cell `as_text`. Markers such as NA become "", unless `literal` is set."""

    def clean(cell: Any) -> str:
        text = as_text(cell)
        return "" if not literal and text.casefold() in MISSING else text

    array = as_arrow(cells)
    if array is None or not _is_plain(array):
        return map_cells(cells, clean)
    if not literal:
        lengths = np.diff(bytes_of(array)[1])
        short = array.filter((lengths > 0) & (lengths <= _LONGEST_MARKER)).unique()
        if len(markers := short.filter(pc.is_in(pc.ascii_lower(short), _MARKERS))):
            array = pc.if_else(pc.is_in(array, markers), "", array)
    return array.to_pandas().set_axis(cells.index)


def _is_plain(array: pa.Array) -> bool:
    """Return whether all the strings are printable ASCII, with spaces only singly and between words."""
    data = bytes_of(array)[0]
    if data.min(initial=32) < 32 or data.max(initial=32) > 126:
        return False
    pairs = (data[skip : len(data) - (len(data) - skip) % 2].view(np.uint16) for skip in (0, 1))
    return _stripped(array) is array and not any((each == 0x2020).any() for each in pairs)
