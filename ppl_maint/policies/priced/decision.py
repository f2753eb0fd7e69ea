"""One period's work for the whole plant, from each part's plans and the prices that hold now.

A part's plans take the rest of the plant as it usually is. The next period is priced afresh, by the part's
importance under the present beliefs and the other parts' work. So a pump is dear once its twin is down.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.policies.belief import settled
from ppl_maint.policies.budget import within_budget
from ppl_maint.policies.priced.importance import Importance, Slopes
from ppl_maint.policies.priced.options import IDLE, Options, State, next_cost, options_of, taken
from ppl_maint.policies.priced.values import Plans, Prices


@dataclass(frozen=True, eq=False)
class Decision:
    """An option for every part, and what follows from it. Each list has an entry for each family.

    Attributes:
        chosen: Each part's option, (run, part).
        total: The plant's expected cost in the next period, (run,).
        prices: The slopes of that cost for each part, (run, part, state).
    """

    options: Sequence[Options]
    chosen: Sequence[Tensor]
    total: Tensor
    prices: Sequence[Prices]

    @cached_property
    def costs(self) -> list[Tensor]:
        """The cost of each option, now and later, if all other parts keep theirs, (run, part, option)."""
        return _costs_at(self.options, self.prices)

    def savings(self, chosen: Sequence[Tensor]) -> Tensor:
        """Return what each part alone saves by these options against doing nothing, (run, all parts)."""
        return torch.cat(
            [each[..., IDLE] - taken(each, own) for each, own in zip(self.costs, chosen, strict=True)], 1
        )

    def rise_to(self, other: "Decision") -> Tensor:
        """Return how much more another decision costs, (run,), without the setup.

        It is the sum of the parts' own rises, and what the plant's cost does beyond that sum.
        """
        rise, expected, longest = 0 * self.total, self.total, torch.ones_like(self.total)
        for each, costs, prices, old, new in zip(
            self.options, self.costs, self.prices, self.chosen, other.chosen, strict=True
        ):
            effect = next_cost(each, prices)
            rise = rise + (taken(costs, new) - taken(costs, old)).sum(1)
            expected = expected + (taken(effect, new) - taken(effect, old)).sum(1)
            longest = longest.maximum((each.lasting[:, 0] * (new != old)).amax(1))
        together = other.total - expected
        together = together.where(together.abs() > 1e-9 * other.total.abs(), 0.0)
        return rise + together * longest.where(together > 0, 1.0)

    def where(self, runs: Tensor, other: "Decision") -> "Decision":
        """Return this decision in these runs, and the other in the rest."""
        chosen = [own.where(runs[:, None], each) for own, each in zip(self.chosen, other.chosen, strict=True)]
        prices = [
            Prices(*(own.where(runs[:, None, None], each) for own, each in zip(*pair, strict=True)))
            for pair in zip(self.prices, other.prices, strict=True)
        ]
        return Decision(self.options, chosen, self.total.where(runs, other.total), prices)


class Purse(NamedTuple):
    """The money left in a budget, (run,), the whole budget, and the share of its time after this period."""

    left: Tensor
    whole: float
    time: float


class Stop(NamedTuple):
    """The parts whose absence stops the plant, (run, all parts), and the periods of this stop, (run, 1)."""

    parts: Tensor
    length: Tensor


@dataclass(frozen=True, eq=False)
class Coordinator:
    """The maker of a whole plant's decision from its parts' plans.

    Attributes:
        turns: The turn in which each part reconsiders, by family. Members of one gate have different turns.
        patience: How many setups the parts must save together, if none of them saves one alone.
        crews: How many periods of work can be done in one period.
        thrift: The premium on money when as much of the budget is left as of its time.
    """

    plans: Sequence[Plans]
    losses: Importance
    failures: Importance
    turns: Sequence[Tensor]
    setup: float
    discount: float
    patience: float
    crews: int | None
    thrift: float = 0.0

    def choice(self, options: Sequence[Options], chosen: Sequence[Tensor]) -> Decision:
        """Return the decision to take these options."""

        def slopes(importance: Importance, field: str) -> tuple[Tensor, list[Tensor]]:
            beliefs = [taken(getattr(each, field), own) for each, own in zip(options, chosen, strict=True)]
            return self.slopes(importance, list(map(_as_shares, beliefs)) if field == "exposed" else beliefs)

        (loss, losing), (fails, failing), (failed, before) = (
            slopes(self.losses, "exposed"),
            slopes(self.failures, "predicted"),
            slopes(self.failures, "after"),
        )
        return Decision(options, chosen, loss + fails - failed, list(map(Prices, losing, failing, before)))

    def slopes(self, importance: Importance, beliefs: Sequence[Tensor]) -> tuple[Tensor, list[Tensor]]:
        """Return an expected cost, and its slopes by family, given each family's beliefs."""
        if not importance:
            return beliefs[0].new_zeros(len(beliefs[0])), list(map(torch.zeros_like, beliefs))
        names = [plans.family.names for plans in self.plans]
        found: Slopes = importance(
            {
                name: row
                for own, each in zip(names, beliefs, strict=True)
                for name, row in zip(own, each.unbind(1), strict=True)
            }
        )
        return found.total, [torch.stack([found.by_part[name] for name in own], 1) for own in names]

    def decide(
        self,
        states: Sequence[State],
        left: int,
        to_overhaul: int,
        stopped: bool = False,
        purse: Purse | None = None,
    ) -> Decision:
        """Return the period's work, within the `purse` if there is a budget.

        `stopped` says that an overhaul has the plant down in any case.
        """
        options = [
            options_of(plans, state, left, to_overhaul, self.discount)
            for plans, state in zip(self.plans, states, strict=True)
        ]
        money, premium = None, torch.zeros_like(states[0].ages[:, 0])
        if purse:  # money is kept back for what may come, until the budget is about to end
            money, premium = (
                purse.left,
                self.thrift * purse.time / (purse.left / purse.whole).nan_to_num(0.0).clamp(min=0.1),
            )
            options = [
                each._replace(costs=each.costs + premium[:, None, None] * each.prices) for each in options
            ]
        usual = [Prices(*(each[plans.family.kind] for each in plans.prices_at(left))) for plans in self.plans]
        stop = None
        if any(each.times.any() for each in options) and not stopped:
            options, stop = self._with_lost_time(options, states, usual)

        # Parts in series hide each other's failures. So all that may have failed are first put right, and
        # each part then reconsiders in its turn.
        choice = self.choice(options, list(map(_first_choice, options, _costs_at(options, usual))))
        for turn in range(1 + max(int(each.max()) for each in self.turns)):
            best = map(_best, choice.costs)
            tried = [
                new.where(own == turn, old)
                for new, own, old in zip(best, self.turns, choice.chosen, strict=True)
            ]
            if not all(map(torch.equal, tried, choice.chosen)):
                other = self.choice(options, tried)
                choice = other.where(choice.rise_to(other) <= 0, choice)
        if not (self.setup or self.crews or money is not None) or not any(
            each.any() for each in choice.chosen
        ):
            return choice
        idle = self.choice(options, list(map(torch.zeros_like, choice.chosen)))
        if not all(map(torch.equal, feasible := self._feasible(choice, idle, stop, money), choice.chosen)):
            choice = self.choice(options, feasible)
        if not self.setup:
            return choice
        setup, saving, alone = (1 + premium) * self.setup, choice.rise_to(idle), choice.savings(choice.chosen)
        # What the parts save only together, as twins that are both down do, counts as one part's saving.
        urgent = alone.amax(1) + (saving - alone.sum(1)).clamp(min=0)
        return choice.where((saving > setup) & ((urgent > setup) | (saving > self.patience * setup)), idle)

    def _with_lost_time(
        self, options: Sequence[Options], states: Sequence[State], usual: Sequence[Prices]
    ) -> tuple[list[Options], Stop]:
        """Return the options with the output that their time loses, and the stop that they may share.

        The longest job that stops the plant, and is worth that by itself, makes an opportunity. If a second
        crew is there, other jobs lose only the time by which they outlast it.
        """
        beliefs = [state.beliefs for state in states]
        mended = [
            each.lerp(torch.eye(each.shape[-1]).to(each)[0], (each[..., -1:] > 0.5).to(each))
            for each in beliefs
        ]
        now, running = (self.slopes(self.losses, each)[1] for each in (beliefs, mended))
        absence = [first.maximum(second)[..., -1:] for first, second in zip(now, running, strict=True)]

        def charged(free: Sequence[Tensor | float]) -> list[Options]:
            return [
                each._replace(costs=each.costs + price * (each.times - time).clamp(min=0))
                for each, price, time in zip(options, absence, free, strict=True)
            ]

        alone = charged([0.0] * len(options))
        chosen = map(_first_choice, alone, _costs_at(alone, usual))
        stopping = torch.cat(absence, 1)[..., 0] > self.losses.most / 2
        times = stopping * torch.cat(
            [taken(each.times, own) for each, own in zip(options, chosen, strict=True)], 1
        )
        length, leader = times.max(1, keepdim=True)
        if self.crews == 1:
            return alone, Stop(stopping, length)
        free = length.expand_as(times).scatter(1, leader, 0.0)[..., None]
        return charged(free.split([each.shape[1] for each in beliefs], 1)), Stop(stopping, length)

    def _feasible(
        self, choice: Decision, idle: Decision, stop: Stop | None, money: Tensor | None
    ) -> list[Tensor]:
        """Return the chosen options without those that the crews or the budget do not allow."""

        def chosen(field: str) -> Tensor:
            return torch.cat(
                [
                    taken(getattr(each, field), own)
                    for each, own in zip(choice.options, choice.chosen, strict=True)
                ],
                1,
            )

        allowed = torch.cat([*choice.chosen], 1) != IDLE
        savings = choice.savings(choice.chosen).maximum(idle.savings(choice.chosen))
        if money is not None:
            prices = chosen("prices")
            allowed = within_budget(allowed, prices, savings / prices.clamp(min=1e-30), money - self.setup)
        if self.crews:
            # A job must find a crew within the period, and must not lengthen a stop by waiting for one.
            times, hours = chosen("times"), savings.new_full((len(savings),), self.crews)
            if stop is not None and self.crews > 1:
                shared = allowed & stop.parts & (stop.length > 0)
                fitting = within_budget(
                    shared, times.minimum(stop.length), savings, hours * stop.length[:, 0]
                )
                allowed &= fitting | ~shared
            allowed = within_budget(allowed, times.clamp(max=1), savings, hours)
        return list(
            map(torch.mul, choice.chosen, allowed.split([each.shape[1] for each in choice.chosen], 1))
        )


