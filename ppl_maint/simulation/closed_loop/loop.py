"""A policy against a hidden true plant, which it knows only through the readings."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import torch
from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.belief import Belief, Controller, Policy, decide
from ppl_maint.policies.rules.simple import do_nothing
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import READING
from ppl_maint.simulation.closed_loop.ledger import BatchOutcome, Ledger
from ppl_maint.simulation.closed_loop.true_plant import TruePlant
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers


class Period(NamedTuple):
    """What happened in one period. `down` says whether a node was truly in its last state."""

    belief: Belief
    down: Callable[[str], Tensor] | None
    replaced: Mapping[str, Tensor]
    inspected: Mapping[str, Tensor]


Watcher: TypeAlias = Callable[[Period], None]


def closed_loop(
    policy: Policy, setting: Setting, truth: Engine, random: PeriodRandomNumbers, watch: Watcher | None = None
) -> BatchOutcome:
    """Simulate one batch of runs under a policy, and return what they cost.

    Each run's true plant takes one of the draws of `truth`. `watch` is called after each period.
    """
    runs = len(random.runs)
    plant, controller, ledger = TruePlant(truth, random), Controller(setting, runs), Ledger(setting, runs)
    replaced: dict[str, Tensor] = {}
    inspected: dict[str, Tensor] = {}
    ages = controller.ages
    for period in range(setting.periods):
        state = plant.step(replaced, ages)

        def down(node: str, state: Mapping[str, Tensor] = state) -> Tensor:
            return state[node] == setting.network.sites[node].size - 1

        if policy is do_nothing and watch is None:  # doing nothing needs no filter
            ages = {name: age + setting.plant.step * (period > 0) for name, age in ages.items()}
        else:
            belief = controller.read(shown(setting, state, inspected))
            replaced, inspected = decide(policy, belief)
            ages = controller.advance(belief, replaced)
            if watch:
                watch(Period(belief, down, replaced, inspected))
        ledger.charge(period, down, replaced, inspected)
    return ledger.outcome()


def shown(
    setting: Setting, readings: Mapping[str, Tensor], inspected: Mapping[str, Tensor]
) -> dict[str, Tensor]:
    """Return the readings that the policy sees. A gauge on request is blank unless it was asked for."""
    seen = {}
    for name, gauge in setting.plant.gauges.items():
        value = readings[name + READING]
        if gauge.on_request:
            blank = torch.full_like(value, -1 if gauge.levels else math.nan)
            value = value.where(inspected[name], blank) if name in inspected else blank
        seen[name + READING] = value
    return seen
