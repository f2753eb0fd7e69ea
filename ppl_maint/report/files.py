"""Writing a table or a picture to a file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ppl_maint.core.staging import Writer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULA_STARTS = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")


def csv_writer(table: pd.DataFrame) -> Writer:
    """Return a writer that saves a table as CSV.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell

    text = table.select_dtypes(exclude=["number", "bool", "datetime"])
    safe = table.assign(**{name: column.astype(object).map(as_text) for name, column in text.items()})
    safe = safe.rename(columns=as_text)
    return lambda path: safe.to_csv(path, index=False, encoding="utf-8-sig")  # Excel needs the BOM


@contextmanager
def any_script() -> Iterator[None]:
    """Silence Matplotlib's warning for each letter that its font lacks, so names may be in any script."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def png_writer(figure: "Figure") -> Writer:
    """Return a writer that saves a figure as PNG."""

    def write(path: Path) -> None:
        with any_script():
            figure.savefig(path, dpi=130)

    return write
