"""Which columns of a log name the unit and the component of each row."""

import re
from collections.abc import Iterable
from functools import partial

from ppl_maint.core.words import as_text, squash
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.choice import Choice
from ppl_maint.records.outages.fleet import hides_failures, is_numbered, unheaded_unit
from ppl_maint.records.outages.labels import (
    is_yes_no,
)
from ppl_maint.records.outages.vocabulary import (
    EQUIPMENT,
    LOG_HEADERS,
    MACHINES,
    SIDE_HEADERS,
)
from ppl_maint.records.tables.glossary import english_keys
from ppl_maint.records.tables.profiles import (
    NUMBERS,
    TEXT,
    Profile,
    header_says,
)

_MEASURES = {"mw", "maw", "kw", "mwh"}
UNIT_ROLES = ("unit", "unit_id", "plant")


def choose_names(roles: Choice) -> None:
    """Choose the columns of the unit, its id, its plant, its component and its location."""
    columns, named = roles.columns, roles.named
    told = bool(named.get("unit") or named.get("unit_id"))
    for role in UNIT_ROLES if not told else ():
        roles.usual(role, partial(_could_name_units, roles))
    roles.usual("component")
    if not (told or "unit" in named or roles.has("unit", "unit_id")):
        alone = roles.orders or not roles.has("plant") or _are_machines_of_a_site(roles)
        if alone and "component" not in named and _is_among(columns["component"], EQUIPMENT):
            columns["unit"], columns["component"] = columns["component"], ""
        if alone or not roles.is_familiar():
            roles.offer("unit", (p for p in roles.free() if _is_among(p.header, MACHINES)))
            # In a log of outages, serial numbers that never come back are those of the parts fitted.
            of_parts = [p for p in roles.free("serial") if roles.is_plain_log() and not _comes_back(p)]
            machines = [each for each in machine_columns(roles) if each not in of_parts]
            roles.offer(
                "unit", sorted(machines, key=lambda p: (p.filled < 0.8, p.says(r"\bline"), -p.filled))
            )
    if roles.has("unit") and not told:
        roles.offer("unit_id", roles.free(r"\bunit (code|id)$", TEXT, NUMBERS))
        _tell_alike_units_apart(roles)
    parts = [p for p in roles.free(hints.PART, TEXT) if p.repeats and not is_yes_no(p.values)]
    roles.offer("component", (p for p in parts if not (roles.is_plain_log() and p.says(hints.LOOSE_PART))))

    if roles.orders and (not roles.has("unit") or roles.table.is_blank(columns["unit"]).any()):
        roles.offer("location", roles.free(hints.LOCATION, TEXT, NUMBERS))
    if not (roles.has(*UNIT_ROLES, "location") or "unit" in named):
        plain = roles.is_plain_log()
        free = [each for each in roles.free() if not (plain and each.says(hints.LOOSE_PART))]
        # A user who names the times, and no unit, has seen the columns.
        familiar = roles.is_familiar() or (plain and bool(named.get("start")))
        dated = plain and roles.has_usual_times(LOG_HEADERS, SIDE_HEADERS)
        columns["unit"] = unheaded_unit(roles.table, free, roles.timing.spans(columns), familiar, dated)


def machine_columns(roles: Choice) -> list[Profile]:
    """Return the free columns that are headed as the names of machines."""
    return [
        each
        for each in roles.free(hints.MACHINE, TEXT, NUMBERS)
        if not each.says(hints.NOT_A_NAME) and not _is_measure(each)
    ]


def _could_name_units(roles: Choice, profile: Profile) -> bool:
    """Return whether a column could name units. A bare "Name" that never repeats may name the rows."""
    of_rows = squash(profile.header) in ("name", "nom") and not profile.repeats and machine_columns(roles)
    return not (_is_measure(profile) or of_rows)


def _are_machines_of_a_site(roles: Choice) -> bool:
    """Return whether the equipment is a fleet: each has a tag and one site, and their stops overlap."""
    site, tags = (roles.profiles.get(roles.columns[role]) for role in ("plant", "component"))
    if not (
        site and tags and tags.says(hints.NUMBERED) and all(re.search(r"\d", tag) for tag in tags.values)
    ):
        return False
    at_one_site = site.cells.groupby(tags.cells).nunique().max() == 1
    return at_one_site and hides_failures(tags, [site], roles.timing.spans(roles.columns))


def _tell_alike_units_apart(roles: Choice) -> None:
    """Find which machine is meant, where the unit's column has only kinds of machine, such as "Pump"."""
    unit = roles.profiles.get(roles.columns["unit"])
    if unit is None or roles.has("unit_id") or any(re.search(r"\d", name) for name in unit.values):
        return
    kinds = f"^({hints.MACHINE}|{hints.LOOSE_MACHINE}|other$|facility$)"
    generic = any(header_says(name, kinds) for name in unit.values)
    for each in roles.free("", TEXT, NUMBERS):
        line = each.says(r"^(production )?line\b") and each.says(hints.MACHINE)
        numbered = is_numbered(each) or (each.says(hints.MACHINE) and each.says(hints.NUMBERED))
        if (line or (generic and numbered)) and each.cells.groupby(unit.cells).nunique().max() > 1:
            within = not line and unit.cells.groupby(each.cells).nunique().max() == 1
            if not roles.has(role := "unit_id" if within else "plant") and role not in roles.named:
                roles.columns[role] = each.header
                roles.table.note(
                    f"{unit.header!r} has kinds of machine, and {each.header!r} tells them apart."
                )
            return


def _is_among(header: str, phrases: Iterable[str]) -> bool:
    return not {squash(header), *english_keys(header)}.isdisjoint(map(squash, phrases))


def _comes_back(profile: Profile) -> bool:
    return len(profile.values) < profile.cells.ne("").sum()


def _is_measure(profile: Profile) -> bool:
    return bool(profile.values) and all(squash(as_text(value)) in _MEASURES for value in profile.values)
