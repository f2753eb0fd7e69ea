"""Every key of a plant, in every command: changing it changes the answer, or a warning names it."""

import json
from copy import deepcopy
from functools import cache

import pandas as pd
import pytest

import ppl_maint
from ppl_maint import Actions, Plant
from ppl_maint.plant.condition import GradedAction, WarningStage
from ppl_maint.plant.links import Outline
from ppl_maint.plant.nodes import Component, Gauge, Process, Repair
from ppl_maint.plant.operation import Budget, Link, Load, Maintenance, Overhaul

STATES = ["good", "worn", "failed"]
LIFE = {"distribution": "weibull", "shape": 3, "scale": 9}
MATRIX, SLOWER = ([[1 - p, p, 0], [0, 0.7, 0.3], [0, 0, 1]] for p in (0.3, 0.1))
RATES = {"states": STATES, "rates": {"good": {"worn": 0.3}, "worn": {"failed": 0.3}}}
BASE = {
    "time_unit": "days",
    "output": "out",
    "components": {
        "a": {"life": LIFE, "warning": 3, "age": 2, "replace_cost": 10},
        "b": RATES | {"replace_cost": 12},
        "c": RATES | {"replace_cost": 14},
    },
    "processes": {
        "pair": {"parents": ["b", "c"], "gate": "or"},
        "out": {"parents": ["a", "pair"], "gate": "and", "loss": 40},
    },
    "gauges": {
        "vib": {
            "measures": "a",
            "levels": ["low", "high"],
            "bands": [5],
            "p_level": {"good": [0.9, 0.1], "worn": [0.3, 0.7], "failed": [0.1, 0.9]},
        }
    },
}
HISTORY = pd.DataFrame({"period": [0, 1, 2, 3, 4], "vib": [1, 1, 6, 1, 6], "replaced": ["", "b", "", "", ""]})
A, B, C, VIB, OUT = "components.a", "components.b", "components.c", "gauges.vib", "processes.out"
REPAIRED = {f"{part}.repair": {"time": 2, "cost": 5} for part in (A, B, C)}
MAINTAINED = {f"{part}.maintenance": {"time": 0.5, "cost": 4, "waits_for_spare": False} for part in (A, B, C)}
LIMITED = MAINTAINED | {f"{part}.maintenance.age_limit": 3 for part in (A, B, C)}
KIJIMA = REPAIRED | {f"{A}.repair.effectiveness": 0.5}
OVERHAUL = {"overhaul": {"every": 3, "time": 0.5, "cost": 7}}
LOADS = {"loads": {"full": {"output": 1, "needs": {"pair": 2}}, "half": {"output": 0.5}}}
LINK = f"{A}.affected_by.b"
ACTION = {f"{A}.actions": {"service": {"cost": 1, "time": 0.2, "effectiveness": 0.5, "to": {"worn": "good"}}}}
CHANCE = {
    "processes.flow": {
        "parents": ["a"],
        "loss": 9,
        "p_available": dict(zip(STATES, (0.9, 0.5, 0), strict=True)),
    }
}
GRADES = {
    "processes.flow": {
        "parents": ["a"],
        "states": STATES,
        "loss": 9,
        "p_state": dict(zip(STATES, MATRIX, strict=True)),
    }
}
NUMBERS = {f"{VIB}.levels": None, f"{VIB}.bands": None, f"{VIB}.p_level": None}
NUMBERS[f"{VIB}.gaussian"] = {
    state: {"mean": mean, "sd": 2} for state, mean in zip(STATES, (1, 5, 9), strict=True)
}

