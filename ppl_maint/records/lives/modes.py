"""The column of a life table that says in which way each item failed."""

import re

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted, row_list, squash
from ppl_maint.records.lives.evidence import codes, names_survivors, said
from ppl_maint.records.lives.vocabulary import FAILED, LEFT, MODE_STEMS
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.table import Table

UNKNOWN_MODE = "(unknown mode)"
#: A column with more labels than this is more likely to hold remarks, and is used only if the user names it.
MOST_MODES = 12
_WAY_OF_WORKING = re.compile("(operat[a-z]*|run[a-z]*|duty|load|control|test)mode|modeofop")


def find_modes(table: Table, columns: dict[str, str], lives: pd.DataFrame) -> None:
    """Give the role "mode" to a column of failure modes, and keep it from splitting the items into groups.

    Every item could have failed in any mode, so the survivors belong to all the modes and not to a group.
    """
    group, event = columns.get("group"), columns.get("event")
    if named := said(table, "mode"):
        columns["mode"] = named
        if group == named:
            del columns["group"]
        return
    failed = _failed(lives)
    for header in [*filter(None, [group, event]), *table.unused(columns.values())]:
        name = squash(header)
        by_header = bool(MODE_STEMS.search(name)) and not _WAY_OF_WORKING.search(name)
        if header != group and not by_header:
            continue
        if header == group and _mixes(table, header, failed.iloc[:1000]):
            continue
        labels = codes(table, header).loc[lives.index]
        # A row that counts both failures and survivors has the label of its failures.
        modes, others = set(labels[failed].unique()), set(labels.drop(labels.index[failed]).unique())
        unlabelled = all(key in ("blank", "0") or names_survivors({key}) for key in others)
        if not modes - {"blank"} or (header == group and not others):
            continue
        if (modes & others) - {"blank"} or not (unlabelled or by_header):
            if "failure" in name and by_header and header != group:
                _decline(table, header, named, "since survivors have them too")
        elif header == group and said(table, "group"):
            table.warnings.append(
                f"No survivor belongs to a group of {header!r} that has failures, so those lives look too "
                f'short. If it holds failure modes, give --column "mode={header}" in place of the group.'
            )
        else:
            if header == group:
                del columns["group"]
            if len(modes) > MOST_MODES:
                _decline(table, header, named, f"since it has {len(modes):,} different labels")
            elif len(modes) > 1 and named is None:
                columns["mode"] = header
                return


def _mixes(table: Table, header: str, failed: pd.Series) -> bool:
    """Return whether these rows have a label on both a failure and a survivor, which no mode is."""
    labels = codes(table.view(table.cells.loc[failed.index.unique()]), header)
    return bool((set(labels[failed.index[failed]]) & set(labels.drop(failed.index[failed]))) - {"blank"})


def _decline(table: Table, header: str, named: str | None, reason: str) -> None:
    if named is None:
        table.warnings.append(
            f"Did not take the labels in {header!r} as failure modes, {reason}. The fit is of the time to "
            f'any failure. To fit each mode, give --column "mode={header}".'
        )


def read_modes(table: Table, header: str, lives: pd.DataFrame) -> pd.Series:
    """Return the mode of each life that ended in a failure, and "" for each survivor."""
    failed = _failed(lives)
    labels = unify(table, table.text(header), "failure mode").loc[lives.index].where(failed, "")
    if labels.eq("").all():
        raise InputError(f"{table.source}: no failure has a mode in {header!r}. Leave out --column mode=.")
    if (unknown := failed & labels.eq("")).any():
        table.warnings.append(
            f"{header!r} gives no mode for the failure in {row_list(labels.index[unknown])}. Such failures "
            f"are fitted as {UNKNOWN_MODE!r}, so the named modes may look rarer than they are."
        )
    table.note(
        f"{header!r} holds failure modes ({quoted(labels[labels != ''].unique())}). "
        "If it does not, give --column mode=."
    )
    return labels.mask(unknown, UNKNOWN_MODE).reset_index(drop=True)


def _failed(lives: pd.DataFrame) -> pd.Series:
    ended = np.isfinite(lives["upper"].fillna(lives["time"]))
    return lives["event"].isin([FAILED, LEFT]) | (lives["event"].eq("") & ended)
