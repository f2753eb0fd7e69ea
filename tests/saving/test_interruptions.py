"""Saves that fail, are killed or run at the same time."""

import itertools
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from folders import files, sha, whole_run, write_log

from ppl_maint import InputError, Plant, events
from ppl_maint.core import staging
from ppl_maint.core.locks import locked
from ppl_maint.core.provenance import Provenance
from ppl_maint.core.saving import Destination

#: Each line of input is a save, made by a process of its own so that it can be killed. It is a fork, as
#: starting Python for each of a hundred saves would take minutes.
SAVER = """
import itertools, json, os, signal, sys
from pathlib import Path
from ppl_maint.core.provenance import Provenance
from ppl_maint.core.saving import Destination

Provenance("job").to_dict()

def save(text, names="abc", times=1, die_at=None, stall=False):
    steps = itertools.count()
    def watch(event, _):
        if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir") and next(steps) == die_at:
            os.kill(os.getpid(), signal.SIGKILL)
    def write(path):
        path.write_text(text)
        if stall and path.name == "b":
            print("stalled", flush=True)
            sys.stdin.readline()
    sys.addaudithook(watch)
    run = Provenance("job", {"text": text}, may_write=frozenset("abcd"))
    for _ in range(times):
        Destination(Path("r"), run, True).save(dict.fromkeys(names, write))

for line in sys.stdin:
    children = []
    for options in json.loads(line):
        if not (child := os.fork()):
            save(**options)
            os._exit(0)
        children.append(child)
    print(json.dumps([os.waitstatus_to_exitcode(os.waitpid(each, 0)[1]) for each in children]), flush=True)
"""
pytestmark = pytest.mark.filterwarnings("ignore::ppl_maint.core.errors.FileWarning")


@pytest.fixture
def saver(in_a_scratch_folder):
    """Sends a line to another process that saves in r, and returns its answer."""
    if not hasattr(os, "fork"):
        pytest.skip("needs fork")
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", SAVER], text=True, env=settings, **pipes) as process:

        def send(*saves):
            print(json.dumps(saves), file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield send


def save(text, names="abc", write=None):
    run = Provenance("job", {"text": text}, may_write=frozenset("abcd"))
    writers = dict.fromkeys(names, write or (lambda path: path.write_text(text)))
    Destination(Path("r"), run, True).save(writers)


def one_run():
    text = whole_run("r", "job")["options"]["text"]
    assert {data for name, data in files("r").items() if name != "job.run.json"} == {text.encode()}
    return text


def test_a_kill_at_any_step_leaves_one_whole_run_and_every_file_of_the_users(saver):
    outcomes = set()
    for step in itertools.count():
        shutil.rmtree("r", ignore_errors=True)
        save("old", "abd")
        Path("r/b").write_text("edited")
        Path("r/c").write_text("mine")
        before = files("r")
        if (status := saver({"text": "new", "die_at": step})) == "[0]":
            break
        assert status == f"[{-signal.SIGKILL}]"
        assert not {b"old", b"new"} <= set(files("r").values())

        staging.sweep(Path("r"))
        outcomes.add(undone := files("r") == before)
        if undone:
            save("new")
        for name, text in (("b.kept-1", "edited"), ("c.kept-1", "mine")):
            assert Path("r", name).read_text() == text
            Path("r", name).unlink()
        assert one_run() == "new"
    assert outcomes == {True, False}


def test_a_kill_while_clearing_up_after_a_kill_loses_nothing(saver):
    for first, second in itertools.product((12, 14, 16), range(2, 16)):
        shutil.rmtree("r", ignore_errors=True)
        save("old")
        Path("r/b").write_text("edited")
        assert saver({"text": "new", "die_at": first}) == saver({"text": "newer", "die_at": second}) != "[0]"
        save("last")
        assert Path("r/b.kept-1").read_text() == "edited"
        Path("r/b.kept-1").unlink()
        assert one_run() == "last"


def test_a_running_save_is_neither_swept_nor_waited_for(saver):
    assert saver({"text": "slow", "stall": True}) == "stalled"
    (aside,) = Path("r").glob(".writing-*")
    save("quick")
    assert (files(aside / "new")["a"], files("r")["a"]) == (b"slow", b"quick")
    assert saver() == "[0]"
    assert one_run() == "slow"


def test_processes_that_save_at_once_do_not_mix(saver):
    saves = [{"text": names, "names": names, "times": 15} for names in ("abc", "abd", "ab", "bcd")]
    assert saver(*saves) == "[0, 0, 0, 0]"
    assert sorted(files("r")) == [*one_run(), "job.run.json"]


def test_threads_that_save_at_once_do_not_mix():
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save, *[["abc", "abd", "ab", "bcd"] * 10] * 2))
    assert sorted(files("r")) == [*one_run(), "job.run.json"]


