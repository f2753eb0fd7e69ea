"""The result of `backtest`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.backtest.cuts import Scores
from ppl_maint.analysis.backtest.scores import overall, pit_shares
from ppl_maint.analysis.predict.outlook import Range
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.staging import Writer
from ppl_maint.core.words import counted
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.report import prediction_plots
from ppl_maint.report.files import csv_writer, png_writer
from ppl_maint.report.numbers import figure

BACKTEST_FILES = Files(("scores.csv", "cuts.csv", "predictions.csv", "calibration.png"))
_PIT_EDGES = np.linspace(0, 1, 11)
_MEASURES = ("crps", "coverage", "expected_coverage", "pit_coverage")


def model_scores(scores: Scores) -> pd.DataFrame:
    """Return a row of overall scores for each model, the fitted one first."""
    by_model = dict(list(scores.assets.groupby("name", sort=False)))
    fitted, rows = next(iter(by_model.values())), []
    for name, own in by_model.items():
        # An asset's scores at several cuts are alike, so the standard error treats them as one cluster.
        gaps = pd.Series(own["crps"].to_numpy() - fitted["crps"].to_numpy(), own.index)
        sums = (gaps - gaps.mean()).groupby([own["unit"], own["component"]]).sum()
        error = (
            np.sqrt((sums**2).sum() * len(sums) / (len(sums) - 1)) / len(gaps) if len(sums) > 1 else np.nan
        )
        inside = int(scores.cuts.loc[scores.cuts["name"] == name, "inside"].sum())
        rows.append(
            {"name": name, "baseline": own is not fitted, **overall(own), "totals_inside": inside}
            | {"difference": float(gaps.mean()), "difference_se": float(error)}
        )
    return pd.DataFrame(rows)


def against_baselines(models: pd.DataFrame) -> str:
    """Return a sentence on the fitted model's CRPS beside that of the better baseline."""
    best = models.loc[models.loc[models["baseline"], "crps"].idxmin()]
    clear = abs(best["difference"]) > 2 * best["difference_se"]
    how = (
        ("better than" if best["difference"] > 0 else "worse than") if clear else "not clearly different from"
    )
    return (
        f"The model's CRPS of {figure(models.at[0, 'crps'])} is {how} the {figure(best['crps'])} of the "
        "better baseline, where lower is better."
    )


@dataclass(frozen=True, eq=False)
class Backtest(Result):
    """How well a model would have predicted each asset's failures at earlier dates, beside two baselines.

    Attributes:
        records: The whole outage log, as it was read.
        notes: Sentences on how the records were read, and on what was scored.
        warnings: Sentences on what weakens the result.
    """

    records: OutageLog = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _scores: Scores = field(repr=False)
    _seed: int = field(repr=False)

    @property
    def verdict(self) -> str:
        """Two sentences that compare the model with the baselines, and its fleet totals with what came."""
        models, cuts = self.summary(), self._scores.cuts["cut"].nunique()
        return (
            f"{against_baselines(models)} The fleet's total fell inside the model's 90% interval at "
            f"{models.at[0, 'totals_inside']} of {counted(cuts, 'cut')}."
        )

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for the fitted model, and then for each baseline.

        Columns:
            name, baseline: The model's name, and whether it is a baseline.
            crps: The continuous ranked probability score of an asset's number of failures, on average over
                the assets and cuts. It is in failures, and lower is better.
            coverage: The share of those numbers that fell in their 90% interval, both ends included.
            expected_coverage: The coverage that the model itself expects. It is above 90%, since the ends
                of an interval are whole numbers.
            pit_coverage: The coverage with a number at an end counted only in part. A sound model has 90%.
            totals_inside: The number of cuts at which the fleet's total fell in its 90% interval.
            difference, difference_se: This CRPS less the fitted model's, and the standard error of that.
        """
        return model_scores(self._scores)

    def cuts(self) -> pd.DataFrame:
        """Return a table with a row for each cut and model.

        Columns:
            cut, end: The start and the end of the time that was predicted.
            name, model: The model's name in `summary()`, and the model that was fitted at this cut.
            assets: The number of assets that were scored.
            crps, coverage, expected_coverage, pit_coverage: The scores of `summary()`, at this cut alone.
            mean, low, high: The predicted number of failures of all those assets, and its 90% interval.
            actual, inside: The number that came, and whether it is in the interval.
            other_failures: The failures of assets that the records did not show in service by the cut.
        """
        return self._scores.cuts.copy()

    def predictions(self) -> pd.DataFrame:
        """Return a table with a row for each cut, model and asset.

        Columns:
            cut, name, unit, component: The cut, the model's name, and the asset.
            mean, low, high: The predicted number of failures, and its 90% interval.
            probability: The predicted chance of at least one failure.
            actual, covered: The number that came, and whether it is in the interval.
            crps, expected_coverage: The prediction's score, and the chance that it gives to its interval.
            pit_low, pit_high: The predicted chances of fewer failures than came, and of at most as many.
        """
        return self._scores.assets.copy()

    def plot(self) -> Figure:
        """Return a figure of each model's calibration, and of the fleet's totals beside their predictions."""
        assets = self._scores.assets
        shares = {name: pit_shares(own, _PIT_EDGES) for name, own in assets.groupby("name", sort=False)}
        return prediction_plots.calibration(shares, assets, self._scores.cuts)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `backtest --json` prints."""
        log, zone, cuts = self.records.to_dict(), "Z" * self.records.utc, []
        for cut, table in self._scores.cuts.groupby("cut"):
            rows = table.to_dict("records")
            models = [
                {key: row[key] for key in ("name", *_MEASURES)}
                | {"failures": {key: row[key] for key in Range._fields}, "inside": row["inside"]}
                for row in rows
            ]
            cuts.append(
                {"from": cut.isoformat() + zone, "to": rows[0]["end"].isoformat() + zone}
                | {key: rows[0][key] for key in ("model", "assets", "actual", "other_failures")}
                | {"models": models}
            )
        return {
            **{key: log[key] for key in ("source", "columns", "rows", "window")},
            "interval": INTERVAL,
            "seed": self._seed,
            "verdict": self.verdict,
            "models": self.summary().to_dict("records"),
            "cuts": cuts,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        tables = {
            "scores.csv": self.summary(),
            "cuts.csv": self.cuts(),
            "predictions.csv": self.predictions(),
        }
        writers = {name: csv_writer(table) for name, table in tables.items()}
        return writers | {"calibration.png": png_writer(self.plot())}
