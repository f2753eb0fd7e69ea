"""JSON and JSON Lines: the list of records in a document, with nested objects as columns."""

import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, quoted
from ppl_maint.records.tables.grid import Scorer
from ppl_maint.records.tables.sizes import SMALLER, check_expansion, check_shape

Record: TypeAlias = dict[str, Any]

_START = re.compile(r'\s*(?:\[\s*)*(?:\{\s*["}]|\[\s*\[|\[\s*]\s*$)')
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_SPACE = re.compile(r"[\s\x1e]*")
#: Keys under which web services put a list of records, and keys under which they put a record's fields.
_LISTS = {"data", "records", "results", "items", "rows", "value", "member", "features", "hits"}
_FIELDS = {"attributes", "properties", "fields", "record", "_source"}
_REMEDY = 'Save it as CSV, or as a list of records such as [{"unit": "A", "start": "2024-03-31"}].'


class JsonTable(NamedTuple):
    """The records of a document, and the `facts` that its wrapper states beside them."""

    labels: list[str]
    rows: list[list[Any]]
    facts: dict[str, str]
    warnings: tuple[str, ...]


def starts_as_json(text: str) -> bool:
    return bool(_START.match(text[:2000]))


def read_json(text: str, name: str, score: Scorer) -> JsonTable:
    """Read a list of records, an object that wraps such a list, or a record on each line."""
    _check_size(text, name)
    records: list[Record] = []
    for document in _documents(text, name):
        records += document if isinstance(document, list) else [document]
    if not all(isinstance(each, dict) for each in records):
        raise InputError(f"{name} is JSON, but not a list of records with named fields. {_REMEDY}")
    flat = _Flattener(name)
    records = [flat(each) for each in records]
    facts: dict[str, str] = {}
    unread: list[str] = []
    while found := _inner_list(records, flat, name, score):
        key, inner = found
        unread += [each for each in _lists_in(records) if each != key]
        outer = [{k: value for k, value in each.items() if not _is_records(value)} for each in records]
        if len(records) == 1:
            facts |= {k: as_text(_cell(value)) for k, value in outer[0].items() if _cell(value) != ""}
            records = inner[0]
        else:
            check_shape(name, sum(map(len, inner)), max(map(len, outer)))
            records = [
                {f"outer.{k}" if k in record else k: value for k, value in around.items()} | record
                for around, own in zip(outer, inner, strict=True)
                for record in own
            ]
    labels = _keys(records)
    check_shape(name, len(records), len(labels))
    if len(records) == 1 and (len(labels) > 200 or any(re.search(r"(^|\.)\d+(\.|$)", k) for k in labels)):
        raise InputError(f"{name} is JSON, but has no list of records. {_REMEDY}")
    unread += _lists_in(records)
    warning = (
        f"The lists under {quoted(unread)} were not read as rows. If they are the table, save them alone."
    )
    rows = [[_cell(record.get(label)) for label in labels] for record in records]
    return JsonTable(labels, rows, facts, (warning,) if unread else ())


def _check_size(text: str, name: str) -> None:
    marks = _STRING.sub("", text).encode(errors="replace")
    if sum(map(marks.count, (b",", b"[", b"{"))) > limits.JSON_VALUES:
        raise limits.too_many(name, limits.JSON_VALUES, "JSON values", SMALLER)
    others = bytes(set(range(256)) - set(b"[{]}"))
    steps = np.frombuffer(marks.translate(bytes.maketrans(b"[{]}", b"\1\1\xff\xff"), others), np.int8)
    if steps.cumsum(dtype=np.int32).max(initial=0) > limits.JSON_LEVELS:
        raise limits.too_many(name, limits.JSON_LEVELS, "levels of nesting", _REMEDY)


def _documents(text: str, name: str) -> Iterable[Any]:
    def distinct(pairs: list[tuple[str, Any]]) -> Record:
        if len(record := dict(pairs)) < len(pairs):
            twice = next(key for (key, _), kept in zip(pairs, [*record, None], strict=False) if key != kept)
            raise InputError(f"{name}: an object has the key {quoted([twice])} twice. Keep one.")
        return record

    decoder, position = json.JSONDecoder(object_pairs_hook=distinct, strict=False), 0
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, space.end())
        except InputError:
            raise
        except ValueError as error:
            line = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            cause = getattr(error, "msg", "a number is too long")
            raise InputError(f"{name}{line}: this is not valid JSON ({cause}). Export it again.") from None
        yield document


class _Flattener:
    """Turns {"asset": {"name": "P1"}} into {"asset.name": "P1"}."""

    def __init__(self, name: str) -> None:
        self._name, self._characters = name, 0

    def __call__(self, record: Record, prefix: str = "") -> Record:
        flat: Record = {}
        for key, value in record.items():
            self._characters += len(prefix)  # a long key is copied for each field under it
            check_expansion(self._name, self._characters)
            if not isinstance(value, dict):
                flat[prefix + key] = value
            else:
                bare = key in _FIELDS and not value.keys() & (record.keys() | flat.keys())
                flat |= self(value, prefix if bare else f"{prefix}{key}.")
        return flat


def _keys(records: Iterable[Record]) -> list[str]:
    return list(dict.fromkeys(key for record in records for key in record))


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _lists_in(records: list[Record]) -> list[str]:
    """Return the keys under which any of these records has a list of records."""
    found = (key for record in records for key, value in record.items() if value and _is_records(value))
    return list(dict.fromkeys(found))


def _inner_list(
    records: list[Record], flat: _Flattener, name: str, score: Scorer
) -> tuple[str, list[list[Record]]] | None:
    """Return the key and each record's list under it, if those lists are the table and not mere details."""
    keys = _lists_in(records)
    if len(records) == 1 and not keys:  # a wrapper with nothing in it
        keys = [key for key, value in records[0].items() if value == [] and key.casefold() in _LISTS]
    check_shape(name, len(records), len(keys))
    lists = {
        key: [list(map(flat, each[key])) if _is_records(each.get(key)) else [] for each in records]
        for key in keys
    }
    scores = {key: score(_keys(record for own in lists[key] for record in own)) for key in keys}
    usual = [key for key in keys if key.rpartition(".")[2].casefold() in _LISTS]
    # A record's own fields outweigh a list of its details, such as a profile of MW or a history of statuses.
    own = score([key for key in _keys(records) if key not in lists])
    keys = [key for key in keys if (2 if len(records) == 1 else 1) * scores[key] >= own + (len(records) > 1)]
    keys = list(dict.fromkeys([*keys, *(usual if len(records) == 1 or not own else [])]))
    if not keys:
        return None
    best = max((scores[key], key in usual) for key in keys)
    first, *others = (key for key in keys if (scores[key], key in usual) == best)
    if others:
        raise InputError(
            f"{name}: the lists {quoted([first, *others])} could each be the table. "
            "Save each in a file of its own, and give the files that you want."
        )
    return first, lists[first]


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        plain = not any(isinstance(each, list | dict) for each in value)
        value = " ".join(map(as_text, value)) if plain else json.dumps(value, ensure_ascii=False)
    if isinstance(value, str):
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    return "" if value is None or value != value else value
