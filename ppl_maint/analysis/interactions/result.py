"""The result of `interactions`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.interactions.calibration import calibrated
from ppl_maint.analysis.interactions.consequences import STRONGER
from ppl_maint.analysis.interactions.permutation import LEVEL, SHIFTS
from ppl_maint.analysis.interactions.plots import draw_interactions
from ppl_maint.analysis.interactions.posterior import LinkPosterior
from ppl_maint.analysis.shared.plant import Plant, PlantSource, as_plant
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.errors import InferenceError, InputError
from ppl_maint.core.limits import check_count
from ppl_maint.core.staging import Writer
from ppl_maint.core.words import quoted
from ppl_maint.engine.sampling import arviz_adapter
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.plant.times import plant_time
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.tables.table import account
from ppl_maint.report.files import csv_writer, png_writer

INTERACTION_FILES = Files(
    ("links.csv", "parts.csv", "reliability.csv", "interactions.png", "plant.yaml"),
    ("posterior.nc", "plant.draws.parquet"),
)


@dataclass(frozen=True, eq=False)
class Interactions(Result):
    """The links between the failures of a log's parts, and the simulated effect of those links.

    A link means that a failure of one part, the cause, brings on or puts off the failure of another, the
    affected part. Times are in operating hours.

    Attributes:
        records: The outage log as it was read, with its `episodes`, `window` and `ledger` of rows.
        method: How the links were found: "bayes" or "paper".
        effect: What a cause's failure changes in the affected part: its "hazard" or its "age". It is None for
            the paper's method, whose effect is a time shift.
        horizon: The time that was simulated, with every part new at its start.
        plant: A plant with the lives and the links that were found, and any posterior draws, to give to
            `availability`. It has the log's repair times, so its own time is in calendar hours.
        parts: A table with a row for each part. `failures` is the part's count in the log. `shape` and
            `scale` give its Weibull life while no cause fails. The Bayesian method adds their 90% intervals
            (`_low` and `_high`), and the paper's method adds a `location` and how the life was `fitted_by`.
            `observed`, `with_links` and `without_links` are one unit's failures in the horizon: at the log's
            rate, and simulated with and without the links (`_se` is a standard error). With `calibrate`, the
            plant's scale was multiplied by `scale_factor`.
        reliability: The probability that each part has not yet failed, simulated with the links. It has a row
            for each time and a column for each part.
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
    """

    records: OutageLog = field(repr=False)
    method: str
    effect: str | None
    horizon: float
    plant: Plant
    parts: pd.DataFrame = field(repr=False)
    reliability: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _pairs: pd.DataFrame = field(repr=False)
    _posterior: LinkPosterior | None = field(repr=False)
    _seed: int = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """Return a table of the evidence for each possible link, with the links that were found first.

        Columns:
            affected, cause, found: The two parts, and whether the method found a link.
            probability, probability_se: In the Bayesian method, the link's posterior probability and its
                sampling error.
            median, low, high: In the Bayesian method, the median and 90% interval of the link's hazard factor
                or added age.
            points, r_squared, quadratic, linear, constant: In the paper's method, the parabola of the
                affected part's mean life against the number of the cause's failures.
            score: The permutation test's score, which is positive if the affected part fails sooner.
            p_value, adjusted_p_value: That test's p-value for this pair alone, and adjusted for all pairs. An
                adjusted value of 0.05 or less confirms a link.
            change, change_se: For a link that was found, the change in the affected part's failures in the
                horizon if the link were 50% stronger, and the standard error of that change.
        """
        return self._pairs.copy()

    @property
    def matrix(self) -> pd.DataFrame:
        """The links that were found, with a row for each affected part and a column for each cause.

        A cell has the median hazard factor or added age or, in the paper's method, the parabola's quadratic,
        linear and constant coefficients. It is NaN where no link was found.
        """
        found = self._pairs[self._pairs["found"]].set_index(["affected", "cause"])
        cells = found["median"] if self._posterior else found[["quadratic", "linear", "constant"]]
        names = self.parts.index
        matrix = pd.DataFrame(
            index=names.rename("affected"),
            columns=names.rename("cause"),
            dtype=float if self._posterior else object,
        )
        for pair, cell in zip(found.index, cells.to_numpy().tolist(), strict=True):
            matrix.at[pair] = cell if self._posterior else tuple(cell)
        return matrix

    @property
    def program(self) -> Callable[[], None]:
        """The Pyro program of the links, for use with Pyro's own handlers and inference.

        It takes no arguments. The paper's method has no program, and raises an InputError.
        """
        return self._bayesian("Pyro program").program

    def to_arviz(self) -> Any:
        """Return the posterior of every life and every possible link, found or not, for ArviZ.

        It is an InferenceData in ArviZ 0.23 and a DataTree in 1.x. The paper's method has no posterior, and
        raises an InputError.
        """
        return arviz_adapter.to_arviz(self._bayesian("posterior").arviz_groups())

    def _bayesian(self, wanted: str) -> LinkPosterior:
        if self._posterior is None:
            raise InputError(f"The paper's method has no {wanted}. Use method='bayes'.")
        return self._posterior

    def plot(self) -> Figure:
        """Return a figure of the links' scores, the failures with and without links, and reliability."""
        return draw_interactions(self._pairs, self.parts, self.reliability, self.horizon, LEVEL)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `interactions --json` prints."""
        return {
            "source": self.records.source,
            "columns": dict(self.records.columns),
            "rows": account(self.records.ledger),
            "window": self.records.to_dict()["window"],
            "method": self.method,
            "effect": self.effect,
            "time_unit": "hours",
            "horizon": self.horizon,
            "calibrated": "scale_factor" in self.parts,
            "stronger_links": STRONGER,
            "shifts": SHIFTS,
            "interval": INTERVAL,
            "seed": self._seed,
            "links": self._pairs[self._pairs["found"]].to_dict("records"),
            "pairs": self._pairs.to_dict("records"),
            "parts": self.parts.rename_axis("name").reset_index().to_dict("records"),
            "reliability": {
                "time": self.reliability.index.tolist(),
                "parts": self.reliability.to_dict("list"),
            },
            "diagnostics": self._posterior.diagnostics() if self._posterior else None,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        tables = {
            "links.csv": self._pairs,
            "parts.csv": self.parts.reset_index(),
            "reliability.csv": self.reliability.rename_axis("time")
            .melt(var_name="part", value_name="reliability", ignore_index=False)
            .reset_index(),
        }
        writers = {name: csv_writer(table) for name, table in tables.items()}
        writers["interactions.png"] = png_writer(self.plot())
        if (posterior := self._posterior) is not None:
            writers["posterior.nc"] = lambda path: arviz_adapter.write_netcdf(
                posterior.arviz_groups(), path, self.provenance
            )
        return writers | self.plant.writers()

    @staticmethod
    def calibrate(
        plant: PlantSource,
        failures: Mapping[str, float],
        *,
        horizon: str | float,
        runs: int = 4000,
        seed: int = 0,
    ) -> Plant:
        """Return a copy of any plant, with its lives scaled so that `availability` gives these failures.

        Args:
            plant: A Plant, a plant file, a folder that has plant.yaml, or the name of a bundled plant.
            failures: The mean number of failures over the horizon, for each component to be scaled.
            horizon: The length of a run, in the plant's time unit or as a time such as "1y".
            runs: The number of runs in each simulation that the search makes.
            seed: The seed of the random numbers.

        Raises:
            InferenceError: For some component, no scale gives that number of failures.
        """
        check_count("runs", runs, 2)
        loaded = as_plant(plant)
        result = calibrated(loaded, failures, plant_time(horizon, loaded, "horizon"), runs, seed)
        if result.missed:
            raise InferenceError(
                f"No scale was found that gives the failures of {quoted(result.missed)}. Check that repairs, "
                "links and the life's location leave room for that count in the horizon."
            )
        return result.plant
