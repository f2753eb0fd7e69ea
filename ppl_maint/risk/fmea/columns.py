"""Which column of an FMEA sheet has which role."""

import re
from collections.abc import Callable

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import MISSING, as_text, quoted, squash
from ppl_maint.records.tables.table import Table
from ppl_maint.risk.fmea.figures import score_in, split_figure
from ppl_maint.risk.fmea.units import Unit, stem, unit_of
from ppl_maint.risk.fmea.vocabulary import FIGURES, HEADERS, LOOSE, SCORES, depth_of, is_revised, role_by_unit

_TREE = ("levels", "path", "parent", "part", "id")


def find_columns(table: Table) -> tuple[dict[str, str], list[str]]:
    """Return the header for each role, and the headers of the functional tree's levels from the top down."""
    columns = table.named(HEADERS)
    revised = _find_scores(table, columns)
    _settle_bare_loss(table, columns)
    for role in HEADERS.roles:
        if role not in columns and role not in (*SCORES, "rpn", "levels", "part"):
            columns[role] = _best(table, role, table.unclaimed([*columns.values(), *revised]))
    if not columns["severity"]:
        remedy = "Head one 'Severity' and fill it with 1 to 10, or give --column severity=HEADER."
        raise table.lacks("column of severity scores", remedy)
    if not columns["parent"]:
        columns["id"] = ""
    levels = _levels(table, columns)
    columns = {role: columns[role] for role in HEADERS.roles if columns.get(role)}
    unused = table.unused([*columns.values(), *revised])
    costs = [each for each in unused if unit_of(each).currency or re.search(r"(?i)cost|loss", each)]
    if costs:
        table.warnings.append(
            f"Did not use {quoted(costs)}. If one is part of the cost of a failure, give it a role; "
            "--column fixed_cost=A+B adds two columns."
        )
    if others := [each for each in unused if each not in costs]:
        table.note(f"Kept but did not use {quoted(others, 12)}; --column ROLE=HEADER gives a column a role.")
    return columns, levels


def _values(table: Table, header: str) -> list[str]:
    texts = map(as_text, table.cells[header].unique())
    return [text for text in texts if text.casefold() not in MISSING]


def _share(table: Table, header: str, test: Callable[[str], object]) -> float:
    """Return the share of a column's distinct values that pass a test, or 0 if the column is empty."""
    values = _values(table, header)
    return sum(bool(test(value)) for value in values) / max(len(values), 1)


def _is_number(text: str) -> bool:
    return score_in(text) is not None


def _is_score(text: str) -> bool:
    return score_in(text) in range(1, 11)


def _find_scores(table: Table, columns: dict[str, str]) -> list[str]:
    """Add the first set of scores to `columns`, and return the headers of any later set."""
    later = []
    for role in (*SCORES, "rpn"):
        if role in columns:
            continue
        free = [header for header in table.unclaimed(columns.values()) if role in HEADERS.ranks(header)]
        exact = [header for header in free if HEADERS.ranks(header)[role] < LOOSE]
        # A column headed "Detection" may describe the method, and "Date of occurrence" is no score either.
        scored = [
            header
            for header in free
            if _share(table, header, _is_number if header in exact or role == "rpn" else _is_score) >= 0.5
        ]
        if role == "occurrence" and not scored:
            scored = _occurrence_by_another_name(table, columns)
        scored.sort(key=lambda each: (is_revised(each), each not in exact))
        columns[role] = next(iter(scored or (exact if role == "severity" else [])), "")
        later += scored[1:]
        if not columns[role] and (wordy := [header for header in exact if table.has_values(header)]):
            table.warnings.append(
                f"{quoted(wordy)} holds words and not scores, so it was not used for the {role}. "
                "Put the score first, as in '4 - Low'."
            )
    if later:
        first = [columns[role] for role in SCORES if columns[role]]
        table.note(f"Took the first set of scores, {quoted(first)}, and not {quoted(later)}.")
    return later


