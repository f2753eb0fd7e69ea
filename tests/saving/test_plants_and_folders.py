"""Saving a plant, and answering from a folder that several runs have saved in."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import assert_refused, run
from folders import files, whole_run, write_log

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.analysis.saved_lives.known_lives import read_posterior

FROZEN = Path(__file__).parents[1] / "frozen"
QUICK = {"method": "laplace", "progress": False}
BY_HAND = "format: 1\nname: mine\ncomponents:\n  pump:\n    life: {distribution: exponential, mean: 9}\n"
FMEA = "Component,Failure mode,Severity,Occurrence\nA,Leak,5,5\n"


def plant(*means):
    life = {"distribution": "exponential", "mean": {"prior": [5, 50]}}
    return Plant(components={"pump": {"life": life}}, draws={"pump.life.mean": means} if means else None)


def draws(source):
    return Plant.load(source).draws["pump.life.mean"].tolist()


def edit(path):
    Path(path).write_text(text := Path(path).read_text() + "setup_cost: 77\n")
    return text


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A study of one log, and fits of that log and of another."""
    folder = tmp_path_factory.mktemp("logs")
    a, b = write_log(folder / "a.csv", 9), write_log(folder / "b.csv", 6)
    return {
        "study A": ppl_maint.study(a, **QUICK),
        "fit A": ppl_maint.fit(a, **QUICK),
        "minimal A": ppl_maint.fit(a, repair="minimal", repair_time="none", **QUICK),
        "fit B": ppl_maint.fit(b, repair_time="none", **QUICK),
        "minimal B": ppl_maint.fit(b, repair="minimal", repair_time="none", **QUICK),
    }


def test_a_plant_can_be_saved_again_and_again(capsys):
    for each in (plant(1, 2), plant(), plant(3, 4)):
        each.save("p.yaml")
    Plant.load("p.yaml").with_values({"pump.replace_success": 0.5}).save("p.yaml")
    assert draws("p.yaml") == [3, 4]
    assert Plant.load("p.yaml").components["pump"].replace_success == 0.5
    assert (sorted(files(".")), capsys.readouterr().err) == (["p.draws.parquet", "p.yaml"], "")


@pytest.mark.parametrize("name", ["plant.yaml", "plant.draws.parquet"])
def test_a_hand_written_plant_is_never_replaced(name):
    Path(name).write_text(BY_HAND)
    with pytest.raises(InputError, match=f"'{name}'.*another file.*force=True"):
        plant(1, 2).save(".")
    assert files(".") == {name: BY_HAND.encode()}
    plant(1, 2).save(".", force=True)
    assert Path(name.replace("plant", "plant.kept-1")).read_text() == BY_HAND
    assert draws(".") == [1, 2]


@pytest.mark.parametrize("later", [(1, 2), (3, 4), ()])
@pytest.mark.parametrize("name", ["p.yaml", "p.v2.yml", "p"])
def test_an_edited_plant_is_kept_unchanged_with_its_own_draws(name, later):
    text = edit(plant(1, 2).save(name))
    with pytest.warns(UserWarning, match="changed after it was saved"):
        plant(*later).save(name)
    (kept,) = [each for each, data in files(".").items() if data == text.encode()]
    assert (Plant.load(kept).setup_cost, draws(kept)) == (77, [1, 2])
    assert Plant.load(name).setup_cost == 0
    assert not later or draws(name) == list(later)


def test_edited_draws_are_kept_with_their_plant():
    plant(1, 2, 3).save(".")
    pd.read_parquet("plant.draws.parquet").head(2).to_parquet("plant.draws.parquet")
    assert draws(".") == [1, 2]
    with pytest.warns(UserWarning, match="plant.kept-1.draws.parquet"):
        plant(4, 5).save(".")
    assert draws("plant.kept-1.yaml") == [1, 2]


def test_a_copy_of_a_plant_says_when_its_draws_were_replaced():
    shutil.copy(plant(1, 2).save("."), "mine.yaml")
    plant(3, 4).save(".")
    with pytest.warns(UserWarning, match="mine.yaml was saved with other draws"):
        Plant.load("mine.yaml")


def test_two_plants_whose_draws_have_one_name_lose_neither():
    plant(1, 2).save("fitted.v1")
    plant(3, 4).save("fitted.v2")
    assert pd.read_parquet("fitted.kept-1.draws.parquet").iloc[:, 0].tolist() == [1, 2]


def test_a_plant_of_the_first_release_is_kept_and_not_refused():
    for name in ("saved-0.1.0.yaml", "saved-0.1.0.draws.parquet"):
        shutil.copy(FROZEN / name, name)
    with pytest.warns(UserWarning, match="with no checksum"):
        plant(3, 4).save("saved-0.1.0.yaml")
    assert (draws("saved-0.1.0.kept-1.yaml"), draws("saved-0.1.0.yaml")) == ([1, 2], [3, 4])


def test_a_command_refuses_a_hand_written_plant_however_like_ours_it_is(results):
    Path("plant.yaml").write_text(BY_HAND.replace("components", "\ncomponents"))
    with pytest.raises(InputError, match=r"'plant.yaml'.*--force"):
        results["study A"].save(".", plots=0)


