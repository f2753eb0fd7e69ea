import json
import re
from pathlib import Path

import pytest
from commands import assert_refused, lines, run
from typer.testing import CliRunner

import ppl_maint
from ppl_maint.cli.app import app
from ppl_maint.cli.output import print_table
from ppl_maint.cli.plant_output import probability

THERMAL_HISTORY = Path(__file__).parents[2] / "models" / "thermal-history.csv"
PLANT = """\
format: 1
name: feed
time_unit: day
output: flow
components:
  pump: {life: {distribution: exponential, mean: 10}}
  base: {}
processes:
  flow: {parents: [pump, base], gate: and}
gauges:
  noise: {measures: pump, levels: [calm, rough], p_level: {working: [1, 0], failed: [0, 1]}}
"""
HISTORY = "period,noise,replaced\n0,calm,\n1,calm,\n2,rough,pump\n3,calm,\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("feed.yaml").write_text(PLANT)
    Path("unsure.yaml").write_text(PLANT.replace("mean: 10", "mean: {prior: [3, 30]}"))
    Path("feed.csv").write_text(HISTORY)


def test_diagnose_json_has_the_thermal_log_likelihood():
    result = json.loads(run("diagnose thermal --json --smooth --node pump", THERMAL_HISTORY))
    (unit,) = result["units"]
    assert (result["method"], result["smoothed"], unit["name"]) == ("exact", True, "U0")
    assert unit["log_likelihood"] == pytest.approx(-201.163622777, abs=1e-9)
    assert list(unit["marginals"]) == ["pump"]
    assert {state: len(values) for state, values in unit["marginals"]["pump"].items()} == {
        "working": 50,
        "failed": 50,
    }


def test_diagnose_lists_components_then_processes_then_gauges():
    printed = lines("diagnose thermal", THERMAL_HISTORY)
    assert printed[0] == "thermal, unit U0, period 49"
    assert "Log-likelihood of the whole history: -201.164" in printed
    start = printed.index("Components")
    assert printed[start + 1 : start + 3] == ["condenser 0.9992 failed 0.9992", "pump 0.6456 failed 0.6456"]
    assert start < printed.index("Processes") < printed.index("Gauges")


def test_a_supposed_failure_needs_no_history():
    printed = lines("diagnose blower --suppose blower --at 100 --sensitivity blower")
    assert "Supposing blower is unavailable, which has probability 0.2525" in printed
    assert "chucks 0.0756 0.2993 3.96" in printed
    assert "chucks.base_rate 0.00680 13.5 0.2433 0.2618" in printed


def test_the_most_probable_history_is_told_by_its_changes():
    printed = lines("diagnose feed.yaml feed.csv --most-probable")
    changes = [line for line in printed if re.match(r"\d+ ", line)]
    assert changes == ["2 pump working failed", "3 pump failed working"]


def test_forecast_json_follows_the_history():
    result = json.loads(run("forecast feed.yaml feed.csv --periods 2 --json"))
    (unit,) = result["units"]
    assert (result["method"], unit["first_period"]) == ("exact", 4)
    assert {"name", "log_likelihood"} <= set(unit)
    assert unit["marginals"]["pump"]["working"] == pytest.approx([0.904837418, 0.818730753])


def test_forecast_prints_remaining_lives_and_never():
    printed = lines("forecast feed.yaml feed.csv --periods 2")
    assert "Remaining life (day) from the end of the history, if not failed already" in printed
    assert {"pump 0.8187 0.8618 0.8187", "pump 0.0000 6.93 0.513 to 30.0 10.0"} <= set(printed)
    assert "base 0.0000 never never never" in printed


def test_no_repair_reaches_the_function():
    result = json.loads(run("forecast blower --periods 101 --no-repair --node furnace --json"))
    assert result["units"][0]["marginals"]["furnace"]["fault"][100] == pytest.approx(0.267134, abs=5e-7)


@pytest.mark.parametrize(
    "command", ["diagnose unsure.yaml feed.csv --at 4", "forecast unsure.yaml --periods 5"]
)
def test_unknowns_give_ranges(command):
    assert re.search(r"pump +0\.\d{4} +0\.\d{4} to 0\.\d{4}", run(command))


def test_check_gives_the_cost_and_the_unknowns():
    result = json.loads(run("check thermal --json"))
    assert (result["method"], len(result["nodes"]), result["blocks"][0]["states"]) == ("exact", 26, 2**13)
    printed = lines("check unsure.yaml feed.csv")
    assert {"flow 2 and pump, base", "pump.life.mean 3 to 30"} <= set(printed)
    assert "unsure.yaml is valid, and so is its history." in printed


def test_learn_saves_a_plant_that_the_other_commands_take():
    flags = "--method laplace --prior pump.life.mean=5..500 --out fitted"
    printed = run(f"learn feed.yaml feed.csv {flags}")
    assert re.search(r"pump\.life\.mean +[\d.]+ +[\d.]+ to [\d.]+ +[45]\.\d\d to [45]\d\d", printed)
    assert "Posterior: laplace, Pareto k" in printed
    assert f"Fitted plant: {Path('fitted', 'plant.yaml')}" in printed
    assert json.loads(run("check fitted --json"))["draws"] > 100


