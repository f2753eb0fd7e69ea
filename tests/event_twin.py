"""A plain simulator of a plant, one run and one event at a time, to check the vectorised one against.

It was written from docs/availability.md and shares no code with the library. It takes `Plant.to_dict()` for a
plant with no unknowns, whose parts have a `life` or never fail. It does not read `initial`.
"""

import math
from collections import Counter, deque
from dataclasses import dataclass, field
from statistics import NormalDist

#: What a chance is asked for.
LIFE, REPAIR, MAINTENANCE, OVERHAUL = "LIFE", "REPAIR", "MAINTENANCE", "OVERHAUL"
#: Times that differ by less than this differ by rounding alone.
INSTANT = 1e-8
#: A link moves no age beyond the one with this cumulative hazard.
MOST_HAZARD = 30
NORMAL = NormalDist()


class Time:
    """The distribution of a life or of some work, by its cumulative hazard."""

    def __init__(self, distribution, mean=None, shape=None, scale=None, location=0):
        self.kind, self.shape, self.scale, self.location = distribution, shape, scale, location
        if distribution == "weibull":
            mean = location + scale * math.gamma(1 + 1 / shape)
        elif distribution == "lognormal":
            mean = location + scale * math.exp(shape**2 / 2)
        self.mean = mean

    def hazard_at(self, time):
        if self.kind == "exponential":
            return time / self.mean
        if time <= self.location:
            return 0.0
        ratio = (time - self.location) / self.scale
        if self.kind == "weibull":
            return ratio**self.shape
        return -math.log(math.erfc(math.log(ratio) / self.shape / math.sqrt(2)) / 2)

    def time_at(self, hazard):
        if self.kind == "fixed":
            return self.mean
        if self.kind == "exponential":
            return self.mean * hazard
        if self.kind == "weibull":
            return self.location + self.scale * hazard ** (1 / self.shape)
        if not (survival := math.exp(-hazard)):
            return math.inf
        return self.location + self.scale * math.exp(-self.shape * NORMAL.inv_cdf(survival))


class Part:
    def __init__(self, index, name, entry, a1, a2):
        repair, maintenance = entry.get("repair", {}), entry.get("maintenance", {})
        self.index, self.name, self.parts = index, name, [self]
        self.life = Time(**entry["life"]) if "life" in entry else None
        self.first_age = entry.get("age", 0.0)
        self.ages_when_idle = entry.get("ages_when_idle", False)
        self.links = entry.get("affected_by", {})
        self.repair_time = None
        if repair:
            self.repair_time = Time(
                **repair.get("time") or {"distribution": "exponential", "mean": 1 / repair["rate"]}
            )
        self.age_left = 1 - repair.get("effectiveness", 1)
        self.repair_cost = repair.get("cost", entry.get("replace_cost", 0))
        self.maintenance_time = Time(**maintenance["time"]) if maintenance else None
        self.maintenance_cost = maintenance.get("cost", entry.get("replace_cost", 0))
        self.waits_for_spare = maintenance.get("waits_for_spare", True)
        maintained = maintenance and self.life
        self.opportunity_age = a1 * self.life.mean if maintained else math.inf
        self.age_limit = a2 * self.life.mean if maintained else math.inf

    def start_life(self, age, hazard):
        self.up, self.has_crew, self.back_at = True, False, math.inf
        self.age, self.shift, self.factor, self.strikes = age, 0.0, 1.0, {}
        self._fail_after(hazard)

    def _fail_after(self, hazard):
        """Find the true age at which so much more cumulative hazard will have been met."""
        if self.life is None:
            self.failure_age = math.inf
        else:
            self.fatal_hazard = self.life.hazard_at(self.age + self.shift) + hazard / self.factor
            self.failure_age = self.life.time_at(self.fatal_hazard) - self.shift

    def strike(self, cause, seen):
        link, effective = self.links[cause], self.age + self.shift
        strength, met = link.get("strength", 1), self.life.hazard_at(effective)
        to_meet = self.factor * (self.fatal_hazard - met)
        count = self.strikes[cause] = self.strikes.get(cause, 0) + 1
        if "hazard_factor" in link:
            self.factor *= link["hazard_factor"] ** strength
        else:
            if "added_age" in link:
                added = link["added_age"]
            else:
                change = (2 * count - 1) * link["time_shift"]["quadratic"] + link["time_shift"]["linear"]
                added = -2 * change * math.expm1(min(met, MOST_HAZARD))
            moved, most = effective + strength * added, self.life.time_at(MOST_HAZARD)
            self.shift = min(max(moved, 0), most) - self.age
            seen.update({"age clamped to 0": moved < 0, "age clamped to the most": moved > most})
        seen.update(link.keys())
        self._fail_after(to_meet)

    def able(self, needs):
        return self.up


