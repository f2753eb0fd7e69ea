"""The search for the usual prices: plan under some prices, simulate the plans, and see what prices held."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.policies.priced.decision import Coordinator, Purse
from ppl_maint.policies.priced.options import INSPECT, Options, State, taken
from ppl_maint.policies.priced.parts import Family
from ppl_maint.policies.priced.values import EVERY_PERIOD, Plans, Prices, belief_points, solve

#: A longer horizon is simulated for this many periods, from parts of every age.
_SIMULATED = 24
_RUNS = 128
_ROUNDS = 3
#: With less effort than this, the search ends with its rounds.
_LEAST_TO_VARY = 0.5
#: The values of `thrift` that are tried under a budget.
_THRIFT = (1.0, 3.0, 10.0)
#: After the rounds, the prices are tried at these multiples, and the setup at these values of `patience`.
_MULTIPLES, _PATIENCE = (0.6, 1.6), (2.0, 4.0)


class Usual(NamedTuple):
    """Each family's prices, and the chance that a period has any work."""

    prices: list[Prices]
    opportunity: Tensor


class Trial(NamedTuple):
    cost: float
    usual: Usual
    coordinator: Coordinator


@dataclass(frozen=True, eq=False)
class Calibration:
    """A search for the prices under which the parts' plans cost the plant least.

    The simulation follows beliefs and no true plant: each reading is drawn as its part's belief expects.

    Attributes:
        blank: The coordinator, with no plans yet.
        starts: Each family's states in some runs, as planning begins.
        depths: The periods that each family looks ahead, of the `ahead` that are to come.
        timed: Whether the prices may change from period to period.
        budget: The plant's budget, and the periods that it is for.
    """

    families: Sequence[Family]
    blank: Coordinator
    starts: Sequence[State]
    ahead: int
    depths: Sequence[int]
    timed: bool
    budget: tuple[float, int] | None

    def best(self, effort: float, tick: Callable[[float], None]) -> Coordinator:
        """Return the coordinator with the best plans found."""
        found = self._best_prices(effort, tick)
        if self.budget is None or self.budget[1] == 1:
            return found
        return min(
            (replace(found, thrift=each) for each in (0.0, *_THRIFT)),
            key=lambda each: self._simulate(each)[0],
        )

    def _best_prices(self, effort: float, tick: Callable[[float], None]) -> Coordinator:
        points = list(map(belief_points, self.families))

        def planned(usual: Usual) -> Coordinator:
            rest = usual.opportunity, self.blank.setup
            plans = [
                solve(family, own, prices, *rest, depth, self.blank.discount)
                for family, own, prices, depth in zip(
                    self.families, points, usual.prices, self.depths, strict=True
                )
            ]
            return replace(self.blank, plans=plans)

        rounds, whole = max(round(_ROUNDS * (1 + self.timed) * effort**0.5), 1), self.ahead <= EVERY_PERIOD
        usual, trials, steps = self._first_guess(), list[Trial](), rounds + 1 + 3 * whole
        for place in range(rounds):
            cost, met = self._simulate(coordinator := planned(usual))
            trials.append(Trial(cost, usual, coordinator))
            usual = _between(usual, met, 0.5 if place else 0.7)
            tick(1 / steps)
        # A part of the horizon says too little of the cost to choose between plans.
        if not whole or effort < _LEAST_TO_VARY:
            return planned(usual)
        best = min(trials, key=lambda trial: trial.cost)
        for multiple in _MULTIPLES:
            scaled = best.usual._replace(
                prices=[Prices(*(multiple * each for each in own)) for own in best.usual.prices]
            )
            trials.append(Trial(self._simulate(coordinator := planned(scaled))[0], scaled, coordinator))
            tick(1 / steps)
        best = min(trials, key=lambda trial: trial.cost)
        for patience in _PATIENCE if self.blank.setup else ():
            coordinator = replace(best.coordinator, patience=patience)
            trials.append(Trial(self._simulate(coordinator)[0], best.usual, coordinator))
        return min(trials, key=lambda trial: trial.cost).coordinator

    def _first_guess(self) -> Usual:
        """Return the prices in a plant whose parts are each down for a few periods of every life."""
        beliefs, rate = [], 0.0
        for family in self.families:
            life, eye = (
                family.tables.life[family.kind, None],
                torch.eye(family.tables.moves.shape[-1]).to(family.tables.life),
            )
            beliefs.append(
                eye[0].lerp(eye[-1], (2 / life.clamp(max=20 * self.ahead + 20)).clamp(max=0.2))[None]
            )
            rate += float((1 / life).sum())
        blank = replace(
            self.blank, plans=[Plans(family, Prices(*beliefs[:1] * 3), {}) for family in self.families]
        )
        losing, failing = (blank.slopes(each, beliefs)[1] for each in (blank.losses, blank.failures))
        prices = []
        for family, *own in zip(self.families, losing, failing, strict=True):
            loss, fails = (_by_kind(family, each, torch.ones_like(each[..., :1]))[0] for each in own)
            prices.append(
                Prices(
                    *(each.expand(self.ahead if self.timed else 1, -1, -1) for each in (loss, fails, fails))
                )
            )
        return Usual(prices, beliefs[0].new_tensor([min(rate, 0.5)]))

    def _simulate(self, coordinator: Coordinator) -> tuple[float, Usual]:
        """Return the mean cost of the plans, and the prices that they met."""
        rng, periods = np.random.default_rng(0), self.ahead if self.ahead <= EVERY_PERIOD else _SIMULATED
        states = [
            self._start(family, start, rng) for family, start in zip(self.families, self.starts, strict=True)
        ]
        money = states[0].ages.new_zeros(_RUNS)
        total, acting, met = 0.0, [], [list[Tensor]() for _ in self.families]
        for period in range(periods):
            left = self.ahead - period * (self.ahead <= EVERY_PERIOD)
            if self.budget and period % self.budget[1] == 0:
                money = torch.full_like(money, self.budget[0])
            purse = None
            if self.budget:
                whole, span = self.budget
                purse = Purse(money, whole, min(span - 1 - period % span, left - 1) / span)
            decision = coordinator.decide(states, left, left, purse=purse)
            busy = torch.cat([*decision.chosen], 1).any(1).to(decision.total.dtype)
            paid = coordinator.setup * busy + sum(
                taken(each.prices, own).sum(1)
                for each, own in zip(decision.options, decision.chosen, strict=True)
            )
            cost = paid + coordinator.discount * decision.total
            money = money - paid
            for place, family in enumerate(self.families):
                options, chosen, prices = (
                    decision.options[place],
                    decision.chosen[place],
                    decision.prices[place],
                )
                cost = cost + self._own_cost(family, options, chosen, prices, left == 1)
                # A price matters as much as the part is likely to be down when that price holds.
                weights = taken(options.predicted, chosen)[..., -1:] + 1e-9
                met[place].append(
                    torch.stack([torch.cat(_by_kind(family, each, weights), -1) for each in prices])
                )
                states[place] = _read(
                    family, taken(options.predicted, chosen), taken(options.ages, chosen), chosen, rng
                )
            total += coordinator.discount**period * float(cost.mean())
            acting.append(busy.mean())
        return total, Usual(list(map(self._averaged, met)), torch.stack(acting).mean()[None])

    def _start(self, family: Family, start: State, rng: np.random.Generator) -> State:
        runs = np.resize(np.arange(len(start.ages)), _RUNS)
        if self.ahead <= EVERY_PERIOD:
            return State(start.beliefs[runs], start.ages[runs])
        reach = (0.8 * family.tables.life[family.kind]).clamp(max=self.ahead)
        ages = (reach * reach.new_tensor(rng.random((_RUNS, len(reach))))).round()
        return State(torch.eye(start.beliefs.shape[-1]).to(ages)[0].expand(*ages.shape, -1), ages)

    def _own_cost(
        self, family: Family, options: Options, chosen: Tensor, prices: Prices, last: bool
    ) -> Tensor:
        """Return what a family's work loses in time, and its parts' own costs in the next period, (run,)."""
        tables, kind = family.tables, family.kind
        absence = taken(options.times, chosen) * prices.loss[..., -1]
        own = tables.own_costs - last * (tables.moves @ tables.end_values[..., None])[..., 0]
        own = own[kind, family.stage(taken(options.ages, chosen), kind)]
        return (absence + self.blank.discount * (taken(options.after, chosen) * own).sum(-1)).sum(1)

    def _averaged(self, met: Sequence[Tensor]) -> Prices:
        """Return the mean prices, given each period's, (price, kind, state and then weight)."""
        prices, weights = (found := torch.stack(list(met), 1))[..., :-1], found[..., -1:]
        if not self.timed:
            prices = (prices * weights).sum(1, keepdim=True) / weights.sum(1, keepdim=True)
        return Prices(*prices)


