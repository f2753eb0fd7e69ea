"""Printing results. Users' text is printed as it is: never as markup, and never as terminal control codes."""

import json
import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_NARROWEST_TEXT = 16
_COLUMN_GAP = 3
#: In JSON, a longer list of texts is a series, such as the states by period.
_MOST_TEXTS = 50
_DIRECTION_CONTROLS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(text: str, *, stderr: bool = False) -> str:
    """Return the text with escapes for control codes and for characters that the stream cannot encode."""
    if text.isascii() and text.isprintable():
        return text
    text = "".join(
        character.encode("unicode_escape").decode()
        if unicodedata.category(character) == "Cc"
        or unicodedata.bidirectional(character) in _DIRECTION_CONTROLS
        else character
        for character in text
    )
    encoding = (sys.stderr if stderr else sys.stdout).encoding or "utf-8"
    return text.encode(encoding, errors="backslashreplace").decode(encoding)


def print_line(text: str = "", *, style: str = "", stderr: bool = False) -> None:
    """Print one paragraph. It is wrapped for a terminal, and left on one line for a pipe."""
    console = Console(stderr=stderr)
    console.print(Text(printable(text, stderr=stderr), style=style), soft_wrap=not console.is_terminal)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print_line(f"Note: {note}")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_line(f"Warning: {warning}", style="yellow")


def print_saved(out: Path | None, hint: str = "") -> None:
    """Print where the result was saved or, if it was not saved, any hint."""
    if out is not None or hint:
        print_line(hint if out is None else f"Saved in {out}", style="" if out is None else "bold")


def print_closing(result: Any, out: Path | None = None, hint: str = "") -> None:
    """Print a result's notes and warnings, and then where it was saved or else the hint."""
    print_notes(result.notes)
    print_warnings(result.warnings)
    print_saved(out, hint)


def print_reading(details: Mapping[str, Any], *, window: bool = True) -> None:
    """Print the columns, the window and the rows that were used, from a result's `to_dict()`."""
    rows, columns = details["rows"], details["columns"].items()
    aside = "".join(f"; {count:,} set aside ({reason})" for reason, count in rows["set_aside"].items())
    print_line(f"Columns: {'; '.join(f'{role} = {header}' for role, header in columns)}")
    if window and details["window"]:
        print_line(f"Window: {details['window']['from'][:10]} to {details['window']['to'][:10]}")
    print_line(f"Rows: {rows['used']:,} of {rows['read']:,} used{aside}")


def print_diagnostics(label: str, checks: Mapping[str, Any]) -> None:
    """Print one line on how well a posterior was computed."""
    quality = (
        f"R-hat at most {checks['r_hat']:.3f}, {checks['divergences']} divergences"
        if checks["method"] == "nuts"
        else f"Pareto k {checks['pareto_k']:.2f}"
    )
    print_line(f"{label}: {checks['method']}, {quality}, ESS at least {checks['ess']:,.0f}")


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    title: str = "",
    text_columns: Sequence[int] = (0,),
) -> None:
    """Print formatted cells, followed by an empty line. A short row is filled with blanks.

    The `text_columns` are set left, and fold in a narrow terminal. The others hold numbers, and are never
    folded or cut: the table grows wider than the terminal instead.
    """
    console = Console()
    labels = [printable(header) for header in headers]
    cells = [[*map(printable, row), *[""] * (len(labels) - len(row))] for row in rows]
    widths = [max((cell_len(row[index]) for row in cells), default=0) for index in range(len(labels))]
    least = [
        max(min(width, _NARROWEST_TEXT) if index in text_columns else width, *map(cell_len, label.split()), 1)
        for index, (label, width) in enumerate(zip(labels, widths, strict=True))
    ]
    widths = [max(width, cell_len(label), 1) for label, width in zip(labels, widths, strict=True)]
    gaps = _COLUMN_GAP * (len(labels) - 1)
    if console.is_terminal:
        # Wrap the headers of numbers first, and only then fold text.
        for index in sorted(range(len(labels)), key=lambda index: (index in text_columns, -widths[index])):
            widths[index] = max(least[index], widths[index] - max(0, sum(widths) + gaps - console.width))

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, (label, width) in enumerate(zip(labels, widths, strict=True)):
        table.add_column(
            Text(label), justify="left" if index in text_columns else "right", width=width, overflow="fold"
        )
    # Rich takes a millisecond for each row, so if no cell needs folding, Rich prints only the headers.
    plain = all(cell_len(cell) <= width for row in cells for cell, width in zip(row, widths, strict=True))
    for row in () if plain else cells:
        table.add_row(*map(Text, map(_folded, row, widths)))
    if title:
        print_line(title, style="bold")
    Console(width=sum(widths) + gaps + 2, height=console.height).print(table)
    for row in cells if plain else ():
        padded = (_padded(cell, widths[index], index in text_columns) for index, cell in enumerate(row))
        print((" " * _COLUMN_GAP).join(padded))
    print_line()


def _padded(cell: str, width: int, left: bool) -> str:
    cell = cell.rstrip(" ")
    room = " " * (width - cell_len(cell))
    return cell + room if left else room + cell


def _folded(cell: str, width: int) -> str:
    """Return a long parameter path broken into lines at its dots, brackets and commas.

    Other text is left to Rich, which breaks it at spaces, and breaks a long word anywhere.
    """
    if cell_len(cell) <= width or " " in cell.strip():
        return cell
    lines = [""]
    for piece in re.split(r"(?=[.\[])|(?<=,)", cell):
        if lines[-1].strip() and cell_len(lines[-1] + piece) > width:
            lines.append("  ")
        lines[-1] += piece
    return "\n".join(lines)


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON, in ASCII, with null for NaN and the infinities. A series takes one line."""
    print(_encode(result, "\n"))


def _encode(value: Any, newline: str) -> str:
    # json.dumps with an indent would encode every number in Python, and give each a line.
    if hasattr(value, "tolist"):
        value = value.tolist()
    inner = newline + "  "
    if isinstance(value, Mapping) and value:
        entries = (f"{inner}{json.dumps(str(key))}: {_encode(item, inner)}" for key, item in value.items())
        return f"{{{','.join(entries)}{newline}}}"
    if isinstance(value, list | tuple):
        types = set(map(type, value))
        if types <= {float, int} or (types == {str} and len(value) > _MOST_TEXTS):
            with suppress(ValueError):
                return json.dumps(value, allow_nan=False)
            return json.dumps(list(map(_plain, value)))
        return f"[{','.join(inner + _encode(item, inner) for item in value)}{newline}]"
    return json.dumps(_plain(value))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat() if value == value else None  # NaT is not equal to itself
    return value if value is None or isinstance(value, int | str) else str(value)