class Gate:
    def __init__(self, name, entry, members):
        self.name, self.members = name, members
        self.parts = [part for member in members for part in member.parts]
        self.standby, self.loss = entry.get("standby", False), entry.get("loss", 0)
        rule = entry["gate"]
        self.at_least = len(members) if rule == "and" else 1 if rule == "or" else rule["at_least"]

    def needed(self, needs):
        return needs.get(self.name, self.at_least)

    def able(self, needs):
        return sum(member.able(needs) for member in self.members) >= self.needed(needs)


@dataclass
class Totals:
    """What one run adds up to. Parts are counted by name."""

    #: By share of full output.
    at_load: Counter = field(default_factory=Counter)
    running: Counter = field(default_factory=Counter)
    down: Counter = field(default_factory=Counter)
    failures: Counter = field(default_factory=Counter)
    maintenance: Counter = field(default_factory=Counter)
    lost: Counter = field(default_factory=Counter)
    lost_in_overhauls: float = 0.0
    #: By kind.
    costs: Counter = field(default_factory=Counter)
    #: How often each of the rarer rules came into play.
    seen: Counter = field(default_factory=Counter)

    @property
    def availability(self):
        return sum(output * time for output, time in self.at_load.items()) / self.at_load.total()


class Twin:
    """A plant under a policy. `a1` and `a2` are in mean lives: a number, or one for each part."""

    def __init__(self, plant, a1=math.inf, a2=math.inf):
        components, processes = plant["components"], plant.get("processes", {})
        a1, a2 = ([a] * len(components) if isinstance(a, int | float) else a for a in (a1, a2))
        self.parts = [Part(i, name, components[name], a1[i], a2[i]) for i, name in enumerate(components)]
        nodes = {part.name: part for part in self.parts}

        def node(name):
            if name not in nodes:
                nodes[name] = Gate(name, processes[name], [node(each) for each in processes[name]["parents"]])
            return nodes[name]

        gates = [node(name) for name in processes]
        self.output = nodes[plant["output"]] if "output" in plant else Gate("", {"gate": "and"}, self.parts)
        self.output_loss = self.output.loss if isinstance(self.output, Gate) else 0
        self.costly_gates = [gate for gate in gates if gate.loss and gate is not self.output]
        self.bystanders = [part for part in self.parts if part not in self.output.parts]
        self.in_standby = {part for gate in gates if gate.standby for part in gate.parts}
        loads = plant.get("loads", {"full": {"output": 1}}).values()
        self.loads = sorted(((load["output"], load.get("needs", {})) for load in loads), key=lambda x: -x[0])
        self.crews = plant.get("crews", math.inf)
        self.step, self.setup_cost = plant.get("step", 1), plant.get("setup_cost", 0)
        self.overhaul = plant.get("overhaul")
        if self.overhaul:
            self.overhaul_time = Time(**self.overhaul["time"])
            self.renewed = [nodes[name] for name in self.overhaul.get("renews", components)]

    def run(self, horizon, hazard):
        """One run. `hazard(use, part_index)` gives the next unit exponential."""
        self.hazard, self.totals, self.now = hazard, Totals(), 0.0
        self.running, self.queue, self.free_crews = set(), deque(), self.crews
        self.overhaul_ends, self.overhauls_due, self.work_called = None, 1, False
        for part in self.parts:
            part.start_life(part.first_age, hazard(LIFE, part.index))
        while self.now < horizon - INSTANT:
            self._instant()
            self._advance(min(self._next_event(), horizon))
        return self.totals

    def _instant(self):
        self._end_work()
        failed = self._fail()
        self._start_overhaul()
        self._start_repairs()
        self._dispatch()
        if failed and self.load < 1:
            self._take_opportunities()
        while self._take_one_at_its_limit():
            self._dispatch()

    def _end_work(self):
        for part in self.parts:
            if part.back_at <= self.now + INSTANT:
                self.free_crews += part.has_crew
                part.start_life(part.age_when_back, self.hazard(LIFE, part.index))
        if self.overhaul_ends is not None and self.overhaul_ends <= self.now + INSTANT:
            self.overhaul_ends = None

    def _fail(self):
        failed = [p for p in self.parts if p.up and p.age >= p.failure_age - INSTANT and self._ages(p)]
        for part in failed:
            part.up, part.age_when_back = False, part.age * part.age_left
            self.totals.failures[part.name] += 1
            if part.repair_time:
                self.totals.costs["repairs"] += part.repair_cost
                self.work_called = True
                self.queue.append(part)
        for cause in failed:
            for part in self.parts:
                if part.up and cause.name in part.links:
                    part.strike(cause.name, self.totals.seen)
        return failed

    def _start_overhaul(self):
        if not self.overhaul or self.overhauls_due * self.overhaul["every"] > self.now + INSTANT:
            return
        self.overhauls_due += 1
        if self.overhaul_ends is not None:
            self.totals.seen["overhaul skipped"] += 1
            return
        self.overhaul_ends = self.now + self.overhaul_time.time_at(self.hazard(OVERHAUL, 0))
        self.totals.costs["overhauls"] += self.overhaul.get("cost", 0)
        self.work_called = True
        for part in self.renewed:
            self.totals.seen["work taken over"] += part.has_crew
            self.free_crews += part.has_crew
            part.up, part.has_crew = False, False
            part.back_at, part.age_when_back = self.overhaul_ends, 0.0
            if part in self.queue:
                self.queue.remove(part)

    def _start_repairs(self):
        while self.queue and self.free_crews:
            part = self.queue.popleft()
            self._start_work(part, part.repair_time.time_at(self.hazard(REPAIR, part.index)))
        if len(self.queue) > 1:
            self.totals.seen["queue for a crew"] += 1

    def _start_work(self, part, time):
        self.free_crews -= 1
        part.up, part.has_crew, part.back_at = False, True, self.now + time

    def _maintain(self, part, reason):
        self._start_work(part, self.maintenance_takes(part, reason))
        part.age_when_back = 0.0
        self.totals.maintenance[part.name] += 1
        self.totals.costs["maintenance"] += part.maintenance_cost
        self.totals.seen[reason] += 1
        self.work_called = True

    def maintenance_takes(self, part, reason):
        return part.maintenance_time.time_at(self.hazard(MAINTENANCE, part.index))

    def _highest_load(self):
        if self.overhaul_ends is None:
            for output, needs in self.loads:
                if self.output.able(needs):
                    return output, needs
        return 0, None

    def _dispatch(self):
        """Settle the load, and the parts and gates that run."""
        self.load, needs = self._highest_load()
        running = set()
        if self.load:
            running.update(part for part in self.bystanders if part.up)
            self._start(self.output, needs, running)
        self.running = running

    def _start(self, node, needs, running):
        running.add(node)
        if isinstance(node, Gate):
            members = [member for member in node.members if member.able(needs)]
            if node.standby:
                members = sorted(members, key=self._preference)[: node.needed(needs)]
            for member in members:
                self._start(member, needs, running)

    def _preference(self, member):
        if member in self.running:
            return 0
        return 1 if any(part.age > 0 for part in member.parts) else 2

    def _take_opportunities(self):
        for part in self.parts:
            idle = part.up and part not in self.running
            if idle and part.age > 0 and part.age >= part.opportunity_age and self.free_crews:
                self._maintain(part, "opportunity")

    def _take_one_at_its_limit(self):
        for part in self.parts:
            if part.up and part.age >= part.age_limit - INSTANT and self.free_crews:
                if not part.waits_for_spare:
                    self._maintain(part, "limit, with no wait")
                    return True
                if part in self.running and self._can_spare(part):
                    self._maintain(
                        part, "limit, in standby" if part in self.in_standby else "limit, at full load"
                    )
                    return True
        return False

    def _can_spare(self, part):
        part.up = False
        without, _ = self._highest_load()
        part.up = True
        return without >= (self.load if part in self.in_standby else 1)

    def _ages(self, part):
        return part.ages_when_idle or part in self.running

    def _next_event(self):
        times = [math.inf]
        for part in self.parts:
            if not part.up:
                times.append(part.back_at)
            elif self._ages(part):
                times.append(self.now + max(part.failure_age - part.age, 0))
                if part.age < part.age_limit - INSTANT:
                    times.append(self.now + part.age_limit - part.age)
        if self.overhaul:
            times.append(self.overhauls_due * self.overhaul["every"])
        if self.overhaul_ends is not None:
            times.append(self.overhaul_ends)
        return min(times)

    def _advance(self, until):
        time, totals = until - self.now, self.totals
        self.now = until
        if self.work_called and time > 0:  # work that takes no time leaves the instant open
            totals.costs["setup"] += self.setup_cost
            self.work_called = False
        for part in self.parts:
            if not part.up:
                totals.down[part.name] += time
            elif part in self.running:
                totals.running[part.name] += time
                part.age += time
            elif part.ages_when_idle:
                part.age += time
        totals.at_load[self.load] += time
        totals.costs["lost_output"] += self.output_loss * (1 - self.load) * time / self.step
        for gate in self.costly_gates:
            if not gate.able({}):
                totals.costs["lost_output"] += gate.loss * time / self.step
        if self.overhaul_ends is not None:
            totals.lost_in_overhauls += time
        elif self.load < 1:
            self._share_loss(time)

    def _share_loss(self, time):
        below = 0
        for output, needs in reversed(self.loads):
            if output > self.load:
                culprits = self._in_the_way(self.output, needs)
                for part in culprits:
                    self.totals.lost[part.name] += (output - below) * time / len(culprits)
            below = output

    def _in_the_way(self, node, needs):
        if node.able(needs):
            return set()
        if isinstance(node, Part):
            return {node}
        return set().union(*(self._in_the_way(member, needs) for member in node.members))
