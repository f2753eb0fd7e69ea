"""What each column of a table holds, judged from a sample of its cells."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.words import MISSING, as_text
from ppl_maint.records.tables.dates import clock_of, is_time_of_day, parse_stamp
from ppl_maint.records.tables.glossary import english_words
from ppl_maint.records.tables.numbers import clock_hours
from ppl_maint.records.tables.table import Table

EMPTY, DATES, CLOCKS, SPANS, NUMBERS, TEXT = "empty", "dates", "clocks", "spans", "numbers", "text"
_ROWS, _VALUES = 400, 60
_NUMBER = re.compile(
    r"[$€£]? ?([-+]?\d[\d.,' ]*?|[.,]\d+)(?:e[-+]?\d+)? ?(?:[%$€£]|[kmg]w|h|hrs?|hours|mins?|days?)?"
)


@dataclass(frozen=True, eq=False)
class Profile:
    """One column, as a sample of its rows shows it.

    Attributes:
        holds: What most of its values are: DATES, CLOCKS (times of day), SPANS (such as "2 days 04:00"),
            NUMBERS or TEXT. It is EMPTY if there are none.
        cells: The text of the sampled rows, which are the same rows in every column.
        values: The distinct values of the sample, as text.
    """

    header: str
    holds: str
    cells: pd.Series
    values: tuple[str, ...]

    @property
    def filled(self) -> float:
        """The share of rows that have a value."""
        return float(self.cells.ne("").mean())

    @property
    def repeats(self) -> bool:
        """Whether values come back in other rows, as names and codes do and free text does not."""
        return 0 < len(self.values) <= 0.7 * self.cells.ne("").sum()

    @cached_property
    def timed(self) -> bool:
        """Whether any date has a time of day other than midnight."""
        stamps = filter(None, map(parse_stamp, self.values))
        moments = (stamp.day_first or stamp.month_first for stamp in stamps)
        return any(moment and (moment.hour or moment.minute) for moment in moments)

    @property
    def could_be_dates(self) -> bool:
        """Whether the values are dates, or are numbers that could stand for dates, such as 45366."""
        return self.holds == DATES or (
            self.holds == NUMBERS
            and 2 * sum(parse_stamp(v) is not None for v in self.values) > len(self.values)
        )

    @cached_property
    def numbers(self) -> pd.Series:
        """The sampled rows as rough numbers, which serve to compare columns. Other cells are NaN."""
        digits = self.cells.str.casefold().str.extract(f"^{_NUMBER.pattern}$")[0].astype(object).fillna("")
        return pd.to_numeric(digits.map(lambda text: text.replace(",", ".")), errors="coerce").astype(float)

    def says(self, pattern: str) -> bool:
        """Return whether the header's words match a pattern."""
        return header_says(self.header, pattern)


@lru_cache(maxsize=4096)
def header_words(header: str) -> str:
    """Return a header as spaced English words in lower case: "BscStartDate_2" is "bsc start date 2"."""
    return " ".join(english_words(header))


def header_says(header: str, pattern: str) -> bool:
    """Return whether a header's words match a pattern."""
    return re.search(pattern, header_words(header)) is not None


def sampled(table: Table) -> Table:
    """Return a table of some of the rows in use, taken from all along the table."""
    rows = table.cells
    if len(rows) > _ROWS:  # at random, since evenly spaced rows could all be of one unit
        rows = rows.iloc[np.sort(np.random.default_rng(0).choice(len(rows), _ROWS, replace=False))]
    return Table(table.source, table.options, rows, table.separator)


def profile_columns(table: Table) -> dict[str, Profile]:
    """Return the profile of every column, by header."""
    sample, profiles = sampled(table), {}
    for header in table.headers:
        cells = sample.text(header)
        values = [text for text in cells.unique() if text]
        if not values:  # a column that is seldom filled
            texts = map(as_text, table.whole[header].dropna().unique()[:_VALUES])
            values = [text for text in texts if text.casefold() not in MISSING]
        kinds = [_holds(text) for text in values[:_VALUES]]
        holds = max((DATES, SPANS, CLOCKS, NUMBERS, TEXT), key=kinds.count) if kinds else EMPTY
        profiles[header] = Profile(header, holds, cells, tuple(values))
    return profiles


def _holds(text: Any) -> str:
    if _NUMBER.fullmatch(text.casefold()) and not re.fullmatch(r"\d+\.\d\d?\.\d+.*", text):
        return NUMBERS
    if is_time_of_day(clock_of(text)):
        return CLOCKS
    if not np.isnan(clock_hours(text)):
        return SPANS
    return DATES if parse_stamp(text) else TEXT
