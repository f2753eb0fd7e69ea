"""Where the numbers that a Gaussian gauge showed do not fit what the plant says of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppl_maint.plant.history_arrays import History
from ppl_maint.plant.spec import PlantSpec

#: In standard deviations: how far on the good side a machine counts as stopped, and how far from every state
#: a reading is out of range.
_STOPPED, _FAR = 4.0, 5.0
#: Residuals are plainly correlated above this, if there are this many pairs and they are not tiny.
_CORRELATED, _FEWEST_PAIRS, _LEAST_SPREAD = 0.5, 15, 0.5


@dataclass(frozen=True, eq=False)
class Spreads:
    """The mean and the sd of a Gaussian gauge in each entry of its table, the healthy entry first.

    `means` and `sds` are (3, entry): the centre of each, and the two ends of its range if it is unknown.
    `worse` is 1 if wear raises the reading, -1 if it lowers it, and otherwise 0.
    """

    means: NDArray[np.float64]
    sds: NDArray[np.float64]
    worse: int

    @classmethod
    def of(cls, plant: PlantSpec, name: str) -> "Spreads":
        gauge = plant.gauges[name]
        keys = [
            ",".join(filter(None, (state, own)))
            for state in plant.states(gauge.measures)
            for own in gauge.states or [""]
        ]

        def numbers(path: str) -> tuple[object, ...]:
            parameter = plant.parameters[path]
            if parameter.prior and plant.draws:
                return tuple(np.quantile(plant.draws[parameter.name], [0.5, 0.05, 0.95]))
            return parameter.value, *(parameter.prior or [parameter.value] * 2)

        means, sds = (
            np.array([numbers(f"{name}.gaussian.{key}.{which}") for key in keys], dtype=float).T
            for which in ("mean", "sd")
        )
        return cls(means, sds, int(np.sign(means[0, -max(len(gauge.states), 1)] - means[0, 0])))

    def stopped(self, numbers: NDArray[np.float64], *, surely: bool = True) -> NDArray[np.bool_]:
        """Return which readings are far beyond the healthy state, on the side away from wear.

        The state with the widest spread would explain such a reading best, though it points away from that
        state. With `surely`, an unknown mean or sd is given the benefit of its range.
        """
        means, sds = self.worse * self.means, self.sds[2 if surely else 0]
        limits = (means.min(0) if surely else means[0]) - _STOPPED * sds
        return (self.worse * numbers < limits[means[0] <= means[0, 0]].min()) & bool(self.worse)

    def scores(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return each reading's distance from each entry's mean, in standard deviations."""
        return (numbers[..., None] - self.means[0]) / self.sds[0]


def misfits(history: History, plant: PlantSpec) -> list[str]:
    """Return warnings on readings that no state explains, and on residuals that last over periods."""
    warnings, calendar = [], history.calendar
    assert calendar is not None
    for name, numbers in history.numbers.items():
        spreads = Spreads.of(plant, name)
        scores = spreads.scores(numbers)
        if (far := (np.abs(scores).min(-1) > _FAR) | spreads.stopped(numbers, surely=False)).any():
            unit, period = np.argwhere(far)[-1]
            warnings.append(
                f"{name} is far from what any state gives in {far.sum():,} of its periods, as with "
                f"{numbers[unit, period]:g} in that of {calendar.span(period)}. Such a reading makes the "
                "belief surer than it should be. Check the gauge's unit of measure, and its means and sds "
                "in the plant."
            )
        likeliest = np.nan_to_num(scores**2 / 2 + np.log(spreads.sds[0])).argmin(-1)
        if correlation := _lasting(np.take_along_axis(scores, likeliest[..., None], -1)[..., 0], likeliest):
            warnings.append(
                f"The scatter of {name} lasts from one period to the next (correlation {correlation:.2f}), "
                f"so about {(1 + correlation) / (1 - correlation):.0f} periods tell no more than one would, "
                "and the belief may be too sure. Give the plant a longer step or more states, or take the "
                "effect of load and season out of the readings."
            )
    return warnings


def _lasting(residuals: NDArray[np.float64], states: NDArray[np.intp]) -> float:
    """Return the correlation of successive periods' residuals within one state, or 0 unless it is plain."""
    residuals, read = residuals.copy(), ~np.isnan(residuals)
    for state in np.unique(states[read]):
        residuals[read & (states == state)] -= residuals[read & (states == state)].mean()
    pairs = read[:, 1:] & read[:, :-1] & (states[:, 1:] == states[:, :-1])
    before, after = residuals[:, :-1][pairs], residuals[:, 1:][pairs]
    if len(before) < _FEWEST_PAIRS or min(before.std(), after.std()) < _LEAST_SPREAD:
        return 0.0
    correlation = min(float(np.corrcoef(before, after)[0, 1]), 0.99)
    return correlation if correlation > max(_CORRELATED, 3 / np.sqrt(len(before))) else 0.0
