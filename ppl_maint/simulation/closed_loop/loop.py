"""A policy against a hidden true plant, which it knows only through the readings."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

import torch
from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.actions import Work
from ppl_maint.policies.belief import Belief, Policy, decide
from ppl_maint.policies.rules.simple import do_nothing
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import READING
from ppl_maint.simulation.closed_loop.event_plant import EventPlant
from ppl_maint.simulation.closed_loop.ledger import BatchOutcome, Ledger
from ppl_maint.simulation.closed_loop.true_plant import TruePlant
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers


class Period(NamedTuple):
    """What happened in one period. `down` says whether a node was truly in its last state."""

    belief: Belief
    down: Callable[[str], Tensor] | None
    work: Work


Watcher: TypeAlias = Callable[[Period], None]


def closed_loop(
    policy: Policy, setting: Setting, truth: Engine, random: PeriodRandomNumbers, watch: Watcher | None = None
) -> BatchOutcome:
    """Simulate one batch of runs under a policy, and return what they cost.

    Each run's true plant takes one of the draws of `truth`. `watch` is called after each period.
    """
    plant, ledger = true_plant(setting, truth, random), Ledger(setting, len(random.runs))
    # Doing nothing needs no filter.
    controller, work = None if policy is do_nothing and watch is None else plant.controller(), Work()
    for period in range(setting.periods):
        state = plant.state
        if controller:
            # The readings of the period in which a history ends are already in the belief.
            fresh = bool(period) or setting.start is None
            belief = controller.read(shown(setting, state, work.inspected, fresh))
            work = decide(policy, belief)
        spent, done = plant.advance(work)
        ledger.charge(period, spent, done)
        if controller:
            if watch:
                watch(Period(belief, partial(plant.down, state=state), done))
            if belief.periods_left:
                controller.pay(belief, done)
                plant.inform(controller, belief, done)
    return ledger.outcome(plant.end_value())


def true_plant(setting: Setting, truth: Engine, random: PeriodRandomNumbers) -> TruePlant:
    """Return the hidden plant of a batch of runs."""
    return (EventPlant if truth.network.repairs_seen else TruePlant)(setting, truth, random)


def shown(
    setting: Setting, readings: Mapping[str, Tensor], inspected: Mapping[str, Tensor], fresh: bool = True
) -> dict[str, Tensor]:
    """Return the readings that the policy sees. A gauge on request is blank unless it was asked for.

    Unless the readings are `fresh`, all are blank.
    """
    seen = {}
    for name, gauge in setting.plant.gauges.items():
        value = readings[name + READING]
        if gauge.on_request or not fresh:
            blank = torch.full_like(value, -1 if gauge.levels else math.nan)
            value = value.where(inspected[name], blank) if name in inspected else blank
        seen[name + READING] = value
    return seen
