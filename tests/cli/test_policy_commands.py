import json
import re
from pathlib import Path

import pandas as pd
import pytest
from commands import assert_refused, lines, run

import ppl_maint
from ppl_maint.analysis.advise.result import RECOMMENDATION_FILES
from ppl_maint.analysis.compare.result import COMPARISON_FILES
from ppl_maint.plant.file import bundled_plants
from ppl_maint.policies.rules.names import NAMES

PLANT = """\
format: 1
name: feed
output: flow
setup_cost: 2
components:
  pump: {life: {distribution: exponential, mean: 10}, replace_cost: 5}
  valve: {life: {distribution: exponential, mean: 50}, replace_cost: 30}
processes:
  flow: {parents: [pump, valve], gate: and, loss: 100}
gauges:
  noise: {measures: pump, levels: [calm, rough], p_level: {working: [1, 0], failed: [0, 1]}}
"""
COMPARE = "compare feed.yaml --periods 6 --runs 40"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("feed.yaml").write_text(PLANT)
    Path("calm.csv").write_text("period,noise\n0,calm\n1,calm\n")
    Path("rough.csv").write_text("period,noise,replaced\n0,calm,\n1,rough,valve\n")


def widest_table(printed):
    return max(len(line) for line in printed.splitlines() if line.startswith("─"))


def test_compare_json_is_the_function_s_result_in_the_order_given():
    result = json.loads(run(f"{COMPARE} --policy block:2 --policy none --discount 0.9 --seed 4 --json"))
    same = ppl_maint.compare("feed.yaml", ["block:2", "none"], periods=6, runs=40, discount=0.9, seed=4)
    block, none = result["policies"]
    assert [each["cost"]["mean"] for each in (block, none)] == same.summary()["cost"].tolist()
    assert set(block["cost"]) == set(block["availability"]) == {"mean", "se"}
    assert (block["replacements"]["valve"], none["replacements"]) == (2, {"pump": 0, "valve": 0})
    assert result["verdict"] == same.verdict


def test_one_run_has_null_errors_and_a_policy_s_prints_stay_out_of_the_json():
    Path("own.py").write_text(
        "from ppl_maint import Actions\ndef noisy(belief):\n    print('thinking')\n    return Actions()\n"
    )
    (policy,) = json.loads(run("compare feed.yaml --policy own.py:noisy --periods 2 --runs 1 --json"))[
        "policies"
    ]
    assert (policy["cost"]["se"], policy["p_best"]) == (None, None)
    assert "none 0 100% - -" in lines("compare feed.yaml --policy none --policy block:1 --periods 1 --runs 1")


def test_compare_prints_the_plan_the_test_the_tuning_and_the_bound():
    printed = lines(f"{COMPARE} --policy none --policy block:2 --policy scp:0.2..0.8 --tuning-runs 8 --bound")
    text = "\n".join(printed)
    assert printed[0] == "feed: 40 runs of 6 periods"
    assert re.search(r"^valve 0 2\.00 ", text, re.MULTILINE)
    assert re.search(r"^Cost [\d.]+ 2 and 117 ", text, re.MULTILINE)
    assert re.search(r"^none \d+ ± \d\d [\d.]+% ± [\d.]+% \d+ ± \d\d <1%$", text, re.MULTILINE)
    assert re.search(r"^Tuned scp:0.2..0.8: threshold=0\.\d+$", text, re.MULTILINE)
    assert "Lower bound: no policy has an expected cost below" in text
    assert "Inspections" not in text


def test_twelve_policies_with_long_names_fit_in_80_columns():
    names = [f"scp:0.{n:02},0.9999999999,by_cost,inspect=2" for n in range(88, 100)]
    printed = run("compare 2-out-of-4 --periods 3 --runs 3", *(f"--policy={name}" for name in names))
    assert widest_table(printed) <= 80
    assert f"#12 is {names[-1]}" in printed
    assert all(words in printed for words in ("Inspections", "Availability", "P(best)"))


def test_the_plan_of_a_large_plant_keeps_its_busiest_parts_and_its_total():
    part = {"life": {"distribution": "exponential", "mean": 100}, "replace_cost": 1}
    ppl_maint.Plant(components={f"part{n}": part for n in range(40)}).save("wide.yaml")
    printed = lines("compare wide.yaml --policy block:2,part33=1 --periods 3 --runs 2")
    start = printed.index("Replacements 41.0")
    assert (printed[start + 1], printed[start + 11]) == ("part33 2.00", "... 30 more 30.0")


def test_advise_prints_the_advice_what_is_done_and_the_next_best():
    printed = lines("advise feed.yaml rough.csv --policy scp:0.5")
    assert {
        "feed, period 1",
        "Advice: replace pump.",
        "That costs 7, with 2 for setup.",
        "The history already has replaced in this period: valve.",
        "P(flow available): 0.0000 now, 0.9802 after the advice.",  # exp(-1/50)
        "* replace pump 1.0000 1 5 86.9",  # 100 exp(-1/10 - 2/50)
        "Next best: do not replace pump; instead replace valve. That costs 32 now.",
    } <= set(printed)


