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
    """A solved fault tree: the top event's probability, its cut sets, and the importance of each event.

    If the events' probabilities are uncertain, figures are averaged over their draws, and the tables give a
    figure's central 90% interval in columns that end in `_low` and `_high`.

    Attributes:
        top: The name of the top event.
        probability: The probability of the top event. With draws, it is their mean.
        interval: The central 90% interval of that probability, or None without draws.
        cut_set_count: The number of minimal cut sets. A minimal cut set is a set of events that brings about
            the top event, and from which no event can be left out.
        coherent: Whether no event can prevent the top event. If one can, the cut sets leave out negated
            events.
        mission_time: The time within which the events may happen, or None if no probability depends on it.
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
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
        """Return a table of the importance of each basic event, by falling Fussell-Vesely importance.

        docs/trees.md has the edge cases of each measure.

        Columns:
            event, label: The event's name, and any description of it.
            repeated: Whether the event appears in more than one place in the tree.
            chance_event: Whether it stands for a row or a factor of a plant's table of probabilities, and not
                for a part's failure.
            relevant: Whether the top event depends on it at all, given the tree's logic.
            probability: The event's probability.
            given_top: The probability that the event has happened, given that the top event has.
            top_with, top_without: The top event's probability if the event happens, and if it does not.
            birnbaum: `top_with` minus `top_without`.
            fussell_vesely: The share of the top event's probability that would go if the event could not
                happen.
            risk_achievement: `top_with` divided by the top event's probability.
            risk_reduction: The top event's probability divided by `top_without`.
        """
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
        """Return a table of the likely causes of the top event, with the likeliest first.

        Each `event` has its `label`, its own `probability`, and the probability that it has happened if the
        top event has (`given_top`). Chance events are left out, and so are events that add nothing to the top
        event's probability.
        """
        table = self.summary()
        table = table[~table["chance_event"].astype(bool) & (table["fussell_vesely"] > 0)]
        return _ranked(table.filter(regex="^(event|label|probability|given_top)"), "given_top")

    def cut_sets(self) -> pd.DataFrame:
        """Return a table of the most probable minimal cut sets.

        Columns:
            events, order: The names of the set's events, and their number.
            probability: The probability that all those events happen.
            share: That probability given the top event. Shares overlap, so they can add up to more than 1.
        """
        ends = ["probability_low", "probability_high"]
        rows = [
            (each.events, len(each.events), *map(float, each.probability), each.share)
            for each in self._cut_sets
        ]
        table = pd.DataFrame(rows, columns=["events", "order", "probability", *ends, "share"])
        return table if self.interval else table.drop(columns=ends)

    def orders(self) -> pd.DataFrame:
        """Return a table of the exact `count` of minimal cut sets of each `order`, or number of events."""
        orders = self._solution.orders
        return pd.DataFrame({"order": list(orders), "count": pd.Series(orders.values(), dtype=object)})

    def gates(self) -> pd.DataFrame:
        """Return a table of each named `gate`, with its `label` and its `probability`.

        Every gate comes before its inputs.
        """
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
        """Return a drawing of the tree. Gates that do not fit on the page are folded into triangles.

        Args:
            top: The name of the gate to draw from, such as a folded one. By default it is the top event.
        """
        from ppl_maint.analysis.tree.drawing import draw_tree

        names = [node for node in self._probabilities if isinstance(node, str)]
        start = choose_top(top, [self.top], names, self._model.tree.source)
        return draw_tree(self._model.tree, start, self._probabilities, self._model.chance_events)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `tree --json` prints.

        JSON prints infinity as null, so each event's `infinite` lists its risk ratios that are infinite.
        """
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
    """Return the table sorted by these columns, largest first. Near ties are sorted by the event's name."""
    keys = table.assign(**{name: table[name].map(lambda value: -float(f"{value:.11e}")) for name in by})
    return table.loc[keys.sort_values([*by, "event"]).index].reset_index(drop=True)
