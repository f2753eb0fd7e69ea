"""The functional tree of an FMEA sheet: each row's path from the top down to its part."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

import pandas as pd

from ppl_maint.core import limits
from ppl_maint.core.words import counted, fold, map_distinct, quoted, row_list
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.table import Table
from ppl_maint.risk.fmea.vocabulary import depth_of

TreePath: TypeAlias = tuple[str, ...]

# In a level column, these marks mean that there is no such level, whereas a blank means "as above".
_NO_LEVEL = {"-", "--", "\u2013", "\u2014", "n/a", "#n/a"}
_ARROWS = r"\s*(?:-*>+|[→»\u203a])\s*"
_SEPARATORS = (_ARROWS, r"\s*\\\s*", r"\s*\|\s*", r"\s*::\s*", " / ", r"\s*/\s*", " [-\u2013] ")


def read_paths(
    table: Table, columns: Mapping[str, str], levels: Sequence[str], sections: pd.Series | None
) -> list[TreePath]:
    """Return the path of every row in use, and fill in the level columns so that --where can use them."""
    if "parent" in columns:
        paths = _from_parents(table, columns)
    else:
        paths = _from_levels(table, columns, levels, sections)
    for row, path in zip(table.cells.index, paths, strict=True):
        _check_depth(table, row, path)
    return paths


def _check_depth(table: Table, row: int, path: Sequence[str]) -> None:
    if len(path) > limits.FMEA_LEVELS:
        remedy = "Check that its path or parent says where the part is, and not what comes before it."
        raise limits.too_many(f"{table.source}, row {row}: the part", limits.FMEA_LEVELS, "levels", remedy)


def _from_levels(
    table: Table, columns: Mapping[str, str], levels: Sequence[str], sections: pd.Series | None
) -> list[TreePath]:
    headers = [columns["path"], *levels] if "path" in columns else list(levels)
    names = [_names(table, header).tolist() for header in headers]
    if sections is not None:  # sections are a level above the others, named only where they change
        sections = unify(table, _unlabelled(sections), "name")
        headers, names = ["", *headers], [sections.mask(sections.eq(sections.shift()), "").tolist(), *names]
    rows = _fill_down(table, headers, names)
    for header, filled in zip(headers, zip(*rows, strict=True), strict=True):
        if header in table.headers:
            table.cells[header] = pd.Series(filled, table.cells.index, dtype=object)
    texts = set(names[0]) - {""}
    if "path" in columns:
        separator = next(
            (each for each in _SEPARATORS if any(re.search(each, text) for text in texts)), _ARROWS
        )
    elif len(headers) == 1 and 2 * sum(bool(re.search(_ARROWS + r"\D", text)) for text in texts) > len(texts):
        separator = _ARROWS
    else:
        return [tuple(filter(None, row)) for row in rows]
    paths = []
    for first, *others in rows:
        path = [name for name in re.split(separator, first) if name]
        paths.append((*path, *(name for name in others if name and fold(name) not in map(fold, path))))
    steps = unify(table, pd.Series([name for path in paths for name in path], dtype=object), "name")
    spelt = iter(steps)
    return [tuple(next(spelt) for _ in path) for path in paths]


def _names(table: Table, column: str) -> pd.Series:
    return unify(table, _unlabelled(table.text(column, literal=True)), "name")


def _unlabelled(names: pd.Series) -> pd.Series:
    """Return the names without a level's label, so that "System: Boiler" becomes "Boiler"."""

    def name(text: str) -> str:
        label, _, rest = text.partition(":")
        return rest.strip() if rest and depth_of(label) is not None else text

    return map_distinct(names, name)


