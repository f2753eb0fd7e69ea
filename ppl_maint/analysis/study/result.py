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
from ppl_maint.analysis.study.assets import asset_advice, soonest_first
from ppl_maint.analysis.study.intervals import Advice, PolicyResult
from ppl_maint.analysis.study.report import Findings, by_stake, headline, render
from ppl_maint.analysis.study.to_plant import fitted_plant
from ppl_maint.core.limits import check_count
from ppl_maint.core.saving import Destination
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.report import plots
from ppl_maint.report.files import csv_writer

#: The picture of the fit is saved only by `study.fit.save`, which counts as a save of the study.
STUDY_FILES = Files(
    ("report.html", "advice.csv", "assets.csv", "policies.csv", "plant.yaml", "plant.draws.parquet"),
    FIT_FILES.possible,
)


@dataclass(frozen=True, eq=False)
class Study(Result):
    """A fit, and the replacement policy that it supports for each group.

    Times are in `fit.time_unit`, and cost rates are in `cost_unit`.

    Attributes:
        fit: The `Fit` of the lives and the repair times, on which the advice rests.
        policy_comparison: A `Comparison` of policies on the bundled thermal plant, which is unrelated to the
            records. Only `demo` makes one, and otherwise it is None.
    """

    fit: Fit
    _findings: Findings = field(repr=False)
    policy_comparison: Comparison | None = field(default=None, repr=False)

    @property
    def advice(self) -> tuple[Advice, ...]:
        """The advice for each group, in the order of `fit.groups`.

        Each entry has the group's `name`, the `best` policy, the `reason` for it, its `warnings`, all the
        `policies` that were compared, and the `failure_cost` and `planned_cost` that were used. A policy has
        the figures that `summary()` describes, such as `best.interval`.

        If the fit's groups are failure modes, there is one entry for each kind of item instead.
        """
        return self._findings.advice

    @cached_property
    def plant(self) -> Plant:
        """A plant with a component for each group and the posterior's draws, for the other commands.

        Its parts have their ages at the end of the records, if each group has one part in service or a `unit`
        was chosen. Its `description` says which.
        """
        fit, findings = self.fit, self._findings
        with single_threaded():
            stops = {
                each.name: findings.price_list.stops(each.name, fit._items._life, fit._items._repair_time)
                for each in self.advice
            }
            return fitted_plant(fit, findings.present, stops, findings.currency)

    @property
    def indices(self) -> Indices | None:
        """The log's availability `Indices`, or None for a life table or if a warning says why not."""
        return self._findings.indices

    @property
    def cost_unit(self) -> str:
        """The unit of the cost rates, such as "cost per operating hour"."""
        return self._findings.cost_unit

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences on what was assumed about the costs, the downtimes and the decision."""
        return self._findings.assumptions

    @property
    def verdict(self) -> str:
        """The advice in one sentence."""
        return headline(self.fit._items, self._findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what weakens the advice, in the computation, the records and single groups."""
        by_group = listed_together({advice.name: advice.warnings for advice in self.advice})
        return (
            *self.fit._computation_warnings,
            *self.fit.records.warnings,
            *self._findings.warnings,
            *by_group,
        )

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each group, which gives the policy to follow.

        A column that ends in `_low` or `_high` is an end of the 90% interval of the column that it is named
        after.

        Columns:
            group, failures: The group's name, and the number of its failures in the records.
            wear_out_probability: The posterior probability that the group's parts wear out.
            policy: "run-to-failure", "age" to replace a part at a set age, or "block" to replace it at set
                times whatever its age.
            interval: That age or the time between replacements, in operating time. It is NaN for running to
                failure.
            cost_rate, cost_rate_low, cost_rate_high: The expected cost for each unit of one part's operating
                time.
            availability, availability_low, availability_high: The availability if only this group's stops
                count. It is NaN without downtimes.
            saving, saving_low, saving_high: The share of the cost of running to failure that is saved.
            probability_better: The probability that the policy costs less than running to failure.
            reason, warnings: Why the policy is advised, and what weakens the advice.
        """
        rows = [
            {
                "group": advice.name,
                "failures": group.failures,
                "wear_out_probability": group.wear_out_probability,
            }
            | _flat(advice.best)
            | {"reason": advice.reason, "warnings": " ".join(self._weakened_by(advice))}
            for group, advice in zip(self.fit._items.groups, self.advice, strict=True)
        ]
        return _frame(rows)

    def policies(self) -> pd.DataFrame:
        """Return a table with a row for each policy of each group, at the policy's best interval.

        Columns:
            group, advised: The group's name, and whether this is the policy to follow.
            policy, interval: The policy, and the operating time to a planned replacement, if any.
            cost_rate, availability, saving, probability_better: The policy's figures, which `summary()`
                explains. The first three have 90% intervals, in columns that end in `_low` and `_high`.
            failure_cost, planned_cost: The prices of a failure and of a planned replacement. Without costs
                they are downtimes, or multiples of a planned stop, as `cost_unit` says.
        """
        rows = [
            {"group": advice.name, "advised": result is advice.best}
            | _flat(result)
            | {"failure_cost": advice.failure_cost, "planned_cost": advice.planned_cost}
            for advice in self.advice
            for result in advice.policies
        ]
        return _frame(rows)

    def assets(self) -> pd.DataFrame:
        """Return a table with a row for each asset in service, which says when to replace it.

        An asset is one component of one unit, or else a whole unit. In a life table it is a survivor.

        Columns:
            unit, component, group: The asset's names, which are "" where the records give none.
            count: The number of like items that the row stands for. It is 1 except in a life table.
            age, age_known: The operating time since the part was last new, at the end of the records. If
                the age is not known, the part is at least this old, and may be due sooner.
            policy, interval: The asset's own policy and interval. The interval is NaN for running to failure.
            due_in: The operating time until it is due, which is negative if it is overdue.
            due: The date when it is due at its unit's recent running hours, or the log's last date if it is
                overdue. It is None for running to failure, in a life table, and if the unit seems to have
                left service.
            in_service: The probability that the unit is still in service.
        """
        return self._assets.copy()

    @cached_property
    def _assets(self) -> pd.DataFrame:
        return asset_advice(self.fit, self._findings.decisions)

    @property
    def findings(self) -> tuple[str, ...]:
        """Sentences on what the log shows beside wear, such as repairs that did not hold or one bad unit."""
        return self.fit.findings

    def _weakened_by(self, advice: Advice) -> list[str]:
        return [*self.fit._computation_warnings, *advice.warnings]

    def plot(self, groups: Sequence[str] | str | None = None) -> Figure:
        """Return a figure of cost against replacement interval, with a panel for each group.

        Args:
            groups: The name of a group to draw, or a list of names. By default the twelve groups with the
                most to save are drawn, and ties go to the groups whose failures cost most.
        """
        items = self.fit._items
        chosen = items._indices(groups) if groups else by_stake(items, self.advice)[:MOST_PLOTS]
        figure, axes = plots.panels(len(chosen), 3)
        for panel, index in zip(axes, chosen, strict=True):
            plots.draw_costs(
                panel, self._findings.decisions[index].picture, self.advice[index].name, self.fit.time_unit
            )
        return figure

    def to_arviz(self, part: str = "life") -> Any:
        """Return the fit's posterior for ArviZ, as an InferenceData (ArviZ 0.23) or a DataTree (1.x).

        Args:
            part: The posterior to return: "life", or "repair_time" if repair times were fitted.
        """
        return self.fit.to_arviz(part)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `study --json` prints."""
        result = self.fit.to_dict()
        entries = list(zip(result.get("items", result["groups"]), self.advice, strict=True))
        if (item := self.fit._life.runs.item) is not None:  # a mode is dealt with by replacing its item
            entries += [
                (group, self.advice[each]) for group, each in zip(result["groups"], item, strict=True)
            ]
        for group, advice in entries:
            group["advice"] = _flat(advice.best) | {
                "reason": advice.reason,
                "warnings": self._weakened_by(advice),
            }
            group["policies"] = [_flat(policy) for policy in advice.policies]
            group["costs"] = {"failure": advice.failure_cost, "planned": advice.planned_cost}
        if self.policy_comparison is not None:
            result["policy_comparison"] = self.policy_comparison.to_dict()
        return result | {
            "assets": [
                row
                | {key: row[key] or None for key in ("unit", "component")}
                | {"due": row["due"] and row["due"].isoformat()}
                for row in self._assets.astype(object).where(self._assets.notna(), None).to_dict("records")
            ],
            "indices": self.indices.to_dict() if self.indices else None,
            "simulated": bool(self._findings.truth),
            "verdict": self.verdict,
            "objective": self._findings.objective,
            "cost_unit": self.cost_unit,
            **({"currency": self._findings.currency} if self._findings.currency else {}),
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
        check_count("plots", plots, 0)
        writers = self.fit._data_writers() | {
            "advice.csv": csv_writer(self.summary()),
            "assets.csv": csv_writer(self._assets),
            "policies.csv": csv_writer(self.policies()),
            **self.plant.writers(),
        }
        page = render(
            self.fit,
            self._findings,
            self.policy_comparison,
            due=soonest_first(self._assets),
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
