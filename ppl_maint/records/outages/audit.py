"""The audit of a log's reading: could a column that was left unused change the answer?

Roles are chosen mostly by headers, which fail on words that are not known. The audit works the other way
round. Any unused column whose cells fit a role is a rival to the reading, and a header can only excuse it.
"""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.choice import Choice
from ppl_maint.records.outages.fleet import hides_failures, is_numbered, keeps_apart, mostly_overlap
from ppl_maint.records.outages.labels import (
    dropped_statuses,
    is_yes_no,
    no_failures,
    read_status,
    read_type,
    says_running,
    status_words,
    type_words,
)
from ppl_maint.records.outages.naming import UNIT_ROLES, machine_columns
from ppl_maint.records.outages.power import planned_parts
from ppl_maint.records.outages.timing import hint, holds_years, register_flags, side_of
from ppl_maint.records.outages.vocabulary import FORCED, LOG_HEADERS, NOT_DONE, SIDE_HEADERS
from ppl_maint.records.tables.numbers import clock_hours, time_unit
from ppl_maint.records.tables.profiles import CLOCKS, DATES, NUMBERS, SPANS, TEXT, Profile, header_says

_FEW_LABELS, _LONGEST_LABEL, _SHOWN = 12, 40, 4
_MINUTE, _YEAR = 1.01 / 60, 8766  # in hours
_EVENT_DATE = 2.0  # a header whose `hint` is below this says only that it holds dates


class Evidence(Enum):
    """How strongly the cells speak for a rival. It is then warned of, asked about or used."""

    POSSIBLE, LIKELY, PLAIN = auto(), auto(), auto()


class Rival(NamedTuple):
    """Unused columns that could have a role, best first.

    Attributes:
        claim: What they could be, to follow "could".
        column: What the role would be given, if that is more than the first header.
        accept: The flag that keeps the reading as it is, if that is not the role with no column.
        other: Further flags that the first column could take, as the end of a sentence.
    """

    evidence: Evidence
    role: str
    profiles: list[Profile]
    claim: str
    column: str = ""
    accept: str = ""
    other: str = ""


def audit(roles: Choice) -> None:
    """Use each plain rival, ask one question about the likely ones, and warn of the rest.

    A log with the usual headers would have had one for the role too, so its rivals get only a warning. So do
    those of a log with lengths whose start the user names, since that user has looked at its columns.
    """
    questions: list[str] = []
    table, usual = roles.table, roles.has_usual_times(LOG_HEADERS, SIDE_HEADERS)
    usual = usual or ("start" in roles.named and roles.has("end", "duration"))
    read = _Reading(roles)
    for check in (_clocks, _dates, _lives, _statuses, _kinds, _units, _lengths, _power, _revisions):
        rival = next((each for each in check(read) if each.profiles), None)
        if rival is None:
            continue
        first, *others = rival.profiles[:_SHOWN]
        column = rival.column or first.header
        accept = rival.accept or _flag(rival.role, "")
        found = f"{first.header!r} (such as {quoted(first.values[:3])})"
        if rival.evidence is Evidence.PLAIN and not (others or usual):
            roles.columns[rival.role] = column
            read = _Reading(roles)
            table.warnings.append(f"Took {found} to {rival.claim}. If that is wrong, give {accept}.")
            continue
        text = (
            f"{found} could {rival.claim}"
            + f", as could {quoted([each.header for each in others])}" * bool(others)
            + f'. If so, give --column "{rival.role}={column}"{rival.other}; if not, give {accept}.'
        )
        asked = rival.evidence is not Evidence.POSSIBLE and not usual
        (questions if asked else table.warnings).append(text)
    if questions:
        raise InputError(f"{table.source}: {' Also, '.join(questions)}")
    _warn_by_headers(roles)


def _flag(role: str, column: str) -> str:
    return f'--column "{role}={column}"' if column else f"--column {role}="


