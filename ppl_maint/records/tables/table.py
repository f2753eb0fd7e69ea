"""The table reader, which turns any file or DataFrame into labelled cells and accounts for every row.

A reader of a new kind of table goes like this:

    roles = Vocabulary({"group": ["part"], "failure_cost": ["cost of failure"]})
    table = read_table("costs.xlsx", roles)
    columns = table.match(roles, required=["group", "failure_cost"])
    names = table.text(columns["group"])
    costs = read_numbers(table, columns["failure_cost"])
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.places import note_places
from ppl_maint.core.words import as_text, counted, fold, quoted, row_list, squash
from ppl_maint.records.tables import entsoe
from ppl_maint.records.tables.expansion import open_table as open_table
from ppl_maint.records.tables.gathering import gather
from ppl_maint.records.tables.headers import Vocabulary, find_header
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.pieces import Piece
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.stacking import Stack
from ppl_maint.records.tables.strays import stray_rows
from ppl_maint.records.tables.texts import distinct_cells, filled_with, map_cells, rows_of, tidy

NOT_SELECTED = "not selected by --where"


@dataclass(frozen=True, eq=False, kw_only=True)
class Records:
    """The account of how a table was read, which every reader's result has. `Table.report` fills it in.

    Attributes:
        source: The file's name, or "DataFrame".
        ledger: A line for every data row, with its number (`row`), whether it was `used`, and the `reason`
            why an unused row was set aside. For several files or sheets it adds each row's `file`,
            `sheet` and `source_row`, which is the row's number there.
        columns: The header of the column that was taken for each role.
        notes: Sentences that say what was assumed in reading the table.
        warnings: Sentences about possible mistakes in the table, which are worth checking.
    """

    source: str
    ledger: pd.DataFrame = field(repr=False)
    columns: dict[str, str]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass
class Table:
    """A table while it is being read.

    Attributes:
        source: The file's name, or "DataFrame".
        cells: The rows still in use, indexed by row number as a spreadsheet shows it. Their text is
            remembered, so to change a cell, assign a new DataFrame.
        whole: Every data row. A row that is not selected can still show how dates and numbers are written.
        reasons: For every data row, why it was set aside, or "".
        merged: The row number and the column's position of each cell that is merged with the one above.
        facts: What lines such as "# Turbine: T3" above the header state, by key as it is written.
            Of several files, these are the facts on which all agree, with their intervals of time joined.
        stack: The files or sheets, if there are several. Row numbers then go on from one to the next.
    """

    source: str
    options: ReadOptions
    whole: pd.DataFrame
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    merged: Sequence[tuple[int, int]] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    stack: Stack | None = None
    reasons: pd.Series = field(init=False)

    def __post_init__(self) -> None:
        self.cells = self.whole
        self.reasons = filled_with("", self.whole.index)

    @property
    def cells(self) -> pd.DataFrame:
        if len(self._rows) < len(self._cells):  # rows are often set aside for several reasons in turn
            self.cells = rows_of(self._cells, np.isin(self._cells.index, self._rows))
        return self._cells

    @cells.setter
    def cells(self, cells: pd.DataFrame) -> None:
        self._cells, self._rows = cells, cells.index
        self._texts: dict[tuple[str, bool], pd.Series] = {}
        self._distinct: dict[str, tuple[np.ndarray, list[str]]] = {}

    def view(self, cells: pd.DataFrame) -> "Table":
        """Return a table with these of the rows in use, whose notes and warnings are its own."""
        view = Table(self.source, self.options, self.whole, self.separator)
        view.cells = cells
        return view

    @property
    def headers(self) -> list[str]:
        return list(self.whole.columns)

    def header(self, name: str, flag: str) -> str:
        """Return the header that a user named in a flag."""
        header = find_header(name, self.headers)
        if header is None:
            raise InputError(
                f"{self.source} has no column {name!r}, which {flag} names. "
                f"Its columns are {quoted(self.headers, 40)}."
            )
        return header

    def parts(self, column: str) -> list[str]:
        """Return the headers in a column's name: one, or those that "A+B" joins."""
        if header := find_header(column, self.headers):
            return [header]
        return [self.header(part, "--column") for part in column.split("+")]

    def named(self, vocabulary: Vocabulary) -> dict[str, str]:
        """Return the columns that --column gives, by role. A role said to have no column maps to ""."""
        columns = {}
        for name, column in (self.options.column or {}).items():
            role = find_header(name, vocabulary.roles)
            if role is None:
                raise InputError(
                    f"--column {name}={column}: {name!r} is not a role in a table such as {self.source}. "
                    f"The roles are {', '.join(vocabulary.roles)}."
                )
            columns[role] = "+".join(self.parts(as_text(column))) if as_text(column) else ""
        return columns

    def given_roles(self, roles: Iterable[str]) -> set[str]:
        """Return the `roles` to which the user gave a column, spelled as the user spelled them."""
        given = (self.options.column or {}).items()
        return {name for name, column in given if column and find_header(name, list(roles))}

    def headed(self, vocabulary: Vocabulary, *roles: str) -> list[str]:
        """Return the headers that could have one of these roles, role by role and best first in each."""
        return [header for role in roles for header in vocabulary.candidates(role, self.headers)]

    def unclaimed(self, columns: Iterable[str]) -> list[str]:
        """Return the headers that are not part of any of these columns."""
        taken = {part for column in columns if column for part in self.parts(column)}
        return [header for header in self.headers if header not in taken]

    def unused(self, columns: Iterable[str]) -> list[str]:
        """Return the headers that have values and are not part of any of these columns."""
        return [header for header in self.unclaimed(columns) if self.has_values(header)]

    def lacks(self, what: str, remedy: str) -> InputError:
        """Return the error for a table that has no `what`, such as "column of parts"."""
        return InputError(f"{self.source} has no {what} among {quoted(self.headers, 40)}. {remedy}")

    def best(self, role: str, vocabulary: Vocabulary, headers: Iterable[str]) -> str | None:
        """Return the best of these headers for a role. A tie between columns that disagree is an error."""
        candidates = vocabulary.candidates(role, headers)
        candidates = [header for header in candidates if self.has_values(header)] or candidates
        if not candidates:
            return None
        first, *others = candidates
        for other in others:
            tied = vocabulary.ranks(other)[role] == vocabulary.ranks(first)[role]
            if tied and not self.text(other).equals(self.text(first)):
                raise InputError(
                    f"{self.source}: {first!r} and {other!r} could each be the {role} column. "
                    f'Pick one, as in --column "{role}={first}".'
                )
        return first

    def match(self, vocabulary: Vocabulary, required: Sequence[str] = ()) -> dict[str, str]:
        """Return each role's column: the one that --column names, or else the best header still free."""
        columns = self.named(vocabulary)
        for role in vocabulary.roles:
            if role not in columns:
                columns[role] = self.best(role, vocabulary, self.unclaimed(columns.values())) or ""
        for role in required:
            if not columns[role]:
                raise self.lacks(f"{role} column", f"Head one {role!r}.")
        return {role: columns[role] for role in vocabulary.roles if columns[role]}

    def text(self, column: str | None, *, literal: bool = False) -> pd.Series:
        """Return a column as trimmed text, or blanks for None.

        Markers such as NA become "", unless `literal` is set.
        """
        if column is None:
            return filled_with("", self._rows)
        if (column, literal) not in self._texts:
            first, *others = (tidy(self.cells[header], literal=literal) for header in self.parts(column))
            for other in others:
                first = (first + " " + other).str.strip()
            self._texts[column, literal] = tidy(first, literal=True) if others else first
        return self._texts[column, literal].copy()

    def distinct(self, column: str) -> tuple[np.ndarray, list[str]]:
        """Return each row's position among the distinct values of a column's `text`, and those values."""
        if column not in self._distinct:
            self._distinct[column] = distinct_cells(self.text(column))
        return self._distinct[column]

    def has_values(self, header: str) -> bool:
        """Return whether a column has a value in any row that is still in use."""
        return bool(tidy(self.cells[header].iloc[:20]).ne("").any() or not self.is_blank(header).all())

    def is_blank(self, column: str) -> pd.Series:
        """Return which rows have nothing in a column. This is quicker than `text` for numbers and times."""
        if column in self.headers and self.cells[column].dtype.kind != "O":
            return self.cells[column].isna()
        return self.text(column) == ""

    def refuse(self, wrong: pd.Series, column: str, problem: str) -> None:
        """Raise an error that names the first row marked `wrong`, its value and the `problem`."""
        rows = wrong.index[wrong.to_numpy(dtype=bool)]
        if len(rows):
            value = " ".join(as_text(self.whole.at[rows[0], header]) for header in self.parts(column)).strip()
            others = f" See also {row_list(rows[1:])}." if len(rows) > 1 else ""
            shown = quoted([value]) if value else "the empty cell"
            raise InputError(f"{self.source}, row {rows[0]}: {shown} in {column!r} {problem}{others}")

    def set_aside(self, unwanted: pd.Series, reason: str, *, warn: bool = False, remedy: str = "") -> None:
        """Take the marked rows out of use. A row keeps the first reason that it is given."""
        rows = unwanted.index[unwanted.to_numpy(dtype=bool)]
        if len(rows) and (gone := np.isin(self._rows, rows)).any():
            if warn:
                rows = rows.intersection(self._rows)
                message = f"Set aside {counted(len(rows), 'row')} ({reason}): {row_list(rows)}. {remedy}"
                self.warnings.append(message.strip())
            self.reasons = self.reasons.mask(np.isin(self.reasons.index, self._rows[gone]), reason)
            self._rows, self._texts, self._distinct = self._rows[~gone], {}, {}

    def require_rows(self) -> None:
        """Refuse a table whose rows have all been set aside, and say why they were."""
        if self.cells.empty:
            account = "; ".join(
                f"{reason}: {count:,}" for reason, count in self.reasons.value_counts().items()
            )
            raise InputError(f"{self.source} has no row that can be used ({account}).")

    def note(self, note: str) -> None:
        """Add a note, unless the table already has the same note."""
        if note not in self.notes:
            self.notes.append(note)

    def ledger(self) -> pd.DataFrame:
        """Return a line for every data row: its number, whether it was used, and the reason if it was not.

        A stacked table's ledger also has each row's `file`, any `sheet`, and its number there, `source_row`.
        """
        reasons = self.reasons.reset_index(drop=True)
        ledger = pd.DataFrame({"row": self.reasons.index, "used": reasons == "", "reason": reasons})
        return ledger.assign(**self.stack.whereabouts(self.reasons.index)) if self.stack else ledger

    def report(self, columns: dict[str, str]) -> dict[str, Any]:
        """Return the fields of `Records`, once the reading is done."""
        locate: Callable[[str], str] = str
        if self.stack:
            from ppl_maint.records.tables.origins import check_origins  # which reads times, from a Table

            check_origins(self, self.stack, columns)
            locate = self.stack.places.locate
        told = {"notes": tuple(map(locate, self.notes)), "warnings": tuple(map(locate, self.warnings))}
        return {"source": self.source, "ledger": self.ledger(), "columns": columns, **told}


