"""The roles of a log's columns, while they are being chosen."""

from collections.abc import Callable, Iterable

from ppl_maint.records.outages.timing import Timing
from ppl_maint.records.outages.vocabulary import (
    LOG_HEADERS,
)
from ppl_maint.records.tables.glossary import english_keys
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.profiles import (
    Profile,
    profile_columns,
)
from ppl_maint.records.tables.table import Table


class Choice:
    """The columns that have roles so far, and the evidence on the others. A column that the user names wins.

    Attributes:
        orders: Whether the table is a list of work orders or notifications.
        named: The columns that the user gave, by role.
        columns: The column of each role that has been looked at, or "" if it has none.
    """

    def __init__(self, table: Table, orders: bool) -> None:
        self.table, self.profiles, self.orders = table, profile_columns(table), orders
        self.named = table.named(LOG_HEADERS)
        self.columns, self.timing = dict(self.named), Timing(table, self.profiles, self.named)

    def free(self, pattern: str = "", *holds: str) -> list[Profile]:
        """Return the columns without a role whose headers match a pattern, and that hold one of `holds`."""
        profiles = (self.profiles[header] for header in self.table.unclaimed(self.columns.values()))
        return [each for each in profiles if each.says(pattern) and (not holds or each.holds in holds)]

    def usual(self, role: str, fits: Callable[[Profile], object] = bool) -> None:
        """Give a role to the free column that has the most usual header for it, among those that fit."""
        if role not in self.columns:
            headers = [each.header for each in self.free() if role in LOG_HEADERS.ranks(each.header)]
            headers = [header for header in headers if fits(self.profiles[header])]
            self.columns[role] = self.table.best(role, LOG_HEADERS, headers) or ""

    def offer(self, role: str, profiles: Iterable[Profile]) -> None:
        """Give a role that is still empty to the first of these columns."""
        if not self.columns.get(role) and role not in self.named:
            self.columns[role] = next((each.header for each in profiles), "")

    def has(self, *roles: str) -> bool:
        return any(self.columns.get(role) for role in roles)

    def is_plain_log(self) -> bool:
        """Return whether the rows are outages with lengths, whose further columns mostly describe them."""
        return self.has("end", "duration", "period") and not self.orders

    def is_familiar(self) -> bool:
        """Return whether this is a plain log with the usual English headers for its times."""
        return self.has_usual_times(LOG_HEADERS) and not self.orders

    def has_usual_times(self, *known: Vocabulary) -> bool:
        """Return whether both the start and the length have headers that are `known` without translation."""

        def is_usual(role: str) -> bool:
            column = self.columns.get(role, "")
            headers = [each for each in (column, *column.split("+")) if each and not english_keys(each)]
            return any(words.ranks(each) for each in headers for words in known)

        has_length = any(is_usual(role) or self.named.get(role) for role in ("end", "duration"))
        return is_usual("period") or (is_usual("start") and has_length)
