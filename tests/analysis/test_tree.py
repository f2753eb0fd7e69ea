import math

import numpy as np
import pandas as pd
import pytest
from fault_trees import open_psa, solve
from random_plants import STEP, Twin
from scipy import stats

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.analysis.tree.folding import MOST_COLUMNS, MOST_ROWS, lay_out
from ppl_maint.engine.sampling import options
from ppl_maint.risk.trees import solution

PUMP = {"life": {"distribution": "weibull", "shape": 2, "scale": 100}}


def down_by_forecast(plant, node, period, **options):
    ahead = ppl_maint.forecast(plant, periods=period + 1, node=node, repair=False, **options)
    return ahead.marginals(node).iloc[-1, -1]


@pytest.mark.parametrize(
    ("name", "period"), [("thermal", 0), ("thermal", 7), ("blower", 40), ("2-out-of-4", 12)]
)
def test_bundled_plants_match_forecast(name, period):
    plant = Plant.load(name)
    result = ppl_maint.tree(name, mission_time=period * plant.step)
    assert result.probability == pytest.approx(down_by_forecast(plant, plant.output, period), rel=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_random_plants_with_tables_and_many_states_match_forecast(seed):
    rng, twin, flows = np.random.default_rng(seed), Twin(), {}
    parts = {f"c{index}": twin.ageing(rng, f"c{index}") for index in range(3)}
    for index in range(4):
        flows[f"p{index}"] = twin.process(rng, f"p{index}", [*parts, *flows])
    plant = Plant(step=STEP, components=parts, processes=flows)
    result = ppl_maint.tree(plant, top="p3", mission_time=3 * STEP)
    assert result.probability == pytest.approx(down_by_forecast(plant, "p3", 3), rel=1e-9, abs=1e-15)


def test_the_causes_in_a_plant_match_diagnose():
    history = pd.DataFrame({"period": [4], "high_voltage": ["unavailable"]})
    diagnosis = ppl_maint.diagnose("thermal", history)
    causes = ppl_maint.tree("thermal", mission_time=4).causes()
    assert set(causes["event"]) == set(Plant.load("thermal").components)
    for row in causes.itertuples():
        assert row.given_top == pytest.approx(diagnosis.marginals(row.event).iloc[-1, -1], rel=1e-10)


def test_gates_are_success_logic():
    result = ppl_maint.tree("2-out-of-4", mission_time=10)
    assert result.to_dict()["orders"] == [{"order": 3, "count": 4}]
    series = ppl_maint.tree(Plant(components={"a": PUMP, "b": PUMP | {"age": 30}}), mission_time=40)
    assert series.probability == pytest.approx(1 - math.exp(-0.16 - (0.49 - 0.09)))


def test_a_plant_uses_its_draws_or_else_its_priors():
    life = {"life": {"distribution": "exponential", "mean": {"prior": [50, 200], "name": "mean"}}}
    plant = Plant(
        components={"a": life, "b": life}, processes={"flow": {"parents": ["a", "b"], "gate": "or"}}
    )
    unfitted = ppl_maint.tree(plant, mission_time=10, draws=4000)
    means = -10 / np.log1p(-np.sqrt(unfitted.interval))
    shares = stats.lognorm(math.log(2) / stats.norm.ppf(0.95), scale=100).cdf(means)
    assert shares == pytest.approx([0.95, 0.05], abs=4 * math.sqrt(0.05 * 0.95 / 4000))
    assert "has not been fitted" in unfitted.warnings[0]
    means = np.linspace(60, 160, 101)
    fitted, both = (
        ppl_maint.tree(plant.with_draws({"mean": means}), mission_time=10),
        np.expm1(-10 / means) ** 2,
    )
    assert (fitted.probability, *fitted.interval) == pytest.approx((both.mean(), both[95], both[5]))
    assert fitted.warnings == ()
    assert solution.INTERVAL == options.INTERVAL


def test_what_a_tree_leaves_out_of_a_plant_is_named():
    parts = {
        "a": PUMP | {"repair": {"time": 5}},
        "b": PUMP | {"affected_by": {"a": {"hazard_factor": 2}}},
        "c": PUMP,
    }
    plant = Plant(
        components=parts, processes={"flow": {"parents": ["a", "b"], "gate": "or", "standby": True}}
    )
    result = ppl_maint.tree(plant, mission_time=50)
    assert result.probability == pytest.approx(math.expm1(-0.25) ** 2)
    for warning, words in zip(
        result.warnings, ("repair of 'a'", "spares of 'flow'", "links to 'b'"), strict=True
    ):
        assert words in warning
    assert "left out: 'c'" in " ".join(result.notes)


DEVIATE = (
    '<lognormal-deviate><float value="1e-4"/><float value="{}"/><float value="0.95"/></lognormal-deviate>'
)


def three_events(folder, factor, sharing, **options):
    """An AND, in which some events share one deviate."""
    deviate = DEVIATE.format(factor)
    events = {name: '<parameter name="p"/>' if name in sharing else deviate for name in "abc"}
    shared = f'<define-parameter name="p">{deviate}</define-parameter>'
    return solve(folder, open_psa({"top": ("and", *"abc")}, events, shared), **options)


@pytest.mark.parametrize("seed", range(5))
def test_independent_deviates_enter_every_figure_at_their_means(tmp_path, seed):
    result = three_events(tmp_path, 10, "a", seed=seed)
    means = result.summary()["probability"]
    tops = [result.gates()["probability"][0], result.cut_sets()["probability"][0], means.prod()]
    assert np.divide(tops, result.probability) == pytest.approx(1)
    assert result.summary()["risk_achievement"].tolist() == pytest.approx((1 / means).tolist())
    assert result.probability / 1e-12 == pytest.approx(1, abs=0.15)
    assert result.interval[1] > 1000 * result.interval[0]


def test_a_shared_deviate_keeps_its_correlation_and_a_noisy_mean_is_flagged(tmp_path):
    variance = (math.log(2) / stats.norm.ppf(0.95)) ** 2
    error = math.sqrt((math.expm1(4 * variance) + math.expm1(variance)) / 1000)
    result = three_events(tmp_path, 2, "ab")
    assert result.probability / 1e-12 == pytest.approx(math.exp(variance), rel=2 * error)
    assert (result._solution.relative_error(), result.warnings) == (pytest.approx(error, rel=0.2), ())
    (warning,) = three_events(tmp_path, 10, "abc").warnings
    assert "Monte Carlo standard error" in warning
    assert "Raise --draws" in warning


def fitted_pump(**more):
    life = {"distribution": "weibull", "shape": 2, "scale": {"prior": [50, 200]}}
    plant = Plant(time_unit="day", components={"feed_pump": {"life": life}, **more})
    return plant.with_draws({"feed_pump.life.scale": SCALES})


SCALES = np.linspace(60, 160, 101)


def test_a_posterior_gives_events_their_probability_by_name_or_label_in_its_own_unit(tmp_path):
    events = {"Feed-Pump": "", "spare": "<label>feed pump</label>", "valve": 0.01}
    text = open_psa({"top": ("or", "valve", ("and", "Feed-Pump", "spare"))}, events)
    result = solve(tmp_path, text, posterior=fitted_pump(fan=PUMP).save(tmp_path), mission_time=720)
    pump = -np.expm1(-((30 / SCALES) ** 2))
    top = 0.01 + 0.99 * pump**2
    assert (result.probability, *result.interval) == pytest.approx((top.mean(), top[95], top[5]))
    assert result.causes().set_index("event").at["valve", "given_top"] == pytest.approx(0.01 / top.mean())
    assert "30 days" in " ".join(result.notes) and "start new" in " ".join(result.notes)
    assert "'fan'" in result.warnings[0]
    with pytest.raises(InputError, match="--posterior needs --mission-time"):
        solve(tmp_path, text, posterior=fitted_pump())
    with pytest.raises(InputError, match=r"No event under 'no-feedwater'.*'feed_pump'"):
        ppl_maint.tree("feedwater", posterior=fitted_pump(), mission_time=1)


def test_a_posterior_replaces_a_plants_own_life():
    plant = Plant(time_unit="week", components={"feed_pump": PUMP, "fan": PUMP})
    result = ppl_maint.tree(plant, posterior=fitted_pump(), mission_time=10, draws=2)
    expected = 1 - np.exp(-0.01 - (70 / SCALES[[0, -1]]) ** 2)
    assert result.probability == pytest.approx(expected.mean())


@pytest.mark.parametrize(
    ("start", "days", "down"),
    [
        ({"age": 5}, 35, 0),
        ({"age": 0}, 0, 0),
        ({}, 20, 0),
        ({"age": 5, "initial": [0.7, 0.3]}, 35, 0.3),
        ({"initial": [0, 1]}, 20, 1),
    ],
)
def test_a_part_keeps_its_age_and_initial_state_under_a_posterior(start, days, down):
    life = {"distribution": "weibull", "shape": 2, "scale": {"prior": [50, 200]}}
    lives = Plant(time_unit="day", components={"pump": {"life": life, "age": 20}})
    plant = Plant(time_unit="week", components={"pump": PUMP | start})
    result = ppl_maint.tree(plant, posterior=lives.with_draws({"pump.life.scale": SCALES}), mission_time=2)
    kept = np.exp((days / SCALES) ** 2 - ((days + 14) / SCALES) ** 2)
    assert result.probability == pytest.approx(1 - (1 - down) * kept.mean())
    assert ("present ages" in " ".join(result.notes)) == ("age" not in start)


FMEA = pd.DataFrame(
    [
        ("Unit > Boiler > Feed pump", "Seal leaks", 2000, None, None),
        ("Unit > Boiler > Feed pump", "Bearing wears", None, 2, 5000),
        ("Unit > Boiler > Drum", "Cracks", 50_000, None, None),
        ("Unit > Boiler", "Fouls", 40_000, None, None),
        ("Unit > Turbine > Rotor", "Rubs", 100_000, None, None),
    ],
    columns=["Path", "Failure mode", "MTBF (h)", "Weibull shape", "Weibull scale (h)"],
).assign(Severity=5, Occurrence=5, Detection=5)


def test_a_functional_tree_is_its_parts_in_series():
    result = ppl_maint.tree(FMEA, mission_time=1000)
    assert (result.top, result.cut_set_count) == ("Unit", 4)
    assert result.probability == pytest.approx(1 - math.exp(-(0.5 + 0.04 + 0.02 + 0.025 + 0.01)))
    assert result.causes()["event"][0] == "Feed pump"
    assert ppl_maint.tree(FMEA, top="Turbine").probability == pytest.approx(1 - math.exp(-0.0876))
    assert ppl_maint.tree(FMEA, top="Boiler (whole)").cut_set_count == 3


def test_a_posterior_stands_for_all_the_modes_that_it_covers_once():
    result = ppl_maint.tree(FMEA, mission_time=1000, posterior=fitted_pump())
    assert result.probability == pytest.approx(np.mean(1 - np.exp(-0.055 - (1000 / 24 / SCALES) ** 2)))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("thermal", {"top": "electricty"}, "Did you mean 'electricity'"),
        ("2-out-of-4", {"mission_time": 1.5}, "whole number of steps"),
        ("thermal", {"mission_time": math.nan}, "--mission-time must be"),
        ("thermal", {"cut_sets": 10**9}, "--cut-sets must be at most"),
        ("thermal", {"draws": 0}, "--draws must be"),
        ("thermal", {"sheet": "A"}, "for an FMEA table"),
        ("feedwatr", {}, "Did you mean 'feedwater'"),
        (7, {}, "Give the path"),
    ],
)
def test_bad_options_are_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        ppl_maint.tree(source, **options)


