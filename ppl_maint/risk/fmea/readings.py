"""Condition readings: a table of part, date and value, or a historian's export with a tag for each series."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, counted, map_distinct, phrases, quoted, row_list, squash
from ppl_maint.records.readings import layout, quality
from ppl_maint.records.readings.chunks import Chunks
from ppl_maint.records.readings.series import read_series, without_frozen
from ppl_maint.records.tables.headers import Vocabulary, find_header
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
        "quality": layout.ROLES["quality"],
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
    """Read condition readings, with a part, a date and a value on each row, or as a historian exports them.

    An entry of `options.column` that is no role gives a part, or "PART: INDICATOR", its tag.
    """
    options = options or ReadOptions()
    given = {as_text(name): as_text(header) for name, header in (options.column or {}).items()}
    names = {name: tag for name, tag in given.items() if not find_header(name, _HEADERS.roles)}
    chunks = Chunks(source, _HEADERS, options)
    table = chunks.first()
    table.options = replace(options, column={role: given[role] for role in given if role not in names})
    try:
        columns = _columns(table)
    except InputError:
        if not layout.time_columns(table, table.headers) or not (found := _of_tags(chunks, {}, names)):
            raise
        return found
    is_plain = columns.keys() <= {"part", "time", "value", "quality", "measure"}
    if names or (chunks.is_large and is_plain):
        roles = {"tag" if role == "part" else role: columns[role] for role in columns}
        if not is_plain:
            table.options = options
            table.named(_HEADERS)  # which refuses the names, as they are no roles
        if found := _of_tags(chunks, roles, names):
            return found
    if chunks.is_large:
        table = read_table(source, _HEADERS, options)
        columns = _columns(table)
    return _of_parts(table, columns)


def _of_tags(chunks: Chunks, roles: dict[str, str], names: dict[str, str]) -> Readings | None:
    """Return the readings of a historian's export, or None if it has none."""
    roles = roles or layout.given_roles(chunks.options.column, names.__contains__)
    tags = Chunks(chunks.source, layout.vocabulary(names.values()), chunks.options)
    series, notes, warnings = read_series(tags, roles, names)
    if series.empty:
        return None
    parts = {name: [each.strip() for each in name.rsplit(": ", 1)] for name in series["name"].unique()}
    rows = pd.DataFrame(
        {
            "part": map_distinct(series["name"], lambda name: parts[name][0]),
            "indicator": map_distinct(series["name"], lambda name: "".join(parts[name][1:])),
            **{key: series[key] for key in ("time", "value")},
            **dict.fromkeys(["alert", "alert_side"], np.nan),
            "unit": map_distinct(series["measure"], measure_key),
        }
    )
    rows, frozen = without_frozen(rows.sort_values("time", kind="stable"), ["part", "indicator"])
    ledger = pd.DataFrame(columns=["row", "used", "reason"])  # the notes count what was left out
    told = {"notes": tuple(notes), "warnings": (*warnings, *frozen)}
    return Readings(rows, source=tags.name, ledger=ledger, columns=roles, **told)


def _set_bad_aside(table: Table, columns: dict[str, str]) -> None:
    """Set aside the rows in which a historian has a word for a bad value, or a mark of bad quality."""
    texts, marks = table.text(columns["value"]), table.text(columns.get("quality"))
    # A spreadsheet's error, or a word with a number, is a fault to be corrected.
    worded = map_distinct(
        texts, lambda text: quality.is_bad_word(text) and not re.search(r"[#\d]", text), bool
    )
    zero_good = quality.zero_is_good(columns.get("quality", ""), marks.value_counts().to_dict())
    bad = worded | map_distinct(marks, lambda text: quality.is_good(text, zero_good) is False, bool)
    if bad.any():
        words = texts.where(worded, "quality " + marks)[bad].unique()
        table.note(f"Left out {counted(int(bad.sum()), 'bad reading')}: {quoted(words)}.")
        table.set_aside(bad, "bad reading")
        table.require_rows()


def _of_parts(table: Table, columns: dict[str, str]) -> Readings:
    """Return the readings of a table that names a part in each row."""
    _set_bad_aside(table, columns)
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
    series = rows.groupby(["part", "indicator"])["value"]
    if (sentinels := series.transform(lambda values: quality.sentinels(values.to_numpy())).eq(True)).any():
        table.note(
            f"Left out {quoted(rows['value'][sentinels].unique())}, which loggers write for no reading."
        )
        table.set_aside(sentinels, "bad reading")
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
    rows, frozen = without_frozen(rows, ["part", "indicator"])
    table.warnings += frozen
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
