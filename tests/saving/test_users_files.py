"""A save never costs a user a file: not one of their own, not an input, and not one that they edited."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import assert_refused, run
from folders import files, sha, whole_run, write_log
from typer.testing import CliRunner

import ppl_maint
from ppl_maint import InputError, Plant, events
from ppl_maint.analysis.shared import command
from ppl_maint.cli.app import app
from ppl_maint.core.saving import Destination

PLANT = """\
format: 1
time_unit: hours
components:
  pump:
    life: {distribution: exponential, mean: {prior: [5, 50]}}
    repair: {time: 2}
    replace_cost: 1
processes:
  flow: {parents: [pump], gate: and, loss: 9}
output: flow
"""
FIT = "--method laplace --no-progress"
#: Every command, with the options that change which files it writes.
RUNS = [
    "check p.yaml",
    "elicit experts",
    "tree feedwater --mission-time 720",
    "indices log.csv",
    "indices log.csv --every month --change 2024-01-05 --no-curves",
    "indices pariaman-hours",
    f"fit lives.csv {FIT}",
    f"fit log.csv {FIT} --compare --life weibull --repair perfect",
    f"study lives.csv {FIT} --plots 0",
    "interactions simulated-links --method paper --runs 2",
    "diagnose p.yaml weeks.csv",
    "diagnose p.yaml weeks.csv --suppose flow --at 2 --most-probable --sensitivity flow",
    "forecast p.yaml --periods 2",
    "forecast p.yaml --periods 2 --sensitivity flow",
    f"learn p.yaml weeks.csv {FIT}",
    "advise p.yaml weeks.csv --policy corrective",
    "compare p.yaml --policy none --periods 2 --runs 2",
    "availability p.yaml --horizon 50 --runs 2 --stronger-links 2",
    "availability standby --horizon 50 --runs 2 --search grid --opportunistic-grid 0.5,1 --age-limit 1",
    "rank steam-unit-fmea",
]


@pytest.fixture(autouse=True)
def inputs(in_a_scratch_folder):
    write_log("log.csv", 9)
    write_log("other.csv", 4)
    Path("p.yaml").write_text(PLANT)
    Path("lives.csv").write_text("hours\n3\n5\n6\n8\n9\n12\n")
    Path("weeks.csv").write_text("period,flow\n0,available\n1,available\n")
    Path("r").mkdir()


@pytest.mark.parametrize("line", RUNS)
def test_the_early_check_is_of_exactly_the_files_that_are_then_saved(line, monkeypatch):
    checked, check = [], Destination.check

    def watched(self, names):
        checked.append((set(names), self.run.may_write))
        check(self, names)

    monkeypatch.setattr(Destination, "check", watched)
    run(f"{line} --out r")
    (early, possible), *_, _ = checked
    assert early == whole_run("r", line.split()[0])["files"].keys() <= possible


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("availability p.yaml --horizon 50", ["outage_log.csv", "costs.csv"]),
        ("study log.csv", ["plant.yaml"]),
        ("demo", ["report.html", "repair_time.nc"]),
        ("rank steam-unit", ["programme.xlsx", "parameters.csv"]),
        ("interactions simulated-links", ["posterior.nc", "plant.draws.parquet"]),
        ("events log.csv", ["rows.csv", "events.run.json"]),
    ],
)
def test_a_users_files_are_refused_by_name_before_the_work(line, names, monkeypatch, capsys):
    for name in names:
        Path(name).write_text(PLANT)
    before = files(".")
    monkeypatch.setattr("ppl_maint.execution.executor.Executor.map", None)
    assert_refused(f"{line} --out .", [*names, "--force", "another folder"], monkeypatch, capsys)
    assert files(".") == before


def test_a_file_that_this_run_does_not_write_is_no_obstacle():
    for name in ("surface.csv", "links.csv"):
        Path("r", name).write_text("mine")
    for _ in range(2):
        run("availability p.yaml --horizon 50 --runs 2 --out r")
    assert files("r")["surface.csv"] == files("r")["links.csv"] == b"mine"


def test_force_saves_and_still_keeps_the_users_file(capsys):
    Path("r/rows.csv").write_text("mine")
    result = events("log.csv")
    with pytest.raises(InputError, match=r"'rows.csv'.*force=True"):
        result.save("r")
    result.save("r", force=True)
    assert "'rows.kept-1.csv'" in capsys.readouterr().err
    assert files("r")["rows.kept-1.csv"] == b"mine"
    Path("r/rows.kept-1.csv").unlink()
    assert "force" not in whole_run("r")["options"]

    Path("timeline.png").write_text("mine")
    assert json.loads(run("events log.csv --out . --force --json"))["failures"] == 9
    assert files(".")["timeline.kept-1.png"] == b"mine"


def test_a_file_that_appears_during_the_work_is_refused_too(monkeypatch):
    def appears():
        command.check_out()
        Path("r/nodes.csv").write_text("mine")

    monkeypatch.setattr("ppl_maint.analysis.check.check_out", appears)
    with pytest.raises(InputError, match=r"nodes\.csv"):
        ppl_maint.check("p.yaml", out="r")
    assert files("r") == {"nodes.csv": b"mine"}


def test_running_again_replaces_the_result_without_a_word(capsys):
    for log in ("log.csv", "other.csv", "other.csv"):
        events(log, out="r")
    shutil.move("r", "moved")
    events("log.csv", out="moved")
    assert whole_run("moved")["inputs"][0]["name"] == "log.csv"
    assert capsys.readouterr().err == ""


def test_an_edited_file_is_kept_under_a_name_that_is_free():
    events("log.csv", out="r")
    Path("r/rows.kept-1.csv").write_text("mine")
    for number in (2, 3):
        Path("r/rows.csv").write_text(f"edit {number}")
        with pytest.warns(UserWarning, match=rf"'rows.csv' \(changed.*'rows.kept-{number}.csv'"):
            events("log.csv").save("r")
    kept = [Path(f"r/rows.kept-{number}.csv") for number in (1, 2, 3)]
    assert [path.read_text() for path in kept] == ["mine", "edit 2", "edit 3"]
    for path in kept:
        path.unlink()
    whole_run("r")


def test_a_command_warns_on_standard_error_and_prints_one_object():
    events("log.csv", out="r")
    Path("r/rows.csv").write_text("edited")
    result = CliRunner().invoke(app, ["events", "log.csv", "--out", "r", "--json"])
    assert json.loads(result.stdout)["failures"] == 9
    (line,) = result.stderr.splitlines()
    assert line.startswith("Warning: In r, 'rows.csv' (changed")


def test_a_record_with_a_users_note_is_kept():
    events("log.csv", out="r")
    path = Path("r/events.run.json")
    path.write_text(noted := json.dumps(json.loads(path.read_text()) | {"note": "checked"}, indent=2) + "\n")
    with pytest.warns(UserWarning, match="events.run.kept-1.json"):
        events("other.csv", out="r")
    assert Path("r/events.run.kept-1.json").read_text() == noted


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("way", ["itself", "link to it", "hard link", "link from it", "linked folder", "own"])
def test_an_input_is_never_replaced(way, force):
    source, out = Path("r/episodes.csv"), Path("r")
    if way == "own":
        events("log.csv", out=out)
    elif way == "link from it":
        source.symlink_to("../log.csv")
        source = Path("log.csv")
    else:
        write_log(source)
    if way in ("link to it", "hard link"):
        (os.symlink if way == "link to it" else os.link)(source, "alias.csv")
        source = Path("alias.csv")
    elif way == "linked folder":
        (out := Path("alias")).symlink_to("r")
    before, result = files("r"), events(source)
    with pytest.raises(InputError, match=r"would overwrite 'episodes.csv', which this run reads"):
        events(source, out=out, force=force)
    out = out.absolute()
    os.chdir(out.parent.parent)
    with pytest.raises(InputError, match="which this run reads"):
        result.save(out, force=force)
    assert files(out) == before


def test_the_inputs_of_a_result_that_is_passed_on_are_inputs_too():
    read = events(write_log("r/rows.csv"))
    with pytest.raises(InputError, match=r"'rows.csv', which this run reads"):
        ppl_maint.indices(read, out="r", force=True)


def test_learn_replaces_neither_its_plant_nor_that_plants_draws():
    quick = {"method": "laplace", "progress": False}
    Path("plant.yaml").write_text(PLANT)
    learned = ppl_maint.learn("plant.yaml", "weeks.csv", **quick)
    with pytest.raises(InputError, match=r"'plant.yaml', which this run reads"):
        learned.save(".", force=True)
    assert Path("plant.yaml").read_text() == PLANT

    learned.save("r")
    shutil.copy("r/plant.yaml", "r/mine.yaml")
    for plant, name in (("r", "plant.yaml"), ("r/mine.yaml", "plant.draws.parquet")):
        with pytest.raises(InputError, match=f"'{name}'.* which this run reads"):
            ppl_maint.learn(plant, "weeks.csv", out="r", **quick)
    ppl_maint.learn(Plant.load("r"), "weeks.csv", out="r", seed=1, **quick)  # an object is no file


@pytest.mark.parametrize("target", ["../other.csv", "nowhere", ".."])
def test_a_link_in_the_way_is_the_users_and_is_never_written_through(target):
    Path("r/rows.csv").symlink_to(target)
    before = files(".")
    with pytest.raises(InputError, match="--force"):
        events("log.csv", out="r")
    events("log.csv", out="r", force=True)
    assert (str(Path("r/rows.kept-1.csv").readlink()), files(".")) == (target, before)


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_a_folder_or_a_pipe_in_a_files_place_changes_nothing(make):
    events("other.csv", out="r")
    Path("r/timeline.png").unlink()
    make("r/timeline.png")
    before = files("r")
    with pytest.raises(InputError, match=r"cannot write the results.*timeline\.png"):
        events("log.csv", out="r", force=True)
    assert files("r") == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda record: "",
        lambda record: "[" * 100_000,
        lambda record: json.dumps([record]),
        lambda record: json.dumps(record)[:-9],
        lambda record: json.dumps({"files": record["files"]}),
        lambda record: json.dumps(record | {"format": 2}),
        lambda record: json.dumps(record | {"command": "other"}),
        lambda record: json.dumps(record | {"inputs": 5}),
        lambda record: json.dumps(record | {"files": list(record["files"])}),
        lambda record: json.dumps(record | {"files": dict.fromkeys(record["files"])}),
        lambda record: json.dumps(record | {"files": record["files"] | {"../other.csv": "0" * 64}}),
    ],
)
def test_a_damaged_record_vouches_for_nothing(damage):
    events("log.csv", out="r")
    Path("r/events.run.json").write_text(damage(whole_run("r")))
    before = files("r")
    with pytest.raises(InputError, match=r"episodes\.csv.*events\.run\.json.*--force"):
        events("other.csv", out="r")
    assert files("r") == before


@pytest.mark.parametrize("name", ["notes.txt", "../other.csv", "ABSOLUTE"])
def test_a_record_cannot_have_a_users_file_removed(name):
    events("log.csv", out="r")
    record, name = whole_run("r"), name.replace("ABSOLUTE", str(Path("other.csv").absolute()))
    Path("r", name).write_text("mine")
    record["files"][name] = sha(b"mine")
    Path("r/events.run.json").write_text(json.dumps(record))
    run("events log.csv --out r --force")
    assert Path("r", name).read_text() == "mine"


def test_a_rerun_that_writes_fewer_files_leaves_none_of_the_earlier_run(capsys):
    ppl_maint.indices("log.csv", every="month", change="2024-01-05", curves=False, out="r")
    Path("r/change.csv").write_text("edited")
    with pytest.warns(UserWarning, match="change.kept-1.csv"):
        ppl_maint.indices("other.csv", out="r")
    assert "Removed 'periods.csv'" in capsys.readouterr().err
    assert Path("r/change.kept-1.csv").read_text() == "edited"
    Path("r/change.kept-1.csv").unlink()
    assert "periods.csv" not in whole_run("r", "indices")["files"]


def test_one_commands_file_is_kept_when_another_takes_its_name(capsys):
    history = pd.read_csv("weeks.csv")
    ppl_maint.diagnose("p.yaml", history, out="r")
    diagnosed = files("r")
    ppl_maint.advise("p.yaml", history, policy="corrective", out="r")
    (said,) = capsys.readouterr().err.splitlines()
    assert all(word in said for word in ("Warning", "'summary.csv'", "'summary.kept-1.csv'", "`diagnose`"))
    assert files("r")["summary.kept-1.csv"] == diagnosed.pop("summary.csv") != files("r")["summary.csv"]
    assert diagnosed.items() <= files("r").items()
    ppl_maint.advise("p.yaml", history, policy="none", out="r")
    assert capsys.readouterr().err == ""


def test_a_file_that_two_commands_write_alike_is_shared(capsys):
    events("log.csv", out="r")
    rows = files("r")["rows.csv"]
    ppl_maint.indices("log.csv", out="r")
    assert capsys.readouterr().err == ""
    ppl_maint.indices("other.csv", out="r")
    assert files("r")["rows.kept-1.csv"] == rows
