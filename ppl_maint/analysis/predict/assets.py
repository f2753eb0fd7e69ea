"""The assets that are in service when the records end, with their ages. No posterior is needed for these."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.fit.options import AUTO, ModelOptions
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.core.words import as_text, fold, map_distinct
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.lives.vocabulary import LIFE_HEADERS
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.truncation import log_as_of
from ppl_maint.records.runs.covariates import BLANK, available, of_parts
from ppl_maint.records.runs.operating_time import WHOLE_FLEET, ages_at_start, parts_of, spans_between_stops
from ppl_maint.records.runs.runs import Runs

_COLUMNS = [
    "unit",
    "component",
    "group",
    "count",
    "age",
    "age_known",
    "oldest",
    "after_planned",
    "run",
    "origin",
    "series_name",
]


def present_assets(fit: Fit) -> pd.DataFrame:
    """Return a row for each asset that is in service when the fit's records end.

    Columns:
        unit, component, group: The asset's names, which are "" where the records give none.
        count: The number of like items that the row stands for. It is 1 except in a life table.
        age: The operating time since the part was last new. A failure renews it only under perfect repair.
        age_known: False if the part was last new before the records begin. `age` is then the least that it
            can be, and `oldest` the most.
        after_planned: Whether the last stop of the part was a planned renewal.
        run: The index of the part's last run in the fit, or -1 if it has none.
        origin: The row of the life table, or the part of the log, as in `Runs.origin`.
    """
    records, runs = fit._log, fit._life.runs.items or fit._life.runs
    if isinstance(records, OutageLog):
        assets = _of_log(fit, records)
    elif records.recurrent:
        assets = _of_recurrences(runs, fit._life.likelihood.renews)
    else:
        assets = _survivors(records, fit.by, runs)
    usual = {
        "component": "",
        "series_name": assets["unit"],
        "count": 1,
        "age_known": True,
        "oldest": np.inf,
        "after_planned": False,
        "run": -1,
    }
    assets = assets.assign(**{name: value for name, value in usual.items() if name not in assets})
    return assets.loc[assets["group"].isin(runs.groups), _COLUMNS].reset_index(drop=True)


def departures(fit: Fit, assets: pd.DataFrame) -> NDArray:
    """Return how far each asset's covariates are from its group's typical item, as `Runs.departures` does.

    They are read from the records, since an asset that has not run yet is in none of the fit's runs.
    """
    records, runs = fit.records, fit._life.runs.items or fit._life.runs
    if (covariates := runs.covariates) is None:
        return np.zeros((len(assets), 0))
    if isinstance(records, OutageLog):
        traits = of_parts(records, assets, covariates.headers)
    else:
        traits = available(records).iloc[assets["origin"]]
    terms = {}
    for header in covariates.headers:
        if traits[header].dtype.kind == "f" and header in covariates.terms:
            terms[header] = traits[header].to_numpy()
            continue
        labels = map_distinct(traits[header], lambda cell: fold(as_text(cell) or BLANK))
        for term in covariates.terms:
            if term.startswith(f"{header}="):
                terms[term] = labels.eq(fold(term.removeprefix(f"{header}="))).to_numpy(float)
    values = np.column_stack([terms.get(term, np.full(len(assets), np.nan)) for term in covariates.terms])
    typical = covariates.typical[pd.Index(runs.groups).get_indexer(assets["group"])]
    return np.nan_to_num((values - typical) / covariates.spread)


def model_options(fit: Fit) -> ModelOptions:
    """Return the options that would make the same kind of fit of a log."""
    assert fit._needs is not None
    options, life = fit._needs.options, AUTO if fit._needs.trials else "weibull"
    return replace(options, life=life) if options.asks_for_search(True) else options


def part_lives(fit: Fit, log: OutageLog) -> pd.DataFrame:
    """Return a row for each life of each part, from one renewal to the next, in order of time.

    Beside the part's names, the columns are the ages at `entry` and `exit`, whether these are `known`, the
    `oldest` that the exit can be, whether the life ended `by_plan`, and whether the part's last stop before
    the exit was planned (`after_planned`).
    """
    model, renews = model_options(fit), fit._life.likelihood.renews
    parts = parts_of(log, fit.by)
    spans = spans_between_stops(log, fit.by, parts, model.planned_renews)
    last, first = ~spans["part"].duplicated(keep="last"), ~spans["part"].duplicated()
    by_plan = ~spans["failed"] & ~last
    begins = first | (by_plan | (spans["failed"] & renews)).shift(fill_value=False)
    names = dict.fromkeys(["part", "unit", "component", "group", "series_name"], "first")
    lives = (
        spans.assign(first=first, by_plan=by_plan, after_planned=by_plan.shift(fill_value=False))
        .groupby(begins.cumsum())
        .agg(names | {"first": "first", "lower": "sum", "by_plan": "last", "after_planned": "last"})
    )
    before = ages_at_start(log, fit.by, parts).loc[lives["part"]].set_axis(lives.index)
    entry = before["renewed"] if renews else before["renewed"].fillna(before["installed"])
    entry = entry.where(lives["first"] & (not model.new_at_start), 0.0)
    return lives.assign(
        entry=entry.fillna(0.0),
        exit=entry.fillna(0.0) + lives["lower"],
        known=entry.notna(),
        oldest=(entry.fillna(before["installed"]) + lives["lower"]).fillna(np.inf),
    )


def out_of_service(log: OutageLog) -> set[str]:
    """Return the units that are retired, not yet installed or otherwise inactive at the window's end."""
    episodes = log.episodes
    return set(episodes.loc[episodes["kind"].eq("inactive") & episodes["end"].eq(log.window[1]), "unit"])


def _of_log(fit: Fit, log: OutageLog) -> pd.DataFrame:
    runs, known = fit._life.runs, log_as_of(log, log.window[1])
    parts = part_lives(fit, log).drop_duplicates("part", keep="last")
    parts = parts[parts["unit"].isin(set(known.units) - out_of_service(known))]
    latest = {runs.series_names[runs.series[run]]: run for run in runs.latest}
    run = [latest.get(name, -1) for name in parts["series_name"]]
    return parts.assign(
        age=parts["exit"], age_known=parts["known"], origin=parts["part"], run=np.array(run, np.int64)
    )


def _of_recurrences(runs: Runs, renews: bool) -> pd.DataFrame:
    last = runs.last
    since_repair = np.where(runs.failed[last], 0.0, runs.length[last])
    return pd.DataFrame(
        {
            "unit": runs.series_names,
            "group": np.array(runs.groups, dtype=object)[runs.group[last]],
            "age": since_repair if renews else runs.start_age + runs.elapsed[last] + runs.length[last],
            "age_known": ~(renews & runs.under_way[last] & ~runs.failed[last]),
            "oldest": runs.start_age + runs.length[last],
            "run": last,
            "origin": runs.origin,
        }
    )


def _survivors(table: LifeTable, by: str, runs: Runs) -> pd.DataFrame:
    rows, others = table.rows, table.other_columns
    names: pd.Series | str = ""
    if others is not None:
        headers = [table.columns.get("unit"), *LIFE_HEADERS.candidates("unit", others.columns)]
        names = next((others[header].map(as_text) for header in headers if header in others), "")
    whole = by == "fleet" or (runs.covariates and table.columns.get("group") in runs.covariates.headers)
    group = WHOLE_FLEET if whole else rows["group"]
    rows = rows.assign(unit=names, age=rows["lower"], group=group, origin=np.arange(len(rows)))
    return rows[np.isinf(rows["upper"]) & (rows["count"] > 0)]
