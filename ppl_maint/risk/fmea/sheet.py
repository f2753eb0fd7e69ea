"""Reading an FMEA spreadsheet, as engineers keep it, into one row for each failure mode."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np
import pandas as pd
from scipy.special import gamma

from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.core.words import MISSING, map_distinct, quoted, row_list
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import NOT_SELECTED, Records, Table, read_table, select_rows
from ppl_maint.risk.fmea.columns import find_columns
from ppl_maint.risk.fmea.figures import alert_sides, currency_of, read_figures, read_scores, score_in
from ppl_maint.risk.fmea.hierarchy import TreePath, read_paths, short_names, split_by_tag
from ppl_maint.risk.fmea.joining import drop_duplicates, join_cells, join_values
from ppl_maint.risk.fmea.rows import (
    SheetRow,
    find_strays,
    gather_modes,
    resolve_dittos,
    take_sections,
    written_cells,
)
from ppl_maint.risk.fmea.scores import rate_of
from ppl_maint.risk.fmea.vocabulary import HEADERS, SCORES, TEXTS

COLUMNS = (
    *("row", "path", "part", "tag", "record", "mode", "effect", "cause", "task", *SCORES),
    *("shape", "scale", "probability", "rate", "rate_from"),
    *("fixed_cost", "variable_cost", "downtime", "lost_mw", "price", "loss_rate", "production_loss"),
    *("planned_cost", "planned_downtime"),
    *("monitoring", "indicator", "alert", "reading", "trend", "pf_interval", "monitoring_cost"),
    *("alert_side", "alert_unit"),
)
_MONITORING = {
    "none": re.compile(r"(no|none|not|nil|nein|non|cannot|n/a)\b.*|n|na|false|0"),
    "online": re.compile(r".*\b(on[- ]?line|continuous|permanent|real[- ]?time).*|on"),
    "offline": re.compile(r".*\b(off[- ]?line|periodic|route|manual|portable|inspection|sampl).*|off"),
    "either": re.compile(r"(yes|either|both|ja|oui)\b.*|y|x|true|1|[✓✔]"),
}


@dataclass(frozen=True, eq=False)
class Fmea(Records):
    """An FMEA sheet as it was read.

    Attributes:
        levels: The headers of the tree's levels, top first; one header if a column holds the whole tree.
        modes: One row for each failure mode, with all of COLUMNS. Times are in hours, and rates per hour.
        cells: The user's own columns for the same rows, with the cells of continuation rows joined on.
    """

    levels: tuple[str, ...]
    modes: pd.DataFrame
    cells: pd.DataFrame
    currency: str | None


def read_fmea(source: Source, options: ReadOptions | None = None) -> Fmea:
    """Read an FMEA sheet into one row for each failure mode."""
    options = options or ReadOptions()
    # --where waits until the blanks that mean "as above" are filled in.
    table = read_table(source, HEADERS, replace(options, where=None), find_strays=find_strays)
    table.options = options
    written = written_cells(table)
    resolve_dittos(table)
    columns, levels = find_columns(table)
    sections = take_sections(table, written, columns, levels)
    paths = read_paths(table, columns, levels, sections)
    labels = {role: unify(table, _text(table, columns.get(role)), "name") for role in ("tag", "record")}
    labels["tag"] = _tags(labels["tag"], paths)
    entries = gather_modes(table, written, columns, split_by_tag(table, paths, labels["tag"].tolist()))
    table.require_rows()
    entries = _selected(table, entries)

    values = _values(table, columns).assign(**labels)
    _check_rpn(table, columns, values)
    modes = join_values(table, columns, values, entries)
    modes["path"] = pd.Series([entry.path for entry in entries], modes.index, dtype=object)
    _check(table, columns, modes)
    cells = join_cells(table, entries)
    modes = drop_duplicates(table, modes, cells[table.unclaimed(columns.values())])
    names = short_names(modes["path"])
    modes = modes.assign(row=modes.index, part=[names[path] for path in modes["path"]])
    modes = _with_lost_energy(table, columns, _with_rate(modes))
    tree = (columns["path"], *levels) if "path" in columns else tuple(levels)
    modes, cells = (each.reset_index(drop=True) for each in (modes[list(COLUMNS)], cells.loc[modes.index]))
    return Fmea(tree, modes, cells, currency_of(table, columns), **table.report(columns))


def _tags(names: pd.Series, paths: Sequence[TreePath]) -> pd.Series:
    """Return each row's tag. A part needs its tag on only one of its rows."""
    texts = names.tolist()
    known = {path: text for path, text in zip(paths[::-1], texts[::-1], strict=True) if text}
    for position, (path, text) in enumerate(zip(paths, texts, strict=True)):
        texts[position] = known[path] = text or known.get(path, "")
    return pd.Series(texts, names.index, dtype=object)


def _text(table: Table, column: str | None) -> pd.Series:
    """Return a column's text as it was typed, without the dashes that stand for nothing."""
    texts = table.text(column, literal=True)
    return texts.mask(texts.isin([mark for mark in MISSING if not mark.isalpha()] + ["N/A", "#N/A"]), "")


