"""Condition readings: a long table of part, date and value."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppl_maint.core.words import as_text, map_distinct, phrases, quoted, row_list, squash
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import Records, Table, read_table
from ppl_maint.records.tables.times import read_times
from ppl_maint.risk.fmea.figures import alert_sides, measure_key, read_measures
from ppl_maint.risk.fmea.hierarchy import short_names
from ppl_maint.risk.fmea.units import bracketed

_HEADERS = Vocabulary(
    {
        "part": phrases("component|part|item", "|name") + phrases("name|bauteil|composant"),
        "equipment": phrases("equipment|asset|machine", "|name"),
        "system": ("system",),
        "tag": phrases("tag|kks", "|no|number|code|name")
        + phrases("asset|equipment|component|part", "id|tag")
        + phrases("functional location"),
        "indicator": phrases("indicator|parameter|variable|quantity|signal|measuring point|point|sensor"),
        "time": phrases("timestamp|date time|date and time")
        + phrases("|reading|measurement|sample|inspection", "date")
        + phrases("datum|time|taken|when"),
        "value": phrases("value|reading|measured value|result|measurement|messwert|wert|valeur"),
        "alert": phrases("alert|alarm|warning", "|level|limit|value") + phrases("threshold|limit"),
        "unit": phrases("unit|generating unit|unit name|unit id|unit no|block"),
        "plant": phrases("plant|station|site"),
        "measure": phrases("units|uom|unit of measure|unit of measurement|engineering units|einheit"),
    }
)
_UNIT_NAME = re.compile(r"(unit|block|u|gt|st|no\.?|#)? ?(\d+|[ivx]+|[ab])|.*\D \d+", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Readings(Records):
    """A table of condition readings after it has been read.

    `rows` is in order of time, with the columns `part`, `indicator`, `time`, `value`, `unit`, `alert` and
    `alert_side`.
    """

    rows: pd.DataFrame


def read_readings(source: Source, options: ReadOptions | None = None) -> Readings:
    """Read a table of condition readings, which has a part, a date and a value on each row."""
    table = read_table(source, _HEADERS, options)
    columns = _columns(table)
    values, beside = read_measures(table, columns["value"])
    if beside.ne("").any():  # a logger's "Error 5" is no reading
        coded = values.notna() & table.text(columns["value"]).str.match(r"[^\W\d]")
        table.refuse(coded, columns["value"], "is not a number. Correct it or empty the cell.")
    rows = pd.DataFrame(
        {
            "part": _parts(table, columns),
            "indicator": _names(table, columns.get("indicator")),
            "time": read_times(table, columns["time"]),
            "value": values,
            "alert": read_measures(table, columns["alert"])[0] if "alert" in columns else np.nan,
            "alert_side": alert_sides(table, columns["alert"]) if "alert" in columns else np.nan,
        }
    )
    table.set_aside(rows["value"].isna(), "no value", warn=True)
    table.set_aside(rows["time"].isna(), "no date", warn=True)
    table.require_rows()
    rows, beside = rows.loc[table.cells.index], beside.loc[table.cells.index]
    if "indicator" in columns:  # a part with one indicator needs its name on only one row
        named = rows["indicator"].where(rows["indicator"].ne("")).groupby(rows["part"])
        only = named.transform("first").where(named.transform("nunique") == 1)
        rows["indicator"] = only.fillna(rows["indicator"])
    _refuse_mixtures(table, columns, rows, beside)
    if (bounds := beside.str.contains("[<>≤≥]")).any():
        table.note(f"Took a reading such as '<5' at that number: {row_list(rows.index[bounds])}.")
    table.set_aside(rows.duplicated(), "duplicate", warn=True)
    rows = rows.assign(unit=_units(table, columns, rows["indicator"], beside))
    rows = rows.loc[table.cells.index].sort_values("time", kind="stable", ignore_index=True)
    return Readings(rows, **table.report(columns))


def _units(table: Table, columns: dict[str, str], indicators: pd.Series, beside: pd.Series) -> pd.Series:
    """Return each reading's unit, from its cell, the column of units, its indicator or the values' header."""
    units = map_distinct(beside, measure_key)
    others = [table.text(columns["measure"])] if "measure" in columns else []
    for texts in (*others, map_distinct(indicators, bracketed)):
        units = units.mask(units.eq(""), map_distinct(texts, measure_key))
    return units.mask(units.eq(""), measure_key(bracketed(columns["value"])))


def _columns(table: Table) -> dict[str, str]:
    columns = table.match(_HEADERS)
    for role in ("equipment", "tag"):
        if "part" not in columns and role in columns:
            columns["part"] = columns.pop(role)
    if "time" in columns and "time" not in table.named(_HEADERS):
        for header in table.unclaimed(columns.values()):
            clocks = (_CLOCK.fullmatch(text) for text in map(as_text, table.cells[header].unique()) if text)
            if squash(header) in ("time", "timeofday") and table.has_values(header) and all(clocks):
                columns["time"] += f"+{header}"
    unused = table.unused(columns.values())
    if "value" not in columns and len(unused) == 1:
        columns["value"] = unused.pop()
        table.note(f"Took {columns['value']!r} for the values.")
    for role, header in (("part", "Part"), ("time", "Date"), ("value", "Value")):
        if role not in columns:
            remedy = f"Readings need a row each, with a part, a date and a value. Head a column {header!r}."
            raise table.lacks(f"{role} column", remedy)
    if unused:
        table.note(f"{table.source}: did not use {quoted(unused)}.")
    return columns


def _names(table: Table, column: str | None) -> pd.Series:
    return unify(table, table.text(column, literal=True), "name")


def _parts(table: Table, columns: dict[str, str]) -> pd.Series:
    """Return each row's part, with its equipment or system where two parts would otherwise share a name."""
    names = _names(table, columns["part"])
    if "tag" in columns:
        tags = _names(table, columns["tag"])
        known = dict(zip(tags[names.ne("")], names[names.ne("")], strict=True))
        names = names.mask(names.eq("") & tags.ne(""), map_distinct(tags, lambda tag: known.get(tag, tag)))
    above = [_names(table, columns[role]) for role in ("system", "equipment") if role in columns]
    if "equipment" in columns:  # a reading of the equipment itself
        names, above[-1] = names.mask(names.eq(""), above[-1]), above[-1].mask(names.eq(""), "")
    table.refuse(names.eq(""), columns["part"], "should name a part. Fill it in on every row.")
    if not above:
        return names
    above = [level.where(level.ne("")).groupby(names).ffill().fillna("") for level in above]
    paths = [tuple(filter(None, path)) for path in zip(*above, names, strict=True)]
    shown = short_names(paths)
    return pd.Series([shown[path] for path in paths], names.index, dtype=object)


