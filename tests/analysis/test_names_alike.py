"""A cost table, a plant's parts, a posterior's lives and an FMEA all match names in the same way."""

import pandas as pd
import pytest

from ppl_maint import InputError, Plant
from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.learn.records import match_records
from ppl_maint.analysis.saved_lives.known_lives import read_posterior
from ppl_maint.analysis.study.costs import _from_table
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.programs.plant.network import Network
from ppl_maint.records.costs import read_costs
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import life_runs
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.risk.fmea.matching import match_names

KNOWN = ["Feed pump", "Fan-A", "Fan A", "Mill 1 1", "Mill 11", "Kühler"]


def plant():
    life = {"distribution": "exponential", "mean": 5}
    return Plant(components={f"p{place}": {"life": life, "label": name} for place, name in enumerate(KNOWN)})


def lives(names):
    return pd.DataFrame({"group": names, "hours": 5})


def in_a_cost_table(name):
    runs = life_runs(read_records(lives(KNOWN)), "group")
    table = _from_table(
        read_costs(pd.DataFrame({"group": [name], "failure_cost": [9]}), ReadOptions()), runs, [], False
    )
    return table["failure_cost"].dropna().index.item()


def among_a_plants_parts(name):
    matched = match_records(Engine(Network(plant())), lives([name]), ReadOptions(), ModelOptions())
    (note,) = (each for each in matched.notes if each.startswith("The records inform"))
    return KNOWN[int(note.split("'")[1].removeprefix("p"))]


def among_saved_lives(name):
    return read_posterior(plant()).find(name).label


def in_an_fmea(name):
    modes = pd.DataFrame({"path": [(name,)], "part": name, "tag": "", "record": ""})
    (claim,) = match_names(modes, KNOWN, "log").claims
    return KNOWN[claim.name]


@pytest.mark.parametrize("find", [in_a_cost_table, among_a_plants_parts, among_saved_lives, in_an_fmea])
def test_awkward_names_find_the_same_part(find):
    meant = {"feed_pump": "Feed pump", "FEEDPUMP": "Feed pump", "Fan-A": "Fan-A", "fan a": "Fan A"}
    meant |= {"mill_1_1": "Mill 1 1", "mill-11": "Mill 11", "KU\u0308HLER": "Kühler"}
    assert {name: find(name) for name in meant} == meant
    with pytest.raises(InputError, match=r": 'fan_a' could be any of '.+', '.+'\. Use the exact name\.$"):
        find("fan_a")


def test_of_two_cost_rows_for_one_group_the_exact_one_is_used_and_the_other_is_named():
    runs, warnings = life_runs(read_records(lives(KNOWN)), "group"), []
    costs = pd.DataFrame({"group": ["feed_pump", "Feed pump"], "failure_cost": [1, 2]})
    assert (
        _from_table(read_costs(costs, ReadOptions()), runs, warnings, False).at["Feed pump", "failure_cost"]
        == 2
    )
    assert ["'feed_pump'" in each for each in warnings] == [True]
