"""The result of `diagnose`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.shared.belief_result import SENSITIVITY_FILES, BeliefResult, with_dates
from ppl_maint.analysis.shared.result import Files
from ppl_maint.core.staging import Writer
from ppl_maint.report import belief_plots

DIAGNOSIS_FILES = Files(
    ("summary.csv", "marginals.csv", "beliefs.png"),
    ("causes.csv", "causes.png", "most_probable.csv", *SENSITIVITY_FILES),
)
_MOST_PANELS = 4


@dataclass(frozen=True, eq=False)
class Diagnosis(BeliefResult):
    """What is probably broken in each period of a history, before that period's replacements.

    A node is "down" when it is in its last state, such as failed.

    Attributes:
        plant: The plant that was diagnosed.
        method: The filter that was used: "exact", or "factored" if groups of parts had to be taken as
            independent, which makes the probabilities approximate.
        smoothed: Whether each period's probabilities use the later readings too.
        supposed: The state that was supposed for each node in `suppose`, by node.
        causes: None unless something was supposed. It has a row for each `unit` and `node`, with the
            probability that the node is down in the `period` without the supposition (`prior`) and with it
            (`posterior`). The column `supposed` is the probability of the supposition itself.
        most_probable: None unless the most probable history was asked for. It has a row for each `unit` and
            `period`, and a column with the state of each node.
        sensitivity: None unless a sensitivity was asked for. It has a row for each `unit` and `parameter`,
            with the `probability` that the `node` is down in the `period`, the parameter's `value`, the
            `derivative` of the probability, and the probability if the parameter were 10% `lower` or
            `higher`.
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
    """

    smoothed: bool
    supposed: Mapping[str, str]
    causes: pd.DataFrame | None = field(repr=False)
    most_probable: pd.DataFrame | None = field(repr=False)
    _at: int | None = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each unit and node, with each unit's likeliest to be down first.

        Columns:
            unit, period: The unit and its last period, or the period given as `at`.
            date: When that period begins, if the history has dates.
            node, kind: The node, and whether it is a "component", "process", "gauge" or "reading".
            state, probability: The node's likeliest state, and the probability of that state.
            down: The probability that the node is in its last state.
            down_low, down_high: The 90% interval of `down`, if the plant has uncertain parameters.
        """
        rows = []
        for unit in self._units:
            period = unit.periods[-1] if self._at is None else self._at
            for node in sorted(unit.down, key=lambda node: -unit.down[node].mean[period]):
                shares = unit.marginals[node][period]
                rows.append(
                    {"unit": unit.name, "period": period, "node": node, "kind": self._kind(node)}
                    | {"state": self._labels[node][shares.argmax()], "probability": shares.max()}
                    | unit.down[node].at(period, "down")
                )
        return with_dates(pd.DataFrame(rows), self._history.calendar)

    def plot(self, units: Sequence[str] | str | None = None) -> Figure:
        """Return a figure of the probability that each node is down, by period.

        Args:
            units: The name of a unit, or a list of names. By default the first four units are drawn.
        """
        names = (
            [units] if isinstance(units, str) else units or [unit.name for unit in self._units[:_MOST_PANELS]]
        )
        maps = []
        for place in map(self._place, names):
            unit = self._units[place]
            work = {"Replaced": self._history.replaced, "Other work": self._history.actions}
            marks = {
                words: {node: np.flatnonzero(flags[place]) for node, flags in parts.items()}
                for words, parts in work.items()
            }
            down = {node: curve.mean for node, curve in unit.down.items()}
            maps.append((unit.name if len(self._units) > 1 else self.plant.name, down, marks))
        calendar, longest = self._history.calendar, max(len(unit.periods) for unit in self._units)
        edges = None if calendar is None else calendar.dates(range(longest + 1))
        return belief_plots.belief_maps(
            maps, "all readings" if self.smoothed else "the readings so far", edges
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `diagnose --json` prints."""
        units, calendar = {unit["name"]: unit for unit in self._unit_dicts()}, self._history.calendar
        if self.most_probable is not None:
            for name, path in self.most_probable.groupby("unit", sort=False):
                units[name]["most_probable"] = path[list(self._labels)].to_dict("list")
        if self.causes is not None:
            for name, causes in self.causes.groupby("unit", sort=False):
                units[name]["supposed"] = {
                    "states": dict(self.supposed),
                    "period": int(causes["period"].iloc[0]),
                    **({"date": calendar.iso(causes["period"].iloc[0])[0]} if calendar else {}),
                    "probability": float(causes["supposed"].iloc[0]),
                    "causes": causes[["node", "prior", "posterior"]].to_dict("records"),
                }
        return self._heading() | {"smoothed": self.smoothed, "units": list(units.values())}

    def _writers(self) -> dict[str, Writer]:
        pictures = {"beliefs.png": self.plot()}
        if self.causes is not None and len(self.causes):
            pictures["causes.png"] = belief_plots.causes(self.causes, self.supposed)
        tables = {
            "summary.csv": self.summary(),
            "causes.csv": self.causes,
            "most_probable.csv": self.most_probable,
        }
        return self._with_beliefs(tables, pictures)