#: For each key: what the plant needs for the key to matter, and the change.
CHANGES = {
    "step": ({}, {"step": 2}),
    "jumps": ({}, {"jumps": "one"}),
    "output": ({}, {"output": "pair"}),
    "setup_cost": (REPAIRED, {"setup_cost": 3}),
    "crews": (REPAIRED, {"crews": 1}),
    "overhaul.every": (OVERHAUL, {"overhaul.every": 2}),
    "overhaul.time": (OVERHAUL, {"overhaul.time": 1}),
    "overhaul.cost": (OVERHAUL, {"overhaul.cost": 9}),
    "overhaul.renews": (OVERHAUL, {"overhaul.renews": ["c"]}),
    "budget.amount": ({}, {"budget": {"amount": 5}}),
    "budget.every": ({"budget": {"amount": 12}}, {"budget.every": 8}),
    "loads.needs": ({}, LOADS),
    "loads.output": (LOADS, {"loads.half.output": 0.7}),
    "initial": ({}, {f"{C}.initial": [0.5, 0.5, 0]}),
    "age": ({}, {f"{A}.age": 4}),
    "life": ({}, {f"{A}.life.scale": 6}),
    "warning.time": ({}, {f"{A}.warning": 1}),
    "warning.share": ({}, {f"{A}.warning": {"time": 3, "share": 0.5}}),
    "rates": ({}, {f"{B}.rates.good.worn": 0.1}),
    "base_rate": ({}, {f"{B}.base_rate": 2}),
    "transition": ({f"{B}.rates": None, f"{B}.transition": MATRIX}, {f"{B}.transition": SLOWER}),
    "transition_by_age": (
        {f"{B}.rates": None, f"{B}.transition_by_age": [SLOWER]},
        {f"{B}.transition_by_age": [SLOWER, MATRIX]},
    ),
    "replace_cost": (REPAIRED | {f"{A}.repair.cost": None}, {f"{A}.replace_cost": 20}),
    "replace_success": (LIMITED, {f"{B}.replace_success": 0.5}),
    "repair.rate": ({f"{A}.repair": {"rate": 1}}, {f"{A}.repair.rate": 0.2}),
    "repair.time": (REPAIRED, {f"{A}.repair.time": 0.5}),
    "repair.cost": (REPAIRED, {f"{A}.repair.cost": 50}),
    "repair.to": (REPAIRED, {f"{C}.repair.to": {"worn": 1}}),
    "repair.effectiveness": (REPAIRED, KIJIMA),
    "repair.model": (KIJIMA, {f"{A}.repair.model": "kijima1"}),
    "repair.real_age": (KIJIMA | {f"{A}.repair.model": "kijima1"}, {f"{A}.repair.real_age": 15}),
    "maintenance.time": (LIMITED, {f"{A}.maintenance.time": 1}),
    "maintenance.cost": (LIMITED, {f"{A}.maintenance.cost": 8}),
    "maintenance.waits_for_spare": (LIMITED, {f"{A}.maintenance.waits_for_spare": True}),
    "maintenance.age_limit": (MAINTAINED, LIMITED),
    "ages_when_idle": (REPAIRED, {f"{B}.ages_when_idle": True}),
    "affected_by.hazard_factor": ({}, {LINK: {"hazard_factor": 3}}),
    "affected_by.added_age": ({}, {LINK: {"added_age": 3}}),
    "affected_by.time_shift": ({}, {LINK: {"time_shift": {"quadratic": 0, "linear": -3}}}),
    "affected_by.strength": ({LINK: {"added_age": 3}}, {f"{LINK}.strength": 0.2}),
    "actions.cost": (ACTION, {f"{A}.actions.service.cost": 2}),
    "actions.time": (ACTION, {f"{A}.actions.service.time": 0.6}),
    "actions.to": (ACTION, {f"{A}.actions.service.to": None}),
    "actions.effectiveness": (ACTION, {f"{A}.actions.service.effectiveness": 0.9}),
    "failure_cost": ({}, {f"{A}.failure_cost": 30}),
    "process.failure_cost": ({}, {f"{OUT}.failure_cost": 30}),
    "state_cost": ({}, {f"{A}.state_cost": {"worn": 3}}),
    "process.state_cost": (GRADES, {"processes.flow.state_cost": {"worn": 3}}),
    "end_value": ({}, {f"{A}.end_value": 30}),
    "loss": ({}, {f"{OUT}.loss": 80}),
    "parents": ({}, {f"{OUT}.parents": ["a", "b"]}),
    "gate": ({}, {"processes.pair.gate": "and"}),
    "standby": ({}, {"processes.pair.standby": True}),
    "p_available": (CHANCE, {"processes.flow.p_available.worn": 0.1}),
    "p_state": (GRADES, {"processes.flow.p_state.worn": [0, 0.2, 0.8]}),
    "measures": ({}, {f"{VIB}.measures": "b"}),
    "p_level": ({}, {f"{VIB}.p_level.good": [0.6, 0.4]}),
    "gaussian": (NUMBERS, {f"{VIB}.gaussian.worn.mean": 2}),
    "bands": ({}, {f"{VIB}.bands": [7]}),
    "worse": ({}, {f"{VIB}.worse": "lower"}),
    "on_request": ({}, {f"{VIB}.on_request": True}),
    "read_cost": ({}, {f"{VIB}.read_cost": 1}),
    "critical": ({"critical": {"out": ["a"]}}, {"critical.out": ["b"]}),
}
#: The keys that only name or hold other entries, or are text.
NAMES = {"name", "description", "label", "time_unit", "currency", "as_of", "states", "levels"}
NAMES |= {"components", "processes", "gauges"}

