"""A comparison or a search that is interrupted goes on from its finished chunks, to the same result."""

import json
import os
import signal
import subprocess
import sys
from functools import partial

import pytest
from commands import run
from dask_cluster import PATIENCE, until

import ppl_maint
from ppl_maint import Plant
from ppl_maint.simulation.closed_loop import trial
from ppl_maint.simulation.events.batch import Batch

RULES = """
import os, pathlib, threading, ppl_maint

def wary(limit):
    def act(belief):
        if belief.period == 0 and "STALL_AFTER" in os.environ:
            if len(list(pathlib.Path("out").glob("*/*.npz"))) == int(os.environ["STALL_AFTER"]):
                pathlib.Path("stalled").touch()
                threading.Event().wait()
        return ppl_maint.Actions({"unit_1": belief.failed("unit_1") > limit})

    return act

tuned = ppl_maint.Tune(wary, limit=[0.02, 0.1, 0.5])
"""


class Counter:
    """Counts the chunks that are worked out in this process, and interrupts after so many."""

    def __init__(self, monkeypatch):
        self.count, self.most = 0, None
        for owner, name in ((trial._Runner, "__call__"), (Batch, "run")):
            monkeypatch.setattr(owner, name, self._counting(getattr(owner, name)))

    def _counting(self, function):
        def counting(*arguments):
            if self.count == self.most:
                raise KeyboardInterrupt
            self.count += 1
            return function(*arguments)

        return counting

    def of(self, job):
        self.count, self.most = 0, None
        return job(), self.count

    def interrupt(self, job, after):
        self.count, self.most = 0, after
        with pytest.raises(KeyboardInterrupt):
            job()


@pytest.fixture
def chunks(monkeypatch):
    return Counter(monkeypatch)


def stopped(command, when, how, **environment):
    """Start the command as a process of its own, and stop it. Returns its standard error."""
    # A shell's background job ignores Ctrl-C, and passes that on.
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += "from ppl_maint.cli.app import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, *command.split()],
        env=os.environ | environment,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            until(lambda: process.poll() is not None or when())
            process.send_signal(how)
            errors = process.communicate(timeout=PATIENCE)[1]
        finally:
            process.kill()
    assert process.returncode in (130, -how), errors
    return errors


@pytest.mark.slow
def test_ctrl_c_in_a_comparison(chunks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rules.py").write_text(RULES)
    command = "compare 2-out-of-4 --policy rules.py:tuned --policy rel:0.8 --periods 4 --runs 40 --chunk 10"
    command += " --tuning-runs 20 --json"
    whole, count = chunks.of(partial(run, command))
    kept = count - 4  # all the tuning, and half the scoring
    stalled = (tmp_path / "stalled").exists
    errors = stopped(f"{command} --out out", stalled, signal.SIGINT, STALL_AFTER=str(kept))
    assert f"Kept {kept} finished chunks" in errors
    assert "Traceback" not in errors
    assert chunks.of(partial(run, command, "--out", "out")) == (whole, 4)
    assert {path.suffix for path in (tmp_path / "out").iterdir()} <= {".csv", ".png", ".json"}


@pytest.mark.slow
def test_a_search_that_is_killed(chunks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "availability standby --horizon 700 --runs 50 --search free --json"
    whole, count = chunks.of(partial(run, command))
    stopped(
        f"{command} --checkpoint kept", lambda: len(list(tmp_path.glob("kept/*/*.npz"))) >= 3, signal.SIGKILL
    )
    kept = len(list(tmp_path.glob("kept/*/*.npz")))
    assert kept >= 3
    assert chunks.of(partial(run, command, "--checkpoint", "kept")) == (whole, count - kept)
    assert json.loads(whole)["search"]
    assert not list((tmp_path / "kept").iterdir())


def pump(scale=4, draws=(2, 3)):
    life = {"distribution": "weibull", "shape": {"prior": [1, 4]}, "scale": scale}
    repair, upkeep = ({"time": {"distribution": "fixed", "mean": mean}, "cost": 1} for mean in (1, 0.1))
    part = {
        "life": life,
        "replace_cost": 1,
        "repair": repair,
        "maintenance": upkeep | {"waits_for_spare": False},
    }
    return Plant(
        output="flow",
        components={"pump": part},
        processes={"flow": {"parents": ["pump"], "gate": "and", "loss": 5}},
    ).with_draws({"pump.life.shape": list(draws)})


COMPARE = {"plant": pump(), "policy": ["age:2", "block:3"], "periods": 4, "runs": 6, "chunk": 3}
SEARCH = {
    "plant": pump(),
    "horizon": 9,
    "runs": 9,
    "search": "grid",
    "opportunistic": 1,
    "age_limit_grid": [0.5, 1],
}
ANY_JOB = [{"plant": pump(scale=5)}, {"plant": pump(draws=(2, 3.5))}, {"seed": 1}]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "options", "changes"),
    [
        (
            ppl_maint.compare,
            COMPARE,
            [
                {"policy": ["age:3", "block:3"]},
                {"policy": ["block:2", "block:3"]},
                {"policy": ["planner:0.01", "block:3"]},
                {"periods": 5},
                {"discount": 0.9},
                {"protocol": "published"},
                {"dtype": "float32"},
                {"method": "factored"},
            ],
        ),
        (ppl_maint.availability, SEARCH, [{"horizon": 10}, {"opportunistic": 2}, {"stronger_links": 2}]),
    ],
)
def test_only_the_same_job_resumes(function, options, changes, chunks, tmp_path):
    job = partial(function, progress=False, **options)
    whole, count = chunks.of(job)
    chunks.interrupt(partial(job, checkpoint=tmp_path), after=count - 1)
    for change in (*ANY_JOB, *changes):
        assert chunks.of(partial(job, checkpoint=tmp_path, **change))[1] == count, change
    resumed, rest = chunks.of(partial(job, checkpoint=tmp_path))
    assert (repr(resumed.to_dict()), rest) == (repr(whole.to_dict()), 1)


def test_two_tuned_policies_keep_their_chunks_apart(chunks, tmp_path):
    job = partial(ppl_maint.compare, pump(), ["age:1..3", "block:2..4"], periods=6, runs=4, progress=False)
    whole, count = chunks.of(job)
    chunks.interrupt(partial(job, checkpoint=tmp_path), after=count // 2)
    resumed, rest = chunks.of(partial(job, checkpoint=tmp_path))
    assert (repr(resumed.to_dict()), rest) == (repr(whole.to_dict()), count - count // 2)


def test_a_job_that_is_refused_half_way_leaves_nothing(tmp_path):
    with pytest.raises(ppl_maint.InputError, match="must return"):
        ppl_maint.compare(pump(), ["none", lambda belief: None], periods=2, runs=2, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_results_that_cannot_be_saved_keep_their_chunks(chunks, tmp_path, monkeypatch):
    def locked(self, out):
        raise ppl_maint.InputError(f"--out {out}: cannot write the results")

    job = partial(ppl_maint.compare, progress=False, **COMPARE)
    monkeypatch.setattr(ppl_maint.Comparison, "save", locked)
    with pytest.raises(ppl_maint.InputError):
        job(out=tmp_path)
    assert chunks.of(partial(job, checkpoint=tmp_path))[1] == 0