class _Reading:
    """The sampled rows as the roles read them, and the columns that are left.

    Attributes:
        names: The columns that name the units, and `unit` is how --column would give them.
        units: A number for each sampled row's unit.
    """

    def __init__(self, roles: Choice) -> None:
        self.roles, self.columns = roles, roles.columns
        self.spans = roles.timing.spans(roles.columns)
        columns = [roles.columns[role] for role in (*UNIT_ROLES, "location") if roles.has(role)]
        self.names = [roles.profiles[part] for column in columns for part in roles.table.parts(column)]
        own = roles.columns.get("unit_id") or roles.columns.get("unit")
        self.unit = "+".join(filter(None, [roles.columns.get("plant"), own])) or "".join(columns)
        self.units = np.zeros(len(self.spans), dtype=int)
        for each in self.names:
            self.units = pd.factorize(self.units * len(self.units) + pd.factorize(each.cells)[0])[0]

    def lacks(self, *roles: str) -> bool:
        """Return whether these roles have no column, and the user has not said so."""
        return not (self.roles.has(*roles) or self.roles.named.keys() & set(roles))

    def unexplained(self, *holds: str, unless: str = r"^\b$") -> list[Profile]:
        """Return the unused columns whose headers say nothing that is known, or match `unless`."""
        return [
            each
            for each in self.roles.free("", *holds)
            if each.says(unless) or not (each.says(hints.EXPLAINED) or LOG_HEADERS.ranks(each.header))
        ]

    def varies(self, profile: Profile) -> bool:
        """Return whether a column differs within some unit. Otherwise it describes the units."""
        filled = profile.cells.ne("").to_numpy()
        return bool(profile.cells[filled].groupby(self.units[filled]).nunique().max() > 1)

    def is_trait(self, profile: Profile) -> bool:
        """Return whether a column stays the same within each unit, in enough rows to show it."""
        return len(self.units) - len(set(self.units)) >= 5 and not self.varies(profile)


def _is_label(profile: Profile) -> bool:
    """Return whether a column holds several short texts or whole numbers, as names and codes are."""
    values = profile.values
    if len(values) < 2 or profile.filled < 0.5 or holds_years(values):
        return False
    if profile.holds == NUMBERS:
        return all(map(str.isdecimal, values)) and not _numbers_rows(profile)
    return profile.holds == TEXT and bool(np.median(list(map(len, values))) <= _LONGEST_LABEL)


def _numbers_rows(profile: Profile) -> bool:
    numbers = profile.numbers
    in_order = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return numbers.is_unique and in_order and len(numbers) > 3


def _clocks(read: _Reading) -> Iterator[Rival]:
    """A date with no time of day, beside an unused column of clock times."""
    roles = read.roles
    clocks = [each for each in read.unexplained(CLOCKS) if each.filled > 0.5]
    for side in ("start", "end") if roles.has("end", "duration") else ():
        day = roles.profiles.get(read.columns.get(side, ""))
        if day and not day.timed and side not in roles.named and clocks:
            column, keep = f"{day.header}+{clocks[0].header}", f'--column "{side}={day.header}"'
            yield Rival(Evidence.PLAIN, side, clocks, f"be the clock of {day.header!r}", column, keep)


def _dates(read: _Reading) -> Iterator[Rival]:
    """An unused date that is not the start or the end over again."""
    roles, start, end = read.roles, read.columns.get("start", ""), read.columns.get("end", "")
    if roles.has("period"):
        return
    day, (end_day, *clock) = roles.table.parts(start or end)[0], roles.table.parts(end or start)
    weak = hint(day, "start") < _EVENT_DATE or header_says(day, f"{hints.PLAN}|{hints.PAPERWORK}")
    began, ended = "be when each event began", "be when each event ended"
    keep_start, keep_end = _flag("start", start), _flag("end", end)
    for each in read.unexplained(DATES, NUMBERS):
        if not each.could_be_dates or min(map(len, each.values)) < 8 or read.is_trait(each):
            continue
        after = (roles.timing.spans({"start": each.header})["start"] - read.spans["start"]).dropna()
        if after.empty or (each.holds == NUMBERS and after.abs().max() > _YEAR):
            continue
        if after.between(-_MINUTE if each.timed else -24, _MINUTE).all():
            continue  # it is the start itself, or the start's day
        later = "end" not in roles.named and (after >= (0 if each.timed else -24)).mean() >= 0.9
        later = later and ((after > 0).mean() > 0.5 or not each.timed)
        if later and not roles.has("end", "duration") and side_of(day) != "end":
            yield Rival(Evidence.LIKELY, "end", [each], ended)
        elif later and clock and end and end_day == day:
            yield Rival(Evidence.LIKELY, "end", [each], ended, f"{each.header}+{clock[0]}", keep_end)
        elif "start" not in roles.named and side_of(day) == "end" and not (start and end):
            other = f' --column "end={start or end}"{register_flags(each.header, day, -after)}'
            yield Rival(Evidence.LIKELY, "start", [each], began, accept=keep_start, other=other)
        elif "start" not in roles.named and weak:
            near = Evidence.LIKELY if after.abs().median() < 30 * 24 else Evidence.POSSIBLE
            yield Rival(near, "start", [each], began, accept=keep_start)
        elif later and not (end and LOG_HEADERS.ranks(end_day)):
            yield Rival(Evidence.POSSIBLE, "end", [each], ended, accept=keep_end)


