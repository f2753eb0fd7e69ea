"""The figures that are read from a life: B-lives, the mean life, and the reliability at an age."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from torch import Tensor

from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.core.limits import check_number
from ppl_maint.core.units import parse_time
from ppl_maint.engine.sampling.posterior import Estimate
from ppl_maint.programs.lives.distribution import LifeDistribution

#: The posterior that holds each named life, and the group that the life is there.
NamedLives = Mapping[str, tuple[LifePosterior, int]]

USUAL_PERCENTS = (1.0, 10.0, 50.0)
_SUMMARY = ["median", "mean", "low", "high", "mle"]


class Wanted(NamedTuple):
    """The percentages of the B-lives that a fit reports, and the ages of its reliabilities."""

    percents: tuple[float, ...] = USUAL_PERCENTS
    ages: tuple[float, ...] = ()

    @classmethod
    def of(cls, percents: Any, ages: Any, time_unit: str | None) -> "Wanted":
        """Check what a user gave. Each may be None, one value or several, as numbers or as text."""
        return cls(
            tuple(map(_percent, _listed(percents))) or USUAL_PERCENTS,
            tuple(parse_time(each, time_unit, "--at-age") for each in _listed(ages)),
        )


def _listed(given: Any) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def _percent(given: Any) -> float:
    if isinstance(given, str) and (match := re.fullmatch(r"[Bb]?(\d*\.?\d+) ?%?", given.strip())):
        given = float(match[1])
    check_number("--b-life", given, "a percentage above 0 and below 100", lambda share: 0 < share < 100)
    return float(given)


def b_lives(lives: NamedLives, percents: Sequence[float]) -> pd.DataFrame:
    """Return the ages by which these percentages of each group's new parts have failed."""
    return _table(lives, lambda life: life.icdf(life.tensor(percents) / 100), percent=percents)


def reliabilities(lives: NamedLives, ages: Sequence[float]) -> pd.DataFrame:
    """Return the share of each group's new parts that reach these ages with no failure."""
    return _table(lives, lambda life: life.log_survival(life.tensor(ages)).exp(), age=ages)


def mean_lives(lives: NamedLives) -> pd.DataFrame:
    """Return the mean life of each group's new parts."""
    return _table(lives, lambda life: life.mean)


def _table(
    lives: NamedLives, measure: Callable[[LifeDistribution], Tensor], **points: Sequence[float]
) -> pd.DataFrame:
    """Return a row for each group and point. `measure` turns lives (draw, 1) into values (draw, point)."""
    rows = []
    for name, (fitted, group) in lives.items() if all(points.values()) else ():
        draws = measure(fitted.life(group)).nan_to_num(posinf=1e300).cpu().numpy()
        best = fitted.mle_life(group)
        at_best = [np.nan] * draws.shape[1] if best is None else measure(best)[0].tolist()
        for values, mle, *point in zip(draws.T, at_best, *points.values(), strict=True):
            rows.append((name, *point, *Estimate.of(values)[:4], mle))
    return pd.DataFrame(rows, columns=["group", *points, *_SUMMARY])


def all_figures(lives: NamedLives, wanted: Wanted) -> pd.DataFrame:
    """Return one table of every figure, group by group. `figure` says which kind a row has."""
    tables = {
        "b_life": b_lives(lives, wanted.percents),
        "mean_life": mean_lives(lives),
        "reliability": reliabilities(lives, wanted.ages),
    }
    table = pd.concat([each.assign(figure=name) for name, each in tables.items() if len(each)])
    order = np.argsort(pd.Index(list(lives)).get_indexer(table["group"]), kind="stable")
    table = table.iloc[order].reset_index(drop=True)
    return table.reindex(columns=["group", "figure", "percent", "age", *_SUMMARY])


def figures_by_group(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Return the table of `all_figures` as it appears in JSON."""
    found: dict[str, dict[str, Any]] = {}
    for row in table.to_dict("records"):
        group = found.setdefault(row["group"], {"b_life": [], "mean_life": None, "reliability": []})
        values = {key: None if np.isnan(row[key]) else row[key] for key in _SUMMARY}
        if row["figure"] == "mean_life":
            group["mean_life"] = values
        else:
            point = "percent" if row["figure"] == "b_life" else "age"
            group[row["figure"]].append({point: row[point]} | values)
    return found
