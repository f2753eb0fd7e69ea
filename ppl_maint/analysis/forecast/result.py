"""The result of `forecast`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.shared.belief_result import SENSITIVITY_FILES, BeliefResult, Curve
from ppl_maint.analysis.shared.result import Files
from ppl_maint.core.staging import Writer
from ppl_maint.report import belief_plots

FORECAST_FILES = Files(("summary.csv", "marginals.csv", "reliability.csv", "forecast.png"), SENSITIVITY_FILES)
_MOST_PANELS = 9


class RemainingLife(NamedTuple):
    """The time left to a part that has not failed, with its 90% interval; and the chance that it has."""

    mean: float
    median: float
    low: float
    high: float
    failed: float


class UnitOutlook(NamedTuple):
    reliability: Mapping[str, Curve]
    remaining_life: Mapping[str, RemainingLife]


@dataclass(frozen=True, eq=False)
class Forecast(BeliefResult):
    """What will happen if nothing more is replaced.

    A node's availability is the probability that it is out of its last state in a period, and its reliability
    that it has stayed out of it since the forecast began.
    """

    _outlooks: tuple[UnitOutlook, ...] = field(repr=False)

    def availability(self, unit: str | None = None) -> pd.DataFrame:
        """A row for each period and a column for each node. With one unit, `unit` may be left out."""
        beliefs = self._units[self._place(unit)]
        curves = {node: 1 - curve.mean for node, curve in beliefs.down.items()}
        return pd.DataFrame(curves, pd.Index(beliefs.periods, name="period"))

    def reliability(self, unit: str | None = None) -> pd.DataFrame:
        """The same for the parts that age, the output, and any process that was named."""
        place = self._place(unit)
        curves = {node: curve.mean for node, curve in self._outlooks[place].reliability.items()}
        return pd.DataFrame(curves, pd.Index(self._units[place].periods, name="period"))

    def summary(self) -> pd.DataFrame:
        """Each node at the end of the forecast, with the least reliable first."""
        rows = []
        for unit, outlook in zip(self._units, self._outlooks, strict=True):
            for node in self._ranked(outlook, unit.down):
                up = _opposite(unit.down[node])
                life = outlook.remaining_life.get(node)
                rows.append(
                    {"unit": unit.name, "period": unit.periods[-1], "node": node, "kind": self._kind(node)}
                    | up.at(-1, "availability")
                    | {"mean_availability": up.mean.mean()}
                    | (outlook.reliability[node].at(-1, "reliability") if node in outlook.reliability else {})
                    | ({f"life_{key}": value for key, value in life._asdict().items()} if life else {})
                )
        return pd.DataFrame(rows).rename(columns={"life_failed": "already_failed"})

    @staticmethod
    def _ranked(outlook: UnitOutlook, down: Mapping[str, Curve]) -> list[str]:
        def key(node: str) -> tuple[float, float]:
            return (
                outlook.reliability[node].mean[-1] if node in outlook.reliability else 2,
                -down[node].mean[-1],
            )

        return sorted(down, key=key)

    def plot(self, unit: str | None = None) -> Figure:
        """Availability and reliability of the output and the weakest parts, in the named or first unit."""
        place = 0 if unit is None else self._place(unit)
        beliefs, outlook = self._units[place], self._outlooks[place]
        ranked = self._ranked(outlook, beliefs.down)
        ranked.sort(key=lambda node: (node != self.plant.output, node not in self.plant.components))
        curves = {
            f"{node}, {beliefs.name}" if len(self._units) > 1 else node: (
                _opposite(beliefs.down[node]),
                outlook.reliability.get(node),
            )
            for node in ranked[:_MOST_PANELS]
        }
        return belief_plots.forecasts(curves, beliefs.periods, self.plant.step, self.plant.time_unit)

    def to_dict(self) -> dict[str, Any]:
        """The object that `forecast --json` prints."""
        units = [
            entry
            | {
                "availability": {node: (1 - curve.mean).tolist() for node, curve in unit.down.items()},
                "reliability": {node: curve.mean.tolist() for node, curve in outlook.reliability.items()},
                "remaining_life": {node: life._asdict() for node, life in outlook.remaining_life.items()},
            }
            for entry, unit, outlook in zip(self._unit_dicts(), self._units, self._outlooks, strict=True)
        ]
        return self._heading() | {"units": units}

    def _writers(self) -> dict[str, Writer]:
        curves = {unit.name: self.reliability(unit.name) for unit in self._units}
        tables = {
            "summary.csv": self.summary(),
            "reliability.csv": pd.concat(curves, names=["unit"]).reset_index(),
        }
        return self._with_beliefs(tables, {"forecast.png": self.plot()})


def _opposite(curve: Curve) -> Curve:
    return Curve(1 - curve.mean, None if curve.band is None else 1 - curve.band[::-1])
