"""The hidden plant of a closed loop: its Pyro program, run on common random numbers."""

from collections.abc import Collection, Mapping
from functools import cache, partial
from typing import Any

import torch
from numpy.typing import NDArray
from pyro.poutine.messenger import Messenger
from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.actions import Work, any_work
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.controller import Clocks, Controller
from ppl_maint.policies.setting import Setting
from ppl_maint.policies.start import Today
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.hidden_age import HiddenAge
from ppl_maint.programs.plant.network import SEEN
from ppl_maint.programs.plant.period import PeriodProgram, State
from ppl_maint.programs.tables import Discrete, Values, pick
from ppl_maint.simulation.closed_loop.ledger import Spent, downtime, losses
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers


class _Quantiles(Messenger):
    """A Pyro handler that sets each site to the quantile at its own random number.

    It hides the site from outer handlers.
    """

    def __init__(self, numbers: Mapping[str, Tensor]) -> None:
        super().__init__()
        self._numbers = numbers

    def _pyro_sample(self, message: dict[str, Any]) -> None:
        message["value"] = message["fn"].icdf(self._numbers[message["name"]])
        message["stop"] = True


class TruePlant:
    """The true states of a batch of runs, in a plant where nothing happens between the ends of periods.

    Each run takes one of the engine's draws at random, and keeps it.

    Attributes:
        state: Every site's value in the present period.
    """

    def __init__(self, setting: Setting, truth: Engine, random: PeriodRandomNumbers) -> None:
        self._setting, self._network, self._random, self._period = setting, truth.network, random, 0
        self._zeros = torch.zeros(len(random.runs), device=truth.device, dtype=truth.dtype)
        draw, self.today = self._begin(truth)
        given = {name: values[draw] for name, values in truth.draws.items()}
        self._values = Values(setting.plant, given, truth.device, truth.dtype)
        self._program = PeriodProgram(self._network, self._values)
        self._sites = [name for name in self._network.sites if not name.endswith(SEEN)]
        ages: dict[str, Tensor | float] = {
            name: node.age for name, node in setting.plant.ageing.items() if node.has_age
        }
        begun: dict[str, Tensor] = {}
        if self.today:
            ages = {name: self._tensor(self.today.ages[name]) for name in ages}
            begun = {
                site: self._tensor(self.today.carried[name]) for name, site in self._network.carried.items()
            }
        self._clocks = Clocks(setting.plant, {name: self._zeros + age for name, age in ages.items()})
        #: The cost of the failures on the way into the present period.
        self._pending = self._zeros
        self.state = self._sampled(begun | self._simulated(), None, {}, {})

    def _begin(self, truth: Engine) -> tuple[Tensor, Today | None]:
        """Return each run's draw, and where the runs begin if they go on from a history."""
        draw = (self._random.uniform(0, 1, self._zeros, turn=1)[:, 0] * truth.draw_count).long()
        start = self._setting.start
        return draw, start.sample(draw.cpu().numpy(), self._random.uniform) if start else None

    def _simulated(self) -> dict[str, Tensor]:
        """Return the present states of the parts that something other than the program simulates."""
        return {}

    def _tensor(self, values: NDArray) -> Tensor:
        kind = self._zeros.dtype if values.dtype.kind == "f" else None
        return torch.tensor(values, dtype=kind, device=self._zeros.device)

    def _sampled(
        self, fixed: State, previous: State | None, ages: State, replaced: State
    ) -> dict[str, Tensor]:
        """Return every site's value, with those in `fixed` as given, on this period's random numbers."""
        numbers = self._random.uniform(self._period, len(self._sites), self._zeros).T.contiguous()
        carried = self._network.carried
        given = Evidence((), {}, *({carried[name]: each[name] for name in each} for each in (replaced, ages)))
        with _Quantiles(dict(zip(self._sites, numbers, strict=True))):
            return self._program(previous, given, draw=True, fixed=fixed)

    def down(self, node: str, state: State | None = None) -> Tensor:
        """Return whether a node is in its last state."""
        return (state or self.state)[node] == self._network.sites[node].size - 1

    def _spent_in(self, state: State, nodes: Collection[str] | None = None) -> tuple[Tensor, Tensor]:
        """Return a period's losses, of these nodes or of all, and its share of output lost."""
        kind = self._zeros.dtype
        loss = losses(self._setting, lambda name, place: (state[name] == place).to(kind), nodes)
        return self._zeros + loss, self._zeros + downtime(
            self._setting, lambda name: self.down(name, state).to(kind)
        )

    def _failure_costs(self, before: State, after: State, nodes: Collection[str]) -> Tensor:
        costs = self._setting.costs.failure
        fallen = ((self.down(name, after) & ~self.down(name, before), costs[name]) for name in nodes)
        return sum((cost * flags.to(self._zeros.dtype) for flags, cost in fallen), self._zeros)

    def _after(self, work: Work, parts: Collection[str]) -> dict[str, Tensor]:
        """Return the carried states of these parts just after the work.

        Replacements are left to the program's next step, unless new failures must be told from old ones.
        """
        carried, values, found = self._network.carried, self._values, {}
        numbers = cache(lambda: self._random.uniform(self._period, len(carried), self._zeros, turn=2))
        for place, (name, site) in enumerate(carried.items()):
            if name not in parts:
                continue
            wear, found[site] = self._network.wear(name), self.state[site]
            effects = [
                (
                    work.acted[name] == code,
                    values.table(f"{site}#{action}#", partial(wear.effect, action=action)),
                )
                for code, action in enumerate(wear.node.actions if name in work.acted else (), 1)
            ]
            for flags, effect in effects:
                found[site] = (
                    Discrete(pick(effect, self.state[site], 1))
                    .icdf(numbers()[:, place])
                    .where(flags, found[site])
                )
            if name in work.replaced and self._setting.costs.failure:
                worked = work.replaced[name] & (numbers()[:, place] < values[f"{name}.replace_success"])
                found[site] = found[site].masked_fill(worked, 0)
        return found

    def _next_period(self, after: State, work: Work) -> None:
        ages = self._clocks.work(work.replaced, work.acted)
        self._clocks.tick()
        self._period += 1
        self.state = self._sampled(
            self._simulated(), after, ages, {} if self._setting.costs.failure else work.replaced
        )

    def advance(self, work: Work) -> tuple[Spent, Work]:
        """End the period with this work, and return what the period cost and the work that was done."""
        setting, costs = self._setting, self._setting.costs
        for name in costs.prepaid.keys() & work.replaced.keys():
            self._pending = self._pending - costs.prepaid[name] * (work.replaced[name] & self.down(name))
        spent = Spent(*self._spent_in(self.state), self._pending, costs.setup * any_work(work, self._zeros))
        if self._period + 1 < setting.periods:
            after = self._after(work, self._network.carried)
            before = self._sampled(after, None, {}, {}) if costs.failure else {}
            self._next_period(after, work)
            self._pending = self._failure_costs(before, self.state, costs.failure)
        return spent, work

    def end_value(self) -> Tensor:
        """Return what the parts are worth in the present period."""
        total = self._zeros
        for name in self._setting.costs.valued:
            wear, age = self._network.wear(name), self._clocks.ages.get(name, self._zeros)
            if isinstance(wear, HiddenAge):
                age = self._values.tensor(wear.state_ages)[self.state[self._network.carried[name]]]
            total = total + pick(wear.end_values(self._values, age), self.state[name])
        return total

    def controller(self) -> Controller:
        """Return a controller that knows what can be known as the runs begin."""
        return Controller.at_start(self._setting, len(self._zeros))

    def inform(self, controller: Controller, belief: Belief, work: Work) -> None:
        """Take the controller into the period that has just begun, with what it can know."""
        controller.advance(belief, work.replaced, work.acted)
