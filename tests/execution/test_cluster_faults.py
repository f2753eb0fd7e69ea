"""Whatever is wrong with a scheduler or its workers ends in one message, and never in a hang."""

import asyncio
import os
import shutil
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from commands import assert_refused
from dask_cluster import LoopbackCluster, local_cluster, until

import ppl_maint
from ppl_maint import InputError, PplMaintError
from ppl_maint.execution import cluster as on_dask
from ppl_maint.execution.scheduler import executor_for

COMPARE = "compare 2-out-of-4 --policy none --periods 2 --scheduler"
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def cluster(started):
    """With no workers yet."""
    yield started
    started.kill_workers()


def squares(executor, count=6):
    return list(executor.map(lambda number, report: number**2, range(count)))


@pytest.mark.parametrize(
    "address",
    ["", " ", "8786", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:99999", "http://127.0.0.1:1", 8786, True],
)
def test_what_is_no_address_is_refused(address, monkeypatch):
    monkeypatch.setattr(on_dask, "connected", None)  # so that a fault here connects to nothing
    with pytest.raises(InputError, match="tcp://HOST:PORT"), executor_for(address):
        pass


@pytest.fixture
def held_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def test_without_dask_the_message_says_how_to_get_it(held_port, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    command = f"{COMPARE} 127.0.0.1:{held_port.getsockname()[1]}"
    assert_refused(command, ["pip install", "[dask]"], monkeypatch, capsys)


@slow
@pytest.mark.parametrize("listening", [False, True])
def test_a_port_that_refuses_or_says_nothing(listening, held_port, monkeypatch, capsys):
    monkeypatch.setattr(on_dask, "START_PATIENCE", 0.5)
    if listening:
        held_port.listen()
    address = f"tcp://127.0.0.1:{held_port.getsockname()[1]}"
    assert_refused(f"{COMPARE} {address}", [address, "no Dask scheduler answers"], monkeypatch, capsys)


@slow
def test_a_scheduler_with_no_workers(cluster, monkeypatch):
    monkeypatch.setattr(on_dask, "START_PATIENCE", 0.5)
    with (
        pytest.raises(InputError, match=f"no workers.*dask worker {cluster.address}"),
        executor_for(cluster.client),
    ):
        pass


@slow
def test_a_cluster_object_with_no_workers_and_then_closed(monkeypatch):
    monkeypatch.setattr(on_dask, "START_PATIENCE", 0.5)
    with local_cluster(n_workers=0) as own, pytest.raises(InputError, match="no workers"), executor_for(own):
        pass
    with pytest.raises(InputError, match="cluster is closed"), executor_for(own):
        pass


@slow
def test_an_asynchronous_cluster_object_is_refused():
    async def attempt():
        async with local_cluster(n_workers=0, asynchronous=True) as own:
            with pytest.raises(InputError, match="asynchronous"), executor_for(own):
                pass

    asyncio.run(attempt())


def other_version(folder):
    shutil.copytree(Path(ppl_maint.__file__).parent, folder / "ppl_maint", ignore=lambda *_: ["__pycache__"])
    with (folder / "ppl_maint" / "core" / "errors.py").open("a") as source:
        source.write("CHANGED = True\n")
    return "has ppl_maint .*source.*and this process has"


def no_version(folder):
    (folder / "ppl_maint.py").write_text("raise ModuleNotFoundError(\"No module named 'ppl_maint'\")")
    return "cannot run ppl_maint.*No module named"


@slow
@pytest.mark.parametrize("install", [other_version, no_version])
def test_a_worker_with_another_version_or_none(install, cluster, tmp_path):
    message = install(tmp_path)
    cluster.add_workers()
    with executor_for(cluster.address) as executor:
        assert squares(executor) == [0, 1, 4, 9, 16, 25]
        cluster.kill_workers()
        cluster.add_workers(PYTHONPATH=str(tmp_path))
        with pytest.raises(InputError, match=message):  # it joined during the job
            squares(executor)
    with pytest.raises(InputError, match=message), executor_for(cluster.address):
        pass


def while_a_task_is_held(executor, folder, act):
    """The answers of some tasks, the first of which waits on its worker until that is gone."""
    claim = folder / "claim"

    def work(number, report):
        if not number and not claim.exists():
            claim.touch()
            threading.Event().wait()
        return number

    with ThreadPoolExecutor() as pool:
        acted = pool.submit(lambda: until(claim.exists) and act())
        try:
            return list(executor.map(work, range(5)))
        finally:
            acted.result()


@slow
def test_a_job_waits_for_a_worker_to_replace_the_last(cluster, tmp_path):
    cluster.add_workers()
    with executor_for(cluster.address) as executor:
        answers = while_a_task_is_held(
            executor, tmp_path, lambda: cluster.kill_workers() or cluster.add_workers()
        )
    assert answers == [0, 1, 2, 3, 4]


@slow
def test_but_not_for_ever(cluster, tmp_path, monkeypatch):
    cluster.add_workers()
    monkeypatch.setattr(on_dask, "WORKER_PATIENCE", 0.5)
    with executor_for(cluster.address) as executor, pytest.raises(PplMaintError, match="has had no worker"):
        while_a_task_is_held(executor, tmp_path, cluster.kill_workers)


@slow
def test_a_task_that_kills_every_worker(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    with LoopbackCluster(tmp_path) as cluster:
        cluster.add_workers()
        with executor_for(cluster.address) as executor, pytest.raises(PplMaintError, match="want of memory"):
            list(executor.map(lambda task, report: os._exit(1), [0]))


@slow
def test_a_scheduler_that_dies(tmp_path):
    with LoopbackCluster(tmp_path) as cluster:
        cluster.add_workers()
        with (
            executor_for(cluster.address) as executor,
            pytest.raises(PplMaintError, match="stopped answering"),
        ):
            cluster.client.close()
            with pytest.raises(InputError, match="closed"), executor_for(cluster.client):
                pass
            while_a_task_is_held(executor, tmp_path, lambda: cluster.kill(cluster.scheduler))