@pytest.mark.parametrize("platform", [sys.platform, "win32"])
def test_a_lock_that_is_taken_is_an_error_until_it_is_released(platform, monkeypatch):
    pytest.importorskip("filelock")
    monkeypatch.setattr("ppl_maint.core.locks.sys", type("System", (), {"platform": platform}))
    with locked(Path("lock")), pytest.raises((BlockingIOError, TimeoutError)), locked(Path("lock"), False):
        pass
    with locked(Path("lock"), False):
        assert Path("lock").exists()


def test_a_drive_without_locks_can_be_saved_on(monkeypatch):
    def unsupported(*_):
        raise OSError("No locks available")

    monkeypatch.setattr("fcntl.flock", unsupported)
    save("old")
    save("new")
    assert one_run() == "new"


@pytest.mark.parametrize("move", ["rename", "replace"])
@pytest.mark.parametrize(
    ("failure", "raised"), [(PermissionError, InputError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_move_that_fails_puts_the_earlier_files_back(monkeypatch, failure, raised, move):
    save("old", "acd")
    Path("r/a").write_text("edited")
    before, usual = files("r"), getattr(Path, move)

    def open_elsewhere(path, target):
        if Path("r/c").absolute() == (path if move == "rename" else target).absolute():
            raise failure
        return usual(path, target)

    monkeypatch.setattr(Path, move, open_elsewhere)
    with pytest.raises(raised):
        save("new")
    assert files("r") == before


def test_a_failed_write_leaves_earlier_results_whole():
    def full_disk(path):
        path.write_text("new")
        if path.name == "b":
            raise OSError("no space left")

    save("old")
    with pytest.raises(InputError, match=r"cannot write the results \(no space left"):
        save("new", write=full_disk)
    assert one_run() == "old"


@pytest.mark.parametrize("moved", [1, 4])
def test_a_file_that_only_the_first_releases_leftover_holds_is_saved(moved):
    """That release linked whatever was in its way into earlier/, and then moved its files over it."""
    aside = Path("r/.writing-k2x9_ab1")
    events(write_log("log.csv"), out=aside / "new")
    (aside / "earlier").mkdir()
    (aside / "earlier/episodes.csv").write_text("mine")
    for name in ("episodes.csv", "rows.csv", "timeline.png", "events.run.json")[:moved]:
        (aside / "new" / name).rename(Path("r", name))
    events("log.csv", out="r", force=True)
    assert Path("r/episodes.kept-1.csv").read_text() == "mine"
    Path("r/episodes.kept-1.csv").unlink()
    whole_run("r")


@pytest.mark.parametrize("source", ["r", "r/plant.yaml"])
def test_reading_a_plant_brings_it_back_from_a_killed_save(source):
    Plant.load("thermal").save("r/.writing-a/replaced/")
    Plant.load("blower").save("r/.writing-a/new/")
    assert Plant.load(source).to_dict() == Plant.load("thermal").to_dict()
    assert list(files("r")) == ["plant.yaml"]


def test_only_our_own_leftovers_are_swept():
    for name in ("theirs", "r/.writing-notes", "r/.writing-linked", "r/.writing-forged/new"):
        Path(name).mkdir(parents=True)
    mine = [Path(name) for name in ("theirs/lock", "r/.writing-notes/a.txt", "r/.writing-list")]
    for path in mine:
        path.write_text("mine")
    Path("r/.writing-link").symlink_to("../theirs")
    Path("r/.writing-linked/earlier").symlink_to("../../theirs")
    Path("r/.writing-forged/new/x.run.json").write_text(
        json.dumps({"files": {"../theirs/lock": sha(b"mine")}})
    )
    save("new")
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert not Path("r/.writing-forged").exists()


def test_a_result_that_was_pickled_still_guards_its_input():
    result = pickle.loads(pickle.dumps(events(write_log("rows.csv"))))
    with pytest.raises(InputError, match="which this run reads"):
        result.save(".", force=True)