def test_a_study_and_a_saved_plant_keep_each_others_files(results):
    plant(1, 2).save("r/")
    results["study A"].save("r", plots=0)
    studied = Plant.load("r").to_dict()
    plant(3, 4).save("r")
    assert (draws("r/plant.kept-1.yaml"), draws("r")) == ([1, 2], [3, 4])
    assert Plant.load("r/plant.kept-2.yaml").to_dict() == studied


def save_both(results, first, second, release):
    """The first release wrote each run's files over whatever was there."""
    results[first].save("r")
    results[second].save("r" if release == "this" else "second")
    if release != "this":
        shutil.copytree("second", "r", dirs_exist_ok=True)


@pytest.mark.parametrize("release", ["this", "first"])
def test_a_folder_does_not_answer_from_an_earlier_runs_plant(results, release, monkeypatch, capsys):
    save_both(results, "study A", "minimal B", release)
    Path("fmea.csv").write_text(FMEA)
    capsys.readouterr()
    words = ["plant.yaml is from `study`", "posterior.nc is from `fit`", str(Path("r/plant.yaml"))]
    for line in ("tree fmea.csv --posterior r", "rank fmea.csv --posterior r", "forecast r --periods 2"):
        assert_refused(line, words, monkeypatch, capsys)
    assert Plant.load("r/plant.yaml").to_dict() == results["study A"].plant.to_dict()
    edit("r/plant.yaml")
    assert_refused("availability r --horizon 9", words, monkeypatch, capsys)


@pytest.mark.parametrize("release", ["this", "first"])
def test_the_later_runs_posterior_still_answers(results, release):
    save_both(results, "study A", "fit B", release)
    assert read_posterior("r").groups[0].group.failures < 7  # of six rows
    with pytest.raises(InputError, match="holds two runs"):
        Plant.load("r")
    results["study A"].save("r")
    assert read_posterior("r").groups[0].group.failures > 7  # of nine
    assert Plant.load("r").name == "fitted"


def test_a_folder_does_not_answer_from_an_earlier_runs_posterior(results):
    results["study A"].save("r")
    linked = ppl_maint.interactions("simulated-links", method="paper", runs=2, progress=False, out="r")
    assert Plant.load("r").to_dict() == linked.plant.to_dict()
    with pytest.raises(InputError, match=r"posterior\.nc is from `study`"):
        read_posterior("r")
    assert Plant.load("r/plant.kept-1.yaml").draws is not None


def test_the_same_fit_is_no_mixture_and_another_fit_of_the_same_log_is_said(results):
    save_both(results, "study A", "fit A", "this")
    assert Plant.load("r").name == "fitted"
    results["minimal A"].save("r")
    assert not Path("r/repair_time.nc").exists()
    with pytest.warns(UserWarning, match="another fit. This answer is from plant.yaml"):
        assert "was not saved with posterior.nc" in read_posterior("r").warnings[0]


def test_a_users_plant_beside_a_fit_is_read_and_is_not_passed_off_as_the_fit(results):
    results["minimal B"].save(".")
    Path("plant.yaml").write_text(BY_HAND)
    assert Plant.load(".").name == "mine"
    assert "was not saved with posterior.nc" in read_posterior(".").warnings[0]


def test_commands_share_a_studys_folder_and_read_the_users_edit(results, capsys):
    results["study A"].save("r")
    run("forecast r --periods 2 --out r")
    run("availability r --horizon 50 --runs 2 --out r")
    text = edit("r/plant.yaml")
    assert ppl_maint.forecast("r", periods=2, out="r").plant.setup_cost == 77
    assert read_posterior("r").source == "posterior.nc"
    with pytest.warns(UserWarning, match="plant.kept-"):
        results["study A"].save("r")
    (kept,) = Path("r").glob("plant.kept-*.yaml")
    assert (kept.read_text(), Plant.load(kept).setup_cost, Plant.load("r").setup_cost) == (text, 77, 0)


def test_saving_a_part_of_a_study_leaves_the_rest(results):
    study = results["study A"]
    study.save("r")
    for part in (study.fit, study.plant, study):
        part.save("r")
    assert {"report.html", "plant.yaml", "fit.png"} <= whole_run("r", "study")["files"].keys()


def test_a_rerun_does_not_remove_the_posterior_that_it_reads(results):
    Path("fmea.csv").write_text(FMEA)
    ppl_maint.rank("fmea.csv", records=write_log("log.csv", 9), by="unit", out="r", **QUICK)
    posterior = files("r")["posterior.nc"]
    ppl_maint.rank("fmea.csv", posterior="r", out="r")
    assert files("r")["posterior.nc"] == posterior
    ppl_maint.rank("fmea.csv", out="r")
    assert sorted(whole_run("r", "rank")["files"]) == ["programme.html", "programme.xlsx"]


def test_a_posterior_that_the_first_release_left_over_is_no_obstacle(results):
    save_both(results, "fit A", "fit B", "first")
    assert "repair_time.nc" not in json.loads(files("r")["fit.run.json"])["files"]
    with pytest.warns(UserWarning, match="repair_time.kept-1.nc"):
        results["study A"].save("r")
