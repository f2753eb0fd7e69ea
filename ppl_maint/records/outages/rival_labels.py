"""Unused columns that could say which rows count, of which unit, and for how many MW."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from ppl_maint.core.words import quoted
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.fleet import hides_failures, keeps_apart, mostly_overlap
from ppl_maint.records.outages.labels import (
    dropped_statuses,
    is_yes_no,
    no_failures,
    read_status,
    read_type,
    status_words,
    type_words,
)
from ppl_maint.records.outages.naming import UNIT_ROLES
from ppl_maint.records.outages.power import planned_parts
from ppl_maint.records.outages.rivals import (
    MINUTE,
    Evidence,
    Remainder,
    Rival,
    is_label,
)
from ppl_maint.records.outages.vocabulary import FORCED, LOG_HEADERS, NOT_DONE
from ppl_maint.records.tables.profiles import NUMBERS, TEXT, Profile, header_says

_FEW_LABELS = 20


def rival_statuses(read: Remainder) -> Iterator[Rival]:
    """Labels that say that some rows were cancelled or never done."""
    known = status_words(read.roles.orders)
    for each in read.unexplained(TEXT, unless=hints.STATUS) if read.lacks("status") else ():
        said = [read_status(label, known).meaning for label in each.values[: _FEW_LABELS + 1]]
        if len(said) <= _FEW_LABELS and (dropped_statuses(each.values) or (all(said) and NOT_DONE in said)):
            plain = all(said) and "ignore" not in said and not each.says(hints.STATUS)
            evidence = Evidence.PLAIN if plain else Evidence.POSSIBLE
            yield Rival(evidence, "status", [each], "say which events never happened")


def rival_kinds(read: Remainder) -> Iterator[Rival]:
    """Every row taken as forced, beside a column of a few labels."""
    roles, claim = read.roles, "say which rows are failures"
    if not read.lacks("type") or planned_parts(roles.table, read.columns.get("lost", "")):
        return
    cause = [roles.profiles[header] for header in [read.columns.get("cause")] if header in roles.profiles]
    few = [p for p in roles.free("", TEXT, NUMBERS) + cause if is_label(p) and len(p.values) <= 20]
    open_ones = read.unexplained(TEXT, NUMBERS, unless=hints.OF_KINDS) + cause
    for each in few:
        known = type_words(each.header, each.values)
        kinds = {read_type(label, known).meaning for label in each.values}
        if each in open_ones and not read.is_trait(each) and FORCED in kinds and "" not in kinds:
            yield Rival(Evidence.PLAIN, "type", [each] * (len(kinds) > 1), claim)
        if sound := no_failures(each.header, each.values):
            likely = each in open_ones and each not in cause
            evidence = Evidence.LIKELY if likely else Evidence.POSSIBLE
            yield Rival(evidence, "type", [each], f"{claim}, since {quoted(sound, 3)} is none")
    codes = [
        each
        for each in few
        if each in open_ones and len(each.values) <= (_FEW_LABELS if each.holds == TEXT else 4)
        if (each.repeats or len(each.cells) < 6) and not read.is_trait(each)
    ]
    codes.sort(key=lambda each: (not each.says(hints.OF_KINDS), each.holds != TEXT, len(each.values)))
    # Work orders are seldom all repairs, and rows that leave no time between them are not all stops.
    rows = read.spans.assign(unit=read.units).sort_values("start")
    gaps = (rows["start"] - rows.groupby("unit")["end"].shift()).dropna()
    unbroken = len(gaps) >= 5 and (gaps.abs() < MINUTE).mean() > 0.8 and (rows["end"] > rows["start"]).any()
    of_work = roles.orders and not header_says(read.columns.get("duration", ""), hints.STOPPAGE)
    of_work = of_work and not header_says(read.columns.get("start", ""), hints.EVENT)
    likely = of_work or (unbroken and not roles.has("available", "lost"))
    other = ""
    if codes and not likely and not codes[0].says(hints.OF_KINDS):
        other += f', or --column "component={codes[0].header}" if it names the part' * read.lacks("component")
        if read.unit and not roles.named.keys() & set(UNIT_ROLES):
            other += f', or --column "unit={read.unit}+{codes[0].header}" if it tells machines apart'
    yield Rival(Evidence.LIKELY if likely else Evidence.POSSIBLE, "type", codes, claim, other=other)


def rival_units(read: Remainder) -> Iterator[Rival]:
    """Several machines taken as one: the log has no unit, or one that is too coarse."""
    roles, claim = read.roles, "tell machines apart"
    if roles.named.keys() & set(UNIT_ROLES) or (roles.table.facts and not read.names):
        return
    of_machines = hints.MACHINE_WORD if not roles.has("unit", "unit_id") else r"^\b$"
    labels = [p for p in read.unexplained(TEXT, NUMBERS, unless=of_machines) if is_label(p)]
    labels = [p for p in labels if read.varies(p) and not is_yes_no(p.values) and not _are_kinds(p)]
    if types := roles.profiles.get(read.columns.get("type", "")):  # a code of the type names no machine
        labels = [p for p in labels if p.cells.groupby(types.cells).nunique().max() > 1]
    labels.sort(key=lambda p: (not keeps_apart(p, read.names, read.spans), p.holds != TEXT, -len(p.values)))
    if not read.names:
        warned = " ".join(text for text in roles.table.warnings if "taken as one unit" in text)
        labels = [each for each in labels if repr(each.header) not in warned]
        likely = [p for p in labels if p.repeats or hides_failures(p, [], read.spans)]
        yield Rival(Evidence.LIKELY, "unit", likely, claim)
        if mostly_overlap(read.spans) and not roles.has("available", "lost"):  # then no header is an excuse
            apart = [p for p in roles.free("", TEXT) if p.filled > 0.8 and hides_failures(p, [], read.spans)]
            apart.sort(key=lambda p: (p.says(f"{hints.OF_ROWS}|{hints.DESCRIBES}"), -len(p.values)))
            yield Rival(Evidence.LIKELY, "unit", apart, f"{claim}, since most stops overlap")
        others = [p for p in roles.free("", TEXT) if is_label(p) and p.repeats and not _are_kinds(p)]
        others = [p for p in others if p not in labels and not p.says(hints.NEVER_A_UNIT) and not warned]
        yield Rival(Evidence.POSSIBLE, "unit", labels + others, claim)
        return

    def finer(evidence: Evidence, profiles: list[Profile]) -> Rival:
        column = "+".join([read.unit, *(each.header for each in profiles[:1])])
        return Rival(evidence, "unit", profiles, claim, column, f'--column "unit={read.unit}"')

    if not roles.has("unit", "unit_id", "component"):  # a site has several machines
        yield finer(Evidence.LIKELY, [each for each in labels if each.repeats or each.holds == TEXT])
    parts = [roles.profiles[h] for h in [read.columns.get("component")] if h in roles.profiles]
    repeated = [each for each in labels if each.repeats]
    if not (roles.orders or roles.has("available", "lost")):  # orders and deratings may overlap
        yield finer(Evidence.LIKELY, [p for p in repeated if keeps_apart(p, read.names + parts, read.spans)])
    guessed = not any(LOG_HEADERS.ranks(p.header) or p.says(hints.MACHINE) for p in read.names)
    nested = [p for p in repeated if pd.Series(read.units).groupby(p.cells.to_numpy()).nunique().max() == 1]
    nested = [each for each in nested if len(set(read.units)) > 1 and not parts]
    yield finer(Evidence.LIKELY if guessed else Evidence.POSSIBLE, nested)
    yield finer(Evidence.POSSIBLE, [each for each in labels if guessed and not each.cells.is_unique])


def _are_kinds(profile: Profile) -> bool:
    known = type_words(profile.header, profile.values[:60])
    return bool(np.mean([bool(read_type(label, known).meaning) for label in profile.values[:60]]) >= 0.3)


def rival_power(read: Remainder) -> Iterator[Rival]:
    """Every row taken as a full outage, beside a rating and a column that runs from zero up to it."""
    roles = read.roles
    if roles.orders or not read.lacks("available") or (roles.has("capacity") and not read.lacks("lost")):
        return
    free = read.unexplained(NUMBERS, unless=hints.POWER)[:12]
    rating, lost = (roles.profiles.get(read.columns.get(role, "")) for role in ("capacity", "lost"))
    for part, whole in permutations([*free, *filter(None, [rating, lost])], 2):
        if (rating or whole) is not whole or (lost or part) is not part or len(part.values) < 2:
            continue
        full = part.numbers.eq(whole.numbers) | (part.numbers.eq(0) & (lost is None))
        within = (
            whole.numbers.min() > 0 and part.numbers.min() >= 0 and not part.numbers.gt(whole.numbers).any()
        )
        if not (within and full.any()) or (full.all() and part.numbers.gt(0).all()):
            continue
        if lost and read.lacks("capacity"):
            yield Rival(Evidence.LIKELY, "capacity", [whole], "be each unit's capacity")
        elif read.lacks("lost") and (rating or (read.is_trait(whole) and part.numbers.max() > 2)):
            other = f', or --column "lost={part.header}" if it is the MW lost'
            other += f', with --column "capacity={whole.header}"' * (rating is None)
            evidence = Evidence.LIKELY if rating else Evidence.POSSIBLE
            yield Rival(evidence, "available", [part], "be the MW still available", other=other)


def rival_revisions(read: Remainder) -> Iterator[Rival]:
    """Rows of one outage that all count, beside small numbers that tell its versions apart."""
    ids = read.roles.profiles.get(read.columns.get("id", ""))
    if ids and read.lacks("revision") and not ids.cells.is_unique:
        outage = pd.DataFrame({"unit": read.units, "id": ids.cells.to_numpy()})
        versions = [
            each
            for each in read.unexplained(NUMBERS)
            if is_label(each) and each.numbers.min() <= 1 and each.numbers.max() <= 50
            if outage.duplicated().any() and not outage.assign(n=each.cells.to_numpy()).duplicated().any()
        ]
        yield Rival(Evidence.LIKELY, "revision", versions, "number the versions of each outage")