def test_advise_says_when_nothing_is_to_be_done():
    printed = lines("advise feed.yaml calm.csv --policy corrective")
    assert {"Advice: nothing is to be done now.", "Next best: replace valve. That costs 32 now."} <= set(
        printed
    )
    assert not any("Margin" in line or "already" in line for line in printed)


def test_the_planner_gives_margins_and_the_extra_cost_of_the_next_best():
    # With one period to go, a new pump saves 86.9 for 7, and a new valve then 1.76 for 30.
    printed = lines("advise feed.yaml rough.csv --policy planner:0.02 --periods 1")
    assert "* replace pump 1.0000 1 5 86.9 79.9" in printed
    assert (
        "Next best: also replace valve. That costs 37 now, and is expected to cost 28.2 more in the end."
    ) in printed


def test_advise_json_has_null_for_what_a_rule_does_not_know():
    (unit,) = json.loads(run("advise feed.yaml rough.csv --policy scp:0.5 --json"))["units"]
    assert (unit["replace"], unit["inspect"], unit["cost"]) == (["pump"], [], 7)
    assert (unit["next_best"]["extra_cost"], unit["options"][0]["margin"]) == (None, None)


def test_a_fleet_has_a_line_for_each_unit_with_the_urgent_first():
    rows = [f"U{n},1,{'rough' if n == 33 else 'calm'}\n" for n in range(35)]
    Path("fleet.csv").write_text("unit,period,noise\n" + "".join(rows))
    printed = lines("advise feed.yaml fleet.csv --policy corrective")
    start = printed.index("All 35 units, the most urgent first")
    assert printed[start + 3 : start + 5] == ["U33 replace pump 7 0.0000 0.9802", "U0 nothing 0 0.9802 -"]
    assert {"... 5 more", "Work is advised on 1 of them, at a cost of 7."} <= set(printed)
    assert sum(line.startswith("Advice:") for line in printed) == 3


def test_out_writes_the_listed_files_and_names_stay_text():
    name, policy = "[bold]$_$<b>", "=$_$[red].py:idle"
    Path("feed.yaml").write_text(PLANT.replace("name: feed", f"name: '{name}'").replace("valve", "'=$_$[b]'"))
    Path(policy.partition(":")[0]).write_text(
        "from ppl_maint import Actions\nidle = lambda belief: Actions()\n"
    )
    printed = run(f"{COMPARE} --policy block:2 --out compared --policy", policy)
    assert all(words in printed for words in (name, policy, "=$_$[b]", "Saved in compared"))
    assert {path.name for path in Path("compared").iterdir()} == {
        *COMPARISON_FILES.always,
        "compare.run.json",
    }
    assert pd.read_csv("compared/summary.csv")["policy"].tolist() == ["block:2", f"'{policy}"]
    by_period = pd.read_csv("compared/plan_by_period.csv")
    assert by_period["replace =$_$[b]"].tolist() == [0, 0, 1, 0, 1, 0] + [0] * 6
    assert len(pd.read_csv("compared/runs.csv")) == 2 * 40
    assert pd.read_csv("compared/example_run.csv").groupby("policy").size().tolist() == [3 * 6] * 2

    printed = run("advise feed.yaml calm.csv --policy corrective --out advised")
    assert all(words in printed for words in (name, "replace =$_$[b]"))
    assert {path.name for path in Path("advised").iterdir()} == {
        *RECOMMENDATION_FILES.always,
        "advise.run.json",
    }
    assert pd.read_csv("advised/summary.csv")["node"].tolist() == ["pump", "'=$_$[b]"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"{COMPARE} --policy plannr", ["plannr", "planner"]),
        (f"{COMPARE} --policy scp:50", ["threshold", "0 to 1"]),
        (f"{COMPARE} --policy none --discount 5", ["--discount"]),
        (f"{COMPARE} --policy none --protocol thesis", ["--protocol", "published"]),
        (f"{COMPARE} --policy none --out feed.yaml", ["--out feed.yaml"]),
        ("advise feed.yaml calm.csv --policy scp:tune", ["compare"]),
        ("advise feed.yaml absent.csv", ["absent.csv"]),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, words, monkeypatch, capsys):
    assert_refused(command, words, monkeypatch, capsys)


@pytest.mark.parametrize("command", ["compare", "advise"])
def test_help_names_every_policy_and_bundled_plant(command):
    printed = run(f"{command} --help")
    assert {*NAMES, *bundled_plants()} <= set(re.findall(r"[\w-]+", printed))
    assert "THRESHOLD[,CEILING][,by_cost]" in printed
