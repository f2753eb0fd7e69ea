"""Life tables in which the same unit fails again and again, at cumulative ages."""

import re
from collections.abc import Mapping

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted, squash
from ppl_maint.records.lives.vocabulary import END, LEFT, LIFE_HEADERS, SEPARATE_STEMS, START, SURVIVED
from ppl_maint.records.tables.names import WHOLE, unify
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import all_differ, at_rows

_CUMULATIVE = re.compile("cumul|kumul")
_ORDER = {"start": 0, "failure": 1, "end": 2}


def _units(table: Table, columns: Mapping[str, str], lives: pd.DataFrame) -> pd.Series:
    if "unit" not in columns:
        return lives["group"]
    return at_rows(unify(table, table.text(columns["unit"]), "unit"), lives.index)


def is_recurrent(table: Table, columns: Mapping[str, str], lives: pd.DataFrame) -> bool:
    """Return whether the times are cumulative ages rather than separate lives.

    If a unit has several rows and nothing shows which is meant, the table is refused.
    """
    if "time" not in columns or columns.keys() & {"lower", "upper", "entry"}:
        return False
    header, event = squash(columns["time"]), lives["event"]
    named = table.named(LIFE_HEADERS)
    if named.get("unit") == "":
        return False
    if event.eq(START).any() or _CUMULATIVE.search(header):
        return True
    if "unit" not in columns and not event.eq(END).any():
        return False
    units = _units(table, columns, lives)
    if all_differ(units):
        return False
    records = lives.assign(unit=units.to_numpy())[units.ne("").to_numpy()]
    repeated = records[~records.index.duplicated()].duplicated(["group", "unit"])
    if not repeated.any():
        return False
    by_unit = records.groupby(["group", "unit"])["time"]
    stops = records["event"].isin([SURVIVED, END])
    stops_last = not (stops & (records["time"] < by_unit.transform("max"))).any()
    if "unit" not in columns:
        return bool(event.eq(END).any() and stops_last and not records[stops].duplicated("group").any())
    if event.eq(END).any() or named.get("unit"):
        return True
    if SEPARATE_STEMS.search(header) or not stops_last:
        table.note(
            f"{columns['unit']!r} repeats, but its times are not cumulative: each row is a separate life."
        )
        return False
    raise InputError(
        f"{table.source}, row {repeated.idxmax()}: {quoted(records['unit'].loc[[repeated.idxmax()]][:1])} in "
        f"{columns['unit']!r} has several rows. If their times are the unit's cumulative age, give "
        f'--column "unit={columns["unit"]}". If each row is a separate life, give --column unit= instead.'
    )


def recurrent_rows(table: Table, columns: Mapping[str, str], lives: pd.DataFrame) -> pd.DataFrame:
    """Return rows for each unit's start, failures and end, in order of time."""
    column = columns["time"]
    units = _units(table, columns, lives)
    if "unit" in columns:
        table.refuse(units == "", columns["unit"], "needs a unit. Fill it in on every row.")
    elif units.eq(WHOLE).all():
        table.note("There is no unit column, so the times are the cumulative ages of one unit.")
    table.refuse(lives["time"].isna(), column, "needs an age. Fill it in or remove the row.")
    table.refuse(lives["event"] == LEFT, column, "is left-censored, which a recurrent failure cannot be.")
    event = lives["event"].astype(str).map({START: "start", END: "end", SURVIVED: "end"}).fillna("failure")
    rows = lives.assign(unit=units.to_numpy(), event=event)[["group", "unit", "time", "event", "count"]]

    keys = ["group", "unit"]
    marker, by_unit = rows["event"] != "failure", rows.groupby(keys)["time"]
    remedy = "If each row is a separate life, give --column unit= instead."
    for wrong, problem in (
        (marker & rows.duplicated([*keys, "event"]), f"is a second start or end of its unit. {remedy}"),
        (marker & (rows["count"] > 1), "starts or ends more than one unit. Give each unit its own rows."),
        (
            rows["event"].eq("start") & (rows["time"] > by_unit.transform("min")),
            "starts a unit after its other rows.",
        ),
        (
            rows["event"].eq("end") & (rows["time"] < by_unit.transform("max")),
            f"ends a unit before it fails. {remedy}",
        ),
    ):
        table.refuse(wrong, column, problem)

    last = by_unit.max().reset_index()
    rows = pd.concat([rows, last.assign(time=0.0, event="start", count=1)], ignore_index=True)
    given = len(rows)
    rows = pd.concat([rows, last.assign(event="end", count=1)], ignore_index=True)
    rows = rows[rows["event"].eq("failure") | ~rows.duplicated([*keys, "event"])]
    if len(unended := rows.loc[rows.index >= given, "unit"]):
        table.note(f"With no end row, a unit is observed to its last failure: {quoted(unended)}.")
    rows = rows.assign(order=rows["event"].map(_ORDER)).sort_values([*keys, "time", "order"], kind="stable")
    return rows.drop(columns="order").reset_index(drop=True)
