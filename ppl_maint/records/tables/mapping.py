"""The mapping file, which keeps the choices by which a table is read, to edit and to use again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import yaml

from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import Expected, read_text_input
from ppl_maint.core.messages import choices
from ppl_maint.core.words import as_text, squash
from ppl_maint.records.tables.options import ReadOptions, marked_encoding

_REMEDY = "Give the mapping.yaml that `events --out` saves."
_MAPPING = Expected("a mapping file", 1 << 20, _REMEDY, _REMEDY)
# The window is left out, since the next export covers other dates.
_TABLES, _WORDS = ("column", "where", "meaning"), ("dates", "decimal", "encoding", "sheet", "timezone")
_HEADING = """\
# How these records were read. Edit this file, and give it as --mapping for the next export.
# Each key is a flag of the same name, and a flag that you type wins over it.
# A role with an empty header, as in  end: ''  has no column.
"""


def mapping_text(options: ReadOptions, columns: Mapping[str, str]) -> str:
    """Return the text of a mapping file for a table that was read with these options and columns."""
    none = {role: "" for role, header in (options.column or {}).items() if not header}
    kept: dict[str, Any] = {
        "column": {**columns, **none},
        "where": {
            as_text(header): [as_text(each) for each in _as_list(values)]
            for header, values in (options.where or {}).items()
        },
        "meaning": {as_text(word): as_text(kind) for word, kind in (options.meaning or {}).items()},
    }
    kept |= {name: getattr(options, name) for name in _WORDS}
    given = {name: value for name, value in kept.items() if value}
    return _dump(given)


def with_parts(mapping: str, component: str | None, text: str, parts: Mapping[str, Sequence[str]]) -> str:
    """Return a mapping file's text with a table of parts, and with the log's own columns for them.

    The table itself is saved, and not its path, so that the mapping file needs no other file.
    """
    saved = yaml.safe_load(mapping)
    saved["column"] |= {"component": component, "text": text}
    if component is None:
        del saved["column"]["component"]
    return _dump(saved | {"parts": {part: "; ".join(words) for part, words in parts.items()}})


def _dump(saved: Mapping[str, Any]) -> str:
    return _HEADING + yaml.safe_dump(saved, sort_keys=False, allow_unicode=True, width=1000)


def with_mapping(options: ReadOptions) -> ReadOptions:
    """Return the options with the choices of their mapping file filled in. Options that were given win."""
    if options.mapping is None:
        return options
    file = read_text_input(options.mapping, _MAPPING)
    try:
        # This loader leaves every value as text, so that a label such as "No" or "01" stays as it is written.
        saved = yaml.load(
            file.data.decode(marked_encoding(file.data) or "utf-8-sig").lstrip("\ufeff"), yaml.BaseLoader
        )
    except (yaml.YAMLError, UnicodeError, RecursionError) as error:
        line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise InputError(f"{file.name}{line}: this is not YAML in UTF-8. {_REMEDY}") from None
    if not isinstance(saved, dict):
        raise InputError(f"{file.name} is not a mapping file. {_REMEDY}")
    changes: dict[str, Any] = {}
    for name, value in saved.items():
        _check(file.name, name, value)
        given = getattr(options, name)
        if name in _TABLES:
            typed = {squash(as_text(key)) for key in given or {}}
            changes[name] = {key: each for key, each in (value or {}).items() if squash(key) not in typed}
            changes[name] |= given or {}
        elif name == "parts" and given is None and value:
            rows = [(part, "; ".join(_as_list(words))) for part, words in value.items()]
            changes[name] = pd.DataFrame(rows, columns=["part", "words"])
        elif given is None and value:
            changes[name] = value
    try:
        return replace(options, mapping=None, **changes)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _as_list(values: Any) -> list[Any]:
    return list(values) if hasattr(values, "__iter__") and not isinstance(values, str | dict) else [values]


def _check(source: str, name: str, value: Any) -> None:
    if name not in (keys := [*_TABLES, *_WORDS, "parts"]):
        raise InputError(f"{source}: {name!r} is no key of a mapping. {choices(name, keys)}")
    if name in _WORDS or value == "":
        entries = [value]
    elif isinstance(value, dict):
        entries = [
            each
            for entry in value.values()
            for each in (_as_list(entry) if name in ("where", "parts") else [entry])
        ]
    else:
        entries = [None]
    if not all(isinstance(entry, str) for entry in entries):
        form = "one value" if name in _WORDS else "indented lines of the form NAME: VALUE"
        raise InputError(f"{source}: {name!r} must have {form}.")
