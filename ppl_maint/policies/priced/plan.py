"""A plan for a plant of many parts, and the advice that it gives for a belief."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from ppl_maint.core.progress import Report
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.period_tables import PeriodTables
from ppl_maint.plant.running import to_overhaul
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.policies.actions import Actions, Reasons, Task
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.budget import budget_span
from ppl_maint.policies.chains.dependence import ancestors
from ppl_maint.policies.chains.prices import by_load
from ppl_maint.policies.controller import Controller
from ppl_maint.policies.planner.horizon import PlanHorizon
from ppl_maint.policies.priced.calibration import Calibration
from ppl_maint.policies.priced.decision import Coordinator, Decision, Purse
from ppl_maint.policies.priced.importance import Importance
from ppl_maint.policies.priced.options import FIRST_JOB, IDLE, INSPECT, State
from ppl_maint.policies.priced.parts import Family, families
from ppl_maint.policies.priced.values import EVERY_PERIOD
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.hidden_age import HiddenAge
from ppl_maint.programs.plant.network import READING

#: The most turns in which the parts reconsider.
_TURNS = 4


@dataclass(frozen=True, eq=False)
class PricedPlan:
    """Every part's plans under the prices that the search found."""

    families: Sequence[Family]
    coordinator: Coordinator
    notes: Sequence[str]

    @classmethod
    def of(
        cls,
        setting: Setting,
        posterior: Engine,
        horizon: PlanHorizon,
        starts: Sequence[Belief],
        effort: float,
        report: Report,
    ) -> "PricedPlan":
        """Plan from these beliefs, or with none from the plant's first period."""
        starts = starts or [Controller.at_start(setting, 1).unread()]
        plant, costs, tables = setting.plant, setting.costs, PeriodTables(setting.filter.engine.at_middle())
        sizes = tables.sizes
        losses = {
            site: [0.0] * (sizes[site] - 1) + [loss] for site, loss in by_load(tables.network, costs).items()
        }
        for name in costs.state.keys() & plant.processes.keys():
            losses[name] = [
                sum(pair)
                for pair in zip(costs.state[name], losses.get(name, [0.0] * sizes[name]), strict=True)
            ]
        failing = {
            name: [0.0] * (sizes[name] - 1) + [cost]
            for name, cost in costs.failure.items()
            if name in plant.processes
        }
        importances = Importance(tables, losses), Importance(tables, failing)

        at_stake = {*costs.at_stake, *importances[0].parts, *importances[1].parts}
        read = (
            name
            for name in plant.gauges
            if at_stake.intersection(ancestors(tables.network, [name + READING]).parts)
        )
        at_stake |= costs.replace.keys() & set(read)
        names = [name for name in plant.ageing if name in at_stake]
        oldest = {
            name: max(float(_age(each, name).max()) for each in starts) + horizon.ahead for name in names
        }
        probe = {name: tables.values.tensor([[0.9, *[0.0] * (sizes[name] - 2), 0.1]]) for name in names}
        slopes = [each(probe).by_part for each in importances]
        places = {
            name: tuple(f"{value:.6g}" for each in slopes for value in each[name][0].tolist())
            for name in names
        }
        found = families(tables, posterior, costs, oldest, places)

        turns = _turns(plant, {name: costs.replace.get(name, 0.0) for name in names})
        by_family = [
            torch.tensor([turns[name] for name in each.names], device=each.kind.device) for each in found
        ]
        blank = Coordinator((), *importances, by_family, costs.setup, horizon.discount, 1.0, plant.crews)
        states = [
            State(*map(torch.cat, zip(*(_state(family, each) for each in starts), strict=True)))
            for family in found
        ]
        timed = horizon.ahead <= EVERY_PERIOD and plant.overhaul is None
        depths = [
            horizon.ahead
            if horizon.ahead <= EVERY_PERIOD
            else horizon.for_life(float(each.tables.life.max()))
            for each in found
        ]
        budget = (
            (plant.budget.amount, round((plant.budget.every or plant.step) / plant.step))
            if plant.budget
            else None
        )
        done = 0.0

        def tick(share: float) -> None:
            nonlocal done
            report(round(1000 * (done := done + share)), 1000)

        coordinator = Calibration(found, blank, states, horizon.ahead, depths, timed, budget).best(
            effort, tick
        )
        return cls(found, coordinator, _notes(setting, found))

    @property
    def parts(self) -> set[str]:
        return {name for family in self.families for name in family.names}

    def decide(self, belief: Belief) -> Decision:
        ahead, stopped = to_overhaul(belief.plant, belief._time)
        states = [_state(family, belief) for family in self.families]
        plant, left, purse = belief.plant, belief.periods_left, None
        if plant.budget:
            every = plant.budget.every or plant.step
            periods = math.ceil(
                ((budget_span(plant, belief._time) + 1) * every - belief._time) / plant.step - 1e-3
            )
            purse = Purse(
                belief.budget_left, plant.budget.amount, (min(periods, left) - 1) * plant.step / every
            )
        return self.coordinator.decide(states, left, min(ahead, left), stopped, purse)

    def tasks(self) -> Iterator[tuple[Task, int, int, int]]:
        """Yield each task, with the places of its family, its part and its option."""
        for place, family in enumerate(self.families):
            for part, (name, jobs, gauge) in enumerate(
                zip(family.names, family.jobs, family.gauges, strict=True)
            ):
                prices = family.tables.prices[family.kind[part], :, 0].tolist()
                yield from (
                    ((job, name), place, part, FIRST_JOB + at)
                    for at, job in enumerate(jobs)
                    if prices[at] < math.inf
                )
                yield from [(("inspect", gauge), place, part, INSPECT)] if gauge else ()

    def __call__(self, belief: Belief) -> Actions:
        chosen, found = self.decide(belief).chosen, dict[str, dict[str, Tensor]]()
        for (action, name), family, part, option in self.tasks():
            found.setdefault(action, {})[name] = chosen[family][:, part] == option
        return Actions(found.pop("replace", {}), found.pop("inspect", {}), found)

    def reasons(self, belief: Belief) -> Iterator[Reasons]:
        """Yield the reasons for each run, against doing nothing and against changing one part's work."""
        decision, tasks, setup = self.decide(belief), list(self.tasks()), belief._setting.costs.setup
        idle = self.coordinator.choice(decision.options, list(map(torch.zeros_like, decision.chosen)))
        by_option = {(family, part, option): task for task, family, part, option in tasks}
        for run, nothing in enumerate(decision.rise_to(idle).tolist()):
            chosen, costs = (
                [each[run].tolist() for each in own] for own in (decision.chosen, decision.costs)
            )
            advised = frozenset(
                task for task, family, part, option in tasks if chosen[family][part] == option
            )
            others = [(nothing, frozenset[Task]())]
            for family, part, option in (*by_option, *((*each[:2], IDLE) for each in by_option)):
                now = chosen[family][part]
                changed = {by_option.get((family, part, each)) for each in (now, option)}
                if option != now:
                    rise = costs[family][part][option] - costs[family][part][now]
                    others.append((rise, advised ^ {task for task in changed if task}))
            extras = [(rise + setup * (bool(each) - bool(advised)), each) for rise, each in others]
            # A change that seems to gain was ruled out by the crews, the budget or the wait for a campaign.
            yield Reasons.among(advised, [each for each in extras if each[0] >= 0 and each[1] != advised])


