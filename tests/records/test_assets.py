"""A log with its asset register, its replacements, its actual costs and its mapping file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import ppl_maint
from ppl_maint import InputError
from ppl_maint.analysis.events import events
from ppl_maint.programs.lifetime.likelihood import Likelihood, Repairs
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.records.costs import read_costs
from ppl_maint.records.runs.operating_time import life_runs

CASES = Path(__file__).parents[1] / "cases" / "records"
THREE = {"assets": CASES / "three-files-register.csv", "replacements": CASES / "three-files-replacements.csv"}
JANUARY = {"from_": "2024-01-01", "to": "2024-01-31"}
FAILURES = pd.DataFrame({"Date": ["2024-01-11", "2024-01-21"], "Machine": ["A", "B"], "Part": "Seal"})
QUICK = {"method": "laplace", "progress": False}


def days(runs):
    """Each run's series, entry and length in days, and whether it failed and was under way."""
    names = np.array(runs.series_names)[runs.series]
    return list(zip(names, runs.entry / 24, runs.lower / 24, runs.failed, runs.under_way, strict=True))


def test_three_files_make_one_log():
    log = events(CASES / "three-files-failures.csv", **THREE)
    found = log.to_dict()
    assert [found[key] for key in ("units_listed", "units", "failures")] == [10, 3, 12]
    assert found["episodes"]["planned"] == 12
    assert log.episodes.query("kind == 'forced'")["component"].value_counts().tolist() == [5, 5, 2]


def test_a_register_gives_each_unit_its_own_time_and_age():
    register = pd.DataFrame(
        {
            "Tag": ["a", "B", "C"],
            "Commissioned": ["2023-12-22", "2024-01-16", "2024-01-01"],
            "Retired": ["", "", "2024-01-06"],
        }
    )
    log = events(FAILURES, assets=register, **JANUARY)
    runs = life_runs(log, "unit")
    assert days(runs) == [
        *[("A", 0, 10, True, True), ("A", 0, 20, False, False)],
        *[("B", 0, 5, True, False), ("B", 0, 10, False, False), ("C", 0, 5, False, False)],
    ]
    assert runs.start_age.tolist() == [240, 0, 0]
    with pytest.raises(InputError, match="already read"):
        ppl_maint.fit(log, assets=register)
    with pytest.raises(InputError, match="No column of DataFrame has any unit"):
        events(FAILURES, assets=register.assign(Tag=[*"XYZ"]))


def test_a_year_of_installation_in_the_log_gives_ages():
    log = events(CASES / "mostly-blank-ends.csv", from_="2010")
    assert life_runs(log, "unit").start_age / 8766 == pytest.approx([58, 42, 35, 20], abs=0.01)


def test_replacements_renew_parts_and_earlier_ones_give_a_late_entry():
    replaced = pd.DataFrame(
        {"When": ["2023-12-27", "2024-01-11", "2024-01-14"], "Id": [*"AAB"], "Item": "SEAL"}
    )
    runs = life_runs(events(FAILURES, replacements=replaced, **JANUARY), "component")
    assert days(runs) == [
        *[("A / Seal", 5, 15, True, False), ("A / Seal", 0, 20, False, False)],
        *[("B / Seal", 0, 7, True, False), ("B / Seal", 0, 10, False, False)],
    ]
    # At a constant rate only the 47 days in the window count, whatever a repair does.
    life = Weibull(torch.zeros(1, dtype=torch.float64), torch.zeros(1, dtype=torch.float64), None)
    for repair in ("perfect", "minimal"):
        likelihood = Likelihood(runs, repair)
        total = likelihood.total(life, likelihood.ages(Repairs()))
        assert float(total) == pytest.approx(-47 * 24 / likelihood.unit)


def test_actual_costs_are_the_default_costs():
    study = ppl_maint.study(CASES / "orders-by-day.csv", by="fleet", **QUICK)
    assert "mean actual cost" in str(study.to_dict())
    advice = study.to_dict()["groups"][0]
    assert "187.2" in str(advice) and "109" in str(advice)


@pytest.mark.parametrize(
    "headers", [("Replacement_Cost", "Repair_Cost"), ("Repair cost", "Replacement cost")]
)
def test_the_dearer_of_repair_and_replacement_is_the_failure(headers):
    table = read_costs(pd.DataFrame({"Component": ["Fan"], headers[0]: [90], headers[1]: [20]}))
    assert table.rows.loc["Fan"].to_dict() == {"failure_cost": 90, "planned_cost": 20}
    assert "the dearer" in table.warnings[0]


@pytest.mark.parametrize(
    "name", ["alarms.csv", "daily-power.txt", "maximo.csv", "sap-notifications.csv", "turbine-status.csv"]
)
def test_a_saved_mapping_reads_the_same(name, tmp_path):
    log = events(CASES / name)
    (tmp_path / "mapping.yaml").write_text(log._background.mapping, encoding="utf-8")
    again = events(CASES / name, mapping=tmp_path / "mapping.yaml")
    assert again.episodes.equals(log.episodes)
    assert again.columns == log.columns


def test_a_mapping_keeps_meanings_and_a_flag_wins_over_it(tmp_path):
    path, saved = CASES / "sap-orders.xlsx", tmp_path / "mapping.yaml"
    events(path, meaning={"CRM": "forced", "PRM": "planned"}, where={"Equipment": "FAN-1"}, out=tmp_path)
    assert events(path, mapping=saved).failures == 4
    assert events(path, mapping=saved, meaning={"prm": "forced"}).failures == 7
    assert ppl_maint.fit(path, mapping=saved, **QUICK).records.failures == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("colum:\n  unit: A\n", "'colum' is no key.*'column'"),
        ("column: [a, b]\n", "indented lines"),
        ("column: {unit\n", "line 2: this is not YAML"),
        ("dates: sideways\n", "mapping.yaml: --dates"),
        ("just words\n", "not a mapping file"),
    ],
)
def test_a_bad_mapping_is_named(text_file, text, message):
    with pytest.raises(InputError, match=message):
        events(FAILURES, mapping=text_file(text, name="mapping.yaml"))