def read_table(
    source: Source,
    vocabulary: Vocabulary,
    options: ReadOptions | None = None,
    *,
    counters: Sequence[str] = (),
    find_strays: Callable[[pd.DataFrame, np.ndarray, Sequence[str]], pd.Series] = stray_rows,
    may_be_log: bool = False,
) -> Table:
    """Read files of any format or DataFrames as one table, finding the header by the words of `vocabulary`.

    Totals, notes and the rows that `options.where` leaves out are already set aside in the result.
    `counters` are roles, such as a period, in whose columns a number shows that a short row is data.
    `find_strays` stands in for `stray_rows` in a table whose short rows mean something.
    If the table `may_be_log`, a workbook's like sheets are stacked unasked, and `Table.report` refuses them
    unless they prove to be of different units or different years.
    """
    options = options or ReadOptions()
    named = [as_text(name) for name in (*(options.column or {}).values(), *(options.where or {}))]

    def score(row: Sequence[Any]) -> int:
        return vocabulary.score(row, named)

    def strays_of(piece: Piece) -> np.ndarray:
        if piece.document:
            return np.full(len(piece.cells), "", dtype=object)
        headers = list(piece.cells.columns)
        counting: list[str | None] = []
        for role in counters:
            given = (options.column or {}).get(role)
            counting += [find_header(given, headers)] if given else vocabulary.candidates(role, headers)[:1]
        return find_strays(piece.cells, piece.present, list(filter(None, counting))).to_numpy()

    found = gather(source, options, score)
    if not may_be_log and (question := next((each.question for each in found.pieces if each.question), "")):
        raise InputError(question)
    stack = Stack(found.name, found.pieces)
    table = _stacked_table(stack, options, [part for name in named for part in (name, *name.split("+"))])
    table.notes += found.notes
    table.warnings += found.warnings

    strays = np.concatenate(list(map(strays_of, stack.pieces)))
    for reason in dict.fromkeys(strays[strays != ""]):
        table.set_aside(
            pd.Series(strays == reason, table.whole.index), reason, warn=reason != "repeated header"
        )
    if len(rows := table.cells.index.intersection(stack.renumbered(lambda piece: piece.overlong))):
        separator = stack.pieces[stack.piece_of(rows)[0]].separator
        raise InputError(
            f"{table.source}, {row_list(rows)}: more cells than the header has. "
            f"Put quotes around any value that contains {separator!r}, or give every column a header."
        )
    table.whole = table.cells
    table.require_rows()
    if is_entsoe := stack.pieces[0].is_entsoe:
        entsoe.name_cancelled_units(table)
    select_rows(table)
    if is_entsoe:
        entsoe.keep_one_level(table)
    return table


