"""The curves in a fit's plots: nonparametric estimates from the records, and the posterior's bands."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.report.plots import FitPicture

_POINTS = 100


def band(times: NDArray, draws: Tensor) -> pd.DataFrame:
    """Return the median and the 90% interval of curves, (draw, time)."""
    values = draws.nan_to_num(posinf=1e300).cpu().numpy()
    low, middle, high = np.quantile(values, [(1 - INTERVAL) / 2, 0.5, (1 + INTERVAL) / 2], axis=0)
    return pd.DataFrame({"time": times, "low": low, "middle": middle, "high": high})


def kaplan_meier(entry: NDArray, time: NDArray, failed: NDArray, count: NDArray) -> pd.Series:
    """Return the Kaplan-Meier estimate of survival just after each failure time, allowing for late entry."""
    times, place = np.unique(time[failed], return_inverse=True)
    failures = np.bincount(place, count[failed], len(times))

    def before(moments: NDArray) -> NDArray:
        order = np.argsort(moments)
        return np.append(0, count[order].cumsum())[np.searchsorted(moments[order], times)]

    at_risk = before(np.where(entry < time, entry, np.nextafter(time, -1))) - before(time)
    return pd.Series(np.cumprod(1 - failures / at_risk), times)


def turnbull(entry: NDArray, lower: NDArray, upper: NDArray, count: NDArray) -> pd.Series:
    """Return Turnbull's (1976) self-consistent survival curve for failures that lie in (lower, upper]."""
    edges = np.unique(np.concatenate([lower, upper, entry]))
    first = np.searchsorted(edges, lower) + (lower < upper)  # cell i ends at edges[i]
    last, entered = (
        np.searchsorted(edges, upper) + 1,
        np.searchsorted(edges, entry) + (entry < upper) * (entry > 0),
    )
    size = len(edges) + 1
    mass = np.full(len(edges), 1 / len(edges))
    for _ in range(5000):
        total = np.append(0, mass.cumsum())
        seen, present = count / (total[last] - total[first]), count / (1 - total[entered]).clip(1e-12)
        changes = (
            np.bincount(first, seen, size)
            - np.bincount(last, seen, size)
            - np.bincount(entered, present, size)
        )
        updated = mass * (changes.cumsum()[:-1] + present.sum()).clip(0)
        mass, change = updated / updated.sum(), np.abs(updated / updated.sum() - mass).max()
        if change < 1e-8:
            break
    return pd.Series((1 - mass.cumsum()).clip(0), edges)[np.isfinite(edges)]


def fit_picture(fitted: LifePosterior, group: int) -> FitPicture:
    """Return a group's survival curves if repairs renew a part, and otherwise its counts of failures."""
    return (_survival if fitted.likelihood.renews else _failure_count)(fitted, group)


def _pace(fitted: LifePosterior, group: int, rows: NDArray) -> NDArray:
    """Return how many times faster than the group's typical item each of these runs ages."""
    return np.exp(-fitted.runs.departures[fitted.runs.series[rows]] @ fitted.mean_slopes(group))


def _recorded_survival(fitted: LifePosterior, group: int) -> tuple[str, pd.Series]:
    """Return the name of a nonparametric estimate, and its steps from the first entry to the oldest age.

    With covariates, each age is first turned into the age that it stands for in the group's typical item.
    """
    runs = fitted.runs
    rows = (runs.group == group) & ~runs.under_way
    if not rows.any():
        return "Kaplan-Meier", pd.Series(index=np.zeros(0), dtype=float)
    pace = _pace(fitted, group, rows)
    entry, lower, upper, length = (
        each[rows] * pace for each in (runs.entry, runs.lower, runs.upper, runs.length)
    )
    failed, count = runs.failed[rows], runs.count[rows]
    if (failed & ~runs.exact[rows] & (length > 0)).any():
        label, steps = "Turnbull", turnbull(entry, lower, upper, count)
    else:
        label, steps = "Kaplan-Meier", kaplan_meier(entry, length, failed, count)
    start, seen = float(entry.min()), float(np.where(failed, upper, length).max())
    # The records say nothing before the first entry, so their curve starts on the model's curve.
    reached = float(fitted.life(group).log_survival(fitted.likelihood.tensor(start)).exp().median())
    last = steps.iloc[-1] if len(steps) else 1.0
    return label + ", as typical items" * bool(runs.covariates), reached * pd.concat(
        [pd.Series({start: 1.0}), steps[steps.index >= start], pd.Series({seen: last})]
    )