def _occurrence_by_another_name(table: Table, columns: dict[str, str]) -> list[str]:
    """Return a "Probability" or "Frequency" header that holds the occurrence score, as a list of 0 or 1.

    The column must be near the severity, state no unit, and hold only whole numbers from 1 to 10.
    """
    if columns["severity"] not in table.headers:
        return []
    place, free = table.headers.index(columns["severity"]), table.unclaimed(columns.values())
    tasks = [table.headers.index(header) for header in table.headed(HEADERS, "task")]
    for header in table.headers[max(place - 2, 0) : min([place + 4, *(at for at in tasks if at > place)])]:
        named = squash(stem(header)) in ("probability", "frequency", "prob", "freq", "p", "f")
        unit = unit_of(header)
        bare = header in free and not (unit.percent or unit.hours or unit.per_hours)
        if named and bare and _share(table, header, _is_score) == 1:
            table.note(
                f"Took {header!r} for the occurrence score. If it counts failures, give "
                f'--column "rate={header}".'
            )
            return [header]
    return []


def _settle_bare_loss(table: Table, columns: dict[str, str]) -> None:
    """Give a "Production loss" column whose header has no unit the role that its cells' unit implies."""
    for header in HEADERS.candidates("production_loss", table.unclaimed(columns.values())):
        if header == "production_loss" or unit_of(header).currency or "cost" in header.casefold():
            continue
        figures = [figure for figure in map(split_figure, _values(table, header)) if figure]
        if not figures or "production_loss" in columns:
            continue
        stated = next((unit for _, unit in figures if unit_of(unit) != Unit()), "")
        role = role_by_unit("production_loss", stated) if stated else None
        if role is None:
            raise InputError(
                f"{table.source}: {header!r} could be in MW, in money per hour or in money per failure. "
                f'Add (MW), ($/h) or ($) to its header, or give --column "lost_mw={header}", or the same '
                "with loss_rate or production_loss."
            )
        columns.setdefault(role, header)


def _best(table: Table, role: str, free: list[str]) -> str:
    candidates = HEADERS.candidates(role, free)
    if role in FIGURES:
        candidates = [each for each in candidates if _share(table, each, lambda text: re.search(r"\d", text))]
        if role == "rate" and (tasks := table.headed(HEADERS, "task")):
            # A "Frequency" after the task column is how often the task is done, not a failure rate.
            after = table.headers[table.headers.index(tasks[0]) :]
            candidates = [each for each in candidates if each not in after or stem(each) != "frequency"]
    elif role not in _TREE:  # of two columns of words, the first will do
        return next((each for each in candidates if table.has_values(each)), next(iter(candidates), ""))
    return table.best(role, HEADERS, candidates) or ""


def _levels(table: Table, columns: dict[str, str]) -> list[str]:
    """Return the headers of the tree's levels, and enter them in `columns` so that they count as used."""
    part = columns.get("part", "")
    if "levels" in columns:
        levels = table.parts(columns["levels"]) if columns["levels"] else []
    else:
        free = table.unclaimed(columns.values())
        depths = {header: depth for header in free if (depth := depth_of(header)) is not None}
        levels = [
            each for each in sorted(depths, key=depths.__getitem__) if table.text(each, literal=True).any()
        ]
        levels = [header for header in levels if not _is_impostor(table, header, levels, columns)]
        if "part" not in columns and (columns["parent"] or not levels):
            part = table.best("part", HEADERS, free) or ""
    if part and part not in levels:
        levels.append(part)
    if columns["parent"] or (columns["path"] and "levels" not in columns):
        levels = levels[-1:]
    if not levels and not columns["path"]:
        if not (name := columns["tag"] or columns["id"]):
            remedy = "Head one 'Component', or give --column part=HEADER or --column levels=A+B+C."
            raise table.lacks("column of parts", remedy)
        levels = [name]
    columns["part"] = levels[-1] if levels else ""
    columns["levels"] = "+".join(levels) if len(levels) > 1 else ""
    return levels


def _is_impostor(table: Table, header: str, levels: list[str], columns: dict[str, str]) -> bool:
    """Return whether a header is no level: an "Item" that numbers the rows, or the "Unit" of a reading."""
    if len(levels) == 1:
        return False
    if squash(header) == "item":
        return _share(table, header, lambda text: re.fullmatch(r"[\d.]+[a-z]?", text)) == 1
    place = table.headers.index(header)
    beside = set(table.headers[max(place - 1, 0) : place + 2])
    measured = {columns[role] for role in ("indicator", "alert", "reading", "trend")}
    return squash(header) == "unit" and bool(beside & measured) and not beside & {*levels} - {header}