PRICES = {key for key in CHANGES if key.endswith(("cost", "loss", "end_value"))}
READINGS = {"measures", "p_level", "gaussian", "bands", "worse", "on_request"}
#: The keys that cannot bear on what a command is asked, since they are about another question.
BESIDE_THE_POINT = {
    # Readings are drawn as levels, so the bands that turn numbers into levels play no part.
    "compare": {"bands", "worse"},
    "advise": {"critical", "read_cost", "overhaul.cost", "overhaul.time"},
    "forecast": {"budget.amount", "budget.every", "critical", "on_request"},
    "availability": {"critical", "warning.time", "warning.share", *READINGS},
    # A history says itself what work was done, and diagnosis is about the states alone.
    "diagnose": {"critical", "output", "on_request", "loads.needs", "loads.output", "ages_when_idle", *PRICES}
    | {
        key
        for key in CHANGES
        if key.startswith(("actions", "budget", "maintenance.time", "maintenance.waits"))
    },
}


def mine(belief):
    due = {"service": {"a": belief.period % 2 == 1}} if belief.plant.components["a"].actions else {}
    return Actions({name: belief.failed(name) > 0.2 for name in belief.plant.components}, do=due)


def compared(plant):
    policies = {"none": "none", "mine": mine, **({"mcp": "mcp:0.9"} if plant.critical else {})}
    return ppl_maint.compare(plant, policies, periods=16, runs=100, progress=False)


COMMANDS = {
    "compare": compared,
    "advise": lambda plant: ppl_maint.advise(
        plant, HISTORY, policy="planner:0.01", periods=4, progress=False
    ),
    "forecast": lambda plant: ppl_maint.forecast(plant, HISTORY, periods=5),
    "availability": lambda plant: ppl_maint.availability(plant, horizon=20, runs=100, progress=False),
    "diagnose": lambda plant: ppl_maint.diagnose(plant, HISTORY),
}


def changed(plant, changes):
    plant = deepcopy(plant)
    for path, value in changes.items():
        *above, key = path.split(".")
        entry = plant
        for each in above:
            entry = entry.setdefault(each, {})
        entry[key] = json.loads(json.dumps(value))
    return plant


@cache
def answer(command, plant):
    found = COMMANDS[command](Plant(**json.loads(plant))).to_dict()
    return {key: value for key, value in found.items() if key not in ("notes", "warnings")}, found["warnings"]


def test_the_table_has_every_key():
    nested = {
        "repair": Repair,
        "maintenance": Maintenance,
        "overhaul": Overhaul,
        "loads": Load,
        "budget": Budget,
    }
    nested |= {"affected_by": Link, "actions": GradedAction, "warning": WarningStage}
    keys = {key for entry in (Outline, Component, Process, Gauge) for key in entry.model_fields}
    keys = (keys - nested.keys()) | {
        f"{name}.{key}" for name, entry in nested.items() for key in entry.model_fields
    }
    assert keys - NAMES == {key.removeprefix("process.") for key in CHANGES}


@pytest.mark.parametrize("key", CHANGES)
def test_a_key_means_the_same_in_a_file_that_has_a_base(key, tmp_path):
    setup, change = CHANGES[key]
    before = changed(json.loads(json.dumps(BASE)), setup)
    Plant(**before).save(tmp_path / "plant.yaml")
    (tmp_path / "own.yaml").write_text(json.dumps(changed({"format": 1, "base": "plant.yaml"}, change)))
    assert Plant.load(tmp_path / "own.yaml").parameters == Plant(**changed(before, change)).parameters


@pytest.mark.parametrize(
    ("command", "key"),
    [
        pytest.param(command, key, marks=[pytest.mark.slow] * (command in ("advise", "forecast")))
        for command in COMMANDS
        for key in CHANGES
        if key not in BESIDE_THE_POINT[command]
    ],
)
def test_a_key_changes_the_answer_or_is_warned_of(command, key):
    setup, change = CHANGES[key]
    before = changed(json.loads(json.dumps(BASE)), setup)
    (first, _), (second, warnings) = (
        answer(command, json.dumps(each)) for each in (before, changed(before, change))
    )
    differs = json.dumps(first) != json.dumps(second)
    named = [f"'{word}" for word in key.split(".")]
    assert differs or any(word in text for word in named for text in warnings)
