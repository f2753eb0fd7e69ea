"""The figures of several variants of a plant, and their differences run for run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import special

from ppl_maint.core.messages import first_few
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.report.files import csv_writer, png_writer
from ppl_maint.report.numbers import with_error
from ppl_maint.report.variant_plots import draw_variants

VARIANT_FILES = ("variants.csv", "variant_differences.csv", "variants.png")
#: For each measure, the word for its best value, and the sign that makes that value the least.
_BEST = {"availability": ("highest", -1), "cost": ("least", 1), "failures": ("fewest", 1)}
#: A paired difference is within noise unless a two-sided t test shows it at this level.
_LEVEL = 0.05


class Score(NamedTuple):
    """The mean of a measure over all runs, its standard error, and its value in each run that was kept."""

    mean: float
    se: float
    by_run: NDArray


@dataclass(frozen=True, eq=False)
class Variants:
    """Several variants of a plant, simulated on the same random numbers and compared run for run.

    This is the `variants` of the result of `compare` or `availability`, when either is given several plants
    or `vary`. The first variant is the one that the others are measured against.

    Attributes:
        results: Each variant's own Comparison or Availability, by the variant's name.
    """

    results: Mapping[str, Any]
    _settings: Mapping[str, Mapping[str, str]] = field(repr=False)

    @cached_property
    def _scores(self) -> dict[tuple[str, str], dict[str, Score]]:
        """The scores by variant and policy. The one policy of `availability` has no name."""
        return {
            (name, policy): scores
            for name, result in self.results.items()
            for policy, scores in result._scores().items()
        }

    @property
    def _first(self) -> Any:
        return next(iter(self.results.values()))

    @property
    def _measures(self) -> list[str]:
        """The measures that say something: those that are not the same in every run of every variant."""
        rows = list(self._scores.values())
        return [
            measure for measure in rows[0] if np.ptp([each[measure].by_run for each in rows]) > 0
        ] or list(rows[0])[:1]

    def _title(self, measure: str) -> str:
        currency = measure == "cost" and next(
            filter(None, (r.plant.currency for r in self.results.values())), ""
        )
        return measure.capitalize() + (f" ({currency})" if currency else "")

    def _difference(self, ours: Score, theirs: Score) -> dict[str, float]:
        runs, apart, mean = self._first.runs, ours.by_run - theirs.by_run, ours.mean - theirs.mean
        se = float(apart.std(ddof=1)) / math.sqrt(runs) if runs > 1 else math.nan
        reach = se * float(special.stdtrit(len(apart) - 1, (1 + INTERVAL) / 2))
        p = float(mean == 0) if se == 0 else float(2 * special.stdtr(len(apart) - 1, -abs(mean) / se))
        return {"mean": mean, "se": se, "low": mean - reach, "high": mean + reach, "p": p}

    def summary(self) -> pd.DataFrame:
        """Return a table of the means for a run, with a row for each variant and, in `compare`, each policy.

        Columns:
            variant: The variant's name. A column for each varied path follows, with its value as text.
            policy: The policy's name, in `compare`.
            availability, cost: The means, each with its standard error in a column that ends in `_se`.
            failures, failures_se: The failures of all parts together, in `availability`.
        """
        rows = []
        for (name, policy), scores in self._scores.items():
            row: dict[str, Any] = {"variant": name, **self._settings[name]} | (
                {"policy": policy} if policy else {}
            )
            for measure, score in scores.items():
                row |= {measure: score.mean, f"{measure}_se": score.se}
            rows.append(row)
        return pd.DataFrame(rows)

    def differences(self) -> pd.DataFrame:
        """Return a table of how each later variant differs from the first, run for run.

        Columns:
            measure: What is compared: "availability", "cost" or, in `availability`, "failures".
            variant, less: The two variants. The difference is the figure of `variant` minus that of `less`.
            policy: The policy under which both ran, in `compare`.
            mean, se: The mean difference and its standard error.
            low, high: The 90% confidence interval of the mean difference.
            p: The two-sided p-value of a paired t test.
        """
        first = next(iter(self.results))
        return pd.DataFrame(
            {"measure": measure, "variant": name, "less": first}
            | ({"policy": policy} if policy else {})
            | self._difference(scores[measure], self._scores[first, policy][measure])
            for measure in next(iter(self._scores.values()))
            for (name, policy), scores in self._scores.items()
            if name != first
        )

    @property
    def verdict(self) -> str:
        """Sentences that say which variant is best in each measure, and whether the runs can tell.

        In `compare`, each variant is taken under its own cheapest policy.
        """
        if self._first.runs == 1:
            return "One run cannot tell variants apart."
        measures = [measure for measure in self._measures if measure != "failures"] or self._measures
        return " ".join(map(self._best_in, measures))

    @cached_property
    def _cheapest(self) -> dict[str, dict[str, Score]]:
        """Each variant's scores under its cheapest policy, which joins the name if there was a choice."""
        found = {}
        for name in self.results:
            own = {policy: each for (variant, policy), each in self._scores.items() if variant == name}
            policy, scores = min(own.items(), key=lambda item: item[1]["cost"].mean)
            found[name + f" under {policy}" * (len(own) > 1)] = scores
        return found

    def _best_in(self, measure: str) -> str:
        word, sign = _BEST[measure]
        scores = {name: each[measure] for name, each in self._cheapest.items()}
        best, *others = sorted(scores, key=lambda name: sign * scores[name].mean)
        gaps = {name: self._difference(scores[name], scores[best]) for name in others}
        same = [name for name in others if not np.any(scores[name].by_run != scores[best].by_run)]
        if not (others := [name for name in others if name not in same]):
            return f"The variants have the same {measure} in every run."
        lead = f"{first_few([best, *same], 3)} {'share' if same else 'has'} the {word} {measure}"
        if rivals := [name for name in others if gaps[name]["p"] > _LEVEL]:
            return f"{lead}, but within noise of {first_few(rivals, 3)}."
        gap, share = gaps[others[0]], measure == "availability"
        size = with_error(abs(gap["mean"]), gap["se"], share=share).replace("%", "")
        return f"{lead}, by {size}{' points' * share} against {others[0]}."

    def plot(self) -> Figure:
        """Return a figure of each measure, and of its difference from the first variant with a 90% interval.

        If one number was varied, the figure has curves against that number.
        """
        paths = list(next(iter(self._settings.values())))
        titles = {measure: self._title(measure) for measure in self._measures}
        return draw_variants(
            self.summary(), self.differences(), titles, paths[0] if len(paths) == 1 else None
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the object that the command's JSON has under "variants"."""
        return {
            "summary": self.summary().to_dict("records"),
            "differences": self.differences().to_dict("records"),
            "verdict": self.verdict,
            "results": {name: result.to_dict() for name, result in self.results.items()},
        }

    def _writers(self) -> dict[str, Writer]:
        writers = csv_writer(self.summary()), csv_writer(self.differences()), png_writer(self.plot())
        return dict(zip(VARIANT_FILES, writers, strict=True))
