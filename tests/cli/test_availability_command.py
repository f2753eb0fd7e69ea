import inspect
import json

import pandas as pd
import pytest
from commands import assert_refused, lines, run

import ppl_maint
from ppl_maint import Plant
from ppl_maint.cli.flags import command

STANDBY = "availability standby --horizon 3000 --runs 50"


def test_the_flags_are_the_arguments_of_the_function():
    flags, arguments = (
        set(inspect.signature(each).parameters) for each in (command("availability"), ppl_maint.availability)
    )
    assert flags == arguments | {"as_json"}


def test_json_has_the_result_of_the_function():
    printed = json.loads(
        run(f"{STANDBY} --opportunistic 0.5 --opportunistic mills=never --age-limit 1.3 --json")
    )
    policy = {"opportunistic": {"*": 0.5, "mills": "never"}, "age_limit": 1.3}
    result = ppl_maint.availability("standby", horizon=3000, runs=50, **policy)
    assert printed["availability"] == {"mean": result.availability, "se": result.availability_se}
    assert printed["failures"] == result.failures
    assert printed["parts"][3]["opportunity_age"] is None


def test_the_text_gives_the_policy_and_each_load():
    printed = lines(f"{STANDBY} --opportunistic 0.5 --opportunistic mills=never")
    assert "Policy: opportunistic 0.5, except for 6 parts. Seed: 0." in printed
    assert [line.split()[1] for line in printed if line.startswith(("full", "half", "stopped"))] == [
        "100%",
        "50%",
        "0%",
    ]


@pytest.mark.parametrize(
    "search",
    [
        "grid --opportunistic-grid 0.1,0.5,never --age-limit-grid 1,2",
        "grid --age-limit never --opportunistic-grid 0.1,1",
        "free",
    ],
)
def test_a_search_is_printed_drawn_and_saved(search, tmp_path):
    printed = lines(f"availability standby --horizon 600 --runs 30 --search {search} --out", tmp_path)
    assert any(line.startswith(f"Best of {len(pd.read_csv(tmp_path / 'surface.csv'))}:") for line in printed)
    assert (tmp_path / "availability.png").read_bytes().startswith(b"\x89PNG")


def test_one_run_and_odd_names_stay_text(tmp_path):
    part = {"life": {"distribution": "exponential", "mean": 5}, "repair": {"time": 1, "cost": 2}}
    link = {"affected_by": {"=1+1": {"hazard_factor": 2}}}
    plant = Plant(components={"=1+1": part, "$\\x$": part | link}, overhaul={"every": 20, "time": 1})
    printed = lines(
        "availability --horizon 50 --runs 1 --stronger-links 1.5 --out",
        tmp_path / "out",
        plant.save(tmp_path),
    )
    assert "If one link were 1.5 times as strong" in printed
    assert "Warning: With 1 run, there is no standard error. Raise --runs." in printed
    assert pd.read_csv(tmp_path / "out/parts.csv")["component"].tolist() == ["'=1+1", "$\\x$"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--opportunistic soon", ["--opportunistic", "'soon'"]),
        ("--age-limit 1 --age-limit 2", ["--age-limit", "twice"]),
        ("--search grid --age-limit-grid 1;2", ["--age-limit-grid", "'1;2'"]),
    ],
)
def test_a_bad_flag_is_refused(flags, words, monkeypatch, capsys):
    assert_refused(f"{STANDBY} {flags}", words, monkeypatch, capsys)
