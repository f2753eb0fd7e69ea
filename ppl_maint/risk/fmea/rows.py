"""Classifying the rows of an FMEA sheet as failure modes, continuation rows, headings, totals or notes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ppl_maint.core.words import as_text, fold, map_distinct, quoted
from ppl_maint.records.tables.strays import stray_rows
from ppl_maint.records.tables.table import Table
from ppl_maint.risk.fmea.hierarchy import TreePath
from ppl_maint.risk.fmea.vocabulary import FIGURES, HEADERS, LIKELIHOOD, SCORES, TEXTS

_DITTO = re.compile(
    r"-? ?([\"\u201c\u201d\u201e\u3003\u2033^↑]|''|,,|do\.|(?<=-)do|ditto|dito|idem|(same )?as above) ?-?",
    re.I,
)
_REMARK = re.compile(r"(?i)[*©]|(note|source|remark|legend|nb|quelle|hinweis)s? ?:|\w+ed (on|by|from)\b")
_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|average)\b.*|.*\btotals? ?:?", re.IGNORECASE)


def find_strays(cells: pd.DataFrame, present: np.ndarray, counters: Sequence[str]) -> pd.Series:
    """Return why each row of an FMEA sheet is not data, or "", as `stray_rows` does for other tables.

    Here a short row of words is a heading or a continuation row, unless it is marked as a note.
    """
    reasons = stray_rows(cells, present, counters)
    rows = np.flatnonzero(reasons.isin(["note", "total"]).to_numpy())
    roles = [HEADERS.ranks(header).keys() for header in cells.columns]
    scores, modes = (np.array([role in each for each in roles]) for role in ("severity", "mode"))
    worded = np.array([bool(each & set(TEXTS)) for each in roles])
    for row, values in zip(rows, cells.iloc[rows].to_numpy(dtype=object), strict=True):
        first = present[row].argmax()
        text = as_text(values[first])
        if (
            present[row][scores].any()
            and present[row][modes].any()
            and not _TOTAL.fullmatch(as_text(values[modes][0]))
        ):
            stray = False
        elif reasons.iloc[row] == "total":  # an effect or a heading such as "Total loss of flow" is no total
            summed = any(as_text(cell).lstrip("$€£")[:1].isdigit() for cell in values[~scores])
            stray = len(text.split()) == 1 or text.endswith(":") or (summed and not worded[first])
        else:
            stray = bool(_REMARK.match(text)) and (first == 0 or not worded[first])
        if not stray:
            reasons.iloc[row] = ""
    return reasons


def written_cells(table: Table) -> pd.DataFrame:
    """Return which cells are filled in on their own row, and so are neither empty nor merged from above."""
    written = table.cells.notna() & table.cells.astype(object).ne("")
    marks = written.to_numpy(dtype=bool, copy=True)
    if table.merged:
        numbers, places = np.array(table.merged).T
        rows = written.index.get_indexer(numbers)
        inside = (rows >= 0) & (places < marks.shape[1])
        marks[rows[inside], places[inside]] = False
    return pd.DataFrame(marks, written.index, written.columns)


def resolve_dittos(table: Table) -> None:
    """Replace each ditto mark with the last value above it."""
    table.cells = table.cells.copy()
    for header, cells in table.cells.items():
        marks = [cell for cell in cells.unique() if isinstance(cell, str) and _DITTO.fullmatch(cell)]
        if marks:
            ditto, cells = cells.isin(marks), cells.astype(object)
            last = pd.Series(np.arange(len(cells)), cells.index).where(~ditto & cells.ne("")).ffill()
            table.refuse(
                ditto & last.isna(), header, "is a ditto mark with nothing above it. Write the value."
            )
            table.cells[header] = cells.mask(ditto, cells.to_numpy()[last.fillna(0).to_numpy(dtype=int)])


def _any_of(
    table: Table, written: pd.DataFrame, columns: Mapping[str, str], roles: Sequence[str]
) -> pd.Series:
    return written[[part for role in roles if role in columns for part in table.parts(columns[role])]].any(
        axis=1
    )


def take_sections(
    table: Table, written: pd.DataFrame, columns: Mapping[str, str], levels: Sequence[str]
) -> pd.Series | None:
    """Return each row's section and set the heading rows aside, or return None if there are no sections.

    A sheet has sections if it begins with a heading, and its headings have no level column of their own. In
    any other sheet, a name alone on its row is a part with no failure mode.
    """
    if "parent" in columns or "path" in columns:
        return None
    first = table.headers[0]
    if first in table.unclaimed(columns.values()):  # a heading may have a number before it
        numbered = map_distinct(
            table.cells[first], lambda cell: len(re.findall(r"[^\W\d]", as_text(cell))) < 2
        )
        written = written.assign(**{first: written[first] & ~numbered.astype(bool)})
    analysed = _any_of(table, written, columns, (*SCORES, *TEXTS, *FIGURES)) & (written.sum(axis=1) > 1)
    header, top = table.headers[written.iloc[0].to_numpy().argmax()], table.parts(levels[0])[0]
    if header in levels[1:] or (header == top and len(levels) > 1):
        return None
    alone = written[header] & (written.sum(axis=1) == 1)
    naming = _any_of(table, written, columns, ("levels", "part"))
    headings = alone & (naming & ~alone).shift(-1, fill_value=False)
    if not headings.iloc[: int(analysed.to_numpy().argmax())].any():
        return None
    names = table.text(header, literal=True)
    table.note(
        f"Took rows with only a name, such as {quoted(names[headings][:1])}, as headings of those below."
    )
    table.set_aside(headings, "heading")
    return names.where(headings).ffill().fillna("")[~headings]


@dataclass
class SheetRow:
    """The place of one failure mode in the sheet.

    `row` is the mode's first row, and `more` has the rows that continue it. If the row gives a further cause
    of an earlier mode, `cause_of` is that mode's row.
    """

    row: int
    path: TreePath
    mode: str
    more: list[int] = field(default_factory=list)
    cause_of: int | None = None


def gather_modes(
    table: Table, written: pd.DataFrame, columns: Mapping[str, str], paths: Sequence[TreePath]
) -> list[SheetRow]:
    """Return the sheet's failure modes, and set aside every row that is not part of a mode."""
    index = table.cells.index
    written = written.loc[index]

    def has(*roles: str) -> list[bool]:
        return _any_of(table, written, columns, roles).tolist()

    naming = ("levels", "part", "path", "parent", "id", "tag", "record")
    others = [header for header in table.unclaimed(columns.values()) if header != table.headers[0]]
    modes = table.text(columns["mode"], literal=True) if "mode" in columns else pd.Series("", index)
    rows = zip(
        *(index, paths, modes, has("mode"), has("severity"), has("effect"), has(*LIKELIHOOD)),
        *(
            has(*SCORES, *TEXTS, "monitoring"),
            has(*FIGURES, "rpn"),
            has(*naming),
            written[others].any(axis=1),
        ),
        strict=True,
    )
    entries: list[SheetRow] = []
    last: SheetRow | None = None
    reasons = {}
    headings: dict[int, TreePath] = {}
    for row, path, mode, own_mode, scored, effect, likely, analysed, figures, named, remark in rows:
        same = last is not None and last.path == path and fold(mode) in ("", fold(last.mode))
        if not analysed and not (same and remark and not figures):
            if named:
                headings[row], last = path, None
            reasons[row] = "figures with no failure mode" if figures else "heading" if named else "note"
        elif last and same and not likely and (not scored or (effect and not own_mode and last.mode)):
            last.more.append(row)
        elif last and same and not (own_mode and scored) and (last.mode or not scored):
            entries.append(last := SheetRow(row, path, last.mode, cause_of=last.row))
        else:
            entries.append(last := SheetRow(row, path, mode))

    branches = {entry.path[:depth] for entry in entries for depth in range(len(entry.path) + 1)}
    reasons |= {row: "no failure mode" for row, path in headings.items() if path not in branches}
    why = pd.Series(reasons, dtype=object)
    for reason in why.unique():
        table.set_aside(why == reason, reason, warn=reason != "heading")
    return entries
