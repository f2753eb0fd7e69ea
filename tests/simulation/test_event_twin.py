"""The event simulation against a plain twin of it, run for run on the same random."""

import math
import random
from collections import Counter
from functools import cache

import numpy as np
import pytest
from event_twin import INSTANT, Twin

from ppl_maint import Plant
from ppl_maint.simulation.events.batch import Batch
from ppl_maint.simulation.events.model import EventModel
from ppl_maint.simulation.events.random_numbers import EventRandomNumbers, Use
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers, Stream

NEVER = math.inf
BY_PART = ("failures", "maintenance", "running", "down", "lost")
PLANTS = range(30)
RARER_RULES = (
    *("opportunity", "limit, in standby", "limit, at full load", "limit, with no wait", "limit, when idle"),
    *("hazard_factor", "added_age", "time_shift", "strength", "age clamped to 0", "age clamped to the most"),
    *(
        "queue for a crew",
        "work taken over",
        "overhaul skipped",
        "failure when idle",
        "failure in an overhaul",
    ),
    *("failure for good", "imperfect repair", "gate on standby", "shared blame", "work ends together"),
)


class WatchedTwin(Twin):
    """Counts more of what comes into play."""

    def _end_work(self):
        ending = [part for part in self.parts if part.has_crew and part.back_at <= self.now + INSTANT]
        self.totals.seen["work ends together"] += len(ending) > 1
        super()._end_work()

    def _fail(self):
        failed, seen = super()._fail(), self.totals.seen
        for part in failed:
            seen["failure when idle"] += part not in self.running
            seen["failure in an overhaul"] += self.overhaul_ends is not None
            seen["failure for good"] += part.repair_time is None
            seen["imperfect repair"] += part.age_when_back > 0
        return failed

    def _maintain(self, part, reason):
        self.totals.seen["limit, when idle"] += reason != "opportunity" and part not in self.running
        super()._maintain(part, reason)

    def _preference(self, member):
        self.totals.seen["gate on standby"] += len(member.parts) > 1 and member not in self.running
        return super()._preference(member)

    def _in_the_way(self, node, needs):
        culprits = super()._in_the_way(node, needs)
        self.totals.seen["shared blame"] += len(culprits) > 1
        return culprits


def both(plant, a1, a2, horizon, runs, seed=0):
    """The figures of the library and of the twin, each with the runs last, and what the twin saw."""
    model, random = EventModel(plant, {}), PeriodRandomNumbers(seed, Stream.SCORING, range(runs))
    totals = Batch(model, model.rule(np.array(a1), np.array(a2)), random, horizon, detail=True).run()
    ours = {key: getattr(totals, key) for key in (*BY_PART, "at_load", "availability", "lost_in_overhauls")}
    ours |= {f"cost of {kind}": cost for kind, cost in totals.costs.items()}

    random, twin = EventRandomNumbers(random, len(plant.components)), WatchedTwin(plant.to_dict(), a1, a2)

    def source(run):
        return lambda use, part: random.hazard(Use[use], np.array([part]), np.array([run])).item()

    each = [twin.run(horizon, source(run)) for run in range(runs)]
    twins = {key: [[getattr(run, key)[name] for run in each] for name in plant.components] for key in BY_PART}
    twins["at_load"] = [[run.at_load[output] for run in each] for output in model.layout.outputs]
    twins |= {key: [getattr(run, key) for run in each] for key in ("availability", "lost_in_overhauls")}
    twins |= {f"cost of {kind}": [run.costs[kind] for run in each] for kind in totals.costs}
    return ours, twins, sum((run.seen for run in each), Counter())


def assert_same(ours, twins):
    for key, figures in ours.items():
        np.testing.assert_allclose(figures, twins[key], rtol=1e-6, atol=1e-6, err_msg=key)