def _selected(table: Table, entries: list[SheetRow]) -> list[SheetRow]:
    """Return the modes that --where selects, by their first rows."""
    if not table.options.where:
        return entries
    firsts = replace(table)
    firsts.cells = table.cells.loc[[entry.row for entry in entries]]
    select_rows(firsts)
    entries = [entry for entry in entries if entry.row in firsts.cells.index]
    rows = [row for entry in entries for row in (entry.row, *entry.more)]
    table.set_aside(pd.Series(~table.cells.index.isin(rows), table.cells.index), NOT_SELECTED)
    return entries


def _values(table: Table, columns: Mapping[str, str]) -> pd.DataFrame:
    """Return what each row says, by role."""
    values = read_figures(table, columns)
    for role in SCORES:
        values[role] = read_scores(table, columns[role]) if role in columns else np.nan
    for role in TEXTS:
        values[role] = _text(table, columns.get(role))
    values["monitoring"] = _monitoring(table, columns.get("monitoring"))
    values["alert_side"] = alert_sides(table, columns["alert"]) if "alert" in columns else np.nan
    return values


def _monitoring(table: Table, column: str | None) -> pd.Series:
    def kind(text: str) -> str:
        kinds = [
            name for name, words in _MONITORING.items() if words.fullmatch(normalize("NFKC", text).casefold())
        ]
        return "either" if kinds[:2] == ["online", "offline"] else next(iter(kinds), "")

    texts = _text(table, column).mask(table.text(column, literal=True).eq("N/A"), "none")
    kinds = map_distinct(texts, kind)
    if (unclear := texts.ne("") & kinds.eq("")).any():
        table.warnings.append(
            f"{column!r}, {row_list(texts.index[unclear])}: took {quoted(texts[unclear].unique(), 4)} to "
            "mean that the part can be monitored, on or off line. Write online, offline or none to be exact."
        )
    return kinds.mask(unclear, "either")


def _check_rpn(table: Table, columns: Mapping[str, str], values: pd.DataFrame) -> None:
    if "rpn" in columns:
        stated = map_distinct(table.text(columns["rpn"]), score_in).astype(float)
        wrong = (values[list(SCORES)].prod(axis=1, skipna=False) - stated).abs() > 0.5
        if wrong.any():
            table.warnings.append(
                f"{columns['rpn']!r} is not severity x occurrence x detection in "
                f"{row_list(values.index[wrong])}. The scores were used; check them."
            )


def _check(table: Table, columns: Mapping[str, str], modes: pd.DataFrame) -> None:
    part = columns.get("part") or columns["path"]
    table.refuse(modes["path"].map(len) == 0, part, "should name a part. Fill it in, or remove the row.")
    problem = "should give the severity of this failure mode, 1 to 10. Fill it in, or remove the row."
    table.refuse(modes["severity"].isna(), columns["severity"], problem)
    if "shape" in columns:
        problem = "is not a plausible Weibull shape. Give one between 0.1 and 50."
        table.refuse((modes["shape"] < 0.1) | (modes["shape"] > 50), columns["shape"], problem)
    # A shape and a mean life also define a Weibull life.
    modes["scale"] = modes["scale"].fillna(modes["mtbf"] / gamma(1 + 1 / modes["shape"]))
    if (half := modes["shape"].isna() != modes["scale"].isna()).any():
        table.warnings.append(
            f"A Weibull life needs a shape and a scale. The one given in {row_list(modes.index[half])} "
            "was not used."
        )
        modes.loc[half, ["shape", "scale"]] = np.nan
    scores = modes[list(SCORES)]
    if len(modes) >= 5 and scores.max().max() <= 5:
        table.warnings.append(
            "No score is above 5, so the sheet may use a scale of 1 to 5. Scores are read as 1 to 10, where "
            "an occurrence of 5 is one failure in four to eight years. If so, convert them."
        )


def _with_rate(modes: pd.DataFrame) -> pd.DataFrame:
    """Return the modes with their failures per hour, each from the best source that its row has."""
    chance, scored = modes["probability"], rate_of(modes["occurrence"])
    sources = {
        "life": 1 / (modes["scale"] * gamma(1 + 1 / modes["shape"])),
        "mtbf": 1 / modes["mtbf"],
        "rate": modes["rate"],
        # A certain failure has no finite rate.
        "probability": (-np.log1p(-chance.where(chance < 1)) / COMMON_YEAR).mask(
            chance == 1, np.fmax(scored, 1 / COMMON_YEAR)
        ),
        "occurrence": scored,
    }
    given = [~np.isnan(rates) for rates in sources.values()]
    return modes.assign(
        rate=np.select(given, list(sources.values()), np.nan), rate_from=np.select(given, list(sources), "")
    )


def _with_lost_energy(table: Table, columns: Mapping[str, str], modes: pd.DataFrame) -> pd.DataFrame:
    """Turn MWh lost in a failure into MW over its downtime, or else into money."""
    if "lost_mwh" not in columns:
        return modes
    energy = modes["lost_mwh"].where(modes["lost_mw"].isna())
    power = (energy / modes["downtime"].where(modes["downtime"] > 0)).mask(energy == 0, 0.0)
    money = modes["production_loss"].fillna((energy * modes["price"]).where(power.isna()))
    problem = "needs a downtime or a price on its row. Give one, or empty the cell."
    table.refuse(energy.notna() & power.isna() & money.isna(), columns["lost_mwh"], problem)
    return modes.assign(lost_mw=modes["lost_mw"].fillna(power), production_loss=money)
