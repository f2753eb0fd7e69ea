"""The flags of every command that reads records."""

from typing import Annotated, Any

import typer

from ppl_maint.errors import InputError


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(
        name, metavar=metavar, help=text, show_default=False, rich_help_panel="Reading the table"
    )


Column = Annotated[
    list[str] | None,
    _flag(
        "--column",
        "ROLE=HEADER",
        "The column of a role. A+B joins two; ROLE= says there is none. Repeatable.",
    ),
]
Where = Annotated[
    list[str] | None,
    _flag("--where", "HEADER=VALUE", "Keep only these rows. Repeatable; the same header twice means either."),
]
From = Annotated[str | None, _flag("--from", "DATE", "Start of a log's observation window.")]
To = Annotated[str | None, _flag("--to", "DATE", "End of that window, exclusive.")]
Dates = Annotated[str | None, _flag("--dates", "ORDER", "day-first or month-first, for 01/02/2024.")]
Decimal = Annotated[str | None, _flag("--decimal", "MARK", "The decimal mark: point or comma.")]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", "The encoding of a text file, such as cp1250.")]
Sheet = Annotated[str | None, _flag("--sheet", "NAME", "The sheet of a workbook.")]
Timezone = Annotated[
    str | None, _flag("--timezone", "ZONE", "The zone of clock times, such as Europe/Paris.")
]
Meaning = Annotated[
    list[str] | None,
    _flag(
        "--meaning", "WORD=KIND", "What a type, status or event word means, such as Trip=forced. Repeatable."
    ),
]


def reading_options(
    column: list[str] | None,
    where: list[str] | None,
    from_: str | None,
    to: str | None,
    dates: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    timezone: str | None,
    meaning: list[str] | None,
) -> dict[str, Any]:
    """The flags as keyword arguments for `ReadOptions`, or for a public function that reads records."""
    selection: dict[str, list[str]] = {}
    for header, value in _pairs(where, "--where HEADER=VALUE"):
        selection.setdefault(header, []).append(value)
    return {
        "column": key_values(column, "--column ROLE=HEADER") or None,
        "where": selection or None,
        "from_": from_,
        "to": to,
        "dates": dates,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "timezone": timezone,
        "meaning": key_values(meaning, "--meaning WORD=KIND") or None,
    }


def key_values(items: list[str] | None, usage: str) -> dict[str, str]:
    """The values of a repeated KEY=VALUE flag. `usage` shows its form, as in "--column ROLE=HEADER"."""
    values: dict[str, str] = {}
    for key, value in _pairs(items, usage):
        if values.setdefault(key, value) != value:
            raise InputError(
                f"{usage.split()[0]} gives {key!r} twice, as {values[key]!r} and {value!r}. Keep one."
            )
    return values


def _pairs(items: list[str] | None, usage: str) -> list[tuple[str, str]]:
    pairs = []
    for item in items or ():
        key, equals, value = item.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{item!r} is not of the form {usage}. Put quotes around it if it has spaces.")
        pairs.append((key.strip(), value.strip()))
    return pairs
