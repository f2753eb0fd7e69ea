"""The search for the best opportunity age and age limit. Every pair of ages is tried on the same runs."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from ppl_maint.core.progress import Report, part_of
from ppl_maint.execution.executor import Executor
from ppl_maint.plant.layout import Floats
from ppl_maint.simulation.closed_loop.tuning import descend
from ppl_maint.simulation.events.experiment import Experiment
from ppl_maint.simulation.events.means import mean_and_se
from ppl_maint.simulation.events.model import MaintenanceRule
from ppl_maint.simulation.random_numbers import Stream

GOALS = {"availability": -1.0, "cost": 1.0}
#: A pair is on the plateau if it gives up less than this share of the range from the worst to the best.
PLATEAU = 0.01
_LEVEL = 0.05
#: The ages that a free search tries, in mean lives. They are evenly spaced in age / (1 + age) up to about
#: four mean lives, and the last is never.
FREE_AGES = (*(round(step / (120 - step), 3) for step in range(96)), math.inf)
_STRIDE = 16


class Search:
    """A search over pairs of an opportunity age and an age limit, each a multiple of the mean life.

    `rule` makes a maintenance rule from such a pair.
    """

    def __init__(
        self,
        experiment: Experiment,
        rule: Callable[[float, float], MaintenanceRule],
        goal: str,
        executor: Executor,
        report: Report,
    ) -> None:
        self._experiment, self._rule, self._goal = experiment, rule, goal
        self._executor, self._report = executor, report
        #: Each pair's score in each run. Lower is better.
        self._scores: dict[tuple[float, float], Floats] = {}
        self._rows: list[dict[str, float]] = []
        self._expected = 1

    def _try(self, pairs: Iterable[tuple[float, float]]) -> None:
        """Score the pairs that have not been tried yet, all at once."""
        new, done = [pair for pair in dict.fromkeys(pairs) if pair not in self._scores], len(self._rows)
        if not new:
            return
        share = part_of(self._report, done, len(new), max(self._expected, done + len(new)))
        found = self._experiment.scores(
            [self._rule(*pair) for pair in new], Stream.TUNING, self._executor, share
        )
        for pair, scores in zip(new, found, strict=True):
            self._scores[pair] = GOALS[self._goal] * scores[self._goal]
            row = {"opportunistic": pair[0], "age_limit": pair[1]}
            for name, values in scores.items():
                row[name], row[f"{name}_se"] = mean_and_se(values)
            self._rows.append(row)

    def over_grid(self, opportunistic: Sequence[float], age_limit: Sequence[float]) -> None:
        """Try every combination of these ages."""
        self._try(product(opportunistic, age_limit))

    def freely(self, opportunistic: Sequence[float], age_limit: Sequence[float]) -> None:
        """Try a coarse grid of these ages, and then make a pattern search among them from the best point."""
        sizes = len(opportunistic), len(age_limit)
        coarse = list(product(*(range(size - 1, -1, -_STRIDE) for size in sizes)))
        self._expected = len(coarse) + 10 * sum(size > 1 for size in sizes)

        def pair(point: tuple[int, ...]) -> tuple[float, float]:
            return opportunistic[point[0]], age_limit[point[1]]

        def score(point: tuple[int, ...]) -> float:
            self._try([pair(point)])
            return float(self._scores[pair(point)].mean())

        self._try(map(pair, coarse))
        descend(min(coarse, key=score), [_STRIDE // 2] * 2, sizes, score)

    def surface(self) -> pd.DataFrame:
        """Return a row for each pair that was tried, the best first.

        Among equal pairs, the pair that maintains least comes first. `behind` is how much worse a pair is
        than the best pair, run for run.
        """
        table = pd.DataFrame(self._rows).assign(score=[each.mean() for each in self._scores.values()])
        table = table.sort_values(["score", "opportunistic", "age_limit"], ascending=[True, False, False])
        scores = list(self._scores.values())
        gaps = np.array([mean_and_se(scores[row] - scores[table.index[0]]) for row in table.index])
        table["behind"], table["behind_se"] = gaps.T
        passes = -special.stdtrit(max(self._experiment.runs - 1, 1), _LEVEL / max(len(table) - 1, 1))
        table["within_noise"] = ~(table["behind"] > passes * table["behind_se"])
        table["plateau"] = table["within_noise"] | (table["behind"] <= PLATEAU * table["behind"].max())
        return table.drop(columns="score").reset_index(drop=True)
