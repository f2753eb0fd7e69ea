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
from ppl_maint.analysis.shared.variants_result import VARIANT_FILES, Score, Variants
from ppl_maint.core.limits import check_count
from ppl_maint.core.staging import Writer
from ppl_maint.core.units import suffix_of
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.plant.layout import Floats
from ppl_maint.report.files import csv_writer, png_writer
from ppl_maint.simulation.events import history
from ppl_maint.simulation.events.experiment import Experiment, Measured
from ppl_maint.simulation.events.means import mean_and_se
from ppl_maint.simulation.events.model import MaintenanceRule

AVAILABILITY_FILES = Files(
    ("parts.csv", "loads.csv", "costs.csv", "reliability.csv", "runs.csv", "availability.png"),
    ("links.csv", "surface.csv", "outage_log.csv", *VARIANT_FILES),
)
_PART_COLUMNS = {
    "failures": "failures",
    "maintenance": "maintenance",
    "running": "running",
    "downtime": "down",
}


class Searched(NamedTuple):
    """What a search for the best maintenance ages found.

    `surface` has a row for each policy tried. `unmaintained` has the goal's value with no maintenance in each
    of the scoring runs, which the search itself did not use.
    """

    goal: str
    surface: pd.DataFrame
    unmaintained: Floats


@dataclass(frozen=True, eq=False)
class Availability(Result):
    """A plant's simulated availability, failures and costs under one maintenance policy.

    Figures are means for one run, and times are in the plant's time unit. A column that ends in `_se` is the
    standard error of the column that it is named after.

    Attributes:
        plant: The plant that was simulated.
        horizon: The length of a run.
        runs: The number of runs.
        seed: The seed of the random numbers.
        opportunistic: The age, in mean lives, from which an idle part is maintained when a failure costs
            output. It is the value that was given, or the best that a search found, for the parts that were
            not given their own. Infinity means never. If it was given as a time, it is in the plant's unit.
        age_limit: The age, in mean lives, at which a running part is maintained once it can be spared. It too
            is the given or the best value for the parts without their own, and is in the same unit.
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
        variants: Every variant's figures and their differences, or None if there was only one plant. The
            notes and the warnings are then those of all variants, and all else is of the first.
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
    #: Which of "opportunistic" and "age_limit" are times, and not multiples of the mean life.
    _timed: tuple[str, ...] = field(repr=False)
    variants: Variants | None = field(default=None, repr=False)

    @property
    def _suffixes(self) -> dict[str, str]:
        """The unit that follows each setting's value, such as "h". A multiple of the mean life has none."""
        suffix = suffix_of(self.plant.time_unit) or ""
        return {axis: suffix * (axis in self._timed) for axis in search_words.AXES}

    @property
    def availability(self) -> float:
        """The plant's mean output, as a share of full output."""
        return mean_and_se(self._measured.availability)[0]

    @property
    def availability_se(self) -> float:
        """The standard error of `availability`, which shrinks with more runs."""
        return mean_and_se(self._measured.availability)[1]

    @property
    def failures(self) -> dict[str, float]:
        """The mean number of failures in a run, by component."""
        return self.parts["failures"].to_dict()

    @property
    def parts(self) -> pd.DataFrame:
        """A table with a row for each component.

        Columns:
            failures, maintenance: The numbers of failures and of planned maintenance jobs in a run.
            running, downtime: The time that the part spent running, and the time that it was down.
            failures_se, maintenance_se, running_se, downtime_se: The standard errors of those four.
            lost_share: The part's share of the lost output.
            mean_life: The part's mean life.
            opportunity_age, limit_age: The ages at which the policy maintains the part when it is idle, and
                when it is running. They are in the plant's time unit, and infinity means never.
        """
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
        """A table with a row for each load, from full output to stopped.

        `output` is the load's share of full output. `time` is the time spent at that load in a run, and
        `time_se` is its standard error.
        """
        loads, times = self._experiment.model.layout.loads, self._measured.means["at_load"]
        columns = {"output": list(loads.values()), "time": times.mean, "time_se": times.se}
        return pd.DataFrame(columns, pd.Index(list(loads), name="load"))

    @property
    def costs(self) -> pd.DataFrame:
        """A table with a row for each kind of cost, and a row for the total.

        `cost` is the mean for a run, and `cost_se` is its standard error.
        """
        rows = {name: (float(each.mean), float(each.se)) for name, each in self._measured.costs.items()}
        rows["total"] = mean_and_se(self._measured.cost)
        return pd.DataFrame.from_dict(rows, "index", columns=["cost", "cost_se"]).rename_axis("kind")

    @property
    def reliability(self) -> pd.DataFrame:
        """The probability that each part has not yet failed, with a row for each time and a column per part.

        It allows for the time that a part stands idle, and for the part's maintenance.
        """
        times = pd.Index(self._measured.times, name="time")
        return pd.DataFrame(self._measured.surviving.T, times, list(self.plant.components))

    @property
    def links(self) -> pd.DataFrame:
        """A table of what would change if each link between failures in turn were stronger.

        The table is empty unless `stronger_links` was given.

        Columns:
            affected, cause: The link, by which a failure of the cause acts on the affected part.
            change, change_se: The change in the affected part's failures in a run.
            availability_change, availability_change_se: The change in the plant's availability.
        """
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
        """A table of the policies that a search tried, with the best first, or None without a search.

        The best row looks better than it is, because it was picked on these same runs. The `availability`
        property comes from fresh runs.

        Columns:
            opportunistic, age_limit: The policy, in mean lives or, for a grid of times, in the plant's unit.
            availability, availability_se, cost, cost_se: The policy's means for a run.
            behind, behind_se: How much worse the policy is than the best in the search's goal, run for run.
            within_noise: Whether the runs cannot tell the policy from the best.
            plateau: Whether the policy is within noise, or gives up at most 1% of the range from the worst
                policy to the best.
        """
        return self._searched.surface.copy() if self._searched else None

    @property
    def verdict(self) -> str | None:
        """Sentences on what a search's best policy gains, and on whether other policies are as good.

        It is None if there was no search.
        """
        if not (searched := self._searched):
            return None
        return search_words.verdict(searched.surface, searched.goal, *self._gain(searched), self._suffixes)

    def _gain(self, searched: Searched) -> tuple[float, float]:
        return mean_and_se(getattr(self._measured, searched.goal) - searched.unmaintained)

    def _scores(self) -> dict[str, dict[str, Score]]:
        """Return the measures by which variants are compared, under a policy that needs no name."""
        runs = {name: getattr(self._measured, name) for name in ("availability", "cost", "failures")}
        return {"": {name: Score(*mean_and_se(values), values) for name, values in runs.items()}}

    def _share(self, lost: Floats) -> Floats:
        means = self._measured.means
        return lost / (means["lost"].mean.sum() + means["lost_in_overhauls"].mean or 1.0)

    @property
    def _overhaul_share(self) -> float:
        return float(self._share(self._measured.means["lost_in_overhauls"].mean))

    @property
    def _range(self) -> tuple[float, float]:
        """The range that holds the availability of nine runs in ten."""
        low, high = np.quantile(self._measured.availability, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2])
        return float(low), float(high)

    def summary(self) -> pd.DataFrame:
        """Return the `parts` table, with the name of each part in a `component` column."""
        return self.parts.reset_index()

    def outage_log(self, runs: int = 1) -> pd.DataFrame:
        """Return the first runs as a simulated outage log, which `fit` can read.

        Each row is an outage or a reserve shutdown, with its `unit`, `component`, `start`, `end` and `type`.
        The unit's name says which run the row is from.

        Args:
            runs: The number of runs to put in the log.
        """
        check_count("runs", runs, 1)
        return history.outage_log(self._experiment, self._rule, runs)

    def plot(self) -> Figure:
        """Return a figure of the runs' spread, the lost output, each part's reliability and any search."""
        shares = self.parts["lost_share"]
        if self.plant.overhaul:
            shares = pd.concat([shares, pd.Series({"(overhauls)": self._overhaul_share})])
        search = (self._searched.surface, self._searched.goal, self._suffixes) if self._searched else None
        return availability_plots.draw_availability(
            self._measured.availability, shares, self.loads, self.reliability, self.plant.time_unit, search
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `availability --json` prints. An age of never is printed as null."""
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
        extras = {"ages_in_time_unit": list(self._timed), "currency": self.plant.currency}
        result |= {key: value for key, value in extras.items() if value}
        if self.variants:
            result["variants"] = self.variants.to_dict()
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
        more = self.variants._writers() if self.variants else {}
        return {**writers, "availability.png": png_writer(self.plot()), **more}
