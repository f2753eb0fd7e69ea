"""The reliability and maintainability curves before and after a change, from the posterior of each side."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.caveats import FEW_FAILURES
from ppl_maint.analysis.fit.curves import band, kaplan_meier
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.analysis.indices.result import Curves
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.core.words import counted
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import Estimate
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.runs.runs import Runs
from ppl_maint.records.runs.split import SIDES, split_runs
from ppl_maint.risk.indices.book import FLEET

_POINTS = 80


class _Figure(NamedTuple):
    """A figure to compare across a change: the function that gives it from a life, and its good direction."""

    of: Callable[[ShapeScale], Tensor]
    better: int  # 1 if higher is better, -1 if lower is better, and 0 if neither is


@single_threaded()
def fit_curves(
    log: OutageLog, moment: pd.Timestamp, horizon: float | None, sampling: Sampling, progress: bool
) -> Curves:
    """Fit Weibull lives and lognormal repair times of whole units, before and after `moment`.

    The two sides are not pooled, so neither side's records inform the other's curve.
    """
    lives, repairs = split_runs(log, moment)
    rows, drawn, observed = [], [], []
    notes: list[str] = []
    warnings: list[str] = []
    for curve, noun, family, frame in (
        ("reliability", "failure", "weibull", lives),
        ("maintainability", "finished repair", "lognormal", repairs),
    ):
        if set(frame["group"]) != set(SIDES) or not frame["upper"].between(0, np.inf, "neither").any():
            notes.append(f"The {curve} curves are left out: the log has too few {noun}s to fit both sides.")
            continue
        runs = Runs.from_frame(frame, recurrent=False, time_unit="hours")
        fitted = LifePosterior.of(
            LifetimeProgram(Likelihood(runs), family, pool=False), sampling, curve, progress
        )
        if curve == "reliability":
            horizon = horizon or float(f"{float(_median(fitted.life(0)).median()):.1g}")
        rows += _changes(fitted, _figures(curve, fitted, horizon))
        for group, side in enumerate(runs.groups):
            model, steps = _curves(fitted, group, rising=curve == "maintainability")
            drawn.append(model.assign(curve=curve, side=side))
            observed.append(steps.assign(curve=curve, side=side))
            if (count := round(runs.failures[group])) < FEW_FAILURES:
                warnings.append(
                    f"With {counted(count, noun)} {side} the change, that {curve} curve leans on its prior."
                )
        notes += [f"{curve.capitalize()}: {note}" for note in runs.notes]
        # Only a warning's first sentence is kept, because its remedy names flags of `fit`.
        warnings += [f"{curve.capitalize()}: {text.split('. ')[0]}." for text in fitted.posterior.warnings()]
    if not rows:
        return Curves(None, None, None, None, tuple(notes), tuple(warnings))
    notes.insert(
        0,
        "The curves are of Weibull lives in operating hours and lognormal repairs, for whole units. A life "
        "or repair that is under way at the change is censored there, and goes on from that age.",
    )
    if len(log.units) > 1:
        notes.insert(
            1, "All units share one curve on each side. If they differ much, its intervals are too narrow."
        )
    model, steps = (pd.concat(frames, ignore_index=True) for frames in (drawn, observed))
    has_lives = model["curve"].eq("reliability").any()
    return Curves(
        pd.DataFrame(rows), model, steps, horizon if has_lives else None, tuple(notes), tuple(warnings)
    )


def _median(life: LifeDistribution) -> Tensor:
    return life.icdf(life.tensor(0.5))


def _figures(curve: str, fitted: LifePosterior, horizon: float | None) -> dict[str, _Figure]:
    if curve == "maintainability":
        return {
            "median_repair": _Figure(_median, -1),
            "mean_repair": _Figure(lambda life: life.mean, -1),
            "repair_shape": _Figure(lambda life: life.log_shape.exp(), 0),
        }
    time = fitted.likelihood.tensor(horizon or 0.0)
    return {
        "mean_life": _Figure(lambda life: life.mean, 1),
        "reliability": _Figure(lambda life: life.log_survival(time).exp(), 1),
        "life_shape": _Figure(lambda life: life.log_shape.exp(), 0),
        "life_scale": _Figure(lambda life: life.log_scale.exp(), 0),
    }


def _changes(fitted: LifePosterior, figures: Mapping[str, _Figure]) -> list[dict[str, object]]:
    both = cast(ShapeScale, fitted.program.lives(fitted.posterior.flat())).rescaled(fitted.likelihood.unit)
    rows = []
    for name, (of, better) in figures.items():
        before, after = of(both).nan_to_num(posinf=1e300).cpu().numpy().T
        change = Estimate.of(after - before)
        rows.append(
            {
                "unit": FLEET,
                "figure": name,
                "before": float(np.median(before)),
                "after": float(np.median(after)),
                "change": change.median,
                "low": change.low,
                "high": change.high,
                "probability_better": (1 + better * np.sign(after - before).mean()) / 2 if better else np.nan,
            }
        )
    return rows


def _times(fitted: LifePosterior, *, logarithmic: bool) -> NDArray:
    """Return one grid of times on which the curves of both sides are drawn."""
    lengths = fitted.runs.length[fitted.runs.length > 0]
    if logarithmic:
        return np.geomspace(np.quantile(lengths, 0.02) / 2, np.quantile(lengths, 0.99) * 2, _POINTS)
    return np.linspace(0, 1, _POINTS) ** 2 * np.quantile(lengths, 0.97) * 1.1


def _curves(fitted: LifePosterior, group: int, *, rising: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return one side's posterior band, and the Kaplan-Meier steps of its runs whose ages are known."""
    runs, times = fitted.runs, _times(fitted, logarithmic=rising)
    survival = fitted.life(group).log_survival(fitted.likelihood.tensor(times)).exp()
    rows = (runs.group == group) & ~runs.under_way
    steps = kaplan_meier(runs.entry[rows], runs.length[rows], runs.failed[rows], runs.count[rows])
    time, share = np.append(0.0, steps.index), np.append(1.0, steps)
    observed = pd.DataFrame({"time": time, "share": 1 - share if rising else share})
    return band(times, 1 - survival if rising else survival), observed
