"""Every kind of job gives on two worker processes what it gives in this one, to the last bit."""

import json
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from commands import run
from dask_cluster import LoopbackCluster, local_cluster, until
from distributed import Status
from fleet_logs import CASES
from pandas.testing import assert_frame_equal

import ppl_maint
from ppl_maint import Actions, InputError, Plant, Tune
from ppl_maint.analysis.fit import separate_groups
from ppl_maint.core.bundled import bundled
from ppl_maint.simulation.events import experiment

pytestmark = pytest.mark.slow

QUICK = {"draws": 30, "warmup": 30, "target_accept": 0.8, "seed": 5}
compare = partial(ppl_maint.compare, "2-out-of-4", periods=4, runs=30, chunk=8, seed=2, progress=False)
LINKED = Plant(
    output="flow",
    components={
        name: {
            "life": {"distribution": "weibull", "shape": 2.5, "scale": {"prior": [60, 140]}},
            "repair": {"time": {"distribution": "exponential", "mean": 9}, "cost": 4},
            "maintenance": {"time": {"distribution": "fixed", "mean": 1}, "cost": 1},
            "affected_by": {cause: {"hazard_factor": 1.4}},
        }
        for name, cause in (("pump", "fan"), ("fan", "pump"))
    },
    processes={"flow": {"parents": ["pump", "fan"], "gate": "or", "loss": 3}},
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Each worker has two threads, which share Pyro's handlers and torch's generator."""
    with LoopbackCluster(tmp_path_factory.mktemp("cluster")) as started:
        started.add_workers(2, threads=2)
        yield started


@pytest.fixture
def both(cluster):
    """The results of a job here and on the cluster, whose JSON is the same."""

    def results(job, tasks):
        before = sum(cluster.tasks_done().values())
        here, there = job(), job(scheduler=cluster.address)
        assert sum(cluster.tasks_done().values()) - before >= tasks
        assert as_json(there) == as_json(here)
        return here, there

    return results


def as_json(result):
    return json.dumps(result.to_dict(), default=str)


def assert_same_posterior(here, there):
    for part in ("draws", "statistics"):
        np.testing.assert_equal(getattr(there, part), getattr(here, part))


def assert_same_runs(here, there):
    for table in ("by_run", "example_run", "plan_by_period"):
        assert_frame_equal(getattr(there, table)(), getattr(here, table)(), check_exact=True)


def test_nothing_listens_beyond_loopback(cluster):
    assert cluster.listening() == {"127.0.0.1"}


def test_rules_tuning_and_the_planner_on_both_workers(both, cluster):
    before = cluster.tasks_done()
    policies = ["none", "rel:0.8,inspect=2", "age:1..3", "planner:0.01"]
    assert_same_runs(*both(partial(compare, policies, tuning_runs=12), tasks=4 * 4 + 3))
    assert all(count > before[worker] for worker, count in cluster.tasks_done().items())


def test_a_users_closure_its_tuning_and_its_dice(both):
    def wary(limit):
        return lambda belief: Actions({"unit_1": belief.failed("unit_1") > limit})

    def erratic(belief):
        return Actions({"unit_2": torch.rand(belief.runs) < 0.5})

    policies = [wary(0.1), Tune(wary, limit=[0.05, 0.3]), erratic]
    assert_same_runs(*both(partial(compare, policies, tuning_runs=8), tasks=12))


def test_a_users_file_and_the_module_beside_it_need_not_be_on_the_workers(cluster, tmp_path, monkeypatch):
    (tmp_path / "site_limits.py").write_text("def limit():\n    return 0.1\n")
    (tmp_path / "rules.py").write_text(
        "import ppl_maint, site_limits\n"
        "def act(belief):\n"
        "    return ppl_maint.Actions({'unit_1': belief.failed('unit_1') > site_limits.limit()})\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    command = "compare 2-out-of-4 --periods 4 --runs 20 --json --policy", f"{tmp_path / 'rules.py'}:act"
    try:
        here, there = run(*command), run(*command, "--scheduler", cluster.address)
    finally:
        del sys.modules["site_limits"]
    assert there == here
    assert json.loads(here)["policies"][0]["replacements"]["unit_1"] > 0


@pytest.mark.parametrize(
    "search", [{"search": "grid", "age_limit_grid": [0.4, 0.8, "never"]}, {"search": "free"}]
)
def test_a_search_and_stronger_links(both, monkeypatch, search):
    monkeypatch.setattr(experiment, "_CELLS", 1)  # batches of 100 runs
    options = {"horizon": 70, "runs": 150, "opportunistic": 0.5, "stronger_links": 2, "progress": False}
    here, there = both(partial(ppl_maint.availability, LINKED, **options, **search), tasks=2 * (3 + 1 + 3))
    for table in ("surface", "links", "reliability"):
        assert_frame_equal(getattr(there, table), getattr(here, table), check_exact=True)


def test_separate_models_and_teams_of_chains(both, small_log):
    here, there = both(partial(ppl_maint.fit, small_log, chains=10, progress=False, **QUICK), tasks=2 * 2)
    assert_same_posterior(here._life.posterior, there._life.posterior)
    assert_same_posterior(here._repair_time.posterior, there._repair_time.posterior)


def test_a_study_of_separate_groups(both, small_log, monkeypatch):
    monkeypatch.setattr(separate_groups, "BLOCK_RUNS", 40)
    options = {"pool": False, "repair_time": "none", "failure_cost": 9, "planned_cost": 1, "progress": False}
    here, there = both(partial(ppl_maint.study, small_log, chains=2, **options, **QUICK), tasks=2)
    assert_same_posterior(here.fit._life.posterior, there.fit._life.posterior)


def test_a_fleet_model_with_hidden_states(both):
    options = {"life": "auto", "repair_time": "none", "chains": 10, "progress": False}
    here, there = both(partial(ppl_maint.fit, CASES / "repeat-failures.csv", **options, **QUICK), tasks=2)
    assert here.model == "Weibull wear with repeat failures"
    assert_same_posterior(here._life.posterior, there._life.posterior)


def test_learning(both):
    job = partial(
        ppl_maint.learn, "thermal", bundled("thermal-history.csv"), method="laplace", progress=False
    )
    unknown = next(name for name in Plant.load("thermal").parameters if ".life." in name)
    here, there = both(partial(job, unknown=unknown, chains=1, draws=40), tasks=1)
    np.testing.assert_equal(dict(there.plant.draws), dict(here.plant.draws))


def test_interactions(both, small_log):
    both(partial(ppl_maint.interactions, small_log, draws=20, runs=20, progress=False), tasks=2)


def test_a_ranking(both):
    both(partial(ppl_maint.rank, "steam-unit", method="laplace", progress=False), tasks=2)


def test_a_users_own_client_stays_open(cluster):
    assert as_json(compare("none", scheduler=cluster.client)) == as_json(compare("none"))
    assert cluster.client.submit(abs, -3).result() == 3


def test_a_users_local_cluster_does_the_work_and_keeps_running():
    with local_cluster(n_workers=2) as own:
        for policy in ("none", "corrective:0.3"):  # the second job finds the cluster as the first left it
            assert as_json(compare(policy, scheduler=own)) == as_json(compare(policy))
        assert sum(worker.state.executed_count for worker in own.workers.values()) >= 2 * 4
        assert own.status == Status.running
        until(lambda: set(own.scheduler.clients) == {"fire-and-forget"})  # Dask's own entry


def test_whatever_dask_takes_as_a_cluster_is_accepted(cluster):
    other = SimpleNamespace(scheduler_address=cluster.address, status=Status.running)
    before = sum(cluster.tasks_done().values())
    assert as_json(compare("none", scheduler=other)) == as_json(compare("none"))
    assert sum(cluster.tasks_done().values()) >= before + 4


def test_bad_input_found_on_a_worker_is_bad_input_here(cluster):
    with pytest.raises(InputError) as here:
        compare(lambda belief: Actions({"unit_9": True}))
    with pytest.raises(InputError) as there:
        compare(lambda belief: Actions({"unit_9": True}), scheduler=cluster.address)
    assert str(there.value) == str(here.value)


def test_a_fault_in_a_policy_comes_with_its_line(cluster):
    def careless(belief):
        return 1 / belief.period

    with pytest.raises(ZeroDivisionError) as raised:
        compare(careless, scheduler=cluster.address)
    assert "in careless" in raised.value.__notes__[0]


def test_a_policy_that_cannot_travel_is_refused(cluster):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        compare(lambda belief: lock and Actions(), scheduler=cluster.address)


def test_chunks_from_the_cluster_resume_in_this_process(cluster, tmp_path, monkeypatch):
    def watchful(belief):
        if belief.runs < 8 and os.environ.get("WELL") is None:  # the last of the batches
            raise MemoryError
        return Actions({"unit_1": belief.failed("unit_1") > 0.1})

    job = partial(compare, watchful, runs=100)
    with pytest.raises(MemoryError):
        job(scheduler=cluster.address, checkpoint=tmp_path)
    assert list(tmp_path.glob("*/*.npz"))
    monkeypatch.setenv("WELL", "now")
    assert as_json(job(checkpoint=tmp_path)) == as_json(job())
    assert not list(tmp_path.iterdir())


def test_a_worker_killed_while_it_holds_a_task_loses_nothing(cluster, tmp_path):
    """This comes last, since it leaves one worker."""
    claim, client = tmp_path / "claim", os.getpid()

    def stalling(belief):
        """The first worker to reach period 2 of the last batch says so, and goes no further."""
        if os.getpid() != client and belief.period == 2 and belief.runs < 8 and not claim.exists():
            claim.write_text(f"{os.getpid()}\n")
            threading.Event().wait()
        return Actions({"unit_1": belief.failed("unit_1") > 0.1})

    def kill_the_holder():
        until(lambda: claim.exists() and claim.read_text().endswith("\n"))
        cluster.kill_worker(int(claim.read_text()))

    job = partial(compare, [stalling, "scp:0.6"], runs=60)
    with ThreadPoolExecutor() as pool:
        killed = pool.submit(kill_the_holder)
        there = job(scheduler=cluster.address)
        killed.result()
    here = job()
    assert len(cluster.client.nthreads()) == 1
    assert as_json(there) == as_json(here)
    assert_same_runs(here, there)
