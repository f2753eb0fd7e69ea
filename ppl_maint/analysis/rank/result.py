"""The result of `rank`."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.fit.result import FIT_FILES, Fit
from ppl_maint.analysis.rank import pages
from ppl_maint.analysis.rank import plots as risk_plots
from ppl_maint.analysis.rank.assessment import Assessment
from ppl_maint.analysis.saved_lives.known_lives import KnownLives
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.records.tables.table import account
from ppl_maint.report.numbers import figure
from ppl_maint.report.workbook import workbook_writer
from ppl_maint.risk.fmea.readings import Readings
from ppl_maint.risk.fmea.sheet import Fmea

RANK_FILES = Files(("programme.html", "programme.xlsx"), FIT_FILES.possible)
_ILLUSTRATIVE = (
    "This example is illustrative: its FMEA is invented, and its outages and readings are simulated."
)


@dataclass(frozen=True, eq=False)
class Ranking(Result):
    """An FMEA's parts in order of priority, and the failure defence task of each critical one.

    Times are in operating hours. Columns that end in `_low` and `_high` are a central 90% interval.

    Attributes:
        fit: The fit of the records, if any were given to be fitted.
    """

    fit: Fit | None
    _fmea: Fmea = field(repr=False)
    _lives: KnownLives | None = field(repr=False)
    _readings: Readings | None = field(repr=False)
    _assessment: Assessment = field(repr=False)
    _example: bool = field(repr=False)

    @property
    def acceptable_risk(self) -> float | None:
        """As given, or as assumed. None if there are no risks."""
        return self._assessment.acceptable_risk

    @property
    def verdict(self) -> str:
        """The programme in two sentences."""
        return pages.verdict(self._assessment)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was taken for what, and what was assumed."""
        assessment, assumed = self._assessment, []
        if self.acceptable_risk and assessment.settings.acceptable_risk is None:
            assumed.append(
                f"The acceptable risk is taken as {figure(self.acceptable_risk)}, what all repairs are "
                "expected to cost. Give --acceptable-risk, such as a year's maintenance budget. It does not "
                "change the order."
            )
        if self._readings:
            assumed.append(
                "A trend is taken to stay straight or exponential. One that steepens alerts sooner."
            )
        return (*[_ILLUSTRATIVE] * self._example, *assumed, *assessment.notes, *self._of_inputs("notes"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Everything that weakens the ranking. Those of one task are in `programme()`."""
        return (*self._of_inputs("warnings"), *self._assessment.warnings)

    def _of_inputs(self, kind: Literal["notes", "warnings"]) -> list[str]:
        """With several inputs, each line says which it is about."""
        inputs = [each for each in (self._fmea, self._lives, self._readings) if each]
        return [
            line if len(inputs) == 1 or each.source in line else f"{each.source}: {line}"
            for each in inputs
            for line in getattr(each, kind)
        ]

    def summary(self) -> pd.DataFrame:
        """One row for each part, in order of priority."""
        return self._assessment.parts.copy()

    def programme(self) -> pd.DataFrame:
        """One row for each critical part, in order of priority: its task, and why."""
        return self._assessment.programme.copy()

    def modes(self) -> pd.DataFrame:
        """One row for each failure mode, in the order of the sheet."""
        return self._assessment.modes.copy()

    def rollup(self) -> pd.DataFrame:
        """One row for the whole, and one for each branch of the functional tree."""
        return self._assessment.rollup.copy()

    def trends(self) -> pd.DataFrame:
        """One row for each indicator with an alert level or readings, the soonest alert first."""
        return self._assessment.trends.copy()

    def plot(self) -> Figure:
        """The Pareto chart and the risk matrix."""
        assessment = self._assessment
        return risk_plots.overview(
            assessment.parts, pages.risk_label(assessment), assessment.settings.thresholds
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `rank --json` prints."""
        assessment, settings = self._assessment, self._assessment.settings
        tables = ("parts", "programme", "modes", "rollup", "trends")
        return {
            "source": self._fmea.source,
            "illustrative": self._example,
            "columns": dict(self._fmea.columns),
            "levels": list(self._fmea.levels),
            "rows": account(self._fmea.ledger),
            "seed": settings.seed,
            "interval": INTERVAL,
            "horizon": settings.horizon,
            "risk": settings.risk,
            "risk_unit": assessment.measure,
            "acceptable_risk": self.acceptable_risk,
            "thresholds": settings.thresholds._asdict(),
            "verdict": self.verdict,
            **{name: getattr(assessment, name).to_dict("records") for name in tables},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        fmea, assessment, notes, warnings = self._fmea, self._assessment, self.notes, self.warnings
        writers = {} if self.fit is None else self.fit._data_writers()
        writers["programme.xlsx"] = workbook_writer(pages.sheets(fmea, assessment, notes, warnings))
        page = pages.render(
            fmea, assessment, notes, warnings, self._example, self.provenance, sorted(writers)
        )
        return writers | {"programme.html": lambda path: path.write_text(page, encoding="utf-8")}
