"""The limits on a table's size, with the same messages for every file format."""

from ppl_maint.core import limits
from ppl_maint.core.inputs import Expected

SMALLER = "Export fewer units, years or columns, and take them a part at a time."
TABLE = Expected("a table", limits.TABLE_BYTES, SMALLER, "Save the table as CSV, xlsx or Parquet.")


def check_shape(name: str, rows: int, columns: int, remedy: str = SMALLER) -> None:
    """Refuse a table that has too many rows, columns or cells."""
    for count, most, things in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if count > most:
            raise limits.too_many(name, most, things, remedy)


def check_expansion(name: str, size: int) -> None:
    """Refuse a compressed file whose expanded `size`, in bytes, is over the limit."""
    if size > limits.TABLE_BYTES:
        raise limits.too_large(f"{name} expands to", limits.TABLE_BYTES, SMALLER)
