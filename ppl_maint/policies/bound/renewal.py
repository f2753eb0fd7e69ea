"""A lower bound for a plant that runs from event to event, from the renewal cycles of its parts.

No policy runs a part for less than the best rate of replacement by age. Parts rest only while some job is in
hand, so each job is credited with what all the parts would have cost in its time. Losses and setups are left
out, which can only lower the cost.
"""

import math

import torch
from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.plant.running import comes_back, operating_keys
from ppl_maint.policies.bound.horizon import discounted
from ppl_maint.policies.bound.lower_bound import Bound
from ppl_maint.policies.costs import Costs
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.plant.network import wear_of
from ppl_maint.programs.plant.wear import mean_time

#: The best age is sought between the ages at which the cumulative hazard has this many values.
_AGES, _DRAWS = 400, 200
RENEWALS, READINGS = "the renewals of each part, without losses", "the cost of the readings alone"


def renewal_bound(engine: Engine, periods: int, discount: float) -> Bound:
    """Return a bound on the cost of these periods. It says little unless every part is simply renewed."""
    plant = engine.network.plant
    costs = Costs.of(plant)
    fixed = costs.reading * discounted(periods, discount)
    renewed = all(
        part.life
        and comes_back(plant, name)
        and part.repair
        and part.repair.effectiveness is None
        and part.replace_success == 1
        for name, part in plant.components.items()
    )
    if not renewed or {"standby", "overhaul", "affected_by"}.intersection(operating_keys(plant)):
        return Bound(fixed, 0.0, READINGS, None)
    sample = engine.of_draws(list(range(0, engine.draw_count, math.ceil(engine.draw_count / _DRAWS))))
    values, parts = sample.values(), []
    for name, part in plant.components.items():
        wear = wear_of(plant, name, False, repairs_seen=True)
        planned = costs.replace.get(name, 0.0 if part.maintenance else math.inf)
        # A replacement may take over a repair, so a failure may cost less, and last longer, than the repair.
        failed = costs.failure.get(name, plant.setup_cost) - plant.setup_cost
        failed -= max(costs.prepaid.get(name, 0.0) - planned, 0.0)
        upkeep = mean_time(values, f"{name}.maintenance.time") if part.maintenance else values.tensor(0.0)
        parts.append(
            (
                wear.life(values),
                values.tensor(part.age),
                planned,
                failed,
                upkeep,
                1 / wear.way_back(values) + upkeep,
            )
        )
    pace = sum(
        _least_rate(life, values.tensor(planned), values.tensor(failed))
        for life, _, planned, failed, *_ in parts
    )
    total, sound = values.tensor(0.0), values.tensor(True).bool()
    for life, age, planned, failed, upkeep, repair in parts:
        early, late = planned - pace * upkeep, failed - pace * repair
        first = (life.log_excess(age) - life.log_survival(age)).exp() * (age > 0)
        total = total + _least_rate(life, early, late) * (periods * plant.step - first) - early.minimum(late)
        sound = sound & (early >= 0) & (late >= 0)
    by_draw = (total.clamp(min=0).where(sound, 0.0) * discount ** (periods - 1)).flatten()
    error = (
        float(by_draw.std()) * (1 / len(by_draw) - 1 / engine.draw_count) ** 0.5 if len(by_draw) > 1 else 0.0
    )
    return Bound(fixed + float(by_draw.mean()), error, RENEWALS, None)


def _least_rate(life: LifeDistribution, planned: Tensor, failed: Tensor) -> Tensor:
    """Return a rate of cost for each unit of running time that no age of replacement can beat.

    Between two ages, a cycle costs at least what it does at one of them, and lasts at most as at the later.
    """
    hazards = life.tensor([0, *torch.logspace(-6, 1.5, _AGES).tolist()]).reshape(-1, 1, 1, 1)
    surviving = torch.cat([(-hazards).exp(), 0 * hazards[:1]])
    cycles = failed + (planned.minimum(failed) - failed) * surviving
    lengths = life.mean_until(life.time_at(hazards[1:]))
    lengths = torch.cat([lengths, life.mean.expand_as(lengths[:1])])
    return (cycles[:-1].minimum(cycles[1:]) / lengths).where(planned.isfinite(), failed / life.mean).amin(0)
