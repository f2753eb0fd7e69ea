"""The result of `fit`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ppl_maint.analysis.fit.cautions import CAUTIONS, Cautions
from ppl_maint.analysis.fit.caveats import (
    group_caveats,
    listed_together,
    model_notes,
    own_model_notes,
    prior_caveats,
)
from ppl_maint.analysis.fit.curves import fit_picture, probability_picture
from ppl_maint.analysis.fit.figures import (
    USUAL_PERCENTS,
    NamedLives,
    Wanted,
    all_figures,
    b_lives,
    figures_by_group,
    mean_lives,
    reliabilities,
)
from ppl_maint.analysis.fit.items import ItemPosterior
from ppl_maint.analysis.fit.model_choice import outdone_own_life
from ppl_maint.analysis.fit.needs import Needs
from ppl_maint.analysis.fit.options import MOST_PLOTS
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.analysis.fit.review import Review
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.errors import InputError
from ppl_maint.core.staging import Writer
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.core.words import quoted
from ppl_maint.engine.sampling import arviz_adapter
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.engine.sampling.posterior import Estimate
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.runs.covariates import covariate_notes
from ppl_maint.records.tables.table import account
from ppl_maint.report import plots
from ppl_maint.report.files import csv_writer, png_writer

FIT_FILES = Files(
    ("posterior.nc", "parameters.csv", "life_figures.csv", "rows.csv", "fit.png"),
    ("repair_time.nc", "models.csv", "episodes.csv", "probability.png"),
)


@dataclass(frozen=True)
class GroupFit:
    """One group's estimates. Times are in `Fit.time_unit`.

    Attributes:
        life: The shape and scale, and the location or the effectiveness of repair if the model has one.
            With covariates these are for a typical item, and each slope has a name such as "slope[Load]".
        mle: The maximum-likelihood estimates of `life` from this group's records alone, or None if they do
            not exist.
        repair_time: The shape and scale of the time that a repair takes, if the records have it.
        wear_out_probability: The posterior probability that the group's parts wear out with age.
    """

    name: str
    failures: int
    operating_time: float
    life: Mapping[str, Estimate]
    mle: Mapping[str, float] | None
    repair_time: Mapping[str, Estimate] | None
    wear_out_probability: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Fit(Result):
    """The posterior of each group's life, and of its repair time if the records are an outage log.

    A group is a set of parts that share parameters, such as all the coal mills. Times are in `time_unit`.

    Attributes:
        records: The outage log or the life table as it was read. Its `ledger` says what became of each row.
        by: What makes a group: "component", "unit", "unit+component", "fleet", "group" or "mode".
        comparison: A table of the models, compared by leave-one-out cross-validation, or None unless
            `compare` was given. Each row has a `model` of one `part`, which is "life" or "repair_time".
            `elpd_loo` is the model's expected log predictive density, where higher is better, and `se` is its
            standard error. `difference` and `difference_se` compare that score with the best.
            `unreliable_runs` counts the runs whose score cannot be trusted, `converged` says whether the
            sampler passed its checks, and `chosen` marks the model that this fit uses.
    """

    records: OutageLog | LifeTable = field(repr=False)
    by: str
    comparison: pd.DataFrame | None = field(repr=False)
    _life: LifePosterior = field(repr=False)
    _repair_time: LifePosterior | None = field(repr=False)
    _wanted: Wanted = field(default_factory=Wanted, repr=False)
    _needs: Needs | None = field(default=None, repr=False)
    _unused_options: tuple[str, ...] = field(default=(), repr=False)
    _of_modes: Review | None = field(default=None, repr=False)

    @property
    def model(self) -> str:
        """The name of the model of the lives, such as "Weibull, perfect repair"."""
        return self._life.name

    @property
    def time_unit(self) -> str:
        """The unit of every time in the fit, such as "hours", or "time units" if the records state none."""
        return self._life.runs.time_unit or "time units"

    @property
    def program(self) -> Callable[[], None]:
        """The Pyro program of the life, for Pyro's own handlers and inference. It takes no arguments."""
        return self._life.program

    @cached_property
    def groups(self) -> tuple[GroupFit, ...]:
        """The estimates for each group.

        Each entry has the group's `name`, `failures`, `operating_time` and `warnings`, and the posterior
        probability that its parts wear out, `wear_out_probability`. `life` and `repair_time` map each
        parameter to its estimate, with a `median`, a `mean`, and a 90% interval from `low` to `high`. `mle`
        has the life's maximum-likelihood estimates. `repair_time` and `mle` are None where there are none.
        """
        runs, repairs = self._life.runs, self._repair_time
        caveats = [
            [*own, *self._review.warnings.get(name, ())]
            for name, own in zip(runs.groups, group_caveats(self._life), strict=True)
        ]
        if repairs:
            for text, applies in prior_caveats(repairs, "repair_time_").items():
                for index, name in enumerate(runs.groups):
                    if applies[repairs.runs.groups.index(name)]:
                        caveats[index].append(f"Repair time: {text}")
        return tuple(
            GroupFit(
                name=name,
                failures=round(runs.failures[index]) + runs.repeats.get(name, 0) + runs.skipped.get(name, 0),
                operating_time=float(runs.exposure[index]),
                life=self._life.estimates(index),
                mle=self._life.mle(index),
                repair_time=repairs.estimates(repairs.runs.groups.index(name)) if repairs else None,
                wear_out_probability=self._life.wear_out_probability[index],
                warnings=tuple(caveats[index]),
            )
            for index, name in enumerate(runs.groups)
        )

    @cached_property
    def _review(self) -> Review:
        return Review(self._life, self._needs, self._of_modes)

    @property
    def _doubted(self) -> set[str]:
        return self._review.doubted

    @property
    def _cautions(self) -> Cautions:
        return self._review.cautions

    @property
    def findings(self) -> tuple[str, ...]:
        """Sentences on what the search for a model found in the log, such as repairs that did not hold.

        There are none unless the model was searched for, as `study` does by default.
        """
        return self._review.sentences

    def checks(self) -> pd.DataFrame:
        """Return a table of the posterior predictive checks that the records allow.

        Columns:
            subject: The component or the group that was checked, or "" for whole units.
            check: What was checked: "life", "season", "units", "drift", "planned work", "late entry" or
                "early exit".
            p_value: The chance that records which came from the model would depart from it as far.
            passed, text: Whether the model passed and, if it did not, what the records show.
        """
        checks = self._review.checks
        rows = [(each.subject, each.name, each.p_value, not each.text, each.text) for each in checks]
        return pd.DataFrame(rows, columns=["subject", "check", "p_value", "passed", "text"])

    @property
    def _log(self) -> OutageLog | LifeTable:
        """The records, with any planned work that was found to renew a part entered as replacements."""
        return self._needs.log if self._needs else self.records

    @cached_property
    def _items(self) -> "Fit":
        """The fit of whole items, for advice and predictions. It is this fit unless the groups are modes.

        With modes, each kind of item is one of its `groups`, and its `_life` is an `ItemPosterior`.
        """
        if self._life.runs.items is None:
            return self
        return replace(self, by="group", _life=ItemPosterior.of_modes(self._life), _of_modes=self._review)

    @property
    def _lives(self) -> NamedLives:
        """Each group's life and then, if the groups are modes, the life of each kind of item."""
        lives = {name: (self._life, index) for index, name in enumerate(self._life.runs.groups)}
        if isinstance(items := self._items._life, ItemPosterior):
            lives |= {items.label(index): (items, index) for index in range(len(items.runs.groups))}
        return lives

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on how the records were read, and on what was assumed."""
        repairs = self._repair_time.runs.notes if self._repair_time else ()
        covariates = self._life.runs.covariates
        return (
            *covariate_notes(self.records, covariates.headers if covariates else ()),
            *self._life.runs.notes,
            *model_notes(self._life),
            *own_model_notes(self._life),
            *(f"Repair times: {note}" for note in repairs),
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what weakens the result, in the computation, the records and single groups."""
        by_group = listed_together({group.name: group.warnings for group in self.groups})
        return (*self._computation_warnings, *self.records.warnings, *by_group)

    @property
    def _computation_warnings(self) -> list[str]:
        repairs = self._repair_time.posterior.warnings() if self._repair_time else []
        outdone = outdone_own_life(self.comparison) if self._life.own and self.comparison is not None else []
        repairs = [f"Repair time: {text}" for text in repairs]
        return [*self._unused_options, *self._life.posterior.warnings(), *outdone, *repairs]

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each parameter of each group.

        Columns:
            group, failures: The group's name, and the number of its failures in the records.
            parameter: The parameter, such as "shape" or "scale". A Weibull shape above 1 means wear-out. The
                parameters of the repair time begin with "repair_time_".
            median, mean: The posterior's median and mean.
            low, high: The posterior's central 90% interval.
            r_hat: How well the sampler's chains agree, which should be close to 1. Only NUTS gives it.
            ess: The effective sample size, or the number of independent draws that the draws are worth.
            mle: The maximum-likelihood estimate from the group's records alone, or NaN if there is none.
        """
        rows = []
        for index, group in enumerate(self.groups):
            parts = [("", group.life, group.mle)]
            if self._repair_time and group.repair_time:
                index = self._repair_time.runs.groups.index(group.name)
                parts.append(("repair_time_", group.repair_time, self._repair_time.mle(index)))
            rows += [
                {"group": group.name, "failures": group.failures, "parameter": prefix + name}
                | estimate._asdict()
                | {"mle": mle[name] if mle else None}
                for prefix, estimates, mle in parts
                for name, estimate in estimates.items()
            ]
        return pd.DataFrame(rows).astype({"r_hat": float, "ess": float, "mle": float})

    def b_life(self, percent: float | Sequence[float] = USUAL_PERCENTS) -> pd.DataFrame:
        """Return a table of B-lives. The B10 life is the age by which 10% of new parts have failed.

        If the groups are failure modes, the rows of "all modes" give the life of the whole item.

        Args:
            percent: A percentage, or a list of them.

        Columns:
            group, percent: The group's name, and the percentage that has failed.
            median, mean, low, high: The age's posterior median, mean and central 90% interval.
            mle: The age under the maximum-likelihood fit, or NaN if there is none.
        """
        return b_lives(self._lives, Wanted.of(percent, None, None).percents)

    def reliability(self, age: float | str | Sequence[float | str]) -> pd.DataFrame:
        """Return a table of the share of new parts that reach an age with no failure.

        Args:
            age: An age, or a list of them. Each is a number in `time_unit`, or text such as "2y".

        Columns:
            group, age: The group's name, and the age in `time_unit`.
            median, mean, low, high: The share's posterior median, mean and central 90% interval. The mean is
                the probability that one new part reaches the age.
            mle: The share under the maximum-likelihood fit, or NaN if there is none.
        """
        return reliabilities(self._lives, Wanted.of(None, age, self._life.runs.time_unit).ages)

    def mean_life(self) -> pd.DataFrame:
        """Return a table of the mean time to a new part's first failure (MTTF).

        Columns:
            group: The group's name.
            median, mean, low, high: The mean life's posterior median, mean and central 90% interval.
            mle: The mean life under the maximum-likelihood fit, or NaN if there is none.
        """
        return mean_lives(self._lives)

    @cached_property
    @single_threaded()
    def _figures(self) -> pd.DataFrame:
        return all_figures(self._lives, self._wanted)

    def plot(self, groups: Sequence[str] | str | None = None) -> Figure:
        """Return a figure of the fitted curves against the records, with a panel for each group.

        Args:
            groups: The name of a group to draw, or a list of names. By default the twelve groups with the
                most failures are drawn.
        """
        return self._panels(groups, fit_picture, plots.draw_fit)

    def probability_plot(self, groups: Sequence[str] | str | None = None) -> Figure:
        """Return a Weibull probability plot, with a panel for each group.

        A Weibull life is a straight line on this paper. Points that bend away from the band show that the
        lives follow another law, or are a mixture.

        Args:
            groups: The name of a group to draw, or a list of names. By default the twelve groups with the
                most failures are drawn.
        """
        if not self._life.likelihood.renews:
            raise InputError(
                "A probability plot needs lives that start from new, and these repairs do not renew a part. "
                "Use plot(), or fit with --repair perfect."
            )
        return self._panels(groups, probability_picture, plots.draw_probability)

    def _panels(self, groups: Sequence[str] | str | None, picture: Callable, draw: Callable) -> Figure:
        lives, failures = self._lives, {group.name: group.failures for group in self.groups}
        busiest = sorted(lives, key=lambda name: -failures.get(name, math.inf))
        chosen = self._indices(groups or busiest[:MOST_PLOTS], names := list(lives))
        figure, axes = plots.panels(len(chosen), 3)
        for panel, index in zip(axes, chosen, strict=True):
            draw(panel, picture(*lives[names[index]]), names[index], self.time_unit)
        return figure

    def _indices(self, groups: Sequence[str] | str, known: Sequence[str] = ()) -> list[int]:
        known, names = known or self._life.runs.groups, [groups] if isinstance(groups, str) else groups
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"There is no group {quoted(unknown)}. The groups are {quoted(known)}.")
        return [known.index(name) for name in names]

    def to_arviz(self, part: str = "life") -> Any:
        """Return the posterior for ArviZ, as an InferenceData (ArviZ 0.23) or a DataTree (ArviZ 1.x).

        Args:
            part: The posterior to return: "life", or "repair_time" if repair times were fitted.
        """
        if part not in self._parts:
            raise InputError(f"This fit has no part {part!r}. It has {quoted(self._parts)}.")
        return arviz_adapter.to_arviz(self._arviz_groups(part))

    def _arviz_groups(self, part: str) -> dict[str, xr.Dataset]:
        groups = self._parts[part].arviz_groups(part, self._units)
        if part == "life":
            groups["posterior"].attrs[CAUTIONS] = self._cautions.model_dump_json()
        return groups

    @property
    def _units(self) -> tuple[str, ...]:
        return tuple(self.records.units) if isinstance(self.records, OutageLog) else ()

    @property
    def _parts(self) -> dict[str, LifePosterior]:
        return {"life": self._life} | ({"repair_time": self._repair_time} if self._repair_time else {})

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `fit --json` prints."""

        def plain(estimates: Mapping[str, Estimate] | None) -> dict[str, Any] | None:
            return None if estimates is None else {name: value._asdict() for name, value in estimates.items()}

        likelihood, figures = self._life.likelihood, figures_by_group(self._figures)
        result: dict[str, Any] = {
            "source": self.records.source,
            "columns": dict(self.records.columns),
            "rows": account(self.records.ledger),
            "window": self.records.to_dict()["window"] if isinstance(self.records, OutageLog) else None,
            "by": self.by,
            "time_unit": self._life.runs.time_unit,
            "interval": INTERVAL,
            "seed": self._life.seed,
            "model": {
                "life": self._life.program.life,
                "repair": likelihood.repair if likelihood.runs.recurrent else None,
                "repair_time": self._repair_time.family if self._repair_time else None,
                "pooled": self._life.program.groups.pooled and not self._life.own,
                "terms": self._needs.by_component if self._needs else {},
            },
            "groups": [
                vars(group)
                | {"life": plain(group.life), "repair_time": plain(group.repair_time)}
                | figures[group.name]
                | {"warnings": list(group.warnings)}
                for group in self.groups
            ],
            "findings": [each._asdict() for each in self._review.findings],
            "checks": self.checks().to_dict("records"),
            "comparison": None if self.comparison is None else self.comparison.to_dict("records"),
            "diagnostics": {name: part.posterior.diagnostics() for name, part in self._parts.items()},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
        if isinstance(items := self._items._life, ItemPosterior):
            result["items"] = [
                {
                    key: getattr(item, key)
                    for key in ("name", "failures", "operating_time", "wear_out_probability")
                }
                | {"modes": [self.groups[mode].name for mode in items.modes_of(index)]}
                | figures[items.label(index)]
                for index, item in enumerate(self._items.groups)
            ]
        if covariates := self._life.runs.covariates:
            for group, item in zip(result["groups"], covariates.typical_items, strict=True):
                group["typical_item"] = dict(item)
        return result

    def _writers(self) -> dict[str, Writer]:
        pictures = {"fit.png": png_writer(self.plot())}
        if self._life.likelihood.renews:
            pictures["probability.png"] = png_writer(self.probability_plot())
        return self._data_writers() | pictures

    def _data_writers(self) -> dict[str, Writer]:
        def netcdf_writer(part: str) -> Writer:
            return lambda path: arviz_adapter.write_netcdf(self._arviz_groups(part), path, self.provenance)

        tables = {
            "parameters.csv": self.summary(),
            "life_figures.csv": self._figures,
            "models.csv": self.comparison,
            "episodes.csv": self.records._episodes_to_save() if isinstance(self.records, OutageLog) else None,
            "rows.csv": self.records.ledger,
        }
        writers = {name: csv_writer(table) for name, table in tables.items() if table is not None}
        files = {"life": "posterior.nc", "repair_time": "repair_time.nc"}
        return writers | {files[part]: netcdf_writer(part) for part in self._parts}
