"""Wear that depends on both a part's state and its known age."""

from collections.abc import Mapping
from functools import cached_property, reduce

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.programs.plant.wear import KnownAge, hazard_between
from ppl_maint.programs.tables import Values, pick, stacked

#: The nodes of a mean over a unit exponential, which are even in its logarithm, and their weights.
_DELAYS = np.exp(np.arange(-12, 3.8, 0.25))
_WEIGHTS = _DELAYS * np.exp(-_DELAYS) / (_DELAYS * np.exp(-_DELAYS)).sum()
#: Ages that are sums of steps are compared with this share of a step to spare.
SLACK = 1e-3


class WarnedLife(KnownAge):
    """A life whose failure may be foretold by a worn state: the delay-time model of Christer (1982).

    The failure comes when the life says. The defect shows for an exponential time before it, which is
    independent of the life. So the life's distribution is unchanged, and the state is Markov given the age.

    A defect may be there from the start. The first state at age 0 therefore means new, with or without one.
    """

    def worn_share(self, values: Values, age: Tensor) -> Tensor:
        """Return the share of working parts of this age that are worn.

        It is the chance of failing within an exponential delay, for the failures that give a warning.
        """
        delay, share = (values[f"{self.name}.warning.{key}"] for key in ("time", "share"))
        batch = torch.broadcast_shapes(self.life(values).batch_shape, delay.shape)
        if age.dim() and set(batch[-age.dim() :]) <= {1}:  # runs and periods often share their ages
            distinct, places = age.unique(return_inverse=True)
            found = self._failing_soon(values, distinct)
            return share * found.reshape(*batch[: -age.dim()], -1)[..., places]
        return share * self._failing_soon(values, age)

    def _failing_soon(self, values: Values, age: Tensor) -> Tensor:
        spread, age = values.spread, age[..., None]
        later = age + spread[f"{self.name}.warning.time"] * values.tensor(_DELAYS)
        return -(-hazard_between(self.life(spread), age, later)).expm1() @ values.tensor(_WEIGHTS)

    def repaired(self, values: Values, age: Tensor) -> Tensor:
        worn = self.worn_share(values, age) * (age > 0)
        return torch.stack([1 - worn, worn, torch.zeros_like(worn)], -1)

    def initial(self, values: Values) -> Tensor:
        if self.node.initial is not None:
            return super().initial(values)
        return self.repaired(values, values.tensor(self.node.age))

    def matrix_at(self, values: Values, age: Tensor, running: Tensor | float = 1.0) -> Tensor:
        time = torch.zeros_like(age) + self.plant.step * running
        before, after = self.worn_share(values, age), self.worn_share(values, age + time)
        lasting = (-hazard_between(self.life(values), age, age + time)).exp()
        # The shares of all working parts that stay good, stay worn, and become worn.
        good, worn = lasting * (1 - after), lasting * after
        still_worn = worn * (-time / values[f"{self.name}.warning.time"]).exp()
        new = (age == 0) & (time > 0)
        sound = (1 - before).where(~new, 1.0)
        stays, wears = _share(good, sound), _share((worn - still_worn).where(~new, worn), sound)
        wears, lasts = wears.minimum(1 - stays), _share(still_worn, before)
        rows = [
            stacked([stays, wears, 1 - stays - wears], -1),
            stacked([torch.zeros_like(lasts), lasts, 1 - lasts], -1),
            values.eye(3)[2],
        ]
        return stacked(rows, -2).where(time[..., None, None] > 0, values.eye(3))


def _share(part: Tensor, whole: Tensor) -> Tensor:
    """Return part / whole, at most 1. It is 0 where the whole is too small to divide by."""
    some = whole > torch.finfo(whole.dtype).tiny ** 0.5
    return (part / whole.where(some, 1.0)).clamp(max=1) * some


class ByAge(KnownAge):
    """A Markov chain with a transition matrix for each range of ages."""

    @cached_property
    def starts(self) -> dict[str, float]:
        """The age from which each matrix holds, by its key in the plant."""
        given = self.node.transition_by_age or ()
        if isinstance(given, Mapping):
            return {key: float(key) for key in given}
        return {str(place): place * self.plant.step for place in range(len(given))}

    def matrices(self, values: Values) -> Tensor:
        """Return every matrix, (..., range of ages, from, to)."""

        def build(values: Values) -> Tensor:
            paths = (
                f"{self.name}.transition_by_age.{key}.{state}" for key in self.starts for state in self.states
            )
            return stacked((values[path] for path in paths), -2).unflatten(-2, (len(self.starts), -1))

        return values.table(f"{self.name}#by_age", build)

    def matrix_at(self, values: Values, age: Tensor, running: Tensor | float = 1.0) -> Tensor:
        later = values.tensor(list(self.starts.values())[1:])
        matrix = pick(self.matrices(values), torch.bucketize(age + SLACK * self.plant.step, later), 2)
        return self.slowed(values, matrix, running) if isinstance(running, Tensor) else matrix

    def way_back(self, values: Values) -> Tensor:
        return values.tensor(0.0)

    def first_periods(self, age: NDArray) -> NDArray:
        """Return how many periods pass, from each of these ages, until each matrix holds, (age, matrix)."""
        starts = np.array(list(self.starts.values()))
        return np.ceil((starts - age[:, None]) / self.plant.step - SLACK).clip(min=0)

    def over(self, values: Values, age: float, periods: int) -> Tensor:
        """Return the transition matrix over this many periods from an age."""
        counts = np.diff(self.first_periods(np.array([age]))[0].clip(max=periods), append=periods)
        pairs = zip(self.matrices(values).unbind(-3), counts, strict=True)
        return reduce(torch.matmul, (torch.linalg.matrix_power(each, int(count)) for each, count in pairs))