def test_learn_json_takes_records_too():
    Path("lives.csv").write_text("part,days,event,site\n" + "pump,40,failed,A\npump,1,failed,B\n" * 20)
    flags = "--records lives.csv --records-column group=part --records-where site=A --unknown *.mean"
    result = json.loads(run(f"learn feed.yaml {flags} --method laplace --json"))
    estimate = result["parameters"]["pump.life.mean"]
    assert {"median", "mean", "low", "high", "r_hat", "ess"} <= set(estimate)
    assert estimate["low"] < 40 < estimate["high"]


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("check feed.yaml", {"network.png", "nodes.csv"}),
        ("diagnose feed.yaml feed.csv", {"beliefs.png", "summary.csv", "marginals.csv"}),
        ("forecast feed.yaml --periods 3", {"forecast.png", "summary.csv", "reliability.csv"}),
    ],
)
def test_out_writes_the_tables_and_a_picture(command, files):
    assert run(command, "--out", "results").endswith("Saved in results\n")
    assert files <= {path.name for path in Path("results").iterdir() if path.stat().st_size}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("check wrong.yaml", ["wrong.yaml", "'pmup'", "'pump'"]),
        ("diagnose feed.yaml impossible.csv", ["period 3", "noise"]),
        ("forecast thermall --periods 3", ["thermall", "thermal"]),
        ("forecast feed.yaml --periods 0", ["--periods"]),
        ("learn feed.yaml feed.csv --records-column time", ["--records-column ROLE=HEADER"]),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, words, monkeypatch, capsys):
    Path("wrong.yaml").write_text(PLANT.replace("measures: pump", "measures: pmup"))
    Path("impossible.csv").write_text(HISTORY.replace("rough,pump", "rough,"))
    assert_refused(command, words, monkeypatch, capsys)


@pytest.mark.parametrize(
    "command", ["check", "diagnose --most-probable --suppose flow", "forecast --periods 2"]
)
def test_hostile_names_stay_text(command):
    Path("feed.yaml").write_text(PLANT.replace("base", '"[red]x"').replace("feed", '"[/bold]:smile:"'))
    Path("feed.csv").write_text("unit,period,noise\n\x1b[31mA,0,calm\n\x1b[31mA,1,\n")
    printed = run(command, "feed.yaml", "feed.csv")
    assert "[red]x" in printed
    assert "[/bold]:smile:" in printed
    assert "\x1b" not in printed
    assert command == "check" or r"\x1b[31mA" in printed


@pytest.mark.parametrize("command", ["diagnose", "forecast --periods 2"])
def test_a_large_fleet_is_cut_with_the_worst_first(command):
    part = {"life": {"distribution": "exponential", "mean": 100}}
    ppl_maint.Plant(components={f"part{n}": part for n in range(40)}).save("wide.yaml")
    rows = [f"U{n},1,{'failed' if n == 33 else 'working'}\n" for n in range(35)]
    Path("fleet.csv").write_text("unit,period,part39\n" + "".join(rows))
    printed = lines(command, "wide.yaml", "fleet.csv")
    assert "unit U33," in printed[0]
    assert printed[printed.index("Components") + 1].startswith("part39 ")
    assert printed[printed.index("All 35 units, the worst first") + 3].startswith("U33 part39 ")
    assert {"... 30 more", "... 5 more"} <= set(printed)
    assert len(printed) < 150
    assert "unit U7," in lines(command, "wide.yaml", "fleet.csv", "--where", "unit=U7")[0]


def test_a_long_path_folds_at_its_joints(monkeypatch, capsys):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "30"}.items():
        monkeypatch.setenv(name, value)
    print_table(["Parameter", "Value"], [["tachometer.p_level.available,failed[slow]", "0.95"]])
    printed = capsys.readouterr().out
    assert all(piece in printed for piece in ("tachometer.p_level", ".available,failed", "[slow]"))


def test_a_probability_is_not_rounded_to_a_certainty():
    shown = list(map(probability, [0, 3e-7, 0.25, 0.99998, 1 - 1e-9, 1]))
    assert shown == ["0.0000", "3.0e-07", "0.2500", "0.999980", ">0.999999", "1.0000"]


def test_a_sensitivity_whose_derivative_is_zero_is_printed(tmp_path):
    life = "{distribution: weibull, shape: 2, scale: 10, location: 10.5}"
    (tmp_path / "plant.yaml").write_text(f"format: 1\ncomponents: {{part: {{life: {life}}}}}\n")
    result = CliRunner().invoke(app, ["forecast", str(tmp_path), "--periods", "11", "--sensitivity", "part"])
    assert result.exit_code == 0
    assert "0.00302" in result.stdout  # with the location at 9.45