def _by_kind(family: Family, values: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
    """Return the weighted mean of values, (run, part, state), for each kind, and the total weight."""
    totals = torch.cat([values * weights, weights], -1).sum(0)
    totals = totals.new_zeros(len(family.tables.life), totals.shape[1]).index_add_(0, family.kind, totals)
    return totals[:, :-1] / totals[:, -1:], totals[:, -1:]


def _read(family: Family, predicted: Tensor, ages: Tensor, chosen: Tensor, rng: np.random.Generator) -> State:
    """Return the parts' states after the next period's readings, and after any repair."""
    tables, kind = family.tables, family.kind
    joint = predicted[:, :, None] * tables.readings[kind, (chosen == INSPECT).long()]
    reached = joint.sum(-1).cumsum(-1)
    numbers = reached.new_tensor(1 - rng.random((2, *ages.shape, 1)))
    outcome = torch.searchsorted(reached, numbers[0] * reached[..., -1:]).clamp(max=joint.shape[2] - 1)
    beliefs = taken(joint, outcome[..., 0])
    beliefs = beliefs / beliefs.sum(-1, keepdim=True)
    mended = (tables.repair[kind] >= 0) & (numbers[1, ..., 0] <= beliefs[..., -1])
    new = torch.eye(beliefs.shape[-1]).to(beliefs)[0]
    return State(
        new.where(mended[..., None], beliefs), ((ages + 1) * tables.repair_kept[kind]).where(mended, ages + 1)
    )


def _between(old: Usual, new: Usual, share: float) -> Usual:
    """Return prices part of the way to the new ones, in square roots since they may differ by decades."""

    def moved(before: Tensor, after: Tensor) -> Tensor:
        root = (before.sign() * before.abs().sqrt()).lerp(after.sign() * after.abs().sqrt(), share)
        return root * root.abs()

    prices = [
        Prices(*map(moved, before, after)) for before, after in zip(old.prices, new.prices, strict=True)
    ]
    return Usual(prices, old.opportunity.lerp(new.opportunity, share))
