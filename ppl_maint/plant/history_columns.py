"""Matching the columns of a history to the nodes of a plant, and to the period, unit and replacements."""

import re
from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeVar

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices, listed, nearest
from ppl_maint.core.words import as_text, phrases, quoted
from ppl_maint.plant.names import RESERVED, name_key
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.table import Table

T = TypeVar("T")

_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_JOINTS = re.compile(r"(?<=\w)[-_.](?=\w)(?!(?<=\d.)\d)")
_NEAR_MISS = 0.8


class Seen(NamedTuple):
    """What a column shows of a node: its state, or else a gauge's reading."""

    node: str
    is_state: bool


class Spellings(Generic[T]):
    """A look-up that forgives case and spaces, and also "_", "-" and "." if only one meaning then fits."""

    def __init__(self, meanings: Mapping[str, T]) -> None:
        self._exact = {name_key(word): meaning for word, meaning in meanings.items()}
        self._loose: dict[str, set[T]] = {}
        for key, meaning in self._exact.items():
            self._loose.setdefault(_JOINTS.sub("", key), set()).add(meaning)

    def get(self, word: str) -> T | None:
        if (key := name_key(word)) in self._exact:
            return self._exact[key]
        meanings = self._loose.get(_JOINTS.sub("", key), set())
        return next(iter(meanings)) if len(meanings) == 1 else None


def _role_words(plant: PlantSpec) -> dict[str, tuple[str, ...]]:
    # A column named for the time unit counts periods only if a period is one such unit long.
    time = (plant.time_unit, f"{plant.time_unit}s") if plant.time_unit and plant.step == 1 else ()
    return {
        "period": ("period", "periods", "period no", "period number", "step", "time step", *time),
        "unit": phrases("unit|asset|machine|engine|plant", "|id|name|no|number") + phrases("units"),
        "replaced": (
            "replaced",
            "replacement",
            "replacements",
            "replace",
            "parts replaced",
            "replaced parts",
        ),
    }


def _headers(plant: PlantSpec) -> dict[str, Seen]:
    """Return the usual header of each column that the plant could have."""
    headers = {name: Seen(name, True) for name in (*plant.components, *plant.processes)}
    headers |= {name: Seen(name, False) for name in plant.gauges}
    return headers | {f"{name}.state": Seen(name, True) for name in plant.gauges if name in plant.ageing}


def vocabulary(plant: PlantSpec) -> Vocabulary:
    """Return the headers that a history of this plant may have."""
    return Vocabulary({**dict.fromkeys(_headers(plant), ()), **_role_words(plant)})


def match_columns(table: Table, plant: PlantSpec) -> tuple[dict[str, str], dict[Seen, str]]:
    """Return the columns of the period, the unit and the replacements, and the column of each node."""
    headers = _headers(plant)
    aliases = {f"{name}.state": name for name in (*plant.components, *plant.processes)}
    aliases |= {f"{name}.reading": name for name in plant.gauges}
    spellings = Spellings({**aliases, **{name: name for name in (*headers, *RESERVED)}})

    columns: dict[str, str] = {}  # by usual header; "" where --column says that there is none
    for name, column in (table.options.column or {}).items():
        if (target := spellings.get(as_text(name))) is None:
            raise InputError(
                f"--column {name}={column}: {name!r} is neither a role nor a node of {plant.source}. "
                + choices(as_text(name), [*RESERVED, *headers])
            )
        columns[target] = "+".join(table.parts(as_text(column))) if as_text(column) else ""
    named = set(columns)
    for header in table.unclaimed(columns.values()):
        target = spellings.get(header) or spellings.get(_BRACKETS.sub("", header))
        if target is not None and target not in named:
            columns[target] = _one_of(table, target, columns.get(target, header), header)
    words = Vocabulary(_role_words(plant))
    for role in RESERVED:
        if role not in columns and (best := table.best(role, words, table.unclaimed(columns.values()))):
            columns[role] = best
            table.note(f"Took {best!r} for the {role} column.")

    unused = _unused(table, columns, [name for name in (*RESERVED, *headers) if name not in columns])
    if not columns.get("period"):
        raise InputError(
            f"{table.source} has no period column among {quoted(table.headers, 20)}. "
            "Head one 'period', or give --column period=HEADER."
        )
    nodes = {seen: columns[name] for name, seen in headers.items() if columns.get(name)}
    replaced = columns.get("replaced")
    if not nodes and (not replaced or (unused and table.is_blank(replaced).all())):
        raise InputError(
            f"{table.source} has no column for any node of {plant.source}. Its columns are "
            f"{quoted(table.headers, 12)}; the plant has {listed([*plant.gauges, *plant.components], 12)}. "
            "Rename them, or give --column NODE=HEADER."
        )
    if unused:
        table.warnings.append(
            f"{table.source}: did not use {quoted(unused)}, as the plant has no such node. "
            "--column NODE=HEADER gives a node its column."
        )
    return {role: columns[role] for role in RESERVED if columns.get(role)}, nodes


def _one_of(table: Table, target: str, first: str, second: str) -> str:
    if first == second or not table.has_values(second):
        return first
    if table.has_values(first) and not table.text(first, literal=True).equals(
        table.text(second, literal=True)
    ):
        raise InputError(
            f"{table.source}: {first!r} and {second!r} could each be the column of {target}. "
            f'Pick one, as in --column "{target}={first}".'
        )
    return second


def _unused(table: Table, columns: Mapping[str, str], absent: list[str]) -> list[str]:
    """Return the unclaimed columns that have values. Refuse one that nearly matches an `absent` name."""
    selecting = [table.header(name, "--where") for name in table.options.where or {}]
    unused = list(filter(table.has_values, table.unclaimed([*columns.values(), *selecting])))
    for header in unused:
        # "gauge_2" is close to "gauge_1.state" without being a slip for it.
        alike = [name for name in absent if not name.endswith(".state") or "stat" in header.lower()]
        if close := nearest(header, alike, _NEAR_MISS):
            raise InputError(
                f"{table.source}: the column {header!r} is not known. Did you mean {close!r}? "
                f'Rename it, or give --column "{close}={header}". '
                f'If it is something else, give --column "{close}=".'
            )
    return unused
