"""A permutation test of every link, which shifts each cause's failures circularly in its unit's record.

A shift keeps each part's own pattern of failures and each unit's own rates, and breaks only the timing
between parts. The test is therefore valid whatever the life distributions are, as long as the parts share no
trend.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import xlogy

from ppl_maint.analysis.interactions.findings import pair_table
from ppl_maint.records.runs.timeline import Timeline

SHIFTS = 1999
#: A link is confirmed at this adjusted p-value. It is the chance of any false link among independent parts.
LEVEL = 0.05
_CELLS_AT_ONCE = 200_000


def shifted(timeline: Timeline, rng: np.random.Generator) -> Timeline:
    """Return the timeline with each part's stops shifted circularly, by a random amount in each unit."""
    part, spell = np.nonzero(timeline.renewed)
    unit, lengths = timeline.unit[spell], timeline.record_lengths
    shares = rng.random((len(timeline.parts), len(lengths)))
    times = (timeline.end[spell] + shares[part, unit] * lengths[unit]) % lengths[unit]
    names, failed = np.array(timeline.parts, dtype=object), timeline.failed[part, spell]
    stops = {"unit": unit, "part": names[part], "time": times, "failed": failed, "renewed": True}
    ends = {"unit": range(len(lengths)), "part": names[0], "time": lengths, "failed": False, "renewed": False}
    return Timeline.of(pd.concat([pd.DataFrame(stops), pd.DataFrame(ends)]))


def permutation_test(timeline: Timeline, rng: np.random.Generator, shifts: int = SHIFTS) -> pd.DataFrame:
    """Return the `score`, and two-sided `p_value` and `adjusted_p_value`, of each (affected, cause).

    After each failure of the cause, take the rest of the affected part's run. The score compares how many of
    those runs end in failure with how many the affected part's own life predicts, in standard deviations over
    the shifts. It is positive if failures come sooner. The adjustment for testing many pairs is a step-down
    by the largest score (max-T).
    """
    remainder = _Remainder(timeline)
    scores = np.stack([remainder.scores(cause, shifts, rng) for cause in range(len(timeline.parts))], -1)
    spread = scores.std(axis=0)
    tested = (spread > 1e-9) & ~np.eye(len(spread), dtype=bool)
    scores = (scores - scores.mean(axis=0))[:, tested] / spread[tested]
    sizes = np.abs(scores).round(9)
    order = np.argsort(sizes[0])
    adjusted = (np.maximum.accumulate(sizes[:, order], axis=1) >= sizes[0, order]).mean(axis=0)
    adjusted = np.maximum.accumulate(adjusted[::-1])[::-1][np.argsort(order)]
    table = np.full((3, *spread.shape), np.nan)
    table[:, tested] = scores[0], (sizes >= sizes[0]).mean(axis=0), adjusted
    return pair_table(dict(zip(("score", "p_value", "adjusted_p_value"), table, strict=True)))


class _Remainder:
    """The rest of every part's current run, from any moment.

    The units' records are laid end to end on one clock.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        lengths = timeline.record_lengths
        self._origins = np.cumsum(lengths) - lengths
        self._starts = self._origins[timeline.unit] + timeline.start
        spells = np.arange(len(timeline.end))
        last = np.minimum.accumulate(np.where(timeline.closes_run, spells, len(spells))[:, ::-1], axis=1)[
            :, ::-1
        ]
        lives = [
            _weibull(ages[closes], failed[closes].sum())
            for ages, closes, failed in zip(
                timeline.age_after, timeline.closes_run, timeline.failed, strict=True
            )
        ]
        self._shape, self._scale = np.transpose(lives)
        # The next three arrays are (spell, part).
        self._age = timeline.age_before.T.copy()
        self._fails = np.take_along_axis(timeline.failed, last, 1).T.copy()
        self._final_hazard = self._hazard(np.take_along_axis(timeline.age_after, last, 1).T)

    def _hazard(self, age: NDArray) -> NDArray:
        return (age / self._scale) ** self._shape

    def scores(self, cause: int, shifts: int, rng: np.random.Generator) -> NDArray:
        """Return the signed root of the Poisson deviance, (1 + shifts, affected). Row 0 is not shifted."""
        timeline = self._timeline
        unit, times = timeline.unit[timeline.failed[cause]], timeline.end[timeline.failed[cause]]
        lengths = timeline.record_lengths
        moves = rng.random((1 + shifts, len(lengths))) * lengths
        moves[0] = 0
        scores = []
        for some in np.array_split(moves, 1 + len(moves) * len(times) * len(self._shape) // _CELLS_AT_ONCE):
            moments = self._origins[unit] + (times + some[:, unit]) % lengths[unit]
            spell = np.searchsorted(self._starts, moments, side="right") - 1
            age = self._age[spell] + (moments - self._starts[spell])[..., None]
            seen = self._fails[spell].sum(axis=1)
            expected = (self._final_hazard[spell] - self._hazard(age)).sum(axis=1).clip(min=1e-12)
            deviance = 2 * (xlogy(seen, seen / expected) - (seen - expected))
            scores.append(np.sign(seen - expected) * np.sqrt(deviance.clip(min=0)))
        return np.concatenate(scores)


def _weibull(runs: NDArray, failures: int) -> tuple[float, float]:
    """Return a rough Weibull shape and scale. A poor fit costs the test some power, but not its validity."""
    longest = runs.max()
    logs = np.log(runs[runs > 0] / longest)

    def loss(log_shape: float) -> float:  # as if every run had ended in failure, with a standard normal prior
        shape = np.exp(log_shape)
        return (
            len(logs) * (np.log(np.exp(shape * logs).sum()) - log_shape)
            - shape * logs.sum()
            + log_shape**2 / 2
        )

    shape = float(np.exp(minimize_scalar(loss, bounds=(-2, 2), method="bounded").x))
    return shape, longest * (np.exp(shape * logs).sum() / max(failures, 1)) ** (1 / shape)
