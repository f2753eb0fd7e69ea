"""Writing a folder of results, so that a failure half way damages nothing that was there."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.saving import Writer, write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULA_STARTS = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")


def check_folder(
    folder: str | PathLike[str], names: Iterable[str] = (), inputs: Iterable[object] = ()
) -> Path:
    """Make the folder and try it before any long work. None of `names` in it may be one of the `inputs`."""
    path = Path(folder)
    targets = [path / name for name in names if (path / name).exists()]
    for source in inputs:
        if (
            isinstance(source, str | PathLike)
            and Path(source).exists()
            and any(map(Path(source).samefile, targets))
        ):
            raise InputError(f"--out {path}: the results would overwrite {source}. Name another folder.")
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise InputError(
            f"--out {path}: cannot write there ({error.strerror}). Name another folder."
        ) from None
    return path


def write_folder(folder: str | PathLike[str], writers: Mapping[str, Writer]) -> None:
    """Write all the files into the folder of `--out`, or none."""
    path = check_folder(folder)
    try:
        write_files(path, writers)
    except OSError as error:
        raise InputError(
            f"--out {path}: cannot write the results ({error}). Close them, or name another folder."
        ) from None


def csv_writer(table: pd.DataFrame) -> Writer:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell

    text = table.select_dtypes(exclude=["number", "bool", "datetime"])
    safe = table.assign(**{name: column.astype(object).map(as_text) for name, column in text.items()})
    safe = safe.rename(columns=as_text)
    return lambda path: safe.to_csv(path, index=False, encoding="utf-8-sig")  # Excel needs the mark


@contextmanager
def any_script() -> Iterator[None]:
    """Draw a name that Matplotlib's font lacks without a warning for each letter."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def png_writer(figure: "Figure") -> Writer:
    def write(path: Path) -> None:
        with any_script():
            figure.savefig(path, dpi=130)

    return write
