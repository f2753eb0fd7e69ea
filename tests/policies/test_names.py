"""Policies as users give them: by name, as a function, as an object and in a file."""

from functools import partial

import numpy as np
import pytest
import torch
from dense_loop import setting_of

import ppl_maint
from ppl_maint import Actions, InputError, Plant
from ppl_maint.policies.rules.names import named_policy
from ppl_maint.policies.rules.simple import AgeLimit, BlockReplacement, Corrective, Inspecting
from ppl_maint.policies.rules.threshold import ThresholdRule

SIGHT = {
    "measures": "pump",
    "levels": ["fine", "broken"],
    "p_level": {"working": [0.9, 0.1], "failed": [0, 1]},
}
WEAR = {"transition": [[0.7, 0.3], [0, 1]]}
PLANT = Plant(
    output="flow",
    components={"pump": WEAR | {"replace_cost": 2}, "fan": WEAR | {"replace_cost": 1}, "casing": WEAR},
    processes={"flow": {"parents": ["pump", "fan"], "gate": "and", "loss": 10}},
    gauges={"look": SIGHT | {"on_request": True}, "alarm": SIGHT},
)
compare = partial(ppl_maint.compare, periods=4, runs=3, progress=False)


@pytest.mark.parametrize(
    ("text", "policy"),
    [
        ("scp", ThresholdRule("scp", 0.5)),
        (" FEM : 0.6 , 0.9 ", ThresholdRule("fem", 0.6, 0.9)),
        ("rel:0.6:0.9:by-cost", ThresholdRule("rel", 0.6, 0.9, True)),
        ("rem:ceiling=0.8,by_cost=0,threshold=1", ThresholdRule("rem", 1, 0.8)),
        ("corrective:0.9,inspect=3", Inspecting(Corrective(0.9), 3)),
        ("age:5,fan=2", AgeLimit({"pump": 5, "fan": 2})),
        ("block:pump=1e3", BlockReplacement({"pump": 1000})),
    ],
)
def test_a_name_gives_its_policy(text, policy):
    assert named_policy(text, setting_of(PLANT, 4)) == policy


def test_ranges_are_searched_and_the_rest_is_fixed():
    tune = named_policy("scp:0.2..0.6,ceiling=0.9,inspect=2..4,by_cost=0..1", setting_of(PLANT, 4))
    assert tune.choices["threshold"] == pytest.approx(np.linspace(0.2, 0.6, 41))
    assert (tune.choices["inspect"], tune.choices["by_cost"]) == ([2, 3, 4], [0, 1])
    assert tune.make(threshold=0.3, inspect=2, by_cost=1) == Inspecting(
        ThresholdRule("scp", 0.3, 0.9, True), 2
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no such policy"),
        ("corective", "no such policy.*corrective"),
        ("rules.py", "FILE.py:NAME"),
        ("none:1", "no options"),
        ("scp:1.5", "threshold must be a probability"),
        ("scp:nan", "threshold must be"),
        ("scp:50%", "threshold must be"),
        ("scp:0.5,", "ceiling must be"),
        ("scp:0.5,0.9,0.1", "not one of its options"),
        ("scp:0.5,celing=0.9", "not one of its options.*ceiling"),
        ("scp:0.5,threshold=0.6", "given twice"),
        ("scp:0.6..0.2", "LOW..HIGH"),
        ("scp:0.1..0.2..0.3", "LOW..HIGH"),
        ("scp:by_cost=2", "0 or 1"),
        ("mcp", "'critical'"),
        ("age", "give the interval"),
        ("age:inspect=2", "give the interval"),
        ("age:0", "above 0"),
        ("block:inf", "above 0"),
        ("age:casing=3", "not one of its options.*pump"),
        ("corrective:inspect=0", "whole number"),
        ("corrective:inspect=1.5", "whole number"),
        pytest.param("scp:by_cost=" + "9" * 400, "0 or 1", id="huge"),
        ("planner:tune", "effort must be"),
        ("planner:1..2", "effort must be"),
        ("missing.py:rule", "no file missing.py"),
    ],
)
def test_a_wrong_name_or_option_is_explained(text, message):
    with pytest.raises(InputError, match=f"--policy .*{message}"):
        compare(PLANT, text)


@pytest.mark.parametrize(
    ("plant", "text", "message"),
    [
        ({}, "scp", "'output'"),
        ({}, "corrective:inspect=2", "no gauge with on_request"),
        ({"output": "fan"}, "fem", "has a replace_cost"),
    ],
)
def test_a_policy_that_the_plant_cannot_have_is_explained(plant, text, message):
    with pytest.raises(InputError, match=message):
        compare(Plant(components={"pump": {"replace_cost": 1}, "fan": {}}, **plant), text)


