"""One group's life in the form that advice takes it, whether it comes from a fit or from a saved result."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.caveats import FEW_FAILURES
from ppl_maint.analysis.fit.result import Fit, GroupFit
from ppl_maint.engine.sampling.posterior import Estimate
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.lives.shape_scale import ShapeScale


@dataclass(frozen=True, eq=False)
class GroupLife:
    """One group's life, with what `study` needs to advise on it. Times are in the posterior's unit.

    Attributes:
        part: The draws of its life, and how a repair leaves it.
        ages: The present ages of the parts in service, (draw, part). None if it is taken as new.
        oldest: The greatest age in its records.
        no_evidence: Why its records can make no case for early replacement, if they cannot.
    """

    group: GroupFit
    part: ReplaceablePart
    ages: Tensor | None = None
    oldest: float = np.inf
    no_evidence: str = ""
    label: str = ""

    @classmethod
    def of_fit(cls, fit: Fit, index: int, horizon: float | None = None) -> "GroupLife":
        """Return the group at this place in a fit. `horizon` is that of `ReplaceablePart`."""
        runs, part = fit._life.runs, fit._life.part(index, horizon)
        oldest = float((runs.longest if part.renews else runs.record_length)[index])
        return cls(fit.groups[index], part, part.ages, oldest, _lack_of_evidence(fit, index))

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
        """Return a group from its draws alone. By default they are taken to rest on enough failures."""
        life, wear_out = part.life, float(part.life.wears_out.double().mean())
        estimates = (
            {"shape": Estimate.of(life.log_shape.exp().cpu().numpy())} if isinstance(life, ShapeScale) else {}
        )
        few = (f"With under {FEW_FAILURES} failures, the fit leans on other groups or on its prior.",)
        warnings = few if failures < FEW_FAILURES else ()
        group = GroupFit(name, failures, np.nan, estimates, None, None, wear_out, warnings)
        return cls(group, part, ages, oldest, label=label)

    @property
    def name(self) -> str:
        return self.group.name

    @property
    def is_new(self) -> bool:
        return self.ages is None or not self.ages.any()

    def fails_by(self, time: float, age: float | None = None) -> NDArray:
        """The probability of a failure within this time, (draw,): from this age, its present one, or new."""
        life, ages = self.part.life, self.ages
        if ages is None or age is not None:
            ages = life.zeros() + (age or 0.0)
        chances = -(life.log_survival(ages + time) - life.log_survival(ages)).expm1()
        return chances.nan_to_num(1.0).mean(1).cpu().numpy()


def _lack_of_evidence(fit: Fit, index: int) -> str:
    """Why the fit can say nothing about this group's wear-out, if it cannot."""
    runs = fit._life.runs
    if fit._life.family == "exponential":
        return "An exponential life cannot wear out. That was assumed, not found: try --life weibull."
    # Other units can speak for a unit, but a pump cannot speak for a transformer.
    alike = [index] if fit.by == "component" else runs.fleet == runs.fleet[index]
    if not runs.failures[alike].any():
        return "No failure of its kind was fitted, so the records make no case for replacing it early."
    return ""
