"""What the audit works with: the columns that a reading leaves, and the rivals found among them."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppl_maint.records.outages import hints
from ppl_maint.records.outages.choice import Choice
from ppl_maint.records.outages.naming import UNIT_ROLES
from ppl_maint.records.outages.time_headers import holds_years
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.profiles import NUMBERS, TEXT, Profile

_LONGEST_LABEL = 40
MINUTE = 1.01 / 60  # in hours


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


def column_flag(role: str, column: str) -> str:
    return f'--column "{role}={column}"' if column else f"--column {role}="


class Remainder:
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


def is_label(profile: Profile) -> bool:
    """Return whether a column holds several short texts or whole numbers, as names and codes are."""
    values = profile.values
    if len(values) < 2 or profile.filled < 0.5 or holds_years(values):
        return False
    if profile.holds == NUMBERS:
        return all(map(str.isdecimal, values)) and not numbers_rows(profile)
    return profile.holds == TEXT and bool(np.median(list(map(len, values))) <= _LONGEST_LABEL)


def numbers_rows(profile: Profile) -> bool:
    numbers = profile.numbers
    in_order = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return numbers.is_unique and in_order and len(numbers) > 3