def _refuse_mixtures(table: Table, columns: dict[str, str], rows: pd.DataFrame, beside: pd.Series) -> None:
    """Refuse one part's readings of one indicator if they mix machines or units of measure."""

    def differing(keys: pd.Series) -> pd.Series:
        given = keys[keys.ne("")]
        series = [rows[role][given.index] for role in ("part", "indicator")]
        return given.ne(given.groupby(series).transform("first"))

    problem = "is not in the unit of that part's earlier readings. Convert it, or add an 'Indicator' column."
    table.refuse(differing(map_distinct(beside, measure_key)), columns["value"], problem)
    for role in ("plant", "unit", "measure", "tag"):
        if role not in columns:
            continue
        column, texts = columns[role], table.text(columns[role])
        distinct = [text for text in texts.unique() if text]
        pick = f'Select one, as in --where "{column}={next(iter(distinct), "")}"'
        remedy = "Tell them apart in an 'Indicator' column" if role in ("tag", "measure") else pick
        problem = f"differs from that part's earlier readings, and they cannot share a trend. {remedy}."
        table.refuse(differing(map_distinct(texts, measure_key)), column, problem)
        machines = role == "plant" or (role == "unit" and all(map(_UNIT_NAME.fullmatch, distinct)))
        if machines and len(set(map(measure_key, distinct))) > 1:
            table.warnings.append(
                f"{table.source} has readings of {quoted(distinct)}, and all were used. {pick}."
            )