def _costs_at(options: Sequence[Options], prices: Sequence[Prices]) -> list[Tensor]:
    return [
        each.costs + each.lasting * next_cost(each, own) for each, own in zip(options, prices, strict=True)
    ]


def _as_shares(exposed: Tensor) -> Tensor:
    """Return the shares of the next period in each state, given the periods for which a part will be down."""
    down, working = exposed[..., -1:].clamp(max=1), exposed[..., :-1]
    total = working.sum(-1, keepdim=True)
    first = torch.arange(working.shape[-1], device=working.device) == 0
    return torch.cat([(working / total).where(total > 0, first.to(working.dtype)) * (1 - down), down], -1)


def _best(costs: Tensor) -> Tensor:
    """Return the cheapest option. A tie goes to the first, whatever the rounding in a batch."""
    scale = torch.ldexp(torch.ones_like(costs[..., :1]), costs[..., :1].frexp().exponent.clamp(min=-30))
    return settled(((costs - costs[..., :1]) / scale).clamp(max=1e6)).argmin(-1)


def _first_choice(options: Options, costs: Tensor) -> Tensor:
    """Return the best option at the usual prices or, for a part that has likely failed, the best cure."""
    failed = options.after[..., -1]
    mends = (failed < failed[..., :1] / 2) & (costs < 1e29)
    return (
        costs.where(mends, torch.inf)
        .argmin(-1)
        .where((failed[..., IDLE] > 0.5) & mends.any(-1), _best(costs))
    )
