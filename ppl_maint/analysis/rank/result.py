"""The result of `rank`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.fit.result import FIT_FILES, Fit
from ppl_maint.analysis.rank import pages
from ppl_maint.analysis.rank import plots as risk_plots
from ppl_maint.analysis.rank.assessment import Assessment
from ppl_maint.analysis.rank.to_plant import PLANT_FILES, STEMS, no_plants, programme_plants, tasks_left_out
from ppl_maint.analysis.saved_lives.known_lives import KnownLives
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.errors import InputError
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.records.tables.table import account
from ppl_maint.report.numbers import figure
from ppl_maint.report.workbook import workbook_writer
from ppl_maint.risk.fmea.readings import Readings
from ppl_maint.risk.fmea.sheet import Fmea

RANK_FILES = Files(("programme.html", "programme.xlsx"), FIT_FILES.possible | PLANT_FILES)
_ILLUSTRATIVE = (
    "This example is illustrative: its FMEA is invented, and its outages and readings are simulated."
)


@dataclass(frozen=True, eq=False)
class Ranking(Result):
    """An FMEA's parts in order of priority, and the failure defence task of each critical part.

    Times are in operating hours. Columns that end in `_low` and `_high` are a central 90% interval. Risks are
    in the sheet's money or, if it has no costs, in hours down.

    Attributes:
        fit: The fit of the lives in `records`, or None if no records were given.
    """

    fit: Fit | None
    _fmea: Fmea = field(repr=False)
    _lives: KnownLives | None = field(repr=False)
    _readings: Readings | None = field(repr=False)
    _assessment: Assessment = field(repr=False)
    _example: bool = field(repr=False)

    @property
    def acceptable_risk(self) -> float | None:
        """The risk that the risk index divides by, as given or as assumed. None if there are no risks."""
        return self._assessment.acceptable_risk

    @property
    def verdict(self) -> str:
        """Two sentences that say how many parts are critical, what to do, and which part to start with."""
        return pages.verdict(self._assessment)

    @cached_property
    def plants(self) -> dict[str, Plant]:
        """The plant "without programme" and the plant "with programme", by those names.

        Give this dict to `availability` to predict what the programme gains. Each plant's `description` says
        what it assumes.

        Raises:
            InputError: The sheet has no downtimes, or has too many parts to simulate.
        """
        if reason := no_plants(self._fmea, self._assessment):
            raise InputError(reason)
        return programme_plants(self._fmea, self._assessment)

    @property
    def _has_plants(self) -> bool:
        return not no_plants(self._fmea, self._assessment)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the inputs were read and what was assumed, in sentences."""
        assessment, assumed = self._assessment, []
        if self.acceptable_risk and assessment.settings.acceptable_risk is None:
            assumed.append(
                f"The acceptable risk is taken as {figure(self.acceptable_risk)}, the cost of repairs alone, "
                f"{pages.counting(assessment)}, as the risk does. Give --acceptable-risk, such as a year's "
                "maintenance budget. It does not change the order."
            )
        assumed += tasks_left_out(self._fmea, assessment) if self._has_plants else []
        if self._readings:
            assumed.append(
                "A trend is taken to go on as it has begun. A fault that begins later cannot be foreseen."
            )
        return (*[_ILLUSTRATIVE] * self._example, *assumed, *assessment.notes, *self._of_inputs("notes"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What weakens the ranking, in sentences. The warnings on a single task are in `programme()`."""
        return (*self._of_inputs("warnings"), *self._assessment.warnings)

    def _of_inputs(self, kind: Literal["notes", "warnings"]) -> list[str]:
        """Return the inputs' notes or warnings. With several inputs, each line names its input."""
        inputs = [each for each in (self._fmea, self._lives, self._readings) if each]
        return [
            line if len(inputs) == 1 or each.source in line else f"{each.source}: {line}"
            for each in inputs
            for line in getattr(each, kind)
        ]

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each part, in order of priority.

        Columns:
            priority, part: The part's place by MPI, counted from 1, and its name.
            critical, critical_by: Whether the part is critical, and which thresholds make it so.
            probability_critical: The probability that it is critical, given the uncertain failure rates.
            mpi: The maintenance priority index, which is `rpn` times `risk_index`.
            rpn: The highest risk priority number (severity x occurrence x detection) of the part's modes.
            severity, occurrence, detection: The highest scores of its modes. With records, occurrence is at
                least the score of all the part's recorded failures together.
            risk: The sum over its modes of a failure's cost times its probability in the horizon, or times
                the expected number of failures if risk is by frequency.
            risk_index: The risk divided by `acceptable_risk`.
            probability: The probability of a failure in the horizon.
            failures_per_year: The expected number of failures in a year of operation.
            expected_loss: The expected cost of all the part's failures in the horizon.
            basis: Where its failure rates come from: "records", or a column of the sheet.
            modes: The number of its failure modes.
            tag, path: Its identifier, and its place in the functional tree.
            task: Its task in `programme()`, which is empty if the part is not critical.
        """
        return self._assessment.parts.copy()

    def programme(self) -> pd.DataFrame:
        """Return a table of the task of each critical part, in order of priority.

        Columns:
            priority, part: The part's place in the ranking, and its name.
            task: "replace", "monitor" or "run-to-failure".
            policy: For a replacement, "age" (at a given age) or "block" (at fixed times).
            monitoring: For monitoring, "online" or "offline" (by rounds).
            interval: The age or interval of replacement, or the hours between rounds.
            indicator, alert, hours_to_alert: The indicator that will alert first, its alert level, and the
                hours from its latest reading until it reaches that level.
            saving: The share of the cost of running to failure that the task saves.
            probability_better: The probability that the task costs less than running to failure. It is NaN if
                nothing in that comparison is uncertain.
            cost_run_to_failure, cost_replace, cost_monitor: A year's cost under each task, or NaN if the task
                is not open to the part or the part has no costs.
            reason, condition, warnings: Why the task was chosen, how the indicators stand, and what weakens
                the choice, in words.
            sheet_tasks: The tasks that the FMEA itself lists for the part.
        """
        return self._assessment.programme.copy()

    def modes(self) -> pd.DataFrame:
        """Return a table with a row for each failure mode, in the order of the sheet.

        The columns `severity`, `occurrence`, `detection`, `rpn`, `probability`, `failures_per_year`, `risk`,
        `risk_index`, `mpi` and `basis` are those of `summary()`, for this mode alone.

        Columns:
            row, part, mode: The row of the sheet, the part and the failure mode.
            part_priority: The part's place in the ranking.
            sheet_occurrence: The sheet's own occurrence score, which records override in `occurrence`.
            downtime: The hours down after one failure.
            maintenance_cost, production_loss: The cost of the repair, and of the production lost, in one
                failure.
            failure_cost, planned_cost: The whole cost of one failure, and of one planned job.
        """
        return self._assessment.modes.copy()

    def rollup(self) -> pd.DataFrame:
        """Return a table with a row for the whole plant and for each branch of the functional tree.

        Columns:
            level, name, path: The branch's depth (0 for the whole), its name and its place in the tree.
            parts, critical_parts: The numbers of parts, and of critical parts, in the branch.
            failures_per_year, risk: The sums over those parts.
            loss_per_year: The expected cost of all those failures in a year, of which `risk` may count fewer.
            probability: The probability that any of those parts fails in the horizon.
            share_of_risk: The branch's share of the whole risk.
            first_priority, first_part: The place and the name of the branch's highest-ranked part.
        """
        return self._assessment.rollup.copy()

    def trends(self) -> pd.DataFrame:
        """Return a table of each indicator that has an alert level or readings, the soonest alert first.

        Columns:
            part, indicator: The part, and what is measured on it.
            alert, alert_assumed: The alert level, and whether it is a control limit worked out from the
                readings because no level was given.
            latest, latest_time: The latest reading and its date.
            hours_to_alert, alert_time: The median time from that reading to the alert, and the date that this
                gives. Infinite hours mean never, or not within 50 years.
            probability_in_horizon: The probability that the alert level is reached within the horizon.
            outlook: The indicator's outlook, in words.
        """
        return self._assessment.trends.copy()

    def plot(self) -> Figure:
        """Return a figure of the Pareto chart of the risks, beside the matrix of severity and occurrence."""
        assessment = self._assessment
        return risk_plots.overview(
            assessment.parts, pages.risk_label(assessment), assessment.settings.thresholds
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `rank --json` prints."""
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
            **({"currency": assessment.currency} if assessment.currency else {}),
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
        for name, plant in self.plants.items() if self._has_plants else ():
            writers |= plant.writers(STEMS[name])
        page = pages.render(
            fmea, assessment, notes, warnings, self._example, self.provenance, sorted(writers)
        )
        return writers | {"programme.html": lambda path: path.write_text(page, encoding="utf-8")}
