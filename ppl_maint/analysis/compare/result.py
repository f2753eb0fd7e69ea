"""The result of `compare`."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special

from ppl_maint.analysis.compare import words as policy_words
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.policies.bound.lower_bound import Bound
from ppl_maint.report import policy_plots
from ppl_maint.report.files import csv_writer, png_writer
from ppl_maint.simulation.closed_loop.example_run import ExampleRun
from ppl_maint.simulation.closed_loop.ledger import MEASURES
from ppl_maint.simulation.closed_loop.tally import Tally
from ppl_maint.simulation.closed_loop.tuning import Tuned

_TABLES = ("summary", "differences", "anova", "plan", "plan_by_period", "runs", "example_run")
COMPARISON_FILES = Files((*(f"{name}.csv" for name in _TABLES), "comparison.png", "example_run.png"))
_TESTED = ("cost", "availability", "components", "gauges")


@dataclass(frozen=True, eq=False)
class PolicyEntry:
    name: str
    example: ExampleRun
    tuned: Tuned | None = None


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """Policies side by side, in the order given. Costs are totals over the periods, and counts are for a run.

    Attributes:
        method: The controller's filter: "exact", or "factored" if the belief had to be split.
    """

    plant: Plant
    periods: int
    runs: int
    discount: float
    protocol: str
    seed: int
    method: str
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _bound: Bound | None = field(repr=False)
    _entries: tuple[PolicyEntry, ...] = field(repr=False)
    _tasks: tuple[tuple[str, str], ...] = field(repr=False)
    _tally: Tally = field(repr=False)

    @property
    def _names(self) -> list[str]:
        return [entry.name for entry in self._entries]

    @property
    def lower_bound(self) -> float | None:
        """No policy has a lower expected cost. It is there with the planner, or if it was asked for."""
        return self._bound.cost if self._bound else None

    @property
    def tuned(self) -> dict[str, dict[str, Any]]:
        """The values that were found for each policy that was tuned."""
        return {entry.name: dict(entry.tuned.values) for entry in self._entries if entry.tuned}

    @property
    def verdict(self) -> str:
        """Which policy is cheapest, and whether another is within noise of it, in one sentence."""
        return policy_words.verdict(self.summary(), self.runs)

    def summary(self) -> pd.DataFrame:
        """A row for each policy. `over_best` is its cost less that of the cheapest, run for run."""
        (means, covariances), columns = self._tally.moments(), dict[str, Any](policy=self._names)
        for measure, mean, covariance in zip(MEASURES, means, covariances, strict=True):
            columns |= {measure: mean, f"{measure}_se": np.sqrt(np.diag(covariance).clip(0))}
        over, error = (each[:, columns["cost"].argmin()] for each in self._tally.differences("cost"))
        return pd.DataFrame(
            columns | {"over_best": over, "over_best_se": error, "p_best": self._tally.chance_of_best()}
        )

    def differences(self) -> pd.DataFrame:
        """Each policy less each later one, run for run, with a 90% interval and the p of a paired t test."""
        rows, freedom = [], self.runs - 1
        for measure in _TESTED:
            means, errors = self._tally.differences(measure)
            for pair in combinations(range(len(means)), 2):
                mean, se = means[pair], errors[pair]
                reach = se * special.stdtrit(freedom, (1 + INTERVAL) / 2)
                p = float(mean == 0) if se == 0 else 2 * special.stdtr(freedom, -abs(mean) / se)
                rows.append(
                    (measure, *(self._names[each] for each in pair), mean, se, mean - reach, mean + reach, p)
                )
        return pd.DataFrame(rows, columns=["measure", "policy", "less", "mean", "se", "low", "high", "p"])

    def anova(self) -> pd.DataFrame:
        """One-way, across the policies. It ignores the pairing, so it misses what `differences` can show."""
        table = pd.DataFrame(map(self._tally.anova, _TESTED), pd.Index(_TESTED, name="measure")).reset_index()
        return table if len(self._entries) > 1 else table.iloc[:0]

    def plan(self) -> pd.DataFrame:
        """The predicted maintenance plan: how often each policy replaces or reads each node."""
        rows = [
            (name, *task, mean, se)
            for name, means, errors in zip(self._names, *self._tally.tasks(), strict=True)
            for task, mean, se in zip(self._tasks, means, errors, strict=True)
        ]
        return pd.DataFrame(rows, columns=["policy", "action", "node", "mean", "se"])

    def plan_by_period(self, policy: str | None = None) -> pd.DataFrame:
        """The probability of each action in each period, with columns (action, node)."""
        columns = pd.MultiIndex.from_tuples(self._tasks, names=["action", "node"])
        shares = self._tally.tasks_by_period()[self._place(policy)]
        return pd.DataFrame(shares, pd.RangeIndex(self.periods, name="period"), columns)

    def by_run(self) -> pd.DataFrame:
        """The totals of each of the first 10,000 runs, for each policy."""
        totals = self._tally.first_runs()
        frames = [pd.DataFrame(totals[..., place], columns=MEASURES) for place in range(len(self._entries))]
        return pd.concat(frames, keys=self._names, names=["policy", "run"]).reset_index()

    def example_run(self, policy: str | None = None) -> pd.DataFrame:
        """The first run: what was believed of each part and of the output, the truth, and what was done."""
        return self._entries[self._place(policy)].example.frame()

    def plot(self) -> Figure:
        """Cost against availability, with standard errors and the lower bound."""
        title = f"Policies on {self.plant.name}{', published protocol' * (self.protocol == 'published')}"
        horizon = policy_words.horizon(self.periods, self.discount)
        return policy_plots.cost_and_availability(self.summary(), self.lower_bound, title, horizon)

    def plot_run(self, policy: str | None = None) -> Figure:
        """The first run of a policy, by default the cheapest: beliefs, actions and true failures."""
        entry = self._entries[self._place(policy)]
        return policy_plots.one_run(entry.example.frame(), entry.name, self.plant.output, self.plant.gauges)

    def _place(self, policy: str | None) -> int:
        """With no name, the cheapest."""
        if policy is None:
            return int(self._tally.moments()[0][MEASURES.index("cost")].argmin())
        if policy not in self._names:
            raise InputError(f"This result has no policy {policy!r}. {choices(str(policy), self._names)}")
        return self._names.index(policy)

    def to_dict(self) -> dict[str, Any]:
        keys = ("periods", "runs", "discount", "protocol", "seed", "method")
        return {
            "plant": self.plant.name,
            **{key: getattr(self, key) for key in keys},
            "policies": list(
                map(self._policy_dict, range(len(self._entries)), self.summary().to_dict("records"))
            ),
            "lower_bound": self._bound._asdict() if self._bound else None,
            "differences": self.differences().to_dict("records"),
            "anova": self.anova().to_dict("records"),
            "verdict": self.verdict,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _policy_dict(self, place: int, row: dict[Any, Any]) -> dict[str, Any]:
        def by_node(action: str, values: np.ndarray) -> dict[str, Any]:
            pairs = zip(self._tasks, values[place].T.tolist(), strict=True)
            return {node: value for (kind, node), value in pairs if kind == action}

        def mean(column: str) -> dict[str, float]:
            return {"mean": row[column], "se": row[f"{column}_se"]}

        tuned, (means, errors) = self._entries[place].tuned, self._tally.tasks()
        plan = {
            f"{key}{suffix}": by_node(action, values)
            for key, action in (("replacements", "replace"), ("inspections", "inspect"))
            for suffix, values in (
                ("", means),
                ("_se", errors),
                ("_by_period", self._tally.tasks_by_period()),
            )
        }
        return {
            "name": row["policy"],
            **{key: mean(key) for key in ("cost", "availability", "loss", "maintenance", "over_best")},
            "p_best": row["p_best"],
            "counts": {key: mean(key) for key in ("components", "gauges", "inspections")},
            "tuned": tuned._asdict() if tuned else None,
            **plan,
        }

    def _writers(self) -> dict[str, Writer]:
        columns = [f"{action} {node}" for action, node in self._tasks]
        shares = [pd.DataFrame(each, columns=columns) for each in self._tally.tasks_by_period()]
        by_period = pd.concat(shares, keys=self._names, names=["policy", "period"]).reset_index()
        examples = [entry.example.frame() for entry in self._entries]
        example = pd.concat(examples, keys=self._names, names=["policy"]).reset_index("policy")
        tables = (
            self.summary(),
            self.differences(),
            self.anova(),
            self.plan(),
            by_period,
            self.by_run(),
            example,
        )
        writers = [*map(csv_writer, tables), png_writer(self.plot()), png_writer(self.plot_run())]
        return dict(zip(COMPARISON_FILES.always, writers, strict=True))