def texts_of(figure):
    return [each.get_text() for each in figure.axes[0].texts]


def test_the_drawing_shows_a_small_tree_whole_and_marks_what_is_repeated():
    result = ppl_maint.tree("feedwater", mission_time=720)
    texts = texts_of(result.plot())
    assert [texts.count(word) for word in ("OR", "AND", "2/3", "false", "busbar", "pump-a")] == [
        4,
        1,
        1,
        1,
        2,
        1,
    ]
    assert list(result.summary().query("repeated")["event"]) == ["busbar"]
    assert "pump-a" not in texts_of(result.plot("no-control"))


def test_a_large_tree_is_folded_to_a_page_with_its_most_probable_inputs(tmp_path):
    events = {f"e{i}": 1e-4 * (i + 1) for i in range(300)}
    gates = {"top": ("or", "wide", "g0"), "wide": ("or", *events), "g30": "e0"}
    gates |= {f"g{i}": ("and", f"g{i + 1}", f"g{i + 1}") for i in range(30)}
    result = solve(tmp_path, open_psa(gates, events))
    spots = list(lay_out(result._model.tree, "top", result._probabilities).spots())
    assert max(each.row for each in spots) == MOST_ROWS - 1
    assert max(each.column for each in spots) < MOST_COLUMNS
    assert len({(each.row, each.column) for each in spots}) == len(spots)
    assert {"e299", "e296", "296 more inputs", "="} <= set(texts_of(result.plot()))
