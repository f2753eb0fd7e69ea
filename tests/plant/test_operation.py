"""The keys for standby, loads, planned work and links."""

import pytest

import ppl_maint
from ppl_maint import InputError, Plant

LIFE = {"distribution": "weibull", "shape": 2, "scale": 100}
FULL, HALF = {"output": 1, "needs": {"pumps": 2}}, {"output": 0.5}


def plant(a=None, pumps=None, **settings):
    return Plant(
        components={"a": {"life": LIFE, **(a or {})}, "b": {"life": LIFE}},
        processes={"pumps": pumps or {"parents": ["a", "b"], "gate": "or"}},
        output="pumps",
        **settings,
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"loads": {"half": HALF}}, "give it an output of 1"),
        ({"loads": {"full": FULL, "over": {"output": 1.1}}}, "up to 1"),
        ({"loads": {"full": FULL, "also": {"output": 1}}}, "same output"),
        ({"loads": {"full": {"output": 1}, "half": HALF}}, "never runs"),
        ({"loads": {"full": {"output": 1}, "half": FULL | HALF}}, "needs more of 'pumps'"),
        ({"loads": {"full": {"output": 1, "needs": {"pumps": 3}}}}, "at most 2"),
        ({"loads": {"full": {"output": 1, "needs": {"a": 1}}}}, "at_least gate"),
        ({"crews": 0}, "above 0"),
        ({"overhaul": {"every": 10}}, "needs the key 'time'"),
        ({"overhaul": {"every": 10, "time": 1, "renews": ["c"]}}, "overhaul.renews"),
        ({"a": {"maintenance": {"time": -1}}}, "0 or more"),
        ({"a": {"life": {"distribution": "fixed", "mean": 1}}}, "not a distribution"),
        ({"a": {"affected_by": {"a": {"added_age": 1}}}}, "another part"),
        ({"a": {"affected_by": {"c": {"added_age": 1}}}}, "a component"),
        ({"a": {"affected_by": {"b": {"added_age": 1, "hazard_factor": 2}}}}, "only one of"),
        ({"a": {"affected_by": {"b": {"hazard_factor": 0}}}}, "above 0"),
        ({"pumps": {"p_available": 0.9, "standby": True}}, "'standby' goes only with"),
    ],
)
def test_a_wrong_key_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        plant(**settings)


def test_times_and_links_are_parameters_that_can_be_unknown_and_saved(tmp_path):
    part = {"maintenance": {"time": {"prior": [10, 40]}}, "affected_by": {"b": {"hazard_factor": 2}}}
    first = plant(part, overhaul={"every": 100, "time": 5}, crews=2, loads={"full": FULL, "half": HALF})
    changed = first.with_values({"a.affected_by.b.strength": 1.5, "overhaul.time.mean": 8})
    loaded = Plant.load(changed.save(tmp_path))
    assert list(loaded.unknowns) == ["a.maintenance.time.mean"]
    assert (loaded.parameters, loaded.loads, loaded.crews) == (changed.parameters, first.loads, 2)
    assert loaded.overhaul.time.mean == 8


@pytest.mark.parametrize(("time", "down"), [(0, 0), (25, 0.2)])
def test_periods_take_a_fixed_repair_at_its_mean_and_say_so(time, down):
    part = {"life": {"distribution": "exponential", "mean": 100}, "repair": {"time": time}}
    result = ppl_maint.forecast(plant(part, step=50), periods=12)
    assert result.to_dict()["units"][0]["marginals"]["a"]["failed"][-1] == pytest.approx(down, abs=1e-5)
    assert "taken as exponential" in " ".join(result.notes)
