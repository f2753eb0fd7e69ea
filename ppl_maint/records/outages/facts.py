"""What the `#` lines above a log's header say of its unit, its time zone and the time that it covers."""

import re
from dataclasses import replace
from typing import NamedTuple

from ppl_maint.core.errors import InputError
from ppl_maint.records.outages import hints
from ppl_maint.records.tables.dates import parse_stamp
from ppl_maint.records.tables.profiles import header_says
from ppl_maint.records.tables.table import Table

_INTERVAL = re.compile(r"(.+?) (?:-|\u2013|to) (.+?)(?: \(.*\))?")


class Facts(NamedTuple):
    """The unit and the edges of the window that a file states, or "" for each that it does not."""

    unit: str = ""
    start: str = ""
    end: str = ""


def use_facts(table: Table) -> Facts:
    """Return a table's facts, and make a time zone among them the table's, unless the user gave one."""
    facts = Facts()
    for key, value in table.facts.items():
        interval = _INTERVAL.fullmatch(value)
        if header_says(key, r"^(time ?)?zone$") and table.options.timezone is None:
            try:
                table.options = replace(table.options, timezone=value)
                table.note(f"The time zone is {value}, as the file states above its header.")
            except InputError:
                table.warnings.append(f"The file's time zone, {value!r}, is not known. Give --timezone.")
        elif (
            header_says(key, "interval|period|range")
            and interval
            and all(map(parse_stamp, interval.groups()))
        ):
            facts = facts._replace(start=interval[1], end=interval[2])
        elif header_says(key, f"^{hints.MACHINE}") and not facts.unit:
            facts = facts._replace(unit=value)
    return facts
