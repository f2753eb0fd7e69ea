"""One group's life in the form that replacement advice needs, from a fit or from a saved result."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.cautions import Cautions
from ppl_maint.analysis.fit.caveats import FEW_FAILURES
from ppl_maint.analysis.fit.findings import no_wear
from ppl_maint.analysis.fit.result import Fit, GroupFit
from ppl_maint.engine.sampling.posterior import Estimate
from ppl_maint.policies.intervals.by_asset import AssetLives
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.lives.shape_scale import ShapeScale


@dataclass(frozen=True, eq=False)
class GroupLife:
    """One group's life, with what `study` needs to advise on it. Times are in the posterior's unit.

    Attributes:
        part: The draws of the group's life, and what a repair does to a part's age.
        ages: The present ages of the parts in service, (draw, part). None if they are taken as new.
        oldest: The greatest age in the group's records.
        no_evidence: Why the group's records can make no case for early replacement, or "" if they can.
        assets: The life of each asset, where `part` does not say all about them.
        doubted: Whether the model fails a check against the records.
        scheduled: Whether the records show that the part is renewed by plan today.
    """

    group: GroupFit
    part: ReplaceablePart
    ages: Tensor | None = None
    oldest: float = np.inf
    no_evidence: str = ""
    label: str = ""
    assets: AssetLives | None = None
    doubted: bool = False
    scheduled: bool = False

    @classmethod
    def of_fit(cls, fit: Fit, index: int, horizon: float | None = None) -> "GroupLife":
        """Return the life of the fit's group number `index`. `horizon` is passed to `ReplaceablePart`."""
        part, oldest = fit._life.part(index, horizon), float(fit._life.likelihood.oldest[index])
        return cls(
            group := fit.groups[index],
            part,
            part.ages,
            oldest,
            _lack_of_evidence(fit, index),
            assets=fit._life.asset_lives(index),
            doubted=group.name in fit._doubted,
            scheduled=bool(fit._life.runs.recurrent and fit._life.runs.renewed_by_plan[index]),
        )

    @classmethod
    def of_draws(
        cls,
        name: str,
        part: ReplaceablePart,
        *,
        failures: int = FEW_FAILURES,
        ages: Tensor | None = None,
        oldest: float = np.inf,
        label: str = "",
    ) -> "GroupLife":
        """Return a group's life from its draws alone, which by default rest on enough failures."""
        life, wear_out = part.life, float(part.life.wears_out.double().mean())
        estimates = (
            {"shape": Estimate.of(life.log_shape.exp().cpu().numpy())} if isinstance(life, ShapeScale) else {}
        )
        few = (f"With under {FEW_FAILURES} failures, the fit leans on other groups or on its prior.",)
        warnings = few if failures < FEW_FAILURES else ()
        group = GroupFit(name, failures, np.nan, estimates, None, None, wear_out, warnings)
        return cls(group, part, ages, oldest, label=label)

    def with_cautions(self, cautions: Cautions) -> "GroupLife":
        """Return the life with what its fit found about it."""
        name, group = self.name, self.group
        group = replace(group, warnings=(*group.warnings, *cautions.warnings.get(name, ())))
        return replace(
            self, group=group, doubted=name in cautions.doubted, no_evidence=cautions.unworn.get(name, "")
        )

    @property
    def name(self) -> str:
        return self.group.name

    @property
    def is_new(self) -> bool:
        return self.ages is None or not self.ages.any()

    def fails_by(self, time: float, age: float | None = None) -> NDArray:
        """Return the probability of a failure within `time`, (draw,).

        The part starts from `age` if that is given, or else from its present age, or else from new.
        """
        life, ages = self.part.life, self.ages
        if ages is None or age is not None:
            ages = life.zeros() + (age or 0.0)
        chances = -(life.log_survival(ages + time) - life.log_survival(ages)).expm1()
        return chances.nan_to_num(1.0).mean(1).cpu().numpy()


def _lack_of_evidence(fit: Fit, index: int) -> str:
    """Return why the fit can say nothing about a group's wear-out, or "" if it can."""
    runs = fit._life.runs
    if fit._life.family == "exponential":
        return "An exponential life cannot wear out. That was assumed, not found: try --life weibull."
    if (shape := fit._life.program.groups.shape) is not None and shape <= 1:
        return f"A shape of {shape:g} cannot wear out. That was assumed, not found: try without --shape."
    if reason := no_wear(fit._life, index):
        return reason
    # Failures of other units are evidence about a unit, but a pump's are no evidence about a transformer.
    alike = [index] if fit.by in ("component", "mode") else runs.fleet == runs.fleet[index]
    if not runs.failures[alike].any():
        return "No failure of its kind was fitted, so the records make no case for replacing it early."
    return ""