def random_time(rng, mean):
    kind = rng.choice(["weibull", "weibull", "lognormal", "exponential"])
    if kind == "exponential":
        return {"distribution": kind, "mean": mean}
    shape = rng.uniform(0.8, 3) if kind == "weibull" else rng.uniform(0.3, 1)
    return {"distribution": kind, "shape": shape, "scale": mean, "location": rng.choice([0, mean / 4])}


def random_link(rng):
    effects = {
        "hazard_factor": rng.uniform(0.4, 3),
        "added_age": rng.choice([rng.uniform(-60, 90), rng.uniform(-60, 90), 5000]),
        "time_shift": {"quadratic": rng.uniform(-4, 4), "linear": rng.uniform(-15, 15)},
    }
    return dict([rng.choice(list(effects.items()))]) | rng.choice([{}, {"strength": rng.uniform(0.5, 2)}])


def random_part(rng, others, work_time):
    part = {"life": random_time(rng, rng.uniform(60, 300)), "replace_cost": rng.uniform(1, 9)}
    if rng.random() < 0.94:
        part["repair"] = rng.choice([{"rate": rng.uniform(0.04, 0.2)}, {"time": work_time(20)}])
        part["repair"] |= rng.choice([{}, {"cost": rng.uniform(10, 20)}])
        if part["life"]["distribution"] != "exponential" and rng.random() < 0.4:
            part["repair"]["effectiveness"] = rng.uniform(0.3, 1)
    if rng.random() < 0.8:
        part["maintenance"] = {"time": work_time(8), "waits_for_spare": rng.random() < 0.75}
        part["maintenance"] |= rng.choice([{}, {"cost": rng.uniform(1, 5)}])
    if rng.random() < 0.3:
        part["age"] = rng.uniform(0, 150)
    if rng.random() < 0.3:
        part["affected_by"] = {cause: random_link(rng) for cause in rng.sample(others, 2)}
    return part | {"ages_when_idle": rng.random() < 0.25}


def random_gates(rng, names):
    """Gates over gates, the last of them the output. Some members are shared, and some are left out."""
    gates, loose = {}, rng.sample(names, len(names) - rng.choice([0, 0, 1]))
    while len(loose) > 1:
        members = [loose.pop(rng.randrange(len(loose))) for _ in range(min(len(loose), rng.randint(2, 3)))]
        if (others := [name for name in (*names, *gates) if name not in members]) and rng.random() < 0.3:
            members.append(rng.choice(others))
        rule = rng.choice(["and", "or", "or", {"at_least": rng.randint(1, len(members))}])
        loose.append(f"gate_{len(gates)}")
        gates[loose[-1]] = {"parents": members, "gate": rule, "standby": rng.random() < 0.6}
        gates[loose[-1]]["loss"] = rng.choice([0, rng.uniform(1, 30)])
    return gates


def random_loads(rng, gates):
    """Each load needs one member more than the load below it, of one gate."""
    needs, steps = {}, []
    for name, gate in gates.items():
        rule, most = gate["gate"], len(gate["parents"])
        least = most if rule == "and" else 1 if rule == "or" else rule["at_least"]
        steps += [(count - least, rng.random(), name, count) for count in range(least + 1, most + 1)]
    steps = sorted(steps)[: rng.randint(1, 2)]
    outputs = [*sorted(rng.sample([0.3, 0.5, 0.8], len(steps))), 1]
    loads = {"least": {"output": outputs[0]}}
    for output, (*_, name, count) in zip(outputs[1:], steps, strict=True):
        needs = needs | {name: count}
        loads[f"load_{len(loads)}"] = {"output": output, "needs": needs}
    return loads


