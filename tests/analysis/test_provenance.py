import gzip
import hashlib
import inspect
import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppl_maint
from ppl_maint.core.bundled import bundled

QUICK = {"method": "laplace", "progress": False}


def sha(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@pytest.fixture
def lives(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("hours\n" + "\n".join(map(str, range(60, 140, 4))))
    return path


def test_a_saved_result_says_what_it_was_made_from(lives, tmp_path, arviz):
    out = tmp_path / "out"
    result = ppl_maint.fit(lives, seed=np.int64(7), prior={"shape": (1, 9)}, out=out, **QUICK)
    record = json.loads((out / "fit.run.json").read_text())
    files = record.pop("files")
    assert (record["version"], record["command"], record["seed"]) == (version("ppl-maint"), "fit", 7)
    assert record["inputs"] == [{"name": "lives.csv", "sha256": sha(lives)}]
    assert record["options"].keys() == inspect.signature(ppl_maint.fit).parameters.keys() - {
        *("out", "force", "progress", "scheduler")
    }
    assert (record["options"]["prior"], record["options"]["chains"]) == ({"shape": [1, 9]}, 8)
    assert files == {path.name: sha(path) for path in out.iterdir() if path.name != "fit.run.json"}
    assert record == result.provenance
    assert json.loads(arviz.from_netcdf(out / "posterior.nc").posterior.attrs["provenance"]) == record

    again = ppl_maint.fit(**record["options"], progress=False)
    assert again.groups == result.groups


def test_a_study_of_a_fit_has_the_fits_inputs_and_seed(lives, tmp_path):
    fit, before = ppl_maint.fit(lives, seed=3, **QUICK), sha(lives)
    lives.write_text("changed since")
    study = ppl_maint.study(fit, failure_cost=9, planned_cost=1, progress=False)
    study.save(tmp_path / "out", plots=0)
    record = json.loads((tmp_path / "out" / "study.run.json").read_text())
    assert (record["seed"], record["inputs"]) == (3, [{"name": "lives.csv", "sha256": before}])
    assert record["options"]["source"]["options"]["method"] == "laplace"
    assert f"lives.csv (SHA-256 {before[:12]})." in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_hash_of_a_frame_follows_its_content(small_log):
    def hashed(frame):
        return ppl_maint.events(frame).provenance["inputs_hash"]

    later = small_log.assign(end=small_log["end"].mask(small_log.index == 5, pd.Timestamp("2024-12-01")))
    odd = small_log.assign(remark=[[row] for row in range(len(small_log))])
    assert hashed(small_log) == hashed(small_log.copy())
    assert len({hashed(each) for each in (small_log, later, odd, small_log.rename(columns=str.upper))}) == 4


def test_a_packed_file_is_hashed_as_it_is_on_disk(tmp_path):
    path = tmp_path / "log.csv.gz"
    path.write_bytes(gzip.compress(bundled("simulated-outages.csv").read_bytes()))
    assert ppl_maint.events(path).provenance["inputs"] == [{"name": "log.csv.gz", "sha256": sha(path)}]


def test_a_plant_is_hashed_with_its_draws():
    path = Path(__file__).parents[1] / "frozen" / "format-1.yaml"
    inputs = ppl_maint.forecast(path, periods=1).provenance["inputs"]
    assert {each["sha256"] for each in inputs} == {sha(path), sha(path.with_suffix(".draws.parquet"))}

    plant = ppl_maint.Plant.load(path)
    other = plant.with_draws({**plant.draws, "shape": [1.5, 2.5]})
    hashes = [ppl_maint.check(each).provenance["inputs_hash"] for each in (plant, other, plant.load(path))]
    assert hashes[0] == hashes[2] != hashes[1]


def test_a_policys_file_is_an_input(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("import ppl_maint\ndef idle(belief):\n    return ppl_maint.Actions()\n")

    def own(belief):
        return ppl_maint.Actions()

    tuned = ppl_maint.Tune(lambda level: own, level=[1, 2])
    result = ppl_maint.compare("2-out-of-4", [f"{path}:idle", own, tuned], periods=2, runs=2, progress=False)
    assert {"name": "mine.py", "sha256": sha(path)} in result.provenance["inputs"]
    _, function, search = result.provenance["options"]["policy"]
    assert function.endswith("<locals>.own")
    assert search.endswith("<lambda>, level=[1, 2])")


def test_two_commands_share_a_folder_without_losing_a_record(tmp_path):
    ppl_maint.events(bundled("simulated-outages.csv"), out=tmp_path)
    ppl_maint.tree(bundled("feedwater-tree.xml"), mission_time=720, out=tmp_path)
    for command, source in (("events", "simulated-outages.csv"), ("tree", "feedwater-tree.xml")):
        record = json.loads((tmp_path / f"{command}.run.json").read_text())
        assert record["inputs"] == [{"name": source, "sha256": sha(bundled(source))}]
        assert all(sha(tmp_path / name) == digest for name, digest in record["files"].items())


def test_every_command_is_recorded_and_keeps_its_signature():
    functions = [each for name in ppl_maint.__all__ if inspect.isfunction(each := getattr(ppl_maint, name))]
    assert all({"out", "force"} <= inspect.signature(each).parameters.keys() for each in functions)
    assert [each.__name__ for each in functions if not hasattr(each, "__wrapped__")] == []
    with pytest.raises(TypeError, match=r"events\(\) got an unexpected keyword argument 'colum'"):
        ppl_maint.events("log.csv", colum={})
