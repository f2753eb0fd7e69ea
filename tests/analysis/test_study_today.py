"""The plant that a study saves starts from the end of its records, and keeps their costs."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from fleet_logs import studied

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.records.costs import read_costs

START, END, HOUR = pd.Timestamp("2020-01-01"), pd.Timestamp("2026-01-01"), pd.Timedelta(hours=1)
QUICK = {"method": "laplace", "progress": False}
#: The hours from each part's last failure to the end of the window. A repair takes 20 hours.
SINCE = {("U1", "Pump"): 5020, ("U1", "Fan"): 120, ("U2", "Pump"): 320, ("U2", "Fan"): 5}
#: The pump's clock stands still while the fan stops the unit, for 20 hours and once before for 31.
PUMP_AGE = 5000 - 20 - 31


def invented_log():
    rng, rows = np.random.default_rng(0), []
    for (unit, part), since in SINCE.items():
        for back in since + np.r_[0, 5000 * rng.weibull(4, 20)].cumsum():
            if (start := END - round(back) * HOUR) > START:
                rows.append(
                    (
                        unit,
                        part,
                        "Forced",
                        start,
                        start + (20 if back == since else rng.integers(9, 40)) * HOUR,
                    )
                )
    return pd.DataFrame(rows, columns=["Unit", "Component", "Type", "Start", "End"])


@cache
def fitted(**options):
    return ppl_maint.fit(invented_log(), from_=START, to=END, **QUICK | {"repair_time": "none"} | options)


def study(fit, **options):
    return ppl_maint.study(fit, **{"failure_cost": 10, "planned_cost": 1, "progress": False} | options)


def test_a_chosen_unit_starts_at_its_ages_and_a_tree_then_ranks_the_old_part_first(tmp_path):
    result = study(fitted(), unit="u1")
    plant = Plant.load(result.plant.save(tmp_path))
    assert {name: part.age for name, part in plant.components.items()} == {"Fan": 100, "Pump": PUMP_AGE}
    assert (plant.name, plant.as_of) == ("U1", "2026-01-01")
    assert "The saved plant is 'U1', with its parts' ages at 2026-01-01." in result.assumptions
    shape, scale = (plant.draws[f"Pump.life.{key}"] for key in ("shape", "scale"))
    expected = np.mean(-np.expm1((PUMP_AGE / scale) ** shape - ((PUMP_AGE + 720) / scale) ** shape))
    events = ppl_maint.tree(tmp_path, mission_time="30d").summary().set_index("event")["probability"]
    assert events["Pump"] == pytest.approx(expected) and events["Pump"] > 0.3 > 0.01 > events["Fan"]


def test_a_part_that_is_down_starts_failed():
    result = study(fitted(), unit="U2")
    assert [result.plant.parameters[f"{part}.initial"].value for part in ("Fan", "Pump")] == [0, 1]
    assert "'Fan' was down then, and starts failed." in result.plant.description


def test_without_a_unit_it_says_what_was_saved_and_how_to_choose():
    result = study(fitted())
    assert result.plant.as_of is None and not any(part.age for part in result.plant.components.values())
    assert any(
        "starts new" in text and "--unit with one of 'U1', 'U2'" in text for text in result.assumptions
    )
    with pytest.raises(InputError, match=r"no unit 'U3' in service.*'U1', 'U2'"):
        ppl_maint.study(invented_log(), unit="U3")


def test_groups_of_one_part_need_no_unit_and_a_unit_keeps_only_its_own():
    fit = fitted(by="unit+component")
    plant = study(fit).plant
    assert (len(plant.components), plant.components["U1_Pump"].age, plant.as_of) == (
        4,
        PUMP_AGE,
        "2026-01-01",
    )
    one = study(fit, unit="U1").plant
    assert list(one.components) == ["Fan", "Pump"]
    np.testing.assert_array_equal(one.draws["Pump.life.scale"], plant.draws["U1_Pump.life.scale"])


def test_under_minimal_repair_a_unit_has_its_own_age_and_keeps_the_repair():
    fit = fitted(repair="minimal", new_at_start=True)
    for unit in ("U1", "U2"):
        result = study(fit, unit=unit)
        pump, own = result.plant.components["Pump"], result.assets().set_index(["unit", "component"])["age"]
        assert pump.age == pytest.approx(own[unit, "Pump"], abs=1) and pump.repair.effectiveness == 0


def test_a_chosen_unit_has_its_own_life_where_units_differ():
    typical = studied("one-bad-unit")
    intervals = typical.assets().set_index("unit")["interval"]
    plants = [study(typical.fit, unit=unit).plant for unit in (intervals.idxmin(), intervals.idxmax())]
    worst, best, usual = (
        ppl_maint.availability(each, horizon=10, runs=1).parts["mean_life"].item()
        for each in (*plants, typical.plant)
    )
    assert worst < 0.7 * usual and best / worst == pytest.approx(intervals.max() / intervals.min(), rel=0.2)
    assert "typical unit" not in plants[0].description


def test_a_life_tables_plant_keeps_the_failure_cost_and_agrees_with_the_study():
    hours = 1000 * np.random.default_rng(0).weibull(3, 60)
    table = pd.DataFrame({"Serial": [f"S{n}" for n in range(60)], "Hours": hours.clip(max=1200).round()})
    table["Failed"] = (hours < 1200).astype(int)
    result = ppl_maint.study(table, failure_cost=10, planned_cost=1, **QUICK)
    (part,) = result.plant.components.values()
    assert (part.repair.cost, part.repair.time.mean, part.age, result.plant.as_of) == (10, 0, 0, None)
    idle, best = result.advice[0].policies[:2]
    for policy, limit in ((idle, None), (best, f"{best.interval}h")):
        simulated = ppl_maint.availability(
            result.plant, horizon=60_000, runs=300, age_limit=limit, progress=False
        )
        assert simulated.costs.at["total", "cost"] / 60_000 == pytest.approx(policy.cost_rate.value, rel=0.05)
    survivor = table["Serial"][table["Failed"] == 0].iloc[0]
    (part,) = study(result.fit, unit=survivor, failure_downtime="2d").plant.components.values()
    assert (part.age, part.repair.time.mean) == (1200, 48)


def test_a_currency_reaches_the_text_the_json_the_report_and_the_plant(tmp_path, capsys):
    from ppl_maint.cli import availability
    from ppl_maint.cli.study import print_study

    costs = pd.DataFrame(
        {"Part": ["Pump", "Fan"], "Failure cost (EUR)": [45, 60], "Planned cost (EUR)": [9, 15]}
    )
    result = ppl_maint.study(fitted(), costs=costs, progress=False, out=tmp_path)
    assert result.to_dict()["currency"] == Plant.load(tmp_path).currency == "EUR"
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "EUR a year" in page and "Cost in EUR per operating hour" in page
    print_study(result)
    availability.show(ppl_maint.availability(tmp_path, horizon="1y", runs=20, progress=False), None)
    printed = capsys.readouterr().out
    assert "rates in cost in EUR per operating hour" in printed and "In a run (EUR)" in printed


@pytest.mark.parametrize(
    ("columns", "currency"),
    [
        ({"Failure cost": [5], "Planned cost": [1]}, None),
        ({"Failure cost (€)": [5], "Planned cost [EUR]": [1]}, "EUR"),
        ({"Failure cost (k€)": [5], "Planned cost (kEUR)": [1]}, "thousand EUR"),
        ({"Failure cost (TRY)": [5], "Planned cost (TRY)": [1]}, "TRY"),
        ({"Failure cost": ["£5000"], "Planned cost": ["1000 GBP"]}, "GBP"),
        ({"Failure cost (USD)": ["$5"], "Planned cost": ["$1"]}, "USD"),
        ({"Failure cost": [5], "Planned cost": [1], "Currency": ["sek"]}, "SEK"),
    ],
)
def test_a_currency_is_read_from_headers_or_cells(columns, currency):
    assert read_costs(pd.DataFrame({"Part": ["Pump"], **columns})).currency == currency


def test_two_currencies_are_refused():
    with pytest.raises(InputError, match="costs in EUR and GBP"):
        read_costs(pd.DataFrame({"Part": ["Pump"], "Failure cost (EUR)": [5], "Planned cost": ["£1"]}))