def _fill_down(table: Table, headers: Sequence[str], names: Sequence[Sequence[str]]) -> list[TreePath]:
    """Return each row's name at every level. A blank repeats the name above, until a higher level changes."""
    # In a column that writes out its names on most rows, a blank beside a restated higher level means that
    # the row has no such level.
    written_out = [
        sum(bool(name) and name == above for above, name in pairwise(column)) > column.count("") / 2
        and column.count("") < len(column) / 2
        for column in names
    ]
    rows, current = [], [""] * len(names)
    skipped: dict[str, list[int]] = {}
    for number, row in zip(table.cells.index, zip(*names, strict=True), strict=True):
        changed = restated = False
        for depth, name in enumerate(row):
            if name:
                name = "" if name.casefold() in _NO_LEVEL else name
                changed, restated = changed or name != current[depth], True
                current[depth] = name
            elif changed:
                current[depth] = ""
            elif restated and written_out[depth] and current[depth]:
                skipped.setdefault(headers[depth], []).append(number)
                current[depth], changed = "", True
        rows.append(tuple(current))
    for header, numbers in skipped.items():
        table.note(
            f"{header!r} is written out on most rows, so a blank in it was taken as no such level, and not "
            f"as the name above: {row_list(numbers)}."
        )
    return rows


def _from_parents(table: Table, columns: Mapping[str, str]) -> list[TreePath]:
    column = columns["parent"]
    names, parents = _names(table, columns["part"]), table.text(column, literal=True)
    parents = parents.mask(parents.str.casefold().isin(_NO_LEVEL), "").map(fold)
    # Parents are given by id, by tag or by name: whichever finds the most of them.
    choices = [
        table.text(columns[role], literal=True).map(fold) for role in ("part", "tag", "id") if role in columns
    ]
    keys = max(choices, key=lambda keys: parents[parents.ne("")].isin(keys).sum())
    named = names.ne("")
    parents = parents.mask(parents.isin(["none", "root", "0"]) & ~parents.isin(keys), "")
    problem = "is not listed as an item. Add a row for it, with no parent if it is the top, or correct it."
    table.refuse(parents.ne("") & ~parents.isin(keys[named]), column, problem)

    items: dict[str, dict[tuple[str, str], None]] = {}
    for key, name, parent in zip(keys[named], names[named], parents[named], strict=True):
        items.setdefault(key, {})[name, parent] = None
    # An item needs its parent on only one of its rows.
    places = {key: [each for each in rows if each[1]] or list(rows) for key, rows in items.items()}
    problem = "could be any of several items. Give them different names, or an ID column."
    table.refuse(parents.isin([key for key in places if key and len(places[key]) > 1]), column, problem)

    paths: list[TreePath] = []
    above = ""
    for row, key, name, parent in zip(table.cells.index, keys, names, parents, strict=True):
        if not name:
            paths.append(paths[-1] if paths else ())
            continue
        if not parent and key:
            parent = places[key][0][1] if len(places[key]) == 1 else above
        path, seen, above = [name], set(), parent
        while parent:
            if parent in seen:
                circle = " > ".join(reversed(path))
                problem = f"leads round in a circle ({circle}). Correct one of these parents."
                table.refuse(pd.Series(True, [row]), column, problem)
            seen.add(parent)
            name, parent = places[parent][0]
            path.append(name)
            _check_depth(table, row, path)
        paths.append(tuple(reversed(path)))
    return paths


def split_by_tag(table: Table, paths: Sequence[TreePath], tags: Sequence[str]) -> list[TreePath]:
    """Return the paths with tags added where parts share a path but not a tag, such as two named "Pump"."""
    counts = Counter(path for path, tag in set(zip(paths, tags, strict=True)) if tag)
    if shared := sorted(path[-1] for path, count in counts.items() if count > 1):
        table.note(
            f"{counted(len(shared), 'name')} stood for parts with different tags, which are shown with "
            f"their tags: {quoted(shared)}."
        )
    return [
        (*path[:-1], f"{path[-1]} ({tag})") if tag and counts[path] > 1 else path
        for path, tag in zip(paths, tags, strict=True)
    ]


def short_names(paths: Iterable[TreePath]) -> dict[TreePath, str]:
    """Return a name for each path: its shortest tail in which no other path ends."""
    tails = {
        path: [" / ".join(path[-length:]) for length in range(1, len(path) + 1)]
        for path in dict.fromkeys(paths)
    }
    counts = Counter(fold(tail) for each in tails.values() for tail in each)
    names: dict[TreePath, str] = {}
    taken: Counter[str] = Counter()
    for path, each in tails.items():
        name = next((tail for tail in each if counts[fold(tail)] == 1), each[-1])
        taken[name] += 1  # a name that itself holds " / " can match another's path
        names[path] = name if taken[name] == 1 else f"{name} ({taken[name]})"
    return names
