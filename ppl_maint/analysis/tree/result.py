"""The result of `tree`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.report.files import csv_writer, png_writer
from ppl_maint.risk.trees.model import Node, TreeModel, choose_top
from ppl_maint.risk.trees.solution import CutSet, Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("summary", "causes", "cut_sets", "orders", "gates")
TREE_FILES = Files((*(f"{name}.csv" for name in _TABLES), "tree.png"))
_RATIOS = ("risk_achievement", "risk_reduction")


@dataclass(frozen=True, eq=False)
class FaultTree(Result):
    """A solved fault tree. With draws, a table has `NAME_low` and `NAME_high` beside each figure.

    Attributes:
        probability: Of the `top` event; with draws, its mean.
        interval: The central 90% of that probability's draws, if there are any.
        coherent: Whether no event can prevent the top. If one can, cut sets leave negated events out.
        mission_time: None if no probability depends on it.
    """

    top: str
    probability: float
    interval: tuple[float, float] | None
    cut_set_count: int
    coherent: bool
    mission_time: float | None
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _model: TreeModel = field(repr=False)
    _solution: Solution = field(repr=False)
    _cut_sets: tuple[CutSet, ...] = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """A row for each basic event, by falling Fussell-Vesely importance. docs/trees.md defines them."""
        solution, tree = self._solution, self._model.tree
        columns: dict[str, Any] = {
            "event": pd.Series(solution.events, dtype=object),
            "label": [tree.labels.get(name, "") for name in solution.events],
            "repeated": [name in tree.repeated for name in solution.events],
            "chance_event": [name in self._model.chance_events for name in solution.events],
            "relevant": solution.relevant,
        }
        for name, measure in solution.measures.items():
            columns[name] = measure.value
            if self.interval:
                columns |= {f"{name}_low": measure.low, f"{name}_high": measure.high}
        columns |= {"top_with": solution.top_with, "top_without": solution.top_without}
        return _ranked(pd.DataFrame(columns), "fussell_vesely", "birnbaum")

    def causes(self) -> pd.DataFrame:
        """The probability that each event has happened, before and `given_top`, likeliest first.

        It leaves out chance events, and those that add nothing to the top's probability.
        """
        table = self.summary()
        table = table[~table["chance_event"].astype(bool) & (table["fussell_vesely"] > 0)]
        return _ranked(table.filter(regex="^(event|label|probability|given_top)"), "given_top")

    def cut_sets(self) -> pd.DataFrame:
        """The most probable minimal cut sets. A `share` is the set's probability given the top."""
        ends = ["probability_low", "probability_high"]
        rows = [
            (each.events, len(each.events), *map(float, each.probability), each.share)
            for each in self._cut_sets
        ]
        table = pd.DataFrame(rows, columns=["events", "order", "probability", *ends, "share"])
        return table if self.interval else table.drop(columns=ends)

    def orders(self) -> pd.DataFrame:
        """The exact `count` of minimal cut sets with each number of events."""
        orders = self._solution.orders
        return pd.DataFrame({"order": list(orders), "count": pd.Series(orders.values(), dtype=object)})

    def gates(self) -> pd.DataFrame:
        """The probability of each named gate, with every gate before its inputs."""
        tree = self._model.tree
        named = [node for node in reversed(tree.gates) if isinstance(node, str)]
        rows = [(name, tree.labels.get(name, ""), self._probabilities[name]) for name in named]
        return pd.DataFrame(rows, columns=["gate", "label", "probability"])

    @cached_property
    def _probabilities(self) -> Mapping[Node, float]:
        solution = self._solution
        events = zip(solution.events, solution.measures["probability"].value.tolist(), strict=True)
        return solution.of_gates() | dict(events)

    def plot(self, top: str | None = None) -> "Figure":
        """The tree from its top, or from another gate such as one that is folded into a triangle."""
        from ppl_maint.analysis.tree.drawing import draw_tree

        names = [node for node in self._probabilities if isinstance(node, str)]
        start = choose_top(top, [self.top], names, self._model.tree.source)
        return draw_tree(self._model.tree, start, self._probabilities, self._model.chance_events)

    def to_dict(self) -> dict[str, Any]:
        """The object that `tree --json` prints. Infinity prints as null, so `infinite` names such ratios."""
        events = self.summary().rename(columns={"event": "name"}).to_dict("records")
        low, high = self.interval or (None, None)
        return {
            "top": self.top,
            "probability": self.probability,
            "low": low,
            "high": high,
            "interval": INTERVAL,
            "draws": len(self._solution.top) if self.interval else 0,
            "mission_time": self.mission_time,
            "time_unit": None if self.mission_time is None else self._model.time_unit,
            "coherent": self.coherent,
            "cut_set_count": self.cut_set_count,
            "orders": self.orders().to_dict("records"),
            "cut_sets": [row | {"events": list(row["events"])} for row in self.cut_sets().to_dict("records")],
            "causes": self.causes().rename(columns={"event": "name"}).to_dict("records"),
            "events": [
                row | {"infinite": [name for name in _RATIOS if row[name] == math.inf]} for row in events
            ],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        tables = {name: getattr(self, name)() for name in _TABLES}
        tables["cut_sets"]["events"] = tables["cut_sets"]["events"].map(" & ".join)
        writers = {f"{name}.csv": csv_writer(table) for name, table in tables.items()}
        return writers | {"tree.png": png_writer(self.plot())}


def _ranked(table: pd.DataFrame, *by: str) -> pd.DataFrame:
    """Largest first. Figures that differ only by rounding go by name."""
    keys = table.assign(**{name: table[name].map(lambda value: -float(f"{value:.11e}")) for name in by})
    return table.loc[keys.sort_values([*by, "event"]).index].reset_index(drop=True)
