import copy
import pickle
from functools import cached_property

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ppl_maint.core.errors import InputError
from ppl_maint.plant.names import node_name
from ppl_maint.plant.parameters import Parameter
from ppl_maint.plant.spec import PlantSpec

DRAWS = {
    "wear": [1.5, 2.5],
    "seal.transition.good": [[0.7, 0.3, 0], [0.9, 0.1, 0]],
    "sealing.noisy_or.seal.worn": [0.2, 0.3],
    "heat.gaussian.available,working.mean": [-1.0, 20.0],
}


class Derived(PlantSpec):
    @cached_property
    def has_draws(self):
        return self.draws is not None


def values(plant, prefix):
    return {
        p.removeprefix(prefix): each.value for p, each in plant.parameters.items() if p.startswith(prefix)
    }


def test_thermal_plant(thermal):
    assert [len(part) for part in (thermal.components, thermal.processes, thermal.gauges)] == [5, 13, 8]
    assert list(thermal.ageing) == [*thermal.components, *thermal.gauges]
    assert values(thermal, "pump.") == {"initial": 0.98, "life.mean": 15, "replace_success": 1}
    assert thermal.parameters["fuel.p_available"].value == 1
    assert thermal.parameters["electricity.p_available.available,failed"].value == 0.2
    path = "voltmeter.p_level.available,failed"
    assert thermal.parameters[path] == Parameter(path, "row", (0.2, 0.8), None, ("high", "low"))


def test_blower_has_the_papers_rates_and_factors():
    blower = PlantSpec.load("blower")
    furnace = values(blower, "furnace.")
    assert (furnace["base_rate"], furnace["rates.ds1.fault"], furnace["repair.rate"]) == (0.0135, 0.5, 0.07)
    assert furnace["repair.to"] == (1, 0, 0)
    assert values(blower, "blower.noisy_or.plc.") == {"perfect": 0, "ds1": 0.025, "ds2": 0.04, "fault": 1}
    assert blower.processes["blower"].parents == tuple(blower.components)
    assert blower.jumps == "one"


def test_structure(station):
    assert list(station.processes) == ["pumping", "sealing", "flow"]
    assert [(p.at_least, p.noisy) for p in station.processes.values()] == [
        (1, False),
        (None, True),
        (None, False),
    ]
    assert list(station.ageing) == ["pump", "spare_pump", "seal", "motor", "heat"]
    assert (station.states("vibration"), station.states("heat")) == ((), ("working", "failed"))
    assert station.gauges["vibration"].on_request is True
    assert station.gauges["heat"].levels == ()
    with pytest.raises(InputError, match="Did you mean 'motor'"):
        station.states("moter")


def test_every_number_is_listed_with_its_default(station):
    assert values(station, "pump.") == {
        "initial": 0.9,
        "life.shape": 2,
        "life.scale": 1500,
        "life.location": 0,
        "repair.time.shape": 0.5,
        "repair.time.scale": 3,
        "repair.time.location": 0,
        "repair.effectiveness": 0.7,
        "replace_success": 1,
    }
    assert values(station, "motor.") == {
        "initial": (1, 0, 0),
        "rates.good.worn": 2,
        "rates.worn.failed": 5,
        "base_rate": 0.001,
        "repair.rate": 0.5,
        "repair.to": (0.75, 0.25),
        "replace_success": 1,
    }
    assert station.parameters["flow.p_state.available,unavailable"].value == pytest.approx([1 / 3] * 3)


def test_unknowns_sit_at_the_centres_of_their_priors(station):
    assert {name: (each.kind, each.value) for name, each in station.unknowns.items()} == {
        "wear": ("positive", 2),
        "seal.transition.good": ("row", (0.8, 0.2, 0)),
        "sealing.noisy_or.seal.worn": ("probability", pytest.approx(0.25)),
        "heat.gaussian.available,working.mean": ("real", 20),
    }
    assert station.parameters["spare_pump.life.shape"].name == "wear"


def test_python_takes_arrays_tuples_and_another_plants_nodes(station):
    plant = PlantSpec(
        step=np.int64(2),
        components={"a": {"transition": np.array([[0.9, 0.1], [0, 1]])}, "pump": station.components["pump"]},
        processes={
            "both": {"parents": ("a", "pump"), "gate": "and"},
            "next": {"parents": ["a"], "p_available": {("working",): np.float32(0.5), ("failed",): 0}},
        },
    )
    assert plant.parameters["a.transition.working"].value == (0.9, 0.1)
    assert values(plant, "pump.") == values(station, "pump.")
    assert (plant.step, plant.processes["both"].at_least) == (2, 2)


def test_a_plant_cannot_be_changed(station):
    with pytest.raises(AttributeError):
        station.step = 2
    with pytest.raises(TypeError):
        station.components["motor"].rates["good"]["worn"] = 1
    with pytest.raises(ValueError, match="read-only"):
        station.with_draws(DRAWS).draws["wear"][0] = 1
    station.to_dict()["components"]["pump"]["age"] = 0
    assert station.to_dict()["components"]["pump"]["age"] == 30


def test_copies_keep_the_subclass_and_not_its_caches(station, tmp_path):
    plant = Derived.load(station.save(tmp_path))
    assert not plant.has_draws
    fitted = plant.with_draws(DRAWS)
    for other in (fitted, fitted.with_values({}), pickle.loads(pickle.dumps(fitted)), copy.deepcopy(fitted)):
        assert type(other) is Derived
        assert other.has_draws
        assert other.parameters == station.parameters


