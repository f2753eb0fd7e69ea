"""The reader of dated readings, which yields them tag by tag and accounts for those that it leaves out."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import first_few
from ppl_maint.core.words import MISSING, as_text, counted, fold, quoted, row_list
from ppl_maint.records.readings import quality
from ppl_maint.records.readings.calendar import Clock, tick, ticks
from ppl_maint.records.readings.chunks import Chunks
from ppl_maint.records.readings.layout import Column, Layout, Namer, find_layout, is_preamble
from ppl_maint.records.tables.numbers import parse_numbers
from ppl_maint.records.tables.options import DateOrder, Moment
from ppl_maint.records.tables.stamps import parse_stamps
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import as_arrow, distinct_cells, map_cells, matches
from ppl_maint.records.tables.times import Times, parse_moment, parse_times, time_cells

Made = TypeVar("Made")

_PLAIN = r"[-+]?[\d.,]*\d([eE][-+]?\d+)?"
_NUMBER = re.compile(
    r"[<>≤≥=']{0,2} ?([-+\u2212]?[\d.,'\u2019 ]*\d(?:[eE][-+]?\d+)?)"
    r"(?: ?((?:[^\W\d_]|[°%])+[23]?(?:/[^\W\d_]+[23]?)?))?"
)
#: A number whose point or comma cannot separate thousands.
_DECIMAL = re.compile(r"[-+]?(?:0([.,])\d+|\d+([.,])(?:\d\d?|\d{4,})|\d{4,}([.,])\d+)")
_CLOCK_NOTES = ("Clock times were read as", "showed this time twice")
_MOST_WORDS = 1000


@dataclass(frozen=True, eq=False)
class Block:
    """Some of one tag's cells, which are indexed by row number, each with its time and its unit.

    Attributes:
        name: What the tag stands for.
        column: The header above the cells.
        times: The time of each cell, in ticks.
        units: The place of each cell's unit in `Reader.units`.
    """

    name: str
    table: Table
    column: str
    cells: pd.Series
    times: NDArray[np.int64]
    units: NDArray[np.int64]

    def view(self) -> Table:
        """Return a table with only these cells, for the readers of words."""
        return self.table.view(self.cells.to_frame(self.column))


class Reader:
    """Dated readings, which are read a chunk at a time.

    `roles` has the headers that the user gave to roles. `lists` names the columns that hold no readings, to
    which no mark of quality applies.

    Attributes:
        units: The units' names in order of first appearance. It is empty if there is no column of units.
        first, last: The earliest time, and each unit's latest, among the rows of the tags that are wanted.
        start, end: The times that --from and --to give, or None. Readings outside them are left out.
        unmatched: The tags and the headers that `name_of` did not know.
        measures: The units of measure that each name's readings state.
    """

    def __init__(
        self, chunks: Chunks, name_of: Namer, roles: Mapping[str, str], lists: Collection[str] = ()
    ) -> None:
        self._lists = lists
        self.chunks, self._name_of, self._roles = chunks, name_of, roles
        self._options = replace(chunks.options, dates=chunks.options.dates or self._date_order())
        self._zero_good: dict[str, bool] = {}
        self._restart()

    def _restart(self) -> None:
        self.units: list[str] = []
        self.clock = Clock()
        self.first: int | None = None
        self.last: dict[int, int] = {}
        self.start: int | None = None
        self.end: int | None = None
        self.unmatched: dict[str, None] = {}
        self.measures: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._tags: dict[str, str] = {}
        self._notes: dict[str, None] = {}
        self._warnings: dict[str, None] = {}
        self._codes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._bad, self._unknown, self._unjudged = Counter[str](), Counter[str](), Counter[str]()
        self._outside, self._undated, self._timed = 0, list[int](), False

    def gathered(self, gather: Callable[[Iterator[list[Block]]], Made]) -> Made:
        """Return what `gather` makes of the blocks of each chunk.

        The table is read again if a later chunk shows that its codes of quality were misread at first.
        """
        self._restart()
        made = gather(self._blocks())
        settled = {header: quality.zero_is_good(header, codes) for header, codes in self._codes.items()}
        if settled == self._zero_good:
            return made
        self._zero_good = settled
        self._restart()
        return gather(self._blocks())

    def _date_order(self) -> DateOrder | None:
        """Return the order of day and month in a large table, which only a late row may settle."""
        for table in self.chunks if self.chunks.is_large else ():
            layout = find_layout(table, self._name_of, self._roles)
            stamps = [
                parse_stamps(time_cells(table, time)) for time in {each.time for each in layout.columns}
            ]
            days = sum(np.count_nonzero(each.dated & np.isnat(each.month_first)) for each in stamps)
            months = sum(np.count_nonzero(each.dated & np.isnat(each.day_first)) for each in stamps)
            if days or months:
                return "day-first" if days > months else "month-first"
            cells = (
                as_text(cell) for each in layout.columns[:1] for cell in time_cells(table, each.time)[:9]
            )
            if not any(re.match(r"\W?\d\d?[-/. ]\d", text) for text in cells):
                break
        return None

    def _blocks(self) -> Iterator[list[Block]]:
        for table in self.chunks:
            table.options = self._options
            layout = find_layout(table, self._name_of, self._roles)
            self.unmatched |= dict.fromkeys(layout.unused)
            if layout.columns:
                table.set_aside(is_preamble(table, layout.columns[0].time), "units or descriptions")
                table.require_rows()
                self._settle_decimal(table, layout)
                yield list(self._of_table(table, layout))
            locate = table.stack.places.locate if table.stack else str
            notes = (note for note in table.notes if not any(words in note for words in _CLOCK_NOTES))
            self._notes |= dict.fromkeys(map(locate, notes))
            self._warnings |= dict.fromkeys(
                locate(each) for each in table.warnings if "(units of m" not in each
            )

    def _settle_decimal(self, table: Table, layout: Layout) -> None:
        """Take the decimal mark from all the columns of values together, and keep it for later chunks."""
        if self._options.decimal is None:
            cells = (
                cell for each in layout.columns for cell in table.cells[each.values].iloc[:2000].unique()
            )
            found = (_DECIMAL.fullmatch(cell) for cell in cells if isinstance(cell, str))
            marks = {next(filter(None, each.groups())) for each in found if each}
            if len(marks) == 1:
                table.options = self._options = replace(self._options, decimal=marks.pop())

    def _of_table(self, table: Table, layout: Layout) -> Iterator[Block]:
        headers = dict.fromkeys(column.time for column in layout.columns)
        times = parse_times(table, {header: (header, time_cells(table, header)) for header in headers})
        self._set_clock(table, times)
        units = self._units(table, layout.unit)
        tags, names = distinct_cells(table.text(layout.tag, literal=True))
        series = units * len(names) + tags
        moments = {header: _through_autumn(times, header, series) for header in headers}
        judged: dict[str | None, NDArray[np.object_] | None] = {None: None}
        for column in layout.columns:
            column = column._replace(quality=None) if column.name in self._lists else column
            if column.quality and column.quality not in judged:
                judged[column.quality] = self._faults(table, column.quality)
            groups = {column.name: np.arange(len(tags))} if column.name else self._by_tag(table, tags, names)
            for name, rows in groups.items():
                if layout.measure and not column.name:
                    self.measures[name] |= dict.fromkeys(
                        filter(None, table.text(layout.measure).iloc[rows].unique())
                    )
                kept = self._usable(table, column, rows, moments[column.time], units, judged[column.quality])
                cells = table.cells[column.values].iloc[kept]
                yield Block(name, table, column.values, cells, moments[column.time][kept], units[kept])

    def _set_clock(self, table: Table, times: Times) -> None:
        options = self._options
        clock = Clock(times.utc, options.timezone)
        if self._timed and clock != self.clock:
            raise InputError(
                f"{table.source}: only some of the times have a zone. Give the others' with --timezone."
            )
        self.clock, self._timed = clock, True
        self.start = moment(options.from_, "--from", clock, times.order)
        self.end = moment(options.to, "--to", clock, times.order)

    def _units(self, table: Table, column: str | None) -> NDArray[np.int64]:
        names = table.text(column, literal=True)
        if column is None or (not self.units and names.eq("").all()):
            return np.zeros(len(names), dtype=np.int64)
        table.refuse(names.eq(""), column, "should name a unit. Fill it in on every row.")
        codes, distinct = distinct_cells(names)
        places = {fold(name): place for place, name in enumerate(self.units)}
        for name in distinct:
            if places.setdefault(fold(name), len(self.units)) == len(self.units):
                self.units.append(name)
        return np.array([places[fold(name)] for name in distinct])[codes]

    def _by_tag(self, table: Table, codes: NDArray[Any], tags: list[str]) -> dict[str, NDArray[np.intp]]:
        """Return the positions of each wanted tag's rows in a long table."""
        found: dict[str, NDArray[np.intp]] = {}
        for code, rows in pd.Series(codes).groupby(codes).indices.items():
            tag = tags[int(code)]
            if (name := self._name_of(tag)) is None:
                self.unmatched[tag] = None
            elif fold(first := self._tags.setdefault(name, tag)) != fold(tag):
                raise InputError(
                    f"{table.source}: the tags {first!r} and {tag!r} could each be {name}. "
                    f'Pick one, as in --column "{name}={first}".'
                )
            else:
                found[name] = np.sort(np.append(found[name], rows)) if name in found else rows
        return found

    def _faults(self, table: Table, column: str) -> NDArray[np.object_]:
        """Return each row's entry in a column of quality if that marks a bad reading, and otherwise ""."""
        codes, texts = distinct_cells(table.text(column))
        counts = dict(zip(texts, np.bincount(codes, minlength=len(texts)).tolist(), strict=True))
        self._codes[column].update(dict(list(counts.items())[:_MOST_WORDS]))
        zero_good = self._zero_good.setdefault(column, quality.zero_is_good(column, self._codes[column]))
        verdicts = [quality.is_good(text, zero_good) for text in texts]
        self._unjudged.update(
            {text: counts[text] for text, good in zip(texts, verdicts, strict=True) if good is None}
        )
        faults = [f"quality {text}" * (good is False) for text, good in zip(texts, verdicts, strict=True)]
        return np.array(faults, dtype=object)[codes]

    def _usable(
        self,
        table: Table,
        column: Column,
        rows: NDArray[np.intp],
        times: NDArray[np.int64],
        units: NDArray[np.int64],
        faults: NDArray[np.object_] | None,
    ) -> NDArray[np.intp]:
        """Return the rows that have a time within --from and --to, and that are not marked as bad."""
        if (undated := times[rows] == _NO_TIME).any():
            cells = table.cells[column.values].iloc[rows[undated]]
            self._undated += cells.index[map_cells(cells, as_text).ne("")].tolist()
            rows = rows[~undated]
        inside = (times[rows] >= (self.start or _NO_TIME)) & (times[rows] < (self.end or -1 - _NO_TIME))
        self._outside += int((~inside).sum())
        if len(rows := rows[inside]):
            self.first = min(int(times[rows].min()), -1 - _NO_TIME if self.first is None else self.first)
            for unit, time in pd.Series(times[rows]).groupby(units[rows]).max().to_dict().items():
                self.last[unit] = max(time, self.last.get(unit, time))
        if faults is None:
            return rows
        bad = faults[rows] != ""
        filled = ~table.is_blank(column.values).to_numpy()[rows[bad]] if bad.any() else bad[:0]
        self._bad.update(faults[rows[bad]][filled])
        return rows[~bad]

    def without_bad_words(self, block: Block, is_label: Callable[[str], bool]) -> Block:
        """Return a block of words without those that mark a bad reading. A label is never such a word."""

        def is_bad(cell: Any) -> bool:
            return not is_label(text := as_text(cell)) and quality.is_bad_word(text)

        bad = map_cells(block.cells, is_bad, bool).to_numpy()
        self._bad.update(map(as_text, block.cells[bad]))
        return replace(block, cells=block.cells[~bad], times=block.times[~bad], units=block.units[~bad])

    def numbers(self, block: Block, is_label: Callable[[str], bool] = lambda _: False) -> NDArray[np.float64]:
        """Return a block's cells as numbers, with NaN for a blank, a word, a sentinel or a label."""
        cells = block.cells
        if pd.api.types.is_numeric_dtype(cells):
            numbers = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            array, numbers = as_arrow(cells), np.full(len(cells), np.nan)
            plain = np.zeros(len(cells), dtype=bool) if array is None else matches(array, _PLAIN)
            codes, others = distinct_cells(cells[~plain])
            counts = np.bincount(codes, minlength=len(others)).tolist()
            bare = [self._bare(block, *pair, is_label) for pair in zip(others, counts, strict=True)]
            rest = pd.Series(np.array(bare, dtype=object)[codes], cells.index[~plain], dtype=object)
            for marks, part in ((plain, cells[plain]), (~plain, rest)):
                if len(part):
                    numbers[marks] = parse_numbers(block.table, block.column, part, {}).to_numpy()
        marks = quality.sentinels(numbers)
        values, counts = np.unique(numbers[marks], return_counts=True)
        self._bad.update({f"{value:g}": int(count) for value, count in zip(values, counts, strict=True)})
        numbers[marks] = np.nan
        return numbers

    def _bare(self, block: Block, cell: Any, count: int, is_label: Callable[[str], bool]) -> Any:
        """Return a cell's number without any unit or sign of a bound, or "" if the cell is a word."""
        if not isinstance(cell, str):
            return "" if pd.isna(cell) else cell
        if (text := as_text(cell)).casefold() in MISSING or is_label(text):
            return ""
        if found := _NUMBER.fullmatch(unicodedata.normalize("NFKC", text)):
            self.measures[block.name] |= dict.fromkeys(filter(None, [found[2]]))
            if text[0] in "<>≤≥":
                self._notes["Took a reading such as '<5' at that number."] = None
            return found[1]
        if quality.is_bad_word(text):
            self._bad[text] += count
        elif re.match(r"\W?\d", text):
            return cell  # which is refused as a faulty number
        elif len(self._unknown) < _MOST_WORDS or text in self._unknown:
            self._unknown[text] += count
        return ""

    def report(self) -> tuple[list[str], list[str]]:
        """Return the notes and the warnings. Readings of one tag in several units of measure are refused."""
        source, notes, warnings = self.chunks.name, list(self._notes), list(self._warnings)
        for name, measures in self.measures.items():
            if len({re.sub(r"deg|[^\w/%]|º", "", fold(measure)) for measure in measures}) > 1:
                raise InputError(
                    f"{source}: the readings of {name} are in {quoted(measures)}. Convert them to one unit."
                )
        if self.clock.utc:
            notes.append(
                f"Dates are shown in {self.clock.zone or 'UTC. To see local time, give --timezone'}."
            )
        if self._bad:
            notes.append(f"Left out {counted(self._bad.total(), 'bad reading')}: {_tally(self._bad)}.")
        if self._outside:
            notes.append(f"Left out {counted(self._outside, 'cell')} from before --from or after --to.")
        if self._unknown:
            warnings.append(
                f"{source}: left out {counted(self._unknown.total(), 'cell')} with a word in place of a "
                f"reading: {_tally(self._unknown)}. Correct any that was meant as a reading."
            )
        if self._unjudged:
            warnings.append(
                f"{source}: some marks of quality are not known, and their readings were used: "
                f"{_tally(self._unjudged)}. To leave them out, choose the good rows with --where."
            )
        if self._undated:
            warnings.append(
                f"{source}: left out readings that have no time, in {row_list(sorted(set(self._undated)))}."
            )
        return notes, warnings


_NO_TIME = int(np.iinfo(np.int64).min)


def moment(given: Moment | None, flag: str, clock: Clock, order: DateOrder | None = None) -> int | None:
    """Return the value of --from or --to in ticks."""
    time = parse_moment(given, flag, Times({}, {}, clock.utc, order), clock.zone)
    return None if time is None else tick(time)


def _tally(counts: Counter[str]) -> str:
    return first_few([f"{word!r} ({count:,})" for word, count in counts.most_common()], 6)


def _through_autumn(times: Times, header: str, series: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return a column's times. In the hour that autumn repeats, a series that steps back is in the second."""
    first, second = ticks(times.values[header]), ticks(times.latest[header])
    twice = np.flatnonzero(first != second)
    if not len(twice):
        return first
    twice = twice[::-1] if (np.diff(first) < 0).sum() > (np.diff(first) > 0).sum() else twice
    keys = [series[twice], first[twice] // (30 * 86_400_000_000)]
    stepped = pd.Series(first[twice]).groupby(keys).diff().le(0)
    later = twice[stepped.groupby(keys).cummax().to_numpy(dtype=bool)]
    moved = first.copy()
    moved[later] = second[later]
    return moved
