"""The result of `study`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.compare.result import Comparison
from ppl_maint.analysis.fit.caveats import listed_together
from ppl_maint.analysis.fit.options import MOST_PLOTS
from ppl_maint.analysis.fit.result import FIT_FILES, Fit
from ppl_maint.analysis.indices.result import Indices
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.analysis.study.intervals import Advice, PolicyResult
from ppl_maint.analysis.study.report import Findings, by_stake, headline, render
from ppl_maint.analysis.study.to_plant import StopPrices, fitted_plant
from ppl_maint.core.saving import Destination
from ppl_maint.report import plots
from ppl_maint.report.files import csv_writer

#: The picture of the fit is saved only by `study.fit.save`, which counts as a save of the study.
STUDY_FILES = Files(
    ("report.html", "advice.csv", "policies.csv", "plant.yaml", "plant.draws.parquet"),
    FIT_FILES.possible,
)


@dataclass(frozen=True, eq=False)
class Study(Result):
    """A fit, and the replacement policy that it supports for each group.

    Attributes:
        policy_comparison: From `demo` only: policies on the bundled thermal plant, apart from the records.
    """

    fit: Fit
    _findings: Findings = field(repr=False)
    policy_comparison: Comparison | None = field(default=None, repr=False)

    @property
    def advice(self) -> tuple[Advice, ...]:
        """In the order of `fit.groups`."""
        return self._findings.advice

    @cached_property
    def plant(self) -> Plant:
        """A component for each group, with the posterior's draws, for any analysis of a plant."""
        priced = self._findings.objective == "cost"
        stops = {
            each.advice.name: StopPrices(
                each.advice.failure_cost if priced else None,
                each.advice.planned_cost if priced else None,
                each.planned_downtime,
            )
            for each in self._findings.decisions
        }
        return fitted_plant(self.fit._life, self.fit._repair_time, stops)

    @property
    def indices(self) -> Indices | None:
        """The availability indices, if the records are an outage log."""
        return self._findings.indices

    @property
    def cost_unit(self) -> str:
        """What a cost rate is measured in."""
        return self._findings.cost_unit

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What was assumed about costs, downtimes and the decision."""
        return self._findings.assumptions

    @property
    def verdict(self) -> str:
        """The advice in one sentence."""
        return headline(self.fit, self.advice)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Everything that weakens the advice: in the computation, the records and single groups."""
        by_group = listed_together({advice.name: advice.warnings for advice in self.advice})
        return (
            *self.fit._computation_warnings,
            *self.fit.records.warnings,
            *self._findings.warnings,
            *by_group,
        )

    def summary(self) -> pd.DataFrame:
        """One row for each group, with the policy to follow."""
        rows = [
            {
                "group": advice.name,
                "failures": group.failures,
                "wear_out_probability": group.wear_out_probability,
            }
            | _flat(advice.best)
            | {"reason": advice.reason, "warnings": " ".join(self._weakened_by(advice))}
            for group, advice in zip(self.fit.groups, self.advice, strict=True)
        ]
        return _frame(rows)

    def policies(self) -> pd.DataFrame:
        """One row for each policy of each group, at its best interval."""
        rows = [
            {"group": advice.name, "advised": result is advice.best}
            | _flat(result)
            | {"failure_cost": advice.failure_cost, "planned_cost": advice.planned_cost}
            for advice in self.advice
            for result in advice.policies
        ]
        return _frame(rows)

    def _weakened_by(self, advice: Advice) -> list[str]:
        return [*self.fit._computation_warnings, *advice.warnings]

    def plot(self, groups: Sequence[str] | str | None = None) -> Figure:
        """Cost against interval, for the named groups or the twelve where most is at stake."""
        chosen = self.fit._indices(groups) if groups else by_stake(self.fit, self.advice)[:MOST_PLOTS]
        figure, axes = plots.panels(len(chosen), 3)
        for panel, index in zip(axes, chosen, strict=True):
            plots.draw_costs(
                panel, self._findings.decisions[index].picture, self.advice[index].name, self.fit.time_unit
            )
        return figure

    def to_arviz(self, part: str = "life") -> Any:
        """As `Fit.to_arviz`."""
        return self.fit.to_arviz(part)

    def to_dict(self) -> dict[str, Any]:
        """The object that `study --json` prints."""
        result = self.fit.to_dict()
        for group, advice in zip(result["groups"], self.advice, strict=True):
            group["advice"] = _flat(advice.best) | {
                "reason": advice.reason,
                "warnings": self._weakened_by(advice),
            }
            group["policies"] = [_flat(policy) for policy in advice.policies]
            group["costs"] = {"failure": advice.failure_cost, "planned": advice.planned_cost}
        if self.policy_comparison is not None:
            result["policy_comparison"] = self.policy_comparison.to_dict()
        return result | {
            "indices": self.indices.to_dict() if self.indices else None,
            "simulated": bool(self._findings.truth),
            "verdict": self.verdict,
            "objective": self._findings.objective,
            "cost_unit": self.cost_unit,
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
        }

    def save(self, out: str | PathLike[str], *, plots: int = MOST_PLOTS, force: bool = False) -> None:
        """Write the report, the tables, the posterior and the plant into a folder.

        Args:
            out: The folder, which is made if it does not exist.
            plots: How many groups the report draws.
            force: Save even if files that ppl-maint did not write are in the way. They are renamed.
        """
        writers = self.fit._data_writers() | {
            "advice.csv": csv_writer(self.summary()),
            "policies.csv": csv_writer(self.policies()),
            **self.plant.writers(),
        }
        page = render(
            self.fit,
            self._findings,
            self.policy_comparison,
            run=self.provenance,
            files=sorted(writers),
            most_plots=plots,
        )
        writers["report.html"] = lambda path: path.write_text(page, encoding="utf-8")
        Destination(Path(out), self._provenance, force).save(writers)


def _flat(result: PolicyResult) -> dict[str, Any]:
    row: dict[str, Any] = {"policy": result.policy, "interval": result.interval}
    for name in ("cost_rate", "availability", "saving"):
        row |= dict(
            zip((name, f"{name}_low", f"{name}_high"), getattr(result, name) or [None] * 3, strict=True)
        )
    return row | {"probability_better": result.probability_better}


def _frame(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    optional = ("interval", "availability", "availability_low", "availability_high")
    return pd.DataFrame(rows).astype(dict.fromkeys(optional, float))
