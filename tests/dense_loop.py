"""A slow twin of the controller and of the thesis's rules: one run, and one table over all the nodes.

`Dense` and `rule_choice` share no code with the library. The last three functions drive the library.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import torch
from random_plants import STEP, Twin
from scipy import stats

import ppl_maint
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import Limits
from ppl_maint.policies.controller import Controller
from ppl_maint.policies.rules.names import named_policy
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import Network
from ppl_maint.simulation.closed_loop.loop import closed_loop
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers, Stream


@dataclass(frozen=True)
class Dense:
    """`joint` has an axis for each part, and then one for each process."""

    twin: Twin
    joint: np.ndarray
    ages: dict

    @classmethod
    def start(cls, twin):
        return cls(twin, None, dict(twin.start_age))._afresh(reduce(np.multiply.outer, twin.initial.values()))

    @property
    def nodes(self):
        return [*self.twin.initial, *(name for name in self.twin.tables if not name.endswith(".reading"))]

    @property
    def parts(self):
        return self.joint.sum(tuple(range(len(self.twin.initial), self.joint.ndim)))

    def _afresh(self, joint):
        nodes = self.nodes
        for name in nodes[joint.ndim :]:
            own = [nodes.index(each) for each in (*self.twin.parents[name], name)]
            joint = np.einsum(joint, range(joint.ndim), self.twin.tables[name], own, range(joint.ndim + 1))
        return replace(self, joint=joint)

    def _moved(self, matrices):
        parts = self.parts
        for name, matrix in matrices.items():
            axis = self.nodes.index(name)
            parts = np.moveaxis(np.moveaxis(parts, axis, -1) @ matrix, -1, axis)
        return self._afresh(parts)

    def _weighed(self, names, weights):
        axes = range(self.joint.ndim)
        joint = np.einsum(self.joint, axes, weights, [self.nodes.index(name) for name in names], axes)
        return replace(self, joint=joint / joint.sum()) if joint.sum() > 0 else None

    def given(self, node, state):
        """None if that is impossible."""
        return self._weighed([node], np.eye(self.twin.sizes[node])[state])

    def read(self, readings):
        for gauge, value in readings.items():
            site = f"{gauge}.reading"
            table, parents = self.twin.tables[site], self.twin.parents[site]
            if site in self.twin.sizes and value >= 0:
                self = self._weighed(parents, table[..., value])
            elif site not in self.twin.sizes and not np.isnan(value):
                self = self._weighed(parents, stats.norm.pdf(value, table[..., 0], table[..., 1]))
        return self

    def after(self, replaced):
        matrices = {}
        for name in replaced:
            eye, success = np.eye(self.twin.sizes[name]), self.twin.success[name]
            matrices[name] = success * eye[0] + (1 - success) * eye
        return replace(self._moved(matrices), ages=self.ages | dict.fromkeys(replaced, 0.0))

    def aged(self):
        moved = self._moved({name: self.twin.transition[name](age) for name, age in self.ages.items()})
        return replace(moved, ages={name: age + STEP for name, age in self.ages.items()})

    def marginal(self, node):
        return np.einsum(self.joint, range(self.joint.ndim), [self.nodes.index(node)])

    def failed(self, node):
        return self.marginal(node)[-1]

    def downtime(self, process, ahead):
        return self.failed(process) + (self.aged().downtime(process, ahead - 1) if ahead else 0)

    def failed_if_down(self, part, process, ahead):
        """Given that the process is down in each of the periods ahead, by Bayes' rule on the part's state."""

        def chance(belief, ahead):
            if belief is None or not ahead:
                return float(belief is not None)
            later = belief.aged()
            return later.failed(process) * chance(later.given(process, -1), ahead - 1)

        whole = chance(self, ahead)
        return self.failed(part) * (chance(self.given(part, -1), ahead) / whole if whole else 1)


def merit(rule, belief, process, part, ahead):
    if rule == "fem":
        return (belief.given(process, -1) or belief).failed(part)
    if rule == "fel":
        return belief.failed_if_down(part, process, ahead)
    if rule in ("rem", "rel"):
        ahead = ahead if rule == "rel" else 0
        return belief.after([]).downtime(process, ahead) - belief.after([part]).downtime(process, ahead)
    return belief.failed(part)


def rule_choice(rule, belief, watched, ahead, threshold, ceiling=1, costs=None):
    """The components that a rule replaces. Ties go to the first."""
    chosen, left = [], list(watched)

    def first_best(scores):
        return next(name for name in scores if scores[name] >= max(scores.values()) - 1e-10)

    def candidates(process):
        if 1 - belief.failed(process) >= threshold:
            return []
        unused = [part for part in watched[process] if part not in chosen]
        return [part for part in unused if 1 - belief.failed(part) <= ceiling + 1e-10]

    while weak := {process: belief.failed(process) for process in left if candidates(process)}:
        left.remove(process := first_best(weak))
        while parts := candidates(process):
            scores = {part: merit(rule, belief, process, part, ahead) for part in parts}
            chosen.append(first_best({part: scores[part] / (costs[part] if costs else 1) for part in parts}))
            belief = belief.after(chosen[-1:])
    return chosen


def priced_case(seed, components=3, processes=3, gauges=2):
    """A random plant with costs, critical lists and an output that rests on every part, and its twin."""
    rng, twin = np.random.default_rng(seed), Twin()
    parts = {f"c{index}": twin.ageing(rng, f"c{index}") for index in range(components)}
    flows = {}
    for index in range(processes - 1):
        flows[f"p{index}"] = twin.process(rng, f"p{index}", [*parts, *flows]) | {"loss": 7}
    parents = [*parts, *list(flows)[-1:]]
    down = np.indices([twin.sizes[name] for name in parents]).reshape(len(parents), -1).T
    spared = np.where(
        down == [twin.sizes[name] - 1 for name in parents], rng.uniform(0.1, 0.8, len(parents)), 1
    )
    twin.sizes["out"], available = 2, 0.97 * spared.prod(1)
    table = twin.keyed("out", parents, np.c_[available, 1 - available])
    flows["out"] = {"parents": parents, "states": twin.states("out"), "p_state": table, "loss": 31.7}
    meters = {f"g{index}": twin.gauge(rng, f"g{index}", [*parts, *flows]) for index in range(gauges)}
    for name, entry in (parts | meters).items():
        entry |= {"replace_cost": rng.uniform(1, 9)} if name in twin.initial else {}
    critical = {name: sorted(rng.choice(list(parts), 2, replace=False).tolist()) for name in flows}
    plant = ppl_maint.Plant(
        step=STEP, output="out", critical=critical, components=parts, processes=flows, gauges=meters
    )
    return plant, twin


def setting_of(plant, periods, seen=(), draws=None, dtype=torch.float64, limits=None):
    engine = Engine(Network(plant), draws or {}, "cpu", dtype, limits or Limits())
    return Setting.of(engine, periods, 1.0, seen)


def watched_loop(plant, policy, periods, runs, seed=0):
    """Each period of a closed loop: the belief, the truth and the actions."""
    setting, seen = setting_of(plant, periods), []
    policy = named_policy(policy, setting) if isinstance(policy, str) else policy
    closed_loop(
        policy,
        setting,
        setting.filter.engine,
        PeriodRandomNumbers(seed, Stream.SCORING, range(runs)),
        seen.append,
    )
    return seen


def followed(plant, history, **options):
    """The controller's belief in each period of a history, with its engine and the evidence."""
    units, periods = history.rows.shape
    evidence = Evidence.of(Network(plant), history, "cpu", options.get("dtype", torch.float64))
    setting = setting_of(plant, periods, evidence.observed, **options)
    controller, beliefs = Controller(setting, units), []
    for period in range(periods):
        beliefs.append(controller.read(evidence.during(period).observed))
        replaced = {name: torch.tensor(marks[:, period]) for name, marks in history.replaced.items()}
        controller.advance(beliefs[-1], replaced)
    return beliefs, setting.filter, evidence
