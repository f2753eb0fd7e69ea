"""The limits on a table, in the same words whatever its format."""

from ppl_maint.core import limits
from ppl_maint.core.inputs import Expected

SMALLER = "Export fewer units, years or columns, and take them a part at a time."
TABLE = Expected("a table", limits.TABLE_BYTES, SMALLER, "Save the table as CSV, xlsx or Parquet.")


def check_shape(name: str, rows: int, columns: int, remedy: str = SMALLER) -> None:
    for count, most, things in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if count > most:
            raise limits.too_many(name, most, things, remedy)


def check_expansion(name: str, size: int) -> None:
    if size > limits.TABLE_BYTES:
        raise limits.too_large(f"{name} expands to", limits.TABLE_BYTES, SMALLER)
