"""The result of `forecast`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.forecast.simulation import ExpectedCost
from ppl_maint.analysis.shared.belief_result import SENSITIVITY_FILES, BeliefResult, Curve, with_dates
from ppl_maint.analysis.shared.result import Files
from ppl_maint.core.staging import Writer
from ppl_maint.core.units import MEAN_YEAR
from ppl_maint.records.readings.calendar import HOUR
from ppl_maint.report import belief_plots

FORECAST_FILES = Files(("summary.csv", "marginals.csv", "reliability.csv", "forecast.png"), SENSITIVITY_FILES)
_MOST_PANELS = 9
#: A remaining life of more hours than this is given no date.
_FARTHEST = 200 * MEAN_YEAR


class RemainingLife(NamedTuple):
    """The time left to a part, given that it has not failed yet.

    `low` to `high` is the 90% interval of that time. `failed` is the probability that the part has already
    failed.
    """

    mean: float
    median: float
    low: float
    high: float
    failed: float


class UnitOutlook(NamedTuple):
    """One unit's reliability curves and remaining lives, by node, and its cost if it has any."""

    reliability: Mapping[str, Curve]
    remaining_life: Mapping[str, RemainingLife]
    cost: ExpectedCost | None


@dataclass(frozen=True, eq=False)
class Forecast(BeliefResult):
    """A plant's availability, reliability and remaining lives, if nothing more is replaced.

    A node is "down" when it is in its last state. Its availability is the probability that it is not down in
    a period. Its reliability is the probability that it has not been down since the forecast began.

    Attributes:
        plant: The plant that the forecast is for.
        method: The filter that was used: "exact", or "factored" if groups of parts had to be taken as
            independent, which makes the probabilities approximate.
        sensitivity: None unless a sensitivity was asked for. It has a row for each `unit` and `parameter`,
            with the `probability` that the `node` is down in the `period`, the parameter's `value`, the
            `derivative` of the probability, and the probability if the parameter were 10% `lower` or
            `higher`.
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
    """

    _outlooks: tuple[UnitOutlook, ...] = field(repr=False)

    def availability(self, unit: str | None = None) -> pd.DataFrame:
        """Return each node's availability, with a row for each period and a column for each node.

        Args:
            unit: The name of a unit in the history. It may be left out if there is only one unit.
        """
        beliefs = self._units[self._place(unit)]
        curves = {node: 1 - curve.mean for node, curve in beliefs.down.items()}
        return pd.DataFrame(curves, pd.Index(beliefs.periods, name="period"))

    def reliability(self, unit: str | None = None) -> pd.DataFrame:
        """Return each node's reliability, with a row for each period and a column for each node.

        It covers the parts that age, the output, and any process that was named in `node`.

        Args:
            unit: The name of a unit in the history. It may be left out if there is only one unit.
        """
        place = self._place(unit)
        curves = {node: curve.mean for node, curve in self._outlooks[place].reliability.items()}
        return pd.DataFrame(curves, pd.Index(self._units[place].periods, name="period"))

    def cost(self, unit: str | None = None) -> dict[str, float] | None:
        """Return the `mean` cost of the periods of the forecast, with its standard error, `se`.

        It is not discounted, and is None if nothing costs anything or the repairs were stopped.

        Args:
            unit: The name of a unit in the history. It may be left out if there is only one unit.
        """
        cost = self._outlooks[self._place(unit)].cost
        return cost._asdict() if cost else None

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each unit and node, with each unit's least reliable node first.

        If the plant has uncertain parameters, `availability` and `reliability` have their 90% intervals in
        columns that end in `_low` and `_high`. A figure that does not apply to a node is NaN.

        Columns:
            unit, period: The unit, and the last period of its forecast.
            date: When that period begins, if there are dates.
            node, kind: The node, and whether it is a "component", "process", "gauge" or "reading".
            availability, reliability: The node's availability and reliability in that last period.
            mean_availability: The node's mean availability over the periods of the forecast.
            life_mean, life_median, life_low, life_high: The mean, median and 90% interval of a part's
                remaining life from the start of the forecast, in the plant's time unit, given that the part
                has not failed by then.
            already_failed: The probability that the part has failed by the start of the forecast.
            failure_median, failure_low, failure_high: If there are dates, those on which the remaining life
                ends. One that is over 200 years away is NaT.
        """
        rows, calendar = [], self._history.calendar
        for place, (unit, outlook) in enumerate(zip(self._units, self._outlooks, strict=True)):
            for node in self._ranked(outlook, unit.down):
                up = _opposite(unit.down[node])
                life = outlook.remaining_life.get(node)
                rows.append(
                    {"unit": unit.name, "period": unit.periods[-1], "node": node, "kind": self._kind(node)}
                    | up.at(-1, "availability")
                    | {"mean_availability": up.mean.mean()}
                    | (outlook.reliability[node].at(-1, "reliability") if node in outlook.reliability else {})
                    | ({f"life_{key}": value for key, value in life._asdict().items()} if life else {})
                    | {
                        f"failure_{key}": pd.NaT if time is None else calendar.clock.local(time)[0].round("s")
                        for key, time in self._failure_times(place, life).items()
                        if calendar
                    }
                )
        return with_dates(pd.DataFrame(rows).rename(columns={"life_failed": "already_failed"}), calendar)

    def _failure_times(self, place: int, life: RemainingLife | None) -> dict[str, int | None]:
        """Return when a remaining life ends, in ticks. It counts from the end of its unit's history."""
        if life is None or (calendar := self._history.calendar) is None:
            return {}
        hours = {
            key: getattr(life, key) * calendar.hours / self.plant.step for key in ("median", "low", "high")
        }
        start = self._history.latest[place]
        return {key: start + round(each * HOUR) if each < _FARTHEST else None for key, each in hours.items()}

    @staticmethod
    def _ranked(outlook: UnitOutlook, down: Mapping[str, Curve]) -> list[str]:
        def key(node: str) -> tuple[float, float]:
            return (
                outlook.reliability[node].mean[-1] if node in outlook.reliability else 2,
                -down[node].mean[-1],
            )

        return sorted(down, key=key)

    def plot(self, unit: str | None = None) -> Figure:
        """Return a figure of the availability and reliability of the output and the weakest parts.

        Args:
            unit: The name of the unit to draw. By default it is the first unit.
        """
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
        return belief_plots.forecasts(
            curves, beliefs.periods, self.plant.step, self.plant.time_unit, self.dates(beliefs.name)
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `forecast --json` prints."""
        units = [
            entry
            | {
                "availability": {node: (1 - curve.mean).tolist() for node, curve in unit.down.items()},
                "reliability": {node: curve.mean.tolist() for node, curve in outlook.reliability.items()},
                "remaining_life": {node: life._asdict() for node, life in outlook.remaining_life.items()},
                **({"cost": outlook.cost._asdict()} if outlook.cost else {}),
            }
            for entry, unit, outlook in zip(self._unit_dicts(), self._units, self._outlooks, strict=True)
        ]
        if calendar := self._history.calendar:
            for place, (entry, outlook) in enumerate(zip(units, self._outlooks, strict=True)):
                entry["as_of"] = calendar.clock.iso(self._history.latest[place])[0]
                for node, life in outlook.remaining_life.items():
                    entry["remaining_life"][node]["dates"] = {
                        key: None if time is None else calendar.clock.iso(time)[0]
                        for key, time in self._failure_times(place, life).items()
                    }
        return self._heading() | {"units": units}

    def _writers(self) -> dict[str, Writer]:
        curves = {unit.name: self.reliability(unit.name) for unit in self._units}
        tables = {
            "summary.csv": self.summary(),
            "reliability.csv": with_dates(
                pd.concat(curves, names=["unit"]).reset_index(), self._history.calendar
            ),
        }
        return self._with_beliefs(tables, {"forecast.png": self.plot()})


def _opposite(curve: Curve) -> Curve:
    return Curve(1 - curve.mean, None if curve.band is None else 1 - curve.band[::-1])
