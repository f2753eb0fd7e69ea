"""A plant's numbers, laid out for the event simulation."""

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from ppl_maint.core.errors import InputError
from ppl_maint.core.repairs import KIJIMA_1
from ppl_maint.plant.layout import Floats, Layout, Places
from ppl_maint.plant.lives import LifeEntry
from ppl_maint.plant.nodes import Component, Repair
from ppl_maint.plant.operation import Maintenance
from ppl_maint.plant.running import overhauled
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.start import Start
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.programs.plant.wear import Wear, life_of
from ppl_maint.programs.tables import Values, pick
from ppl_maint.simulation.events.jobs import GradedActions
from ppl_maint.simulation.events.links import FailureLink, links_of
from ppl_maint.simulation.events.times import Fixed, PartTimes
from ppl_maint.simulation.events.wear import WarningProcess, WearProcess


class MaintenanceRule(NamedTuple):
    """The ages at which parts are maintained, each (part,).

    A part is maintained at an opportunity from the age `opportunity` on, and is due at the age `limit`.
    """

    opportunity: Floats
    limit: Floats


class EventModel:
    """A plant's lives, repairs and costs as arrays of shape (part,) or (part, draw).

    Attributes:
        mean_life: Each part's mean life from new. For a plant with draws it is the median over the draws,
            since a policy cannot see which draw is true.
        effectiveness: The effectiveness of each part's repair, which is 1 if the repair is perfect.
        kijima_1: Whether a part's repair follows Kijima I, and not Kijima II.
        wear: The wear process of each part that has no `life`.
        warnings: The warning stage of each part that has one.
        stepwise: Whether each change of a part's state is an event, and not only its failure, (part,).
        state_cost: The cost of a unit of time in each state, (part, state).
    """

    def __init__(
        self, plant: PlantSpec, draws: Mapping[str, Tensor], start: Start | None = None, watched: bool = False
    ) -> None:
        """Lay out the plant. With a `start`, the runs begin where a history ends.

        `watched` says that the plant is looked at after each period, as in a closed loop.
        """
        self.plant, self.layout, self.start, self.watched = plant, Layout(plant, not watched), start, watched
        self._given = draws
        self.draws = max((len(each) for each in draws.values()), default=1)
        self._values = values = Values(plant, draws, "cpu", torch.float64)
        names, parts = list(plant.components), list(plant.components.values())
        self.count = len(parts)

        lives, repairs, upkeep = (dict[int, LifeDistribution | Fixed]() for _ in range(3))
        self.wear: dict[int, WearProcess] = {}
        self.warnings = [
            WarningProcess(plant, name, values, self.draws)
            for name in names
            if plant.components[name].warning
        ]
        self.actions = GradedActions(plant, values, self.draws, self._time)
        self.kijima_1 = np.array([bool(part.repair and part.repair.model == KIJIMA_1) for part in parts])
        self.effectiveness = np.ones((self.count, self.draws))
        for place, (name, part) in enumerate(plant.components.items()):
            if part.life is not None:
                lives[place] = self._time(f"{name}.life", part.life)
            else:
                self.wear[place] = WearProcess(plant, name, values, self.draws)
            if part.repair and part.repair.time:
                self._check_way_back(name)
                repairs[place] = self._time(f"{name}.repair.time", part.repair.time)
            elif part.repair and part.life and (rate := values[f"{name}.repair.rate"]).all():
                repairs[place] = Weibull.of(torch.ones_like(rate), 1 / rate)
            if part.repair and part.repair.effectiveness is not None:
                self.effectiveness[place] = values[f"{name}.repair.effectiveness"].numpy()
            if part.maintenance:
                upkeep[place] = self._time(f"{name}.maintenance.time", part.maintenance.time)
        self.lives, self.repairs, self.upkeep = (
            PartTimes(times, self.count, self.draws) for times in (lives, repairs, upkeep)
        )
        #: The parts whose own rates or transition matrix say how long a repair takes.
        self.wear_repairs = [
            each for place, each in self.wear.items() if place not in repairs and each.comes_back
        ]
        places = np.arange(self.count)
        self.repairable = np.isin(places, [*repairs, *(each.part for each in self.wear_repairs)])
        self.maintainable = np.isin(places, list(upkeep))
        self.mean_life, self.mean_repair, self.mean_upkeep = map(self._means, (lives, repairs, upkeep))
        for place, each in self.wear.items():
            self.mean_life[place] = np.median(each.mean_life())

        self.initial = [values.row(f"{name}.initial").expand(self.draws, -1).numpy() for name in names]
        self.last = np.array([len(part.states) - 1 for part in parts])
        self.starts_unseen = np.array([bool(part.warning) and part.initial is None for part in parts])
        self.success = np.stack(
            [values[f"{name}.replace_success"].expand(self.draws).numpy() for name in names]
        )
        self.first_age = np.array([part.age for part in parts])
        self.first_real_age = np.array([part.real_age for part in parts])
        self.ages_when_idle = np.array([part.ages_when_idle for part in parts])
        self.waits_for_spare = np.array(
            [not part.maintenance or part.maintenance.waits_for_spare for part in parts]
        )
        self.can_be_limited = self.maintainable & (self.layout.redundant | ~self.waits_for_spare)
        #: The age limits that the plant itself gives its parts, or NaN.
        self.own_limit = np.array(
            [(part.maintenance and part.maintenance.age_limit) or np.nan for part in parts]
        )
        self.waits_when_asked = self.maintainable & self.waits_for_spare & self.layout.redundant
        self.links: list[FailureLink] = links_of(plant, values, self.draws)

        overhaul = plant.overhaul
        self.overhaul = PartTimes(
            {0: self._time("overhaul.time", overhaul.time)} if overhaul else {}, 1, self.draws
        )
        self.overhauled = np.isin(names, overhauled(plant))

        self.repair_cost = self.repairable * np.array([_cost(part.repair, part) for part in parts])
        self.upkeep_cost = self.maintainable * np.array([_cost(part.maintenance, part) for part in parts])
        self.failure_cost = np.array([part.failure_cost for part in parts])
        self.state_cost = np.zeros((self.count, self.last.max() + 1))
        for costs, part in zip(self.state_cost, parts, strict=True):
            costs[: len(part.states)] = [
                part.state_cost.get(state, 0.0) / plant.step for state in part.states
            ]
        valued = np.array([bool(part.state_cost or part.end_value) for part in parts])
        self.stepwise = np.isin(places, list(self.wear)) & (watched | valued | (self.success < 1).any(1))
        output = plant.processes.get(plant.output or "")
        #: What a unit of time at no output costs.
        self.loss = output.loss / plant.step if output and self.layout.knows_output else 0.0

    @property
    def has_costs(self) -> bool:
        overhaul = self.plant.overhaul
        others = (self.loss, self.layout.losses, self.plant.setup_cost, overhaul and overhaul.cost)
        by_part = (self.repair_cost, self.upkeep_cost, self.failure_cost, self.state_cost)
        valued = self.layout.failure_costs or any(part.end_value for part in self.plant.components.values())
        return bool(any(others) or valued or any(map(np.any, by_part)))

    def end_value(self, state: Places, age: Floats, draw: Places) -> Floats:
        """Return what each run's parts are worth, given their states and ages, (part, run)."""
        given = {name: each[torch.from_numpy(draw)] for name, each in self._given.items()}
        values, total = Values(self.plant, given, "cpu", torch.float64), np.zeros(len(draw))
        for place, (name, part) in enumerate(self.plant.components.items()):
            if part.end_value:
                worth = Wear(self.plant, name).end_values(values, torch.from_numpy(age[place]))
                total += pick(worth, torch.from_numpy(state[place])).numpy()
        return total

    def rule(
        self, opportunistic: Floats | float = np.inf, age_limit: Floats | float = np.inf
    ) -> MaintenanceRule:
        """Return the rule whose ages are these multiples of each part's mean life. Infinity means never."""

        def ages(multiple: Floats | float) -> Floats:
            applies = self.maintainable & np.isfinite(self.mean_life)
            return np.where(applies, multiple * np.where(applies, self.mean_life, 1.0), np.inf)

        return MaintenanceRule(ages(opportunistic), ages(age_limit))

    def with_stronger(self, link: FailureLink, strength: float) -> Self:
        """Return a copy of this model in which one link's strength is multiplied by `strength`."""
        other = copy(self)
        other.links = [each.stronger(strength) if each is link else each for each in self.links]
        return other

    def _time(self, path: str, entry: LifeEntry) -> LifeDistribution | Fixed:
        if entry.distribution == "fixed":
            return Fixed(self._values[f"{path}.mean"])
        return life_of(self._values, path)

    def _means(self, times: Mapping[int, LifeDistribution | Fixed]) -> Floats:
        means = np.full(self.count, np.inf)
        means[list(times)] = [np.median(time.mean.numpy()) for time in times.values()]
        return means

    def _check_way_back(self, name: str) -> None:
        part = self.plant.components[name]
        if part.rates and part.rates.get(part.states[-1]):
            raise InputError(
                f"{self.plant.source}: {name} has a repair time, and also a rate out of {part.states[-1]!r}. "
                "Events need one way back: keep either."
            )


def _cost(work: Repair | Maintenance | None, part: Component) -> float:
    return work.cost if work and work.cost is not None else part.replace_cost or 0.0
