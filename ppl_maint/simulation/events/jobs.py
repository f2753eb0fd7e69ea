"""The kinds of job on a part, and the times and effects of the graded actions among them."""

from collections.abc import Callable

import numpy as np

from ppl_maint.plant.layout import Floats, Places
from ppl_maint.plant.lives import LifeEntry
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.plant.wear import Wear
from ppl_maint.programs.tables import Values
from ppl_maint.simulation.events.times import Fixed, PartTimes

#: The codes of jobs. A code above zero is a graded action, counted from 1 among the part's own.
NO_JOB, REPLACE, REPAIR, OVERHAUL = 0, -1, -2, -3


class GradedActions:
    """Every part's graded actions.

    Attributes:
        kept: The share of its age that a part keeps, (part, code). The code 0 keeps it all.
        outcomes: The chances of the states after an action, (draw, from, to), by the part and the code.
    """

    def __init__(
        self,
        plant: PlantSpec,
        values: Values,
        draws: int,
        time_of: Callable[[str, LifeEntry], LifeDistribution | Fixed],
    ) -> None:
        count, most = len(plant.components), max(len(part.actions) for part in plant.components.values())
        times: list[dict[int, LifeDistribution | Fixed]] = [{} for _ in range(most)]
        self.kept, self.outcomes = np.ones((count, most + 1)), dict[tuple[int, int], Floats]()
        for place, (name, part) in enumerate(plant.components.items()):
            for code, (title, action) in enumerate(part.actions.items(), 1):
                path = f"{name}.actions.{title}.time"
                times[code - 1][place] = (
                    time_of(path, action.time) if action.time else Fixed(values.tensor(0.0))
                )
                self.kept[place, code] = 1 - action.effectiveness
                self.outcomes[place, code] = (
                    Wear(plant, name).outcomes(values, title).expand(draws, -1, -1).numpy()
                )
        self._times = [PartTimes(each, count, draws) for each in times]

    def time(self, part: Places, code: Places, draw: Places, hazard: Floats) -> Floats:
        """Return how long each action takes, given a unit exponential `hazard`."""
        found = np.zeros(len(part))
        for place, times in enumerate(self._times, 1):
            own = code == place
            found[own] = times.at(part[own], draw[own], hazard[own])
        return found
