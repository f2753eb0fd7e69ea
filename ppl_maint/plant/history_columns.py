"""Matching the columns of a history to the nodes of a plant, and to the period, unit and replacements."""

import re
from collections.abc import Iterable, Mapping
from typing import Generic, NamedTuple, TypeVar

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices, listed, nearest
from ppl_maint.core.words import as_text, phrases, quoted, squash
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


def role_words(plant: PlantSpec) -> dict[str, tuple[str, ...]]:
    """Return the usual headers of the period, the unit and the replacements."""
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


def node_headers(plant: PlantSpec) -> dict[str, Seen]:
    """Return the usual header of each column that the plant could have."""
    headers = {name: Seen(name, True) for name in (*plant.components, *plant.processes)}
    headers |= {name: Seen(name, False) for name in plant.gauges}
    return headers | {f"{name}.state": Seen(name, True) for name in plant.gauges if name in plant.ageing}


def work_roles(plant: PlantSpec) -> list[str]:
    """Return the columns that list parts: `replaced`, the actions and `idle`, unless a node has the name."""
    nodes = set(map(name_key, node_headers(plant)))
    actions = dict.fromkeys(action for part in plant.ageing.values() for action in part.actions)
    return [role for role in ("replaced", *actions, "idle") if name_key(role) not in nodes]


def lists_parts(texts: Iterable[str], plant: PlantSpec) -> bool:
    """Return whether a column is empty or names a part somewhere, unlike an `idle` column of hours."""
    cells = [squash(text) for text in texts if text]
    return not cells or any(squash(part) in cell for cell in cells for part in plant.ageing)


def header_spellings(plant: PlantSpec) -> Spellings[str]:
    """Return the look-up from a header to its usual form, for the nodes and the roles of a history."""
    aliases = {f"{name}.state": name for name in (*plant.components, *plant.processes)}
    aliases |= {f"{name}.reading": name for name in plant.gauges}
    return Spellings(aliases | {name: name for name in (*node_headers(plant), *RESERVED, *work_roles(plant))})


def period_column(table: Table, plant: PlantSpec) -> str | None:
    """Return the column that would give the periods by number, if a table has one."""
    spellings = header_spellings(plant)
    given = {spellings.get(as_text(name)): header for name, header in (table.options.column or {}).items()}
    if "period" in given:
        return table.parts(as_text(given["period"]))[0] if as_text(given["period"]) else None
    free = [header for header in table.headers if header not in given.values()]
    free = [header for header in free if spellings.get(_BRACKETS.sub("", header)) in (None, "period")]
    return next(iter(Vocabulary(role_words(plant)).candidates("period", free)), None)


def vocabulary(plant: PlantSpec) -> Vocabulary:
    """Return the headers that a history of this plant may have."""
    return Vocabulary({**dict.fromkeys([*node_headers(plant), *work_roles(plant)], ()), **role_words(plant)})


def match_columns(table: Table, plant: PlantSpec) -> tuple[dict[str, str], dict[Seen, str]]:
    """Return the columns of the period, the unit and the lists of work, and the column of each node."""
    headers, spellings, work = node_headers(plant), header_spellings(plant), work_roles(plant)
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
        if target == "idle" and target in work and not lists_parts(table.text(header).unique(), plant):
            continue
        if target is not None and target not in named:
            columns[target] = _one_of(table, target, columns.get(target, header), header)
    words = Vocabulary(role_words(plant))
    for role in RESERVED:
        if role not in columns and (best := table.best(role, words, table.unclaimed(columns.values()))):
            columns[role] = best
            table.note(f"Took {best!r} for the {role} column.")

    expected = dict.fromkeys([*RESERVED, *headers, *(role for role in work if role != "idle")])
    unused = _unused(table, columns, [name for name in expected if name not in columns])
    if not columns.get("period"):
        raise InputError(
            f"{table.source} has no period column among {quoted(table.headers, 20)}. "
            "Head one 'period' or, if it holds dates, 'time'. Or give --column period=HEADER."
        )
    nodes = {seen: columns[name] for name, seen in headers.items() if columns.get(name)}
    lists = [columns[role] for role in work if columns.get(role)]
    if not nodes and (not lists or (unused and not any(map(table.has_values, lists)))):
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
    return {role: columns[role] for role in (*RESERVED, *work) if columns.get(role)}, nodes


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