def probability_picture(fitted: LifePosterior, group: int) -> FitPicture:
    """Return a group's cumulative hazards for Weibull paper: the posterior's, and the records' points.

    A failure is plotted half way up its Kaplan-Meier step, so that the last failure has a point too.
    Turnbull's estimate is plotted as it stands, at the inspections.
    """
    life, (label, steps) = fitted.life(group), _recorded_survival(fitted, group)
    points = steps if label.startswith("Turnbull") else (steps + steps.shift()) / 2
    points = points[(steps.diff() < -1e-6 * (1 - steps)) & (steps.index > 0) & points.between(1e-6, 1 - 1e-6)]
    early, late = life.icdf(life.tensor([0.01, 0.9])).median(0).values.tolist()
    oldest = float(steps.index.max() if len(steps) else fitted.runs.longest[group]) or late
    first = min(max(early, oldest / 1e4), oldest / 3, *points.index[:1])
    times = np.geomspace(first / 1.5, max(oldest * 1.5, min(late, oldest * 5)), _POINTS)
    curve = band(times, -life.log_survival(life.tensor(times)))
    return FitPicture(curve, -np.log(points), label, survival=True, logarithmic=True)


def _survival(fitted: LifePosterior, group: int) -> FitPicture:
    runs, life = fitted.runs, fitted.life(group)
    label, observed = _recorded_survival(fitted, group)
    median = float(life.icdf(fitted.likelihood.tensor(0.5)).median())
    end = max([0, *observed.index[-1:], min(runs.longest[group], 3 * median)]) or 3 * median
    # Clustered failures crowd a linear axis against zero.
    logarithmic = median < end / 12
    failures = (runs.group == group) & ~runs.under_way & runs.failed & (runs.length > 0)
    shortest = runs.length[failures].min(initial=median / 10)
    times = (
        np.geomspace(shortest / 2, end * 1.2, _POINTS) if logarithmic else np.linspace(0, end * 1.05, _POINTS)
    )
    curve = band(times, life.log_survival(fitted.likelihood.tensor(times)).exp())
    return FitPicture(curve, observed, label, survival=True, logarithmic=logarithmic)


def _failure_count(fitted: LifePosterior, group: int) -> FitPicture:
    """Return the count of failures and its compensator, the count expected given the earlier failures."""
    runs, tensor = fitted.runs, fitted.likelihood.tensor
    rows = np.flatnonzero(runs.group == group)
    times = np.linspace(0, runs.record_length[group], _POINTS)
    life = fitted.life(group).map(lambda values: values[::4])
    ages = fitted.thinned_ages[::4, rows]  # type: ignore[index]
    pace = tensor(_pace(fitted, group, rows))
    expected = tensor(np.zeros((len(ages), _POINTS)))
    for point, time in enumerate(times):
        run = tensor(np.clip(time - runs.elapsed[rows], 0, runs.length[rows]))
        expected[:, point] = (life.log_survival(ages * pace) - life.log_survival((ages + run) * pace)).sum(1)
    failures = np.sort((runs.elapsed + runs.length)[rows][runs.failed[rows]])
    observed = pd.Series(np.r_[np.arange(len(failures) + 1), len(failures)], np.r_[0, failures, times[-1]])
    return FitPicture(band(times, expected), observed, "Recorded", survival=False, logarithmic=False)