def _notes(setting: Setting, found: Sequence[Family]) -> list[str]:
    gauges = [name for family in found for name in family.names if name in setting.plant.gauges]
    weighed = {gauge for family in found for gauge in family.gauges}
    unasked = [name for name in setting.costs.inspect if name not in weighed]
    notes = {
        "The planner takes the parts one by one, each priced by what its failure would cost the plant.": True,
        f"It replaces {quoted(gauges, 8)} once likely to have failed, without weighing what the "
        "readings are worth.": gauges,
        f"It weighs only the cheapest inspection of each part at stake, and so leaves out "
        f"{quoted(unasked, 8)}.": unasked,
    }
    return [text for text in notes if notes[text]]


def _age(belief: Belief, name: str) -> Tensor:
    """Return a part's age in periods, (run,). A hidden age is taken at its mean."""
    network = belief._setting.network
    if not isinstance(wear := network.wear(name), HiddenAge):
        return belief._ages[name] / belief.plant.step
    shares = belief._by_run(belief._current.part(network.carried[name]))
    return shares @ shares.new_tensor(wear.state_ages) / belief.plant.step


def _state(family: Family, belief: Belief) -> State:
    marginals = belief._marginals(family.names, {})
    return State(
        torch.stack(list(marginals.values()), 1),
        torch.stack([_age(belief, name) for name in family.names], 1),
    )


def _turns(plant: PlantSpec, prices: dict[str, float]) -> dict[str, int]:
    """Return each part's turn. Parts that stand in for each other differ, and the dearer comes first."""
    under: dict[str, list[str]] = {name: [name] * (name in prices) for name in plant.ageing}
    turns = dict.fromkeys(prices, 0)
    for name, process in plant.processes.items():
        members = sorted(
            (under[parent] for parent in process.parents),
            key=lambda parts: -sum(prices[part] for part in parts),
        )
        under[name] = list(dict.fromkeys(part for parts in members for part in parts))
        if process.at_least != len(process.parents):
            for place, parts in enumerate(members):
                turns |= {part: (turns[part] + place) % _TURNS for part in parts}
    return turns
