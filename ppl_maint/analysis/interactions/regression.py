"""The method of Kostić et al. (2019): a parabola of mean life against the failures of another part."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.interactions.findings import RULE_WARNING, LinkFindings, pair_table
from ppl_maint.analysis.interactions.permutation import shifted
from ppl_maint.analysis.interactions.probability_plot import PlottedLife, plotted_life
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.runs.timeline import Timeline

_SHIFTED_LOGS = 40
#: A probability plot needs at least this many intervals of different lengths.
_FEWEST_INTERVALS = 3


class AcceptanceRule(NamedTuple):
    """The paper's rule: a link's parabola needs at least `min_points`, and an R² above `min_r_squared`."""

    min_points: int = 6
    min_r_squared: float = 0.9

    def accepts(self, parabolas: NDArray) -> NDArray[np.bool_]:
        """Return whether each parabola, as `parabolas` gives it, passes the rule."""
        return (parabolas[..., 0] >= self.min_points) & (parabolas[..., 1] > self.min_r_squared)


def intervals(timeline: Timeline, part: int) -> tuple[NDArray, NDArray]:
    """Return the lengths of a part's runs that end in failure, and each cause's failures within each run.

    The counts are (cause, interval). The method cannot handle censoring, so the first run is taken to begin
    with the record, and the unfinished last run is dropped.
    """
    ends = timeline.failed[part] & (timeline.age_after[part] > 0)
    return timeline.age_after[part, ends], timeline.counts(part)[:, ends]


def parabolas(timeline: Timeline) -> NDArray:
    """Return the parabola of each (affected, cause).

    The last dimension has the number of points, R², and the quadratic, linear and constant coefficients.
    """
    table = []
    for part in range(len(timeline.parts)):
        lengths, counts = intervals(timeline, part)
        table.append([_parabola(row, lengths) for row in counts])
    return np.array(table)


def _parabola(counts: NDArray, lengths: NDArray) -> list[float]:
    """Fit a parabola to the mean length at each count, by unweighted least squares."""
    values, place = np.unique(counts, return_inverse=True)
    means = np.bincount(place, lengths) / np.bincount(place)
    if len(values) < 3 or np.ptp(means) <= 1e-9 * means.max():
        return [len(values), *[np.nan] * 4]
    powers = np.vander(values.astype(float), 3)
    coefficients = np.linalg.lstsq(powers, means)[0]
    return [len(values), 1 - (means - powers @ coefficients).var() / means.var(), *coefficients]


def by_regression(timeline: Timeline, rule: AcceptanceRule, rng: np.random.Generator) -> LinkFindings:
    """Return the links and the lives that the paper's method finds."""
    fits = parabolas(timeline)
    found = rule.accepts(fits)
    by_chance = np.mean([rule.accepts(parabolas(shifted(timeline, rng))).sum() for _ in range(_SHIFTED_LOGS)])
    columns = dict(
        zip(("points", "r_squared", "quadratic", "linear", "constant"), np.moveaxis(fits, -1, 0), strict=True)
    )
    pairs = pair_table({"found": found, **columns}).astype({"points": int})

    lives, mixed = zip(
        *(_base_life(timeline, part, causes) for part, causes in enumerate(found)), strict=True
    )
    parts = pd.DataFrame(lives)
    names = np.array(timeline.parts, dtype=object)
    warnings = [
        f"{RULE_WARNING} Here it accepts "
        f"{found.sum()} of {len(pairs)}, and {by_chance:.1f} on average once each part's failures are "
        "shifted round the record, which leaves no link. Trust only those that the permutation test "
        "confirms, or use --method bayes."
    ]
    if found.any():
        warnings.append(
            "An affected part's life is fitted to the intervals in which no cause failed. Those are the "
            "short ones, so the life comes out too short. --calibrate corrects its scale."
        )
    if any(mixed):
        warnings.append(
            f"Too few intervals of {quoted(names[list(mixed)])} are free of a cause's failure: all were used."
        )
    if len(few := names[parts["fitted_by"] == "failure rate"]):
        warnings.append(
            f"{counted(len(few), 'part')} failed too seldom for a probability plot, and got a constant "
            f"failure rate: {quoted(few)}."
        )
    links = {
        pair: {"time_shift": {"quadratic": float(row.quadratic), "linear": float(row.linear)}}
        for pair, row in pairs[pairs["found"]].iterrows()
    }
    entries = [
        {"distribution": "weibull", "shape": life.shape, "scale": life.scale, "location": life.location}
        for life in lives
    ]
    note = (
        f"A link is found if its parabola has at least {rule.min_points} points and an R² above "
        f"{rule.min_r_squared:g}. A part's first interval begins with the record, and its last is dropped."
    )
    return LinkFindings(pairs, parts, entries, links, (note,), tuple(warnings))


def _base_life(timeline: Timeline, part: int, causes: NDArray[np.bool_]) -> tuple[PlottedLife, bool]:
    """Return a part's life while no cause fails, and whether intervals with such a failure had to be used."""
    lengths, counts = intervals(timeline, part)
    lengths = lengths.round(6)  # equal intervals differ by rounding on the clock
    for chosen, mixed in ((lengths[~counts[causes].any(axis=0)], False), (lengths, True)):
        if len(np.unique(chosen)) >= _FEWEST_INTERVALS:
            return plotted_life(chosen), mixed
    between = float(timeline.record_lengths.sum() / timeline.failures[part])
    return PlottedLife(1.0, between, 0.0, "failure rate"), False