RULES = """
from dataclasses import dataclass

from ppl_maint import Actions, Tune

LIMIT = 0.6


@dataclass
class Wary:
    limit: float

    def __call__(self, belief):
        return Actions({part: belief.failed(part) > self.limit for part in ("pump", "fan")})


def wary(belief):
    return Wary(LIMIT)(belief)


instance, tuned = Wary(LIMIT), Tune(Wary, limit=[LIMIT])
"""


def test_a_function_an_object_and_a_file_do_what_the_built_in_rule_does(tmp_path):
    path = tmp_path / "my rules.py"
    path.write_text(RULES)

    def arrays(belief):
        return Actions({part: belief.failed(part).numpy() > 0.6 for part in ("pump", "fan")})

    class Named:
        name = "mine"
        __call__ = staticmethod(arrays)

    files = [f"{path}:{name}" for name in ("wary", "instance", "tuned")]
    table = compare(PLANT, ["corrective:0.6", arrays, Named(), *files], runs=50).summary()
    assert table.policy.tolist() == ["corrective:0.6", "arrays", "mine", *files]
    assert table.cost.nunique() == 1
    assert table.components[0] > 1


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (RULES, "weary", "no such policy.*wary"),
        (RULES, "LIMIT", "no such policy"),
        (RULES, "Wary", "is a class"),
        ("def wary(belief:\n", "wary", "line 1"),
    ],
    ids=["misspelt", "number", "class", "syntax"],
)
def test_a_wrong_file_is_explained(tmp_path, text, name, message):
    (tmp_path / "rules.py").write_text(text)
    with pytest.raises(InputError, match=message):
        compare(PLANT, f"{tmp_path / 'rules.py'}:{name}")


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ([], "at least one"),
        (0.5, "A policy is a name"),
        ([None], "A policy is a name"),
        (lambda: Actions(), "one argument"),
        (lambda belief, limit: Actions(), "one argument"),
        (lambda belief: None, "must return ppl_maint.Actions"),
        (lambda belief: {"pump": True}, "must return ppl_maint.Actions"),
        (lambda belief: Actions(["pump"]), "must be a dict"),
        (lambda belief: Actions({"pmp": True}), "cannot replace 'pmp'.*pump"),
        (lambda belief: Actions({"casing": True}), "replace_cost"),
        (lambda belief: Actions({"flow": True}), "cannot replace 'flow'"),
        (lambda belief: Actions(inspect={"alarm": True}), "on_request"),
        (lambda belief: Actions({"pump": 1}), "must be a bool"),
        (lambda belief: Actions({"pump": "yes"}), "must be a bool"),
        (lambda belief: Actions({"pump": None}), "must be a bool"),
        (lambda belief: Actions({"pump": belief.failed("pump")}), "float64"),
        (lambda belief: Actions({"pump": belief.marginal("pump") > 0}), r"shape \(3, 2\)"),
        (lambda belief: Actions({"pump": torch.ones(2, dtype=torch.bool)}), r"shape \(2,\)"),
        (lambda belief: belief.failed("pmp"), "no node.*pump"),
        (lambda belief: belief.failed(["pump"]), "one node"),
        (lambda belief: belief.failed("alarm"), "does not age"),
        (lambda belief: belief.failed("pump", {"flow": "down"}), "no state 'down'"),
        (lambda belief: belief.failed("pump", "flow"), "must be a dict"),
        (lambda belief: belief.age("flow"), "not a part that ages"),
        (lambda belief: belief.reading("pump"), "not a gauge"),
        (lambda belief: belief.after({"casing": True}), "replace_cost"),
    ],
)
def test_a_wrong_policy_of_ones_own_is_explained(policy, message):
    with pytest.raises(InputError, match=message):
        compare(PLANT, policy)


def test_a_fault_inside_a_policy_keeps_its_own_error():
    with pytest.raises(TypeError, match="len"):
        compare(PLANT, lambda belief: len(belief.period))


def test_a_policy_cannot_change_the_run_through_what_it_is_shown():
    def meddling(belief):
        for values in (belief.age("pump"), belief.reading("alarm"), belief.marginal("pump")):
            values.add_(1)
        return AgeLimit({"pump": 2})(belief)

    assert compare(PLANT, ["age:pump=2", meddling], runs=30).summary().cost.nunique() == 1