def _lives(read: _Reading) -> Iterator[Rival]:
    """Stops that last for years and never recur, as the lives in a register do."""
    roles, (start, end) = read.roles, (read.columns.get(side, "") for side in ("start", "end"))
    lengths = read.spans["end"] - read.spans["start"]
    if start in roles.profiles and end and "start" not in roles.named and not roles.has("available", "lost"):
        once = len(set(read.units)) == len(lengths) or not read.names
        found = [roles.profiles[start]] * bool(once and lengths[lengths > 0].median() > _YEAR)
        other, keep = f' --column "removed={end}"', f'--column "start={start}"'
        claim = "be when each item was installed, since most stops last over a year"
        yield Rival(Evidence.LIKELY, "installed", found, claim, accept=keep, other=other)


def _statuses(read: _Reading) -> Iterator[Rival]:
    """Labels that say that some rows were cancelled or never done."""
    known = status_words(read.roles.orders)
    for each in read.unexplained(TEXT, unless=hints.STATUS) if read.lacks("status") else ():
        said = [read_status(label, known).meaning for label in each.values[: _FEW_LABELS + 1]]
        if len(said) <= _FEW_LABELS and (dropped_statuses(each.values) or (all(said) and NOT_DONE in said)):
            plain = all(said) and "ignore" not in said and not each.says(hints.STATUS)
            evidence = Evidence.PLAIN if plain else Evidence.POSSIBLE
            yield Rival(evidence, "status", [each], "say which events never happened")


def _kinds(read: _Reading) -> Iterator[Rival]:
    """Every row taken as forced, beside a column of a few labels."""
    roles, claim = read.roles, "say which rows are failures"
    if not read.lacks("type") or planned_parts(roles.table, read.columns.get("lost", "")):
        return
    cause = [roles.profiles[header] for header in [read.columns.get("cause")] if header in roles.profiles]
    few = [p for p in roles.free("", TEXT, NUMBERS) + cause if _is_label(p) and len(p.values) <= 20]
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
    unbroken = len(gaps) >= 5 and (gaps.abs() < _MINUTE).mean() > 0.8 and (rows["end"] > rows["start"]).any()
    of_work = roles.orders and not header_says(read.columns.get("duration", ""), hints.STOPPAGE)
    of_work = of_work and not header_says(read.columns.get("start", ""), hints.EVENT)
    likely = of_work or (unbroken and not roles.has("available", "lost"))
    other = ""
    if codes and not likely and not codes[0].says(hints.OF_KINDS):
        other += f', or --column "component={codes[0].header}" if it names the part' * read.lacks("component")
        if read.unit and not roles.named.keys() & set(UNIT_ROLES):
            other += f', or --column "unit={read.unit}+{codes[0].header}" if it tells machines apart'
    yield Rival(Evidence.LIKELY if likely else Evidence.POSSIBLE, "type", codes, claim, other=other)


def _units(read: _Reading) -> Iterator[Rival]:
    """Several machines taken as one: the log has no unit, or one that is too coarse."""
    roles, claim = read.roles, "tell machines apart"
    if roles.named.keys() & set(UNIT_ROLES) or (roles.table.facts and not read.names):
        return
    of_machines = hints.MACHINE_WORD if not roles.has("unit", "unit_id") else r"^\b$"
    labels = [p for p in read.unexplained(TEXT, NUMBERS, unless=of_machines) if _is_label(p)]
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
        others = [p for p in roles.free("", TEXT) if _is_label(p) and p.repeats and not _are_kinds(p)]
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


