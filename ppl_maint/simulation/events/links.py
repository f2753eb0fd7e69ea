"""What the failure of one part does to the life of another."""

from dataclasses import dataclass

import numpy as np

from ppl_maint.plant.layout import Floats, Places
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.tables import Values
from ppl_maint.simulation.events.times import PartTimes

#: No link ages a part past this cumulative hazard, at which it fails almost at once.
MOST_HAZARD = 30.0


@dataclass(frozen=True)
class FailureLink:
    """The effect of one part's failure on another part: a hazard factor, an added age and a time shift.

    `quadratic` and `linear` are the terms of the time shift. Each number is (draw,), and an effect that was
    not given is neutral.
    """

    affected: int
    cause: int
    hazard_factor: Floats
    added_age: Floats
    quadratic: Floats
    linear: Floats

    def stronger(self, strength: Floats | float) -> "FailureLink":
        """Return this link with its shifts times `strength`, and its hazard factor to that power."""
        shifts = (each * strength for each in (self.added_age, self.quadratic, self.linear))
        return FailureLink(self.affected, self.cause, self.hazard_factor**strength, *shifts)

    def strike(
        self, lives: PartTimes, draw: Places, count: Places, age: Floats, left: Floats
    ) -> tuple[Floats, Floats]:
        """Return the affected part's effective age and life left, after the cause's `count`-th failure.

        The cumulative hazard that the part had still to meet is a unit exponential, whatever went before.
        Keeping it is as good as drawing a new one, and keeps the random numbers common.
        """
        part = np.full(len(draw), self.affected)
        met = lives.hazard(part, draw, age)
        with np.errstate(over="ignore"):  # a part that is shielded often enough never fails
            to_meet = (lives.hazard(part, draw, age + left) - met).clip(min=0) / self.hazard_factor[draw]
        gain = (2 * count - 1) * self.quadratic[draw] + self.linear[draw]
        shift = self.added_age[draw] - 2 * gain * np.expm1(met.clip(max=MOST_HAZARD))
        if shift.any():
            oldest = lives.at(part, draw, np.full(len(draw), MOST_HAZARD))
            age = (age + shift).clip(0, oldest)
            met = lives.hazard(part, draw, age)
        return age, (lives.at(part, draw, met + to_meet) - age).clip(min=0)


def links_of(plant: PlantSpec, values: Values, draws: int) -> list[FailureLink]:
    """Return a link for each cause in each component's `affected_by`."""
    places = {name: place for place, name in enumerate(plant.components)}

    def number(path: str, neutral: float) -> Floats:
        return np.broadcast_to(values[path].numpy() if path in plant.parameters else neutral, draws)

    def link(name: str, cause: str) -> FailureLink:
        path = f"{name}.affected_by.{cause}"
        shifts = (
            number(f"{path}.{key}", 0.0) for key in ("added_age", "time_shift.quadratic", "time_shift.linear")
        )
        given = FailureLink(places[name], places[cause], number(f"{path}.hazard_factor", 1.0), *shifts)
        return given.stronger(number(f"{path}.strength", 1.0))

    return [link(name, cause) for name, part in plant.components.items() for cause in part.affected_by]
