"""From a command's flags to the arguments of its function."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

import typer

from ppl_maint.core.errors import InputError

Force = Annotated[
    bool, typer.Option("--force", help="Save even if files of your own are in the way. They are renamed.")
]


def panel(title: str) -> Callable[[str, str, str], Any]:
    """A maker of the flags that `--help` lists under this title. It takes a name, a metavar and the help."""

    def flag(name: str, metavar: str, text: str) -> Any:
        return typer.Option(
            name, metavar=metavar or None, help=text, show_default=False, rich_help_panel=title
        )

    return flag


def library_options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given, as keyword arguments for the function that has the command's name."""
    return {
        name: _PARSERS[name](value) if name in _PARSERS else value
        for name, value in flags.items()
        if value is not None and name not in ("file", "log", "as_json")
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


def _selection(items: list[str], usage: str) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    for header, value in _pairs(items, usage):
        selection.setdefault(header, []).append(value)
    return selection


def _ranges(items: list[str]) -> dict[str, tuple[float, float] | str]:
    return {name: _range(name, text) for name, text in key_values(items, "--prior NAME=LOW..HIGH").items()}


def _range(name: str, text: str) -> tuple[float, float] | str:
    try:
        low, high = map(float, text.split(".."))
    except ValueError:
        if re.search(r"\.[a-z]{3,}(:|$)", text, re.IGNORECASE):  # a file, which the library reads
            return text
        raise InputError(
            f"--prior {name}={text}: give a range of two numbers, such as {name}=1.5..4."
        ) from None
    return low, high


_PARSERS: dict[str, Callable[[list[str]], Any]] = {
    "column": partial(key_values, usage="--column ROLE=HEADER"),
    "records_column": partial(key_values, usage="--records-column ROLE=HEADER"),
    "where": partial(_selection, usage="--where HEADER=VALUE"),
    "records_where": partial(_selection, usage="--records-where HEADER=VALUE"),
    "readings_column": partial(key_values, usage="--readings-column ROLE=HEADER"),
    "readings_where": partial(_selection, usage="--readings-where HEADER=VALUE"),
    "meaning": partial(key_values, usage="--meaning WORD=KIND"),
    "prior": _ranges,
}