def random_plant(rng, round_times):
    """With `round_times`, work takes fixed times that add up to one another, so that events coincide."""

    def work_time(mean):
        if round_times:
            return rng.choice([6, 12, 24])
        return rng.choice([random_time(rng, mean), mean * rng.uniform(0.5, 1.5)])

    names = [f"part_{i}" for i in range(rng.randint(4, 8))]
    plant = {"step": rng.choice([1, 24]), "setup_cost": rng.uniform(1, 9)}
    plant["components"] = {
        name: random_part(rng, [other for other in names if other != name], work_time) for name in names
    }
    if rng.random() < 0.9:
        gates = random_gates(rng, names)
        plant["output"] = list(gates)[-1]
        if rng.random() < 0.7:
            plant["loads"] = random_loads(rng, gates)
        if rng.random() < 0.3:
            gates["aside"] = {
                "parents": rng.sample(names, 2),
                "gate": "or",
                "standby": rng.random() < 0.5,
                "loss": 5,
            }
        plant["processes"] = dict(rng.sample(list(gates.items()), len(gates)))
    if rng.random() < 0.5:
        plant["crews"] = rng.randint(1, 2)
    if rng.random() < 0.5:
        every = 120 if round_times else rng.uniform(80, 200)
        time = 1.5 * every if rng.random() < 0.15 else work_time(rng.choice([15, 50]))
        plant["overhaul"] = {"every": every, "time": time, "cost": 50}
        plant["overhaul"] |= rng.choice([{}, {"renews": rng.sample(names, 2)}])
    return Plant(**plant)


@cache
def random_case(seed, round_times):
    rng = random.Random(seed)
    plant = random_plant(rng, round_times)
    a1 = [rng.choice([0, rng.uniform(0.1, 0.8), NEVER]) for _ in plant.components]
    a2 = [rng.choice([rng.uniform(0.3, 0.8), rng.uniform(0.3, 1.5), NEVER]) for _ in plant.components]
    return both(plant, a1, a2, horizon=600, runs=5, seed=seed)


@pytest.mark.parametrize(("a1", "a2"), [(NEVER, NEVER), (0.95, 1.3), (0, NEVER), (NEVER, 0.6), (0.3, 0.2)])
def test_the_standby_plant(a1, a2):
    ours, twins, _ = both(Plant.load("standby"), a1, a2, horizon=9000, runs=25)
    assert_same(ours, twins)
    assert ours["maintenance"].any() == (min(a1, a2) < NEVER)


@pytest.mark.parametrize("seed", PLANTS)
def test_random_plants(seed):
    assert_same(*random_case(seed, False)[:2])


@pytest.mark.parametrize("seed", PLANTS)
def test_random_plants_whose_events_coincide(seed):
    assert_same(*random_case(seed, True)[:2])


def test_the_random_plants_bring_every_rule_into_play():
    cases = [random_case(seed, round_times) for seed in PLANTS for round_times in (False, True)]
    plants_with = Counter(rule for *_, seen in cases for rule in +seen)
    for ours, *_ in cases:
        plants_with.update(key for key, figures in ours.items() if figures.any())
        plants_with["three loads"] += (ours["at_load"].sum(1) > 0).sum() == 4
    assert [key for key in (*RARER_RULES, *cases[0][0], "three loads") if plants_with[key] < 3] == []


def test_no_overhaul_starts_at_the_horizon():
    pump = {"life": {"distribution": "weibull", "shape": 2, "scale": 2000}, "repair": {"rate": 0.02}}
    plant = Plant(components={"pump": pump}, overhaul={"every": 8760, "time": 240, "cost": 1})
    ours, twins, _ = both(plant, NEVER, NEVER, horizon=2 * 8760, runs=50)
    assert twins["cost of overhauls"] == [1] * 50
    assert_same(ours, twins)


def test_work_that_takes_no_time_shares_one_setup():
    life = {"distribution": "weibull", "shape": 3, "scale": 10, "location": 100}
    pump = {"life": life, "maintenance": {"time": 0}}
    pair = {"parents": ["a", "b"], "gate": "or"}
    plant = Plant(components={"a": pump, "b": pump}, processes={"pair": pair}, output="pair", setup_cost=1)
    ours, twins, _ = both(plant, NEVER, 0.5, horizon=80, runs=1)
    assert (twins["maintenance"], twins["cost of setup"]) == ([[1], [1]], [1])
    assert_same(ours, twins)
