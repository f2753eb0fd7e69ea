"""Which columns of a log give a unit's capacity, and the MW that it had or lost."""

import re
from itertools import permutations

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import squash
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.choice import Choice
from ppl_maint.records.outages.vocabulary import (
    LOG_HEADERS,
    SIDE_HEADERS,
)
from ppl_maint.records.tables.profiles import (
    EMPTY,
    NUMBERS,
    Profile,
    header_says,
)
from ppl_maint.records.tables.table import Table

_POWER_ROLES = ("capacity", "available", "lost")


def choose_power(roles: Choice) -> None:
    """Choose the columns of capacity and of the MW available or lost. A doubtful one is asked about."""
    for role in _POWER_ROLES:
        roles.usual(role, _is_power)
    _split_by_kind(roles)
    if not all(roles.columns[role] for role in _POWER_ROLES):
        _balance_power(roles)
    if roles.has("available", "lost") or {"available", "lost"} & roles.named.keys():
        return
    if roles.columns["capacity"] in roles.profiles:  # a bare "Outage" in numbers, as the EIA has it
        rating = roles.profiles[roles.columns["capacity"]].numbers
        outs = roles.free("^(outage|offline)$", NUMBERS)
        roles.offer(
            "lost", (p for p in outs if p.numbers.eq(rating).any() and not p.numbers.gt(rating).any())
        )
        if roles.has("lost"):
            return
    outputs = list(filter(is_percent, roles.free(hints.OUTPUT, NUMBERS)))
    if outputs and not roles.has("end", "duration", "period"):
        # Samples fill their days. In a list of events, such a column is the power just before each.
        starts = roles.timing.spans(roles.columns)["start"]
        if not starts.max() - starts.min() > 7 * 24 * len(roles.table.cells):
            roles.offer("available", outputs)
    if not roles.has("available"):
        roles.columns["available"] = _bare_power(roles)


def planned_parts(table: Table, column: str) -> list[str]:
    """Return the planned parts of a column such as "Forced MW+Planned MW", if it has both kinds."""
    parts = table.parts(column) if column else []
    planned = [part for part in parts if header_says(part, hints.PLANNED_MW)]
    return planned * (len(planned) < len(parts))


def _is_power(profile: Profile) -> bool:
    return not re.search("[kmg]wh", profile.header.casefold())  # that is energy


def _split_by_kind(roles: Choice) -> None:
    """Take the MW lost from a column for each kind of outage, if no column of types gives the kind."""
    if roles.orders or roles.has("type") or roles.named.keys() & {"available", "lost"}:
        return
    free = [p for p in roles.free(hints.POWER, NUMBERS, EMPTY) if _is_power(p)]
    free = [each for each in free if not each.says(r"\bavail|remain|output|generat|rate\b")]
    forced = [each.header for each in free if each.says(hints.FORCED_MW)]
    planned = [each.header for each in free if each.says(hints.PLANNED_MW)]
    if len(forced) == 1 and planned:
        roles.columns["lost"] = "+".join(forced + planned)


def _balance_power(roles: Choice) -> None:
    """Find three columns in which capacity = available + lost. Headers tell the last two apart."""
    taken = {roles.columns[role]: role for role in _POWER_ROLES if roles.columns[role] in roles.profiles}
    profiles = [*map(roles.profiles.__getitem__, taken), *roles.free(hints.POWER, NUMBERS)][:8]
    numbers = {each.header: each.numbers for each in profiles}
    for trio in permutations(numbers, 3):
        trial = dict(zip(_POWER_ROLES, trio, strict=True))
        if any(roles.columns[role] not in ("", trial[role]) or roles.named.get(role) == "" for role in trial):
            continue
        told = any(
            taken.get(trial[role]) == role or header_says(trial[role], pattern)
            for role, pattern in hints.POWER_ROLES.items()
        )
        capacity, available, lost = (numbers[header] for header in trio)
        gaps = (capacity - available - lost).abs() / capacity
        if told and gaps.count() and capacity.eq(0).mean() < 0.1 and (gaps.dropna() <= 0.01).mean() >= 0.8:
            roles.columns |= trial
            roles.table.note("The MW add up: {!r} is {!r} plus {!r}.".format(*trio))
            return


def _bare_power(roles: Choice) -> str:
    """Return the column of MW still available, if no header says "lost" or "available".

    Only ENTSO-E's `quantity` is accepted. Any other such column of MW is ambiguous, and is refused. The
    result is "" if there is no such column.
    """
    in_mw = [p.header for p in roles.free(r"\bmw\b") if "dependable" not in LOG_HEADERS.ranks(p.header)]
    in_mw.sort(key=lambda header: not header_says(header, "|".join(hints.POWER_ROLES.values())))
    in_mw.sort(key=lambda header: not header_says(header, "forced|unplanned"))  # failures are in that one
    bare = [] if roles.orders else SIDE_HEADERS.candidates("power", [each.header for each in roles.free()])
    for header in bare + in_mw + _below_a_rating(roles):
        # ENTSO-E's schema, known by its nominalP, defines `quantity` as the capacity left.
        if squash(header).endswith("quantity") and squash(roles.columns["capacity"]).endswith("nominalp"):
            roles.table.note(f"{header!r} is the MW still available, as in ENTSO-E's documents.")
            return header
        if roles.profiles[header].values:
            raise InputError(
                f"{roles.table.source}: {header!r} could be the MW lost or the MW still available. "
                f'Give --column "lost={header}" or --column "available={header}"; --column '
                f'"capacity={header}" if it is the size of the unit; or --column lost= to ignore it.'
            )
    return ""


def _below_a_rating(roles: Choice) -> list[str]:
    """Return the columns of power that stay between zero and another one, as MW lost or available do."""
    powers = {each.header: each.numbers for each in roles.free(hints.POWER, NUMBERS)[:8]}
    if roles.columns["capacity"] in roles.profiles:
        powers[roles.columns["capacity"]] = roles.profiles[roles.columns["capacity"]].numbers
    return [
        part
        for part, whole in permutations(powers, 2)
        if not roles.orders and powers[part].eq(0).any() and powers[part].nunique() > 1
        if (powers[whole] > 0).all() and not (powers[part] > powers[whole]).any()
    ]


def is_percent(profile: Profile) -> bool:
    """Return whether a column of output is in per cent: it is often 100, and hardly ever more."""
    numbers = profile.numbers.dropna()
    return bool(len(numbers) and numbers.max() <= 105 and numbers.eq(100).mean() >= 0.3)