def _lengths(read: _Reading) -> Iterator[Rival]:
    """Events with no length, beside a column of lengths of time, clock times or amounts."""
    roles, claim = read.roles, "be how long each event lasted"
    types = roles.profiles.get(read.columns.get("type", ""))
    states = types and (is_yes_no(types.values) or any(map(says_running, types.values)))
    if not read.lacks("end", "duration", "period") or roles.has("available", "lost"):
        return
    yield Rival(Evidence.PLAIN, "duration", read.unexplained(SPANS), claim)
    start = read.columns["start"]
    for each in read.unexplained(CLOCKS):
        hours = each.cells.map(clock_hours).to_numpy(dtype=float)
        if not np.nanmedian(np.abs(hours - read.spans["start"].to_numpy() % 24)) < _MINUTE:
            day = roles.table.parts(start)[0]
            side = "end" if (read.spans["start"] % 24).any() else "start"
            other = ", or " + f'--column "start={start}" ' * (side == "end")
            other += f'--column "{side}={day}+{each.header}" if it is the clock at the {side}'
            yield Rival(Evidence.LIKELY, "duration", [each], claim, other=other)
    amounts = [
        each
        for each in read.unexplained(NUMBERS)
        if not states and len(each.values) > 1 and each.numbers.min() >= 0 and each.numbers.median() < 10_000
        if not each.says(f"{hints.POSITION}|{hints.NUMBERED}|{hints.MACHINE}")
        if not (_numbers_rows(each) or holds_years(each.values) or read.is_trait(each))
    ]
    timed = [each for each in amounts if time_unit(each.header) or each.says(r"\btime\b")]
    yield Rival(Evidence.LIKELY, "duration", timed, claim)
    yield Rival(Evidence.POSSIBLE, "duration", sorted(amounts, key=lambda each: -len(each.values)), claim)


def _power(read: _Reading) -> Iterator[Rival]:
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


def _revisions(read: _Reading) -> Iterator[Rival]:
    """Rows of one outage that all count, beside small numbers that tell its versions apart."""
    ids = read.roles.profiles.get(read.columns.get("id", ""))
    if ids and read.lacks("revision") and not ids.cells.is_unique:
        outage = pd.DataFrame({"unit": read.units, "id": ids.cells.to_numpy()})
        versions = [
            each
            for each in read.unexplained(NUMBERS)
            if _is_label(each) and each.numbers.min() <= 1 and each.numbers.max() <= 50
            if outage.duplicated().any() and not outage.assign(n=each.cells.to_numpy()).duplicated().any()
        ]
        yield Rival(Evidence.LIKELY, "revision", versions, "number the versions of each outage")


def _warn_by_headers(roles: Choice) -> None:
    """Warn of unused columns that are headed as a finer unit, a count or a flag."""
    table, names = (
        roles.table,
        [roles.columns[r] for r in (*UNIT_ROLES, "component") if roles.columns.get(r)],
    )
    finer_ones = dict.fromkeys(
        [
            *machine_columns(roles),
            *(p for p in roles.free(hints.NUMBERED) if is_numbered(p)),
            *roles.free(hints.POSITION),
        ]
    )
    for each in finer_ones if "unit" not in roles.named and names else ():
        keys = [table.text(column) for column in names]
        cells = table.text(each.header).where(lambda texts: texts != "")
        if cells.groupby(keys).nunique().max() > 1:
            finer = "+".join([*names[:1], each.header])
            coarse = [roles.profiles[name] for name in names if name in roles.profiles]
            if (
                each.says(hints.MACHINE)
                and not roles.is_familiar()
                and hides_failures(each, coarse, roles.timing.spans(roles.columns))
            ):
                raise InputError(
                    f"{table.source}: many stops of one {names[0]!r} overlap, and differ in "
                    f"{each.header!r}. "
                    f'If that tells machines apart, give --column "unit={finer}"; if not, give '
                    f'--column "unit={names[0]}".'
                )
            table.warnings.append(
                f"{each.header!r} was not used, and has several values within one unit. If it tells "
                f'machines apart, their failures are being mixed: give --column "unit={finer}".'
            )
    for each in roles.free(
        r"^(count|occurrences|frequency|(number|no) of (failures|stops|events))$", NUMBERS
    ):
        if each.numbers.max() > 1:
            table.warnings.append(
                f"{each.header!r} looks like a count of events, and was not used: each row is one event."
            )
    for each in roles.free(r"fail|breakdown|surviv|censor|plann|prevent"):
        if is_yes_no(each.values) and len(each.values) > 1:
            table.warnings.append(
                f"{each.header!r} may say which rows are failures, and was not used. To keep only some "
                f'rows, give a flag such as --where "{each.header}={max(each.values)}".'
            )
