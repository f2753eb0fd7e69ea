"""One simulated boiler, from its log, costs and readings to advice. The commands must agree."""

import re
from pathlib import Path

import pandas as pd
import pytest

import ppl_maint
from ppl_maint import Plant
from ppl_maint.core.bundled import bundled
from ppl_maint.examples.boiler import GAUGES, boiler_files

GUIDE = Path(__file__).parents[2] / "docs" / "guides" / "log-to-advice.md"
RECORDS = {"history": "boiler-readings", "outages": "boiler-outages", "to": "2026-01-01"}
QUIET = {"progress": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("boiler")
    (folder / "boiler.yaml").write_text(
        re.search(r'title="boiler.yaml"\n(.*?)```', GUIDE.read_text(), re.S)[1]
    )
    return folder


@pytest.fixture(scope="module")
def study(folder):
    window = {"from_": "2014", "to": RECORDS["to"], "method": "laplace"}
    return ppl_maint.study("boiler-outages", costs="boiler-costs", out=folder / "study", **window, **QUIET)


@pytest.fixture(scope="module")
def learned(folder, study):
    return ppl_maint.learn(folder / "boiler.yaml", **RECORDS, out=folder / "learned", **QUIET)


def test_the_bundled_files_are_the_generators():
    for name, text in boiler_files().items():
        assert bundled(name).read_text() == text


def studys_policy(folder):
    advice = pd.read_csv(folder / "study" / "advice.csv")
    intervals = advice.set_index("group")["interval"].dropna()
    return "age:" + ",".join(f"{group.replace(' ', '_')}={hours:.0f}h" for group, hours in intervals.items())


def test_compare_finds_the_costs_that_study_promises(folder, study):
    policies = {"none": "none", "study": studys_policy(folder)}
    compared = ppl_maint.compare(folder / "study", policies, periods=780, runs=500, **QUIET)
    none, replacing = compared.summary().set_index("policy").loc[list(policies), "cost"] / (780 * 168)
    advice = pd.read_csv(folder / "study" / "advice.csv")
    rates = advice["cost_rate"]
    assert replacing == pytest.approx(rates.sum(), rel=0.06)
    assert 1 - replacing / none == pytest.approx(
        1 - rates.sum() / (rates / (1 - advice["saving"])).sum(), abs=0.04
    )


def test_advise_finds_due_the_parts_that_study_does(folder, study, learned):
    due = study.assets().query("due_in <= 0")["component"].tolist()
    (unit,) = ppl_maint.advise(folder / "learned", **RECORDS, policy=studys_policy(folder)).to_dict()["units"]
    assert (due, unit["replace"]) == (["Feed pump"], ["Feed_pump"])


def test_learn_finds_the_warnings_and_keeps_the_fitted_lives(folder, learned):
    found = learned.summary().set_index("parameter")
    assert (len(found), learned.warnings) == (2, ())
    for gauge in GAUGES.values():
        row = found.loc[f"{gauge.part.replace(' ', '_')}.warning.time"]
        assert row["low"] < 24 * gauge.warning < row["high"]
        assert row["median"] == pytest.approx(24 * gauge.warning, rel=0.3)
        assert row["spread"] < 0.6
    before, after = (Plant.load(folder / name).draws for name in ("study", "learned"))
    pairs = [
        {*zip(each["Feed_pump.life.shape"], each["Feed_pump.life.scale"], strict=True)}
        for each in (before, after)
    ]
    assert pairs[1] <= pairs[0]
    assert len(pairs[1]) > 500


def test_learn_warns_if_it_uses_the_log_again(folder, study):
    again = ppl_maint.learn(
        folder / "boiler.yaml", **RECORDS, unknown="Feed_pump.life.scale", method="laplace", draws=50, **QUIET
    )
    assert len(again.summary()) == 3
    assert any("count twice" in text for text in again.warnings)


def test_diagnose_finds_the_worn_part_and_the_one_under_repair(folder, learned):
    diagnosis = ppl_maint.diagnose(folder / "learned", **RECORDS)
    last = {name: diagnosis.marginals(name).iloc[-1] for name in learned.plant.components}
    states = {name: each.idxmax() for name, each in last.items() if each.max() > 0.99}
    assert states == {"Controls": "working", "Draught_fan": "failed", "Feed_pump": "worn"}
    assert diagnosis.warnings == ()


def test_advise_replaces_the_worn_part_in_the_week_of_the_last_reading(folder, learned):
    advice = ppl_maint.advise(folder / "learned", **RECORDS, periods="1y", **QUIET)
    (unit,) = advice.to_dict()["units"]
    assert (unit["replace"], advice.warnings) == (["Feed_pump"], ())
    last_reading = pd.Timestamp(bundled("boiler-readings.csv").read_text().splitlines()[-1][:16])
    assert pd.Timedelta(0) <= last_reading - pd.Timestamp(unit["date"]) < pd.Timedelta(weeks=1)


@pytest.mark.slow
def test_the_readings_save_more_than_ages_alone(folder, study, learned):
    policies = {"none": "none", "study": studys_policy(folder), "planner": "planner"}
    compared = ppl_maint.compare(folder / "learned", policies, **RECORDS, periods="2y", runs=200, **QUIET)
    assert compared.summary().sort_values("cost")["policy"].tolist() == ["planner", "study", "none"]
