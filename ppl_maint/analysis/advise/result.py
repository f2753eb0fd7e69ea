"""The result of `advise`."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.advise import words
from ppl_maint.analysis.shared.belief_result import unit_place, with_dates
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.staging import Writer
from ppl_maint.plant.history import History
from ppl_maint.policies.belief import Belief, Policy
from ppl_maint.policies.reasons import Task, down_after, loss_avoided, reasons
from ppl_maint.records.readings.calendar import Calendar
from ppl_maint.report import policy_plots
from ppl_maint.report.files import csv_writer, png_writer

RECOMMENDATION_FILES = Files(("summary.csv", "advice.png"))
_COLUMNS = ["action", "node", "advised", "done", "p_failed", "age", "cost", "loss_avoided", "margin", "why"]


@dataclass(frozen=True, eq=False)
class UnitAdvice:
    """The advice for one unit in its last period.

    Attributes:
        advised: The advised choice, with the keys `replace`, `inspect` and `cost`.
        next_best: The next best choice, if there is one. It also has the key `extra_cost`.
        available: For each watched process, the probability that it is available `now` and `after` the
            advice. The output comes first, and then the processes least likely to be available.
        options: A row for each possible replacement or inspection.
        calendar: The dates of the periods, if the history has them.
    """

    name: str
    period: int
    advised: dict[str, Any]
    next_best: dict[str, Any] | None
    available: dict[str, dict[str, float]]
    options: list[dict[str, Any]]
    calendar: Calendar | None = None

    @classmethod
    def of(
        cls, policy: Policy, belief: Belief, history: History, units: Sequence[int]
    ) -> Iterator["UnitAdvice"]:
        """Yield the advice for each run of the belief. The runs stand for these `units` of the history."""
        plant, costs, found = belief.plant, belief._setting.costs, reasons(policy, belief)
        prices = {("replace", name): cost for name, cost in costs.replace.items()}
        prices |= {("inspect", name): cost for name, cost in costs.inspect.items()}
        prices |= costs.actions
        about = {task: plant.gauges[task[1]].measures if task[0] == "inspect" else task[1] for task in prices}
        watched = belief._setting.watched
        now, after = belief._marginals([*about.values(), *watched], {}), down_after(belief, found, watched)
        avoided = loss_avoided(belief)

        def price(task: Task, run: int) -> float:
            extra = costs.replace_failed.get(task[1], 0.0) if task[0] == "replace" else 0.0
            return prices[task] + extra * float(now[task[1]][run, -1]) if extra else prices[task]

        def reason(task: Task, run: int, shared: bool) -> str:
            node = about[task]
            age = float(belief.age(node)[run]) if node in plant.ageing else math.nan
            saved = float(avoided[node][run]) if task[0] == "replace" else 0.0
            return words.why(plant, task[0], node, now[node][run].tolist(), age, saved, shared)

        def choice(tasks: frozenset[Task], run: int) -> dict[str, Any]:
            names = {
                kind: [task[1] for task in prices if task in tasks and task[0] == kind]
                for kind in ("replace", "inspect", *(action for action, _ in costs.actions))
            }
            return names | {
                "cost": sum(price(task, run) for task in prices if task in tasks) + costs.setup * bool(tasks)
            }

        for run, (unit, why) in enumerate(zip(units, found, strict=True)):
            done = {
                ("replace", name) for name, marks in history.replaced.items() if marks[unit, belief.period]
            }
            done |= {
                (list(plant.ageing[name].actions)[codes[unit, belief.period] - 1], name)
                for name, codes in history.actions.items()
                if codes[unit, belief.period]
            }
            rows = [
                (
                    *task,
                    task in why.advised,
                    task in done,
                    float(now[node][run, -1]),
                    float(belief.age(node)[run]) if node in plant.ageing else math.nan,
                    price(task, run),
                    float(avoided[node][run]) if task[0] == "replace" else math.nan,
                    why.margins.get(task, math.nan),
                    reason(task, run, len(why.advised) > 1) if task in why.advised else "",
                )
                for task, node in about.items()
            ]
            yield cls(
                history.units[unit],
                belief.period,
                choice(why.advised, run),
                None
                if why.next_best is None
                else choice(why.next_best, run) | {"extra_cost": why.extra_cost},
                {
                    name: {"now": 1 - float(now[name][run, -1]), "after": 1 - float(after[name][run])}
                    for name in sorted(watched, key=lambda name: (name != plant.output, -now[name][run, -1]))
                },
                [dict(zip(_COLUMNS, row, strict=True)) for row in rows],
                history.calendar,
            )

    @property
    def label(self) -> str:
        """The unit and the period, for a title.

        A history with no unit column has one unit, called "unit", and that name is left out.
        """
        dates = f" ({self.calendar.span(self.period)})" if self.calendar else ""
        return f"{'' if self.name == 'unit' else f'unit {self.name}, '}period {self.period:,}{dates}"

    def ranked(self) -> pd.DataFrame:
        """Return the options, with the advised ones first.

        The others follow with the smallest margin first or, without margins, the likeliest to have failed.
        """
        options = pd.DataFrame(self.options, columns=_COLUMNS)
        options["gain"] = options["margin"].where(options["advised"], -options["margin"])
        return options.sort_values(["advised", "gain", "p_failed"], ascending=False)[_COLUMNS]


@dataclass(frozen=True, eq=False)
class Recommendation(Result):
    """What a maintenance policy would replace and inspect in the last period of each unit's history.

    Attributes:
        plant: The plant that the advice is for.
        policy: The name of the policy that gave the advice.
        periods: The number of periods that the plant is to run after the history, or None if it runs on for
            good.
        discount: What a cost is worth if it comes one period later.
        method: The filter that was used: "exact", or "factored" if groups of parts had to be taken as
            independent, which makes the probabilities approximate.
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
    """

    plant: Plant
    policy: str
    periods: int | None
    discount: float
    method: str
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _units: tuple[UnitAdvice, ...] = field(repr=False)

    def actions(self, unit: str | None = None) -> dict[str, Any]:
        """Return the advice for a unit, as a dict.

        `replace` lists the parts to replace, `inspect` lists the gauges to read, and the name of any graded
        action lists its parts. `cost` is what that work costs, with any setup cost.

        Args:
            unit: The name of a unit in the history. It may be left out if there is only one unit.
        """
        return deepcopy(self._unit(unit).advised)

    def next_best(self, unit: str | None = None) -> dict[str, Any] | None:
        """Return the next best choice for a unit, or None if there is no other choice.

        The dict has `replace`, `inspect` and `cost`, as in `actions()`. Its `extra_cost` is how much more the
        planner expects this choice to cost than the advice, now and later. Other policies leave that as NaN.

        Args:
            unit: The name of a unit in the history. It may be left out if there is only one unit.
        """
        return deepcopy(self._unit(unit).next_best)

    def _unit(self, unit: str | None) -> UnitAdvice:
        return self._units[unit_place([each.name for each in self._units], unit)]

    def _by_urgency(self) -> list[UnitAdvice]:
        """Return the units: first those that need work, and within each set the least likely available."""

        def rank(unit: UnitAdvice) -> tuple[bool, float, float]:
            available = next((each["now"] for each in unit.available.values()), 1.0)
            worst = max((row["p_failed"] for row in unit.options), default=0.0)
            return not any(row["advised"] for row in unit.options), available, -worst

        return sorted(self._units, key=rank)

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each unit and each possible replacement or inspection.

        Columns:
            unit, period: The unit and its last period.
            date: When that period begins, if the history has dates.
            action, node: "replace" or a graded action and the part, or "inspect" and the gauge.
            advised: Whether the policy advises this action.
            done: Whether the history already has this work in that period.
            p_failed: The probability that the part has failed. For an inspection, this column and `age`
                describe the node that the gauge measures.
            age: The time since the part was last replaced, in the plant's time unit.
            cost: The cost of this action, without the setup cost.
            loss_avoided: The expected loss that this replacement alone avoids, in the next period only.
            margin: How much more the planner expects to pay, now and later, if this row were decided the
                other way. It is NaN for other policies, and for a row that the planner did not weigh.
            why: What speaks for an advised job, in words. It is empty for the other rows.
        """
        rows = [
            {"unit": unit.name, "period": unit.period, **row} for unit in self._units for row in unit.options
        ]
        return with_dates(pd.DataFrame(rows, columns=["unit", "period", *_COLUMNS]), self._units[0].calendar)

    def plot(self, unit: str | None = None) -> Figure:
        """Return a figure of each option's probability of failure and its margin.

        Args:
            unit: The name of the unit to draw. By default it is the most urgent unit.
        """
        chosen = self._by_urgency()[0] if unit is None else self._unit(unit)
        title = f"{self.plant.name}, {chosen.label}: advice of {self.policy}"
        return policy_plots.advice(chosen.ranked(), title)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `advise --json` prints."""
        units = [
            {
                "name": unit.name,
                "period": unit.period,
                **({"date": unit.calendar.iso(unit.period)[0]} if unit.calendar else {}),
                **unit.advised,
                "next_best": unit.next_best,
                "available": unit.available,
                "options": unit.options,
            }
            for unit in self._units
        ]
        return {
            "plant": self.plant.name,
            **{key: getattr(self, key) for key in ("policy", "periods", "discount", "method")},
            "units": deepcopy(units),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        writers = csv_writer(self.summary()), png_writer(self.plot())
        return dict(zip(RECOMMENDATION_FILES.always, writers, strict=True))
