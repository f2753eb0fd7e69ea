"""The result of `availability`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.availability import plots as availability_plots
from ppl_maint.analysis.availability import words as search_words
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.limits import check_count
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.report.files import csv_writer, png_writer
from ppl_maint.simulation.events import history
from ppl_maint.simulation.events.experiment import Experiment, Measured
from ppl_maint.simulation.events.layout import Floats
from ppl_maint.simulation.events.means import mean_and_se
from ppl_maint.simulation.events.model import MaintenanceRule

AVAILABILITY_FILES = Files(
    ("parts.csv", "loads.csv", "costs.csv", "reliability.csv", "runs.csv", "availability.png"),
    ("links.csv", "surface.csv", "outage_log.csv"),
)
_PART_COLUMNS = {
    "failures": "failures",
    "maintenance": "maintenance",
    "running": "running",
    "downtime": "down",
}


class Searched(NamedTuple):
    """`unmaintained` is the goal in each of the fresh runs, with no maintenance."""

    goal: str
    surface: pd.DataFrame
    unmaintained: Floats


@dataclass(frozen=True, eq=False)
class Availability(Result):
    """Means for one run. Times are in the plant's unit, and a column that ends in `_se` is a standard error.

    Attributes:
        opportunistic: The multiple of the mean life for the parts that were not named: as given, or the best
            of a search. Infinity is never.
        age_limit: Likewise.
    """

    plant: Plant
    horizon: float
    runs: int
    seed: int
    opportunistic: float
    age_limit: float
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _experiment: Experiment = field(repr=False)
    _rule: MaintenanceRule = field(repr=False)
    _measured: Measured = field(repr=False)
    _searched: Searched | None = field(repr=False)
    _stronger_links: float | None = field(repr=False)
    _log_runs: int = field(repr=False)

    @property
    def availability(self) -> float:
        """Output as a share of full output."""
        return mean_and_se(self._measured.availability)[0]

    @property
    def availability_se(self) -> float:
        return mean_and_se(self._measured.availability)[1]

    @property
    def failures(self) -> dict[str, float]:
        return self.parts["failures"].to_dict()

    @property
    def parts(self) -> pd.DataFrame:
        """By component. `lost_share` is its share of the lost output, and the ages are the policy's."""
        means, model, columns = self._measured.means, self._experiment.model, dict[str, Floats]()
        for column, name in _PART_COLUMNS.items():
            columns |= {column: means[name].mean, f"{column}_se": means[name].se}
        columns |= {
            "lost_share": self._share(means["lost"].mean),
            "mean_life": model.mean_life,
            "opportunity_age": self._rule.opportunity,
            "limit_age": np.where(model.can_be_limited, self._rule.limit, np.inf),
        }
        return pd.DataFrame(columns, pd.Index(model.layout.parts, name="component"))

    @property
    def loads(self) -> pd.DataFrame:
        """The time at each load, from full to stopped."""
        loads, times = self._experiment.model.layout.loads, self._measured.means["at_load"]
        columns = {"output": list(loads.values()), "time": times.mean, "time_se": times.se}
        return pd.DataFrame(columns, pd.Index(list(loads), name="load"))

    @property
    def costs(self) -> pd.DataFrame:
        """Each kind of cost, and the total."""
        rows = {name: (float(each.mean), float(each.se)) for name, each in self._measured.costs.items()}
        rows["total"] = mean_and_se(self._measured.cost)
        return pd.DataFrame.from_dict(rows, "index", columns=["cost", "cost_se"]).rename_axis("kind")

    @property
    def reliability(self) -> pd.DataFrame:
        """By time, the chance that each part has not failed yet, with its idle time and its maintenance."""
        times = pd.Index(self._measured.times, name="time")
        return pd.DataFrame(self._measured.surviving.T, times, list(self.plant.components))

    @property
    def links(self) -> pd.DataFrame:
        """With `stronger_links`, the `change` in the affected part's failures when one link is stronger."""
        names, changes = list(self.plant.components), self._measured.changes
        links = self._experiment.model.links if self._stronger_links is not None else []
        rows = [
            (names[link.affected], names[link.cause], *np.stack([changes.mean[row], changes.se[row]], 1).flat)
            for row, link in enumerate(links)
        ]
        columns = ["change", "change_se", "availability_change", "availability_change_se"]
        return pd.DataFrame(rows, columns=["affected", "cause", *columns])

    @property
    def surface(self) -> pd.DataFrame | None:
        """After a search, each pair that was tried, the best first. These runs flatter the best."""
        return self._searched.surface.copy() if self._searched else None

    @property
    def verdict(self) -> str | None:
        """After a search, what the best pair gains, and whether others are as good."""
        if not (searched := self._searched):
            return None
        return search_words.verdict(searched.surface, searched.goal, *self._gain(searched))

    def _gain(self, searched: Searched) -> tuple[float, float]:
        return mean_and_se(getattr(self._measured, searched.goal) - searched.unmaintained)

    def _share(self, lost: Floats) -> Floats:
        means = self._measured.means
        return lost / (means["lost"].mean.sum() + means["lost_in_overhauls"].mean or 1.0)

    @property
    def _overhaul_share(self) -> float:
        return float(self._share(self._measured.means["lost_in_overhauls"].mean))

    @property
    def _range(self) -> tuple[float, float]:
        """Nine runs in ten have an availability in this range."""
        low, high = np.quantile(self._measured.availability, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2])
        return float(low), float(high)

    def summary(self) -> pd.DataFrame:
        """A row for each part."""
        return self.parts.reset_index()

    def outage_log(self, runs: int = 1) -> pd.DataFrame:
        """The first runs as a simulated log, which `fit` reads."""
        check_count("runs", runs, 1)
        return history.outage_log(self._experiment, self._rule, runs)

    def plot(self) -> Figure:
        """The spread of the runs, the lost output, each part's reliability, and the surface of a search."""
        shares = self.parts["lost_share"]
        if self.plant.overhaul:
            shares = pd.concat([shares, pd.Series({"(overhauls)": self._overhaul_share})])
        search = (self._searched.surface, self._searched.goal) if self._searched else None
        return availability_plots.draw_availability(
            self._measured.availability, shares, self.loads, self.reliability, self.plant.time_unit, search
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `availability --json` prints. There, never is null."""
        result = {
            "plant": self.plant.name,
            "horizon": self.horizon,
            "time_unit": self.plant.time_unit,
            "runs": self.runs,
            "seed": self.seed,
            "opportunistic": self.opportunistic,
            "age_limit": self.age_limit,
            "availability": {"mean": self.availability, "se": self.availability_se},
            "availability_range": dict(zip(("low", "high"), self._range, strict=True)),
            "failures": self.failures,
            "loads": self.loads.reset_index().to_dict("records"),
            "parts": self.summary().to_dict("records"),
            "overhaul_share": self._overhaul_share,
            "costs": {kind: {"mean": mean, "se": se} for kind, mean, se in self.costs.itertuples()},
            "links": self.links.to_dict("records"),
            "search": None,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
        if searched := self._searched:
            result["search"] = {
                "goal": searched.goal,
                "change": dict(zip(("mean", "se"), self._gain(searched), strict=True)),
                "verdict": self.verdict,
                "surface": searched.surface.to_dict("records"),
            }
        return result

    def _writers(self) -> dict[str, Writer]:
        runs = {
            "run": np.arange(1, self.runs + 1),
            "availability": self._measured.availability,
            "cost": self._measured.cost,
        }
        tables = {
            "parts": self.summary(),
            "loads": self.loads.reset_index(),
            "costs": self.costs.reset_index(),
            "reliability": self.reliability.reset_index(allow_duplicates=True),
            "runs": pd.DataFrame(runs),
            "links": self.links if len(self.links) else None,
            "surface": self.surface,
            "outage_log": self.outage_log(self._log_runs)
            if history.fits_calendar(self._experiment)
            else None,
        }
        writers = {f"{name}.csv": csv_writer(table) for name, table in tables.items() if table is not None}
        return {**writers, "availability.png": png_writer(self.plot())}
