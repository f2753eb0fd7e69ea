"""A table of replacements, which is kept apart from the log of failures."""

from dataclasses import replace

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, fold, map_distinct, quoted
from ppl_maint.records.outages.assets import UnitNames, on_clock, pass_on, side_table
from ppl_maint.records.outages.columns import log_columns
from ppl_maint.records.outages.episodes import DAY
from ppl_maint.records.outages.kinds import read_statuses
from ppl_maint.records.outages.spans import read_spans
from ppl_maint.records.outages.vocabulary import FORCED
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import Table


def read_replacements(
    log: Table, source: Source, names: UnitNames, entries: pd.DataFrame, utc: bool
) -> pd.DataFrame:
    """Return the `unit`, `component` and time (`start`) of each replacement, and whether it is `preventive`.

    A replacement is not preventive if it falls on a day of a failure of the same part, or within a day after.
    """
    side = side_table(log, source)
    units, unit_column = names.of(side)
    side.options = replace(side.options, column={"unit": unit_column})
    try:
        columns = log_columns(side)
    except InputError:
        raise side.lacks(
            "plain column of dates", "Keep one date for each replacement, headed 'Date'."
        ) from None
    side.warnings.clear()  # they are about reading it as a log
    read_statuses(side, columns)
    spans, times = read_spans(
        side, {role: columns[role] for role in columns if role != "duration" or "start" not in columns}
    )
    side.set_aside(spans["start"].isna(), "no date", warn=True)
    side.require_rows()
    on_clock(side, times, utc)

    known = {fold(name): name for name in entries["component"].unique() if name}
    others = side.unclaimed([unit_column])
    shared = {header: len(known.keys() & set(map(fold, side.text(header).unique()))) for header in others}
    column = max(shared, key=shared.__getitem__) if any(shared.values()) else columns.get("component")
    parts = map_distinct(
        unify(side, side.text(column), "component"), lambda name: known.get(fold(name), name)
    )
    if known and (unknown := [name for name in parts.unique() if name and fold(name) not in known]):
        side.warnings.append(
            f"The log has no failure of {quoted(unknown)}. Check that both spell the parts alike."
        )
    if known and column is None:
        side.warnings.append(
            "No column names the part, so each replacement is taken to renew its whole unit."
        )

    rows = pd.DataFrame({"unit": units, "component": parts, "start": spans["start"]}).loc[side.cells.index]
    rows = rows.drop_duplicates().sort_values("start", kind="stable", ignore_index=True)
    rows["preventive"] = ~at_failures(rows, entries[entries["kind"] == FORCED], bool(known and column))
    side.note(
        f"Of its {counted(len(rows), 'replacement')}, {(~rows['preventive']).sum():,} are at a failure and "
        f"{rows['preventive'].sum():,} are preventive. Each makes its part new."
    )
    pass_on(side, log)
    return rows


def at_failures(rows: pd.DataFrame, failures: pd.DataFrame, by_part: bool) -> pd.Series:
    """Return which replacements, given in order of `start`, are those of a failure."""
    keys = ["unit", "component"] if by_part else ["unit"]
    spans = failures[keys].assign(
        start=failures["start"].dt.normalize(), until=failures["end"].fillna(failures["start"]) + DAY
    )
    latest = pd.merge_asof(
        rows.astype(dict.fromkeys(keys, object)),
        spans.astype(dict.fromkeys(keys, object)).sort_values(["start", "until"]),
        on="start",
        by=keys,
    )
    return latest["start"] < latest["until"]