def _stacked_table(stack: Stack, options: ReadOptions, asked: Sequence[str]) -> Table:
    cells = stack.cells().copy(deep=False)  # a single piece's own cells must not gain columns
    for header, values in stack.origin_columns(asked).items():
        by_row = np.array(values, dtype=object)[stack.piece_of(cells.index)]
        cells[header] = pd.Series(by_row, cells.index, dtype=object)
    notes = [*stack.notes(), *stack.told(lambda piece: piece.notes)]
    warnings = [*stack.told(lambda piece: piece.warnings), *stack.warnings()]
    table = Table(
        stack.places.source, options, cells, stack.separator, notes, warnings, stack.merged(), stack.facts
    )
    if stack.is_plural:
        table.stack = stack
        note_places(stack.places)
    return table


def select_rows(table: Table) -> None:
    """Set aside the rows that --where leaves out."""
    wanted: dict[str, list[str]] = {}
    for name, values in (table.options.where or {}).items():
        several = isinstance(values, Iterable) and not isinstance(values, str)
        header = table.header(name, "--where")
        wanted.setdefault(header, []).extend(map(as_text, values if several else [values]))

    keep = pd.Series(True, index=table.cells.index)
    for header, texts in wanted.items():
        cells = table.text(header, literal=True)
        keys = map_cells(cells, fold)
        for text in texts:
            if not keys.eq(fold(text)).any():
                known = sorted(cells.unique(), key=lambda cell: squash(text) not in squash(cell))
                raise InputError(
                    f"{table.source}: no row has {text!r} in {header!r}, as --where asks. "
                    f"Its values are {quoted(known, 12)}."
                )
        keep &= keys.isin([fold(text) for text in texts])
    table.set_aside(~keep, NOT_SELECTED)
    table.require_rows()


def account(ledger: pd.DataFrame) -> dict[str, Any]:
    """Return a ledger in brief: the counts of rows read, rows used, and rows set aside for each reason."""
    reasons = ledger.loc[~ledger["used"], "reason"].value_counts()
    return {
        "read": len(ledger),
        "used": int(ledger["used"].sum()),
        "set_aside": {str(reason): int(count) for reason, count in reasons.items()},
    }
