"""The hidden plant of a closed loop, for a plant in which work and failures fall between the ends of periods.

The event simulation runs the components, so every key means what it does in `availability`. The Pyro program
adds the gauges, and the processes that depend on chance.
"""

import numpy as np
import torch
from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.plant.running import announced
from ppl_maint.policies.actions import Work, any_work
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.controller import Controller
from ppl_maint.policies.start import Today
from ppl_maint.programs.plant.period import State
from ppl_maint.simulation.closed_loop.ledger import Spent
from ppl_maint.simulation.closed_loop.true_plant import TruePlant
from ppl_maint.simulation.events.batch import Batch
from ppl_maint.simulation.events.jobs import NO_JOB, OVERHAUL, REPAIR, REPLACE
from ppl_maint.simulation.events.model import EventModel

#: The turn of a period whose random number chooses the moment at which the plant is looked at.
_MOMENT = 4
#: A controller with a wrong model can rule out what happens. So each state keeps this weight.
_FLOOR = 1e-20


class EventPlant(TruePlant):
    """A batch of runs that go from event to event, and stop for the policy at the start of each period.

    A period's costs are those of the step of time that follows the policy's decision.

    Attributes:
        during: Every site's value at one random moment of the last step, with the parts that were out for
            work taken as down. It is kept only if `looking` is set.
    """

    during: State

    def _begin(self, truth: Engine) -> tuple[Tensor, Today | None]:
        setting, plant = self._setting, self._setting.plant
        if (key := (EventModel, truth)) not in setting.kept:
            draws = {name: values.to("cpu", torch.float64) for name, values in truth.draws.items()}
            setting.kept[key] = EventModel(plant, draws, setting.start, watched=True)
        model: EventModel = setting.kept[key]
        rule = model.rule()._replace(limit=np.nan_to_num(model.own_limit, nan=np.inf))
        self.batch = Batch(model, rule, self._random, setting.periods * plant.step, detail=False)
        self._places, self._announced = (
            {name: place for place, name in enumerate(plant.components)},
            announced(plant),
        )
        self._gauges = [name for name in plant.ageing if name in plant.gauges]
        self._by_chance = [name for name in model.layout.left_out if name in setting.costs.at_stake]
        self.looking = bool(self._by_chance) or not model.layout.knows_output
        self._so_far = np.zeros((4, len(self._zeros)))
        return self._tensor(self.batch.parts.draw), self.batch.parts.today

    def _simulated(self) -> dict[str, Tensor]:
        return dict(zip(self._places, self._tensor(self.batch.parts.state), strict=True))

    def advance(self, work: Work) -> tuple[Spent, Work]:
        batch, step = self.batch, self._setting.plant.step
        of_gauges = Work(*({name: each[name] for name in each if name not in self._places} for each in work))
        batch.ask(self._jobs(work))
        batch.totals.call_out(np.flatnonzero(any_work(of_gauges, self._zeros).cpu().numpy()))
        batch.parts.mark()
        if self.looking:
            moment = self._random.uniform(self._period, 1, self._zeros, _MOMENT)[:, 0].double().cpu().numpy()
            batch.run_until((self._period + moment) * step)
            self.during = self._look()
        batch.run_until((self._period + 1) * step)
        spent, begun = self._spent(), dict(zip(self._places, self._tensor(batch.begun), strict=True))
        before = self.state
        self._next_period(self._after(of_gauges, self._gauges), of_gauges)
        costs = self._setting.costs.failure
        falling = [name for name in (*self._by_chance, *self._gauges) if name in costs]
        spent = spent._replace(
            failure_costs=spent.failure_costs + self._failure_costs(before, self.state, falling)
        )
        replaced = {name: jobs == REPLACE for name, jobs in begun.items()}
        acted = {
            name: jobs.clamp(min=0)
            for name, jobs in begun.items()
            if self._setting.plant.ageing[name].actions
        }
        return spent, Work({**of_gauges.replaced, **replaced}, work.inspected, {**of_gauges.acted, **acted})

    def _jobs(self, work: Work) -> np.ndarray:
        jobs = np.zeros_like(self.batch.begun)
        for name, place in self._places.items():
            if name in work.acted:
                jobs[place] = work.acted[name].cpu().numpy()
            if name in work.replaced:
                jobs[place, work.replaced[name].cpu().numpy()] = REPLACE
        return jobs

    def _look(self) -> State:
        """Return every site's value now. Work takes a part down, and an overhaul the output."""
        batch, output = self.batch, self._setting.plant.output
        states = np.where(batch.parts.up, batch.parts.state, batch.model.last[:, None])
        fixed = {site: self.state[site] for site in map(self._network.carried.__getitem__, self._gauges)}
        state = self._sampled(
            fixed | dict(zip(self._places, self._tensor(states), strict=True)), None, {}, {}
        )
        if output:
            last = self._network.sites[output].size - 1
            state[output] = state[output].masked_fill(self._tensor(batch.in_overhaul), last)
        return state

    def _spent(self) -> Spent:
        """Return what the last step cost, as the rise in the simulation's totals."""
        batch, totals, costs = self.batch, self.batch.totals, self.batch.totals.costs
        now = np.stack(
            [
                costs["lost_output"] + costs.get("states", 0.0),
                (1 - batch.layout.outputs) @ totals.at_load / self._setting.plant.step,
                costs["repairs"] + costs.get("failures", 0.0),
                costs["maintenance"] + costs["overhauls"] + costs["setup"],
            ]
        )
        rise, self._so_far = now - self._so_far, now
        prices, taken_over = self._setting.costs, batch.begun_failed & (batch.begun == REPLACE)
        rise[2] -= np.array([prices.prepaid.get(name, 0.0) for name in self._places]) @ taken_over
        rise[3] += np.array([prices.replace_failed.get(name, 0.0) for name in self._places]) @ taken_over
        spent = Spent(*self._tensor(rise))
        if not self.looking:
            return spent
        loss, lost = self._spent_in(self.during, self._by_chance)
        return spent._replace(
            loss=spent.loss + loss, downtime=spent.downtime if batch.layout.knows_output else lost
        )

    def end_value(self) -> Tensor:
        parts = self.batch.parts
        return self._tensor(self.batch.model.end_value(parts.state, parts.age, parts.draw))

    def _ages(self) -> dict[str, Tensor]:
        return dict(zip(self._places, self._tensor(self.batch.parts.age), strict=True))

    def controller(self) -> Controller:
        setting, start, ages, tables = (
            self._setting,
            self._setting.start,
            self._ages(),
            self._setting.filter.tables,
        )
        beliefs = {name: tables.initial(name).values[0, 0] for name in self._announced}
        if start is not None:
            for name, place in self._places.items():
                beliefs[name] = self._tensor(start.given_age(name, self.batch.parts.age[place]))
            for name in self._gauges:
                beliefs[name], ages[name] = (
                    self._tensor(start.marginal(name))[None],
                    self._zeros + start.since[name],
                )
        for name in self._announced:
            shares = (beliefs[name] + _FLOOR) * self._allowed(name)
            beliefs[name] = shares / shares.sum(1, keepdim=True)
        return Controller(setting, len(self._zeros), beliefs, ages)

    def _allowed(self, name: str) -> Tensor:
        """Return the states that fit whether a part is known to have failed, (run, state)."""
        size = self._network.sites[name].size
        return self.down(name)[:, None] == (torch.arange(size, device=self._zeros.device) == size - 1)

    def inform(self, controller: Controller, belief: Belief, work: Work) -> None:
        """Tell the controller of the jobs that ended, the parts' ages, and the announced failures."""
        ages, ran = self._ages(), self._tensor(self.batch.parts.ran)
        moves = {name: self._move(name, ages[name], ran[place]) for name, place in self._places.items()}
        replaced, acted = (
            {name: each[name] for name in self._gauges if name in each}
            for each in (work.replaced, work.acted)
        )
        controller.advance(belief, replaced, acted, moves, ages)

    def _move(self, name: str, age: Tensor, ran: Tensor) -> Tensor:
        """Return the controller's matrix for a part's last step: its last job, and then its running."""
        tables, wear = self._setting.filter.tables, self._network.wear(name)
        values, start = tables.values, (age - ran).clamp(min=0)
        running = (ran / self._setting.plant.step).clamp(0, 1)
        matrix = ageing = tables.move(
            name, start, running=running, unrepaired=torch.ones_like(ran, dtype=torch.bool)
        )
        eye, jobs = values.eye(len(wear.states)), self.batch.parts.finished[self._places[name]]
        for job in np.unique(jobs[jobs != NO_JOB]).tolist():
            if job == REPAIR:
                effect = wear.repaired(values, start[:, None])[..., None, :]
            elif job == OVERHAUL:
                effect = eye[:1]
            else:
                effect = (
                    wear.replacement(values)
                    if job == REPLACE
                    else wear.effect(values, list(wear.node.actions)[job - 1])
                )
            matrix = (effect @ ageing).where(self._tensor(jobs == job)[:, None, None, None], matrix)
        if name in self._announced:
            matrix = (matrix + _FLOOR) * self._allowed(name)[:, None, None]
        return matrix
