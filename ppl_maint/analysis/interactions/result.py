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
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.tables.table import account
from ppl_maint.report.files import csv_writer, png_writer

INTERACTION_FILES = Files(
    ("links.csv", "parts.csv", "reliability.csv", "interactions.png", "plant.yaml"),
    ("posterior.nc", "plant.draws.parquet"),
)


@dataclass(frozen=True, eq=False)
class Interactions(Result):
    """The links between the failures of a log's parts, and what they do. Times are operating hours.

    Attributes:
        records: What was made of the log.
        effect: "hazard" or "age"; None for the paper's method, whose effect is its time shift.
        horizon: The time simulated, with every part new at its start.
        plant: The lives and the links found, with any posterior draws, for `availability`. It has the log's
            repair times, so its horizon is in calendar hours.
        parts: By part, its `failures` in the log, its life while no cause fails, and its failures in the
            horizon: `observed`, `with_links` and `without_links`. Calibration multiplied the scale by
            `scale_factor`.
        reliability: By time, each part's chance of no failure yet, with the links.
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
        """One row for each `affected` part and possible `cause`, with the links `found` first.

        The Bayesian method gives the link's `probability`, and the `median`, `low` and `high` of its hazard
        factor or added age. The paper's gives its parabola. `score`, `p_value` and `adjusted_p_value` are the
        permutation test's, and `change` is in the affected part's failures if the link is 50% stronger.
        """
        return self._pairs.copy()

    @property
    def matrix(self) -> pd.DataFrame:
        """Affected parts by causes: the median effect, or the parabola's (a, b, c). NaN if no link."""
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
        """The Pyro program of the links, for Pyro's own handlers and inference. It takes no arguments."""
        return self._bayesian("Pyro program").program

    def to_arviz(self) -> Any:
        """An InferenceData (ArviZ 0.23) or a DataTree (1.x) of every life and every link, found or not."""
        return arviz_adapter.to_arviz(self._bayesian("posterior").arviz_groups())

    def _bayesian(self, wanted: str) -> LinkPosterior:
        if self._posterior is None:
            raise InputError(f"The paper's method has no {wanted}. Use method='bayes'.")
        return self._posterior

    def plot(self) -> Figure:
        """The links and their permutation scores, the failures with and without them, and reliability."""
        return draw_interactions(self._pairs, self.parts, self.reliability, self.horizon, LEVEL)

    def to_dict(self) -> dict[str, Any]:
        """The object that `interactions --json` prints."""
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
        plant: PlantSource, failures: Mapping[str, float], *, horizon: float, runs: int = 4000, seed: int = 0
    ) -> Plant:
        """A copy of any plant, with lives scaled so that `availability` gives these mean failures.

        Args:
            failures: For each component to be scaled, its mean count over the horizon.
            horizon: In the plant's time unit.

        Raises:
            InferenceError: No scale gives some count.
        """
        check_count("runs", runs, 2)
        result = calibrated(as_plant(plant), failures, horizon, runs, seed)
        if result.missed:
            raise InferenceError(
                f"No scale was found that gives the failures of {quoted(result.missed)}. Check that repairs, "
                "links and the life's location leave room for that count in the horizon."
            )
        return result.plant
