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
from ppl_maint.analysis.shared.variants_result import VARIANT_FILES, Score, Variants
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
COMPARISON_FILES = Files(
    (*(f"{name}.csv" for name in _TABLES), "comparison.png", "example_run.png"), VARIANT_FILES
)
_TESTED = ("cost", "availability", "components", "gauges")


@dataclass(frozen=True, eq=False)
class PolicyEntry:
    """One policy of a comparison: its name, its first run, and what tuning found if it was tuned."""

    name: str
    example: ExampleRun
    tuned: Tuned | None = None


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """The simulated cost and availability of several policies, in the order in which they were given.

    Costs are discounted totals over the periods of a run, and counts are for one run. A column that ends in
    `_se` is a standard error. All policies meet the same random failures, so they are compared run for run.

    Attributes:
        plant: The plant that was simulated.
        periods: The number of periods in a run.
        runs: The number of runs of each policy.
        discount: What a cost is worth if it comes one period later.
        protocol: How a run was simulated: "closed-loop", with a hidden true plant, or "published", without
            one.
        seed: The seed of the random numbers.
        method: The filter that gave the policies their beliefs: "exact", or the approximate "factored" if
            groups of parts had to be taken as independent.
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
        variants: Every variant's figures and their differences, or None if there was only one plant. The
            notes and the warnings are then those of all variants, and all else is of the first.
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
    _measures: tuple[str, ...] = field(repr=False)
    _tally: Tally = field(repr=False)
    variants: Variants | None = field(default=None, repr=False)

    @property
    def _names(self) -> list[str]:
        return [entry.name for entry in self._entries]

    @property
    def lower_bound(self) -> float | None:
        """A cost below which no policy's expected cost can lie, or None if no bound was computed.

        The bound is computed if the planner is among the policies or `bound` was asked for, but not under the
        published protocol or for a plant that is too large.
        """
        return self._bound.cost if self._bound else None

    @property
    def tuned(self) -> dict[str, dict[str, Any]]:
        """The settings that tuning found, as a dict for each tuned policy, by the policy's name."""
        return {entry.name: dict(entry.tuned.values) for entry in self._entries if entry.tuned}

    @property
    def verdict(self) -> str:
        """A sentence that says which policy is cheapest, and whether another is within noise of it."""
        return policy_words.verdict(self.summary(), self.runs, self.plant.currency)

    def summary(self) -> pd.DataFrame:
        """Return a table of each policy's means for a run.

        Every figure but `p_best` has its standard error beside it, in a column that ends in `_se`.

        Columns:
            policy: The policy's name.
            cost: The total cost, which is `loss`, `maintenance` and `failure_costs`, less the `end_value`.
            loss: The cost of the time for which processes were down, and of the nodes' states.
            maintenance: The cost of planned work, inspections, readings and setups.
            availability: The plant's output, as a share of full output.
            components, gauges, inspections: The numbers of components replaced, of gauges replaced, and of
                inspections.
            failure_costs, end_value, actions: The cost of failures and their repairs, the worth of the parts
                at the end, and the number of graded actions. Each is left out if the plant has none.
            over_best: The policy's cost minus the cheapest policy's cost, run for run.
            p_best: The probability that this policy has the least expected cost of those compared.
        """
        (means, covariances), columns = self._tally.moments(), dict[str, Any](policy=self._names)
        for measure, mean, covariance in zip(MEASURES, means, covariances, strict=True):
            if measure in self._measures:
                columns |= {measure: mean, f"{measure}_se": np.sqrt(np.diag(covariance).clip(0))}
        over, error = (each[:, columns["cost"].argmin()] for each in self._tally.differences("cost"))
        return pd.DataFrame(
            columns | {"over_best": over, "over_best_se": error, "p_best": self._tally.chance_of_best()}
        )

    def differences(self) -> pd.DataFrame:
        """Return a table of the difference between each pair of policies, run for run.

        Columns:
            measure: What is compared: "cost", "availability", or the "components" or "gauges" replaced.
            policy, less: The two policies. The difference is the figure of `policy` minus that of `less`.
            mean, se: The mean difference and its standard error.
            low, high: The 90% confidence interval of the mean difference.
            p: The two-sided p-value of a paired t test.
        """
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
        """Return a one-way analysis of variance across the policies, which is empty for a single policy.

        It ignores the pairing of runs, so it can miss a difference that `differences()` shows.

        Columns:
            measure: What is compared: "cost", "availability", or the "components" or "gauges" replaced.
            between, within: The sums of squares between the policies and within them.
            df_between, df_within: The degrees of freedom of those sums.
            f, p: The F statistic and its p-value.
        """
        table = pd.DataFrame(map(self._tally.anova, _TESTED), pd.Index(_TESTED, name="measure")).reset_index()
        return table if len(self._entries) > 1 else table.iloc[:0]

    def plan(self) -> pd.DataFrame:
        """Return the predicted maintenance plan: how often each policy replaces or inspects each node.

        There is a row for each `policy`, `action` ("replace", "inspect" or a graded action) and `node`,
        with the `mean` number of times in a run and its standard error, `se`.
        """
        rows = [
            (name, *task, mean, se)
            for name, means, errors in zip(self._names, *self._tally.tasks(), strict=True)
            for task, mean, se in zip(self._tasks, means, errors, strict=True)
        ]
        return pd.DataFrame(rows, columns=["policy", "action", "node", "mean", "se"])

    def plan_by_period(self, policy: str | None = None) -> pd.DataFrame:
        """Return the probability of each action, with a row for each period and a column per (action, node).

        Args:
            policy: The name of a policy. By default it is the cheapest.
        """
        columns = pd.MultiIndex.from_tuples(self._tasks, names=["action", "node"])
        shares = self._tally.tasks_by_period()[self._place(policy)]
        return pd.DataFrame(shares, pd.RangeIndex(self.periods, name="period"), columns)

    def by_run(self) -> pd.DataFrame:
        """Return the totals of single runs, with a row for each `policy` and `run`, up to 10,000 runs.

        The other columns are `cost`, its parts, `availability` and the counts, which `summary()` explains.
        """
        totals = self._tally.first_runs()
        frames = [pd.DataFrame(totals[..., place], columns=MEASURES) for place in range(len(self._entries))]
        return pd.concat(frames, keys=self._names, names=["policy", "run"])[
            list(self._measures)
        ].reset_index()

    def example_run(self, policy: str | None = None) -> pd.DataFrame:
        """Return a policy's first run, with a row for each period and each ageing part or the output.

        Args:
            policy: The name of a policy. By default it is the cheapest.

        Columns:
            period, node: The period, and the part or the output.
            p_failed: The probability that the node was down, as the policy judged it from the readings.
            failed: Whether the node truly was down. It is missing under the published protocol.
            replaced: Whether the part was replaced in that period.
            inspected: Whether a gauge that measures the node was inspected in that period.
        """
        return self._entries[self._place(policy)].example.frame()

    def plot(self) -> Figure:
        """Return a figure of cost against availability, with standard errors and any lower bound."""
        title = f"Policies on {self.plant.name}{', published protocol' * (self.protocol == 'published')}"
        horizon = policy_words.horizon(self.periods, self.discount)
        horizon += f" ({self.plant.currency})" if self.plant.currency else ""
        return policy_plots.cost_and_availability(self.summary(), self.lower_bound, title, horizon)

    def plot_run(self, policy: str | None = None) -> Figure:
        """Return a figure of a policy's first run: its beliefs, its actions and the true failures.

        Args:
            policy: The name of a policy. By default it is the cheapest.
        """
        entry = self._entries[self._place(policy)]
        return policy_plots.one_run(entry.example.frame(), entry.name, self.plant.output, self.plant.gauges)

    def _scores(self) -> dict[str, dict[str, Score]]:
        """Return the measures by which variants are compared, for each policy."""
        totals = self._tally.first_runs()
        return {
            row["policy"]: {
                name: Score(row[name], row[f"{name}_se"], totals[:, MEASURES.index(name), place])
                for name in ("availability", "cost")
            }
            for place, row in enumerate(self.summary().to_dict("records"))
        }

    def _place(self, policy: str | None) -> int:
        """Return the index of the named policy, or of the cheapest if there is no name."""
        if policy is None:
            return int(self._tally.moments()[0][MEASURES.index("cost")].argmin())
        if policy not in self._names:
            raise InputError(f"This result has no policy {policy!r}. {choices(str(policy), self._names)}")
        return self._names.index(policy)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `compare --json` prints."""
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
            **({"currency": self.plant.currency} if self.plant.currency else {}),
            **({"variants": self.variants.to_dict()} if self.variants else {}),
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
        graded = dict.fromkeys(action for action, _ in self._tasks if action not in ("replace", "inspect"))
        plan |= {"actions": {action: by_node(action, means) for action in graded}} if graded else {}
        return {
            "name": row["policy"],
            **{key: mean(key) for key in ("cost", "availability", "loss", "maintenance", "over_best")},
            **{key: mean(key) for key in ("failure_costs", "end_value") if key in row},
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
        more = self.variants._writers() if self.variants else {}
        return dict(zip(COMPARISON_FILES.always, writers, strict=True)) | more