def test_saving_round_trips_with_draws(station, tmp_path):
    fitted = station.with_values({"pump.life.scale": 0.1 + 0.2, "motor.base_rate": 1e-30}).with_draws(DRAWS)
    fitted.save(tmp_path / "fitted.yaml")
    (tmp_path / "out").mkdir()
    for name, write in fitted.writers().items():
        write(tmp_path / "out" / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fitted.draws.parquet", "fitted.yaml", "out"]
    for loaded in (PlantSpec.load(tmp_path / "fitted.yaml"), PlantSpec.load(tmp_path / "out")):
        assert (loaded.to_dict(), loaded.parameters) == (fitted.to_dict(), fitted.parameters)
        assert {name: array.tolist() for name, array in loaded.draws.items()} == DRAWS
    text = (tmp_path / "fitted.yaml").read_text()
    assert yaml.safe_load(text) == {**fitted.to_dict(), "draws": "fitted.draws.parquet"}
    assert "    life: {distribution: exponential, mean: 400}\n" in text


@pytest.mark.parametrize("typed", ["days.", "ｄａｙｓ"])
def test_a_time_unit_as_it_is_typed(typed):
    parts = {"fan": {"life": {"distribution": "exponential", "mean": 9}}}
    assert PlantSpec(time_unit=typed, components=parts).time_unit == "days"


@pytest.mark.parametrize(
    "keys", [{"replace_cost": 1e299}, {"affected_by": {"mill": {"hazard_factor": 2, "strength": 2000}}}]
)
def test_a_number_that_would_overflow_in_use_is_refused(keys):
    part = {"life": {"distribution": "exponential", "mean": 9}}
    with pytest.raises(InputError, match="is too large"):
        PlantSpec(components={"mill": part, "fan": part | keys})


def test_a_lost_damaged_or_stale_draws_file(station, tmp_path):
    path, sidecar = station.with_draws(DRAWS).save(tmp_path), tmp_path / "plant.draws.parquet"
    path.write_text(path.read_text().replace("name: wear", "name: shape"))
    with pytest.raises(InputError, match=r"line 3, draws: .* no draws of 'shape'"):
        PlantSpec.load(path)
    sidecar.write_bytes(sidecar.read_bytes()[:100])
    with pytest.raises(InputError, match=r"damaged Parquet file\. Save the plant again"):
        PlantSpec.load(path)
    sidecar.unlink()
    with pytest.raises(InputError, match="Keep it beside the plant"):
        PlantSpec.load(path)
    with pytest.raises(InputError, match="Cannot write"):
        station.save(path / "below-a-file.yaml")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"waer": [1, 2]}, "Did you mean 'wear'"),
        ({"wear": [1]}, "as many draws"),
        ({"wear": [[1], [2]]}, r"shape \(draws,\)"),
        ({"wear": [1, np.nan]}, "draw 1 is nan"),
        ({"wear": [1, -1]}, "above 0"),
        ({"wear": ["a", "b"]}, "array of numbers"),
        ({"sealing.noisy_or.seal.worn": [0.5, 1.5]}, "from 0 to 1"),
        ({"seal.transition.good": [[0.5, 0.4, 0]] * 2}, "sum to 1"),
        ({"seal.transition.good": [[0.5, 0.4, 0.1]] * 2}, "count is 0"),
    ],
)
def test_wrong_draws(station, change, message):
    with pytest.raises(InputError, match=message):
        station.with_draws(DRAWS | change)


def test_every_parameter_can_be_set_and_made_unknown(station):
    for plant in (station, PlantSpec.load("blower")):
        priors = {
            path: {"dirichlet": [1] * len(each.labels)} if each.labels else {"prior": [0.2, 0.4]}
            for path, each in plant.parameters.items()
        }
        unknown = plant.with_values(priors)
        assert list(unknown.unknowns) == list(plant.parameters)
        known = unknown.with_values({path: each.value for path, each in plant.parameters.items()})
        assert not known.unknowns
        for path, each in plant.parameters.items():
            assert known.parameters[path].value == pytest.approx(each.value)


def test_changed_values_drop_their_draws(station):
    fitted = station.with_draws(DRAWS)
    fixed = fitted.with_values({"wear": 3})
    assert [fixed.parameters[f"{name}.life.shape"].value for name in ("pump", "spare_pump")] == [3, 3]
    assert list(fixed.draws) == list(DRAWS)[1:]
    assert list(fitted.with_values({"pump.life.shape": 3}).draws) == list(DRAWS)
    assert fitted.with_values({"pump.life.scale": {"prior": [1, 2]}}).draws is None
    widened = fitted.with_values({"wear": {"prior": [1, 9]}})
    assert (widened.draws, widened.unknowns["wear"].value) == (None, 3)
    with pytest.raises(InputError, match=r"Did you mean 'pump\.life\.scale'"):
        station.with_values({"pump.life.scal": 1})
    with pytest.raises(InputError, match=r"pump\.life\.scale: expected a number above 0"):
        station.with_values({"pump.life.scale": -1})


def test_node_names_from_text():
    assert node_name("Feed pump #2", []) == "Feed_pump_2"
    assert node_name("Feed pump", ["feed_pump", "Feed_pump_2"]) == "Feed_pump_3"
    assert [node_name(text, []) for text in ("Unit", "a.state", " / ")] == ["Unit_2", "a_state", "node"]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.text() | st.sampled_from(["null", "~", "<<", "no", "1e3", "a\xa0b", "a\r\nb", "prior", "- a", "*a"])
)
def test_any_text_survives_saving(tmp_path_factory, text):
    name = node_name(text, ["other"])
    plant = PlantSpec(description=text, output=name, components={name: {"label": text}, "other": {}})
    loaded = PlantSpec.load(plant.save(tmp_path_factory.getbasetemp() / "text.yaml"))
    assert loaded.to_dict() == plant.to_dict()
