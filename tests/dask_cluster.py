"""A real Dask scheduler and its workers, each a process of its own, all on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
from distributed import Client, LocalCluster

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
#: Only a broken test waits so long.
PATIENCE = 120


def until(condition):
    """What it returns, once that is true."""
    end = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return found


def local_cluster(**options):
    """Dask's own cluster object, on loopback, with its workers in threads of this process."""
    return LocalCluster(
        processes=False,
        threads_per_worker=1,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        **options,
    )


class LoopbackCluster:
    def __init__(self, folder):
        self._folder, self.workers = folder, {}
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")

    def __enter__(self):
        try:
            self.address = until(self._address)
            self.client = Client(self.address, timeout=PATIENCE, set_as_default=False)
        except BaseException:
            self.kill(self.scheduler)
            raise
        return self

    def __exit__(self, *_):
        try:
            self.client.close()
        finally:
            for process in (*self.workers.values(), self.scheduler):
                self.kill(process)

    def _address(self):
        assert self.scheduler.poll() is None, (self._folder / "log").read_text()
        with suppress(OSError, ValueError):
            return json.loads((self._folder / "scheduler.json").read_text())["address"]

    def _start(self, *command, **environment):
        with (self._folder / "log").open("a") as log:
            return subprocess.Popen(
                [sys.executable, "-m", "dask", *command, *LOOPBACK],
                cwd=self._folder,
                env=os.environ | {"OMP_NUM_THREADS": "1"} | environment,
                stdout=log,
                stderr=log,
            )

    def add_workers(self, count=1, threads=1, **environment):
        flags = ["--no-nanny", "--nthreads", str(threads), "--memory-limit", "0", "--local-directory", "."]
        for _ in range(count):
            worker = self._start("worker", self.address, *flags, **environment)
            self.workers[worker.pid] = worker
        self._settle()

    def kill_worker(self, pid):
        self.kill(self.workers.pop(pid))

    def kill_workers(self):
        for pid in list(self.workers):
            self.kill_worker(pid)
        self._settle()

    def _settle(self):
        until(lambda: len(self.client.nthreads()) == len(self.workers))

    @staticmethod
    def kill(process):
        process.kill()
        process.wait()

    def listening(self):
        """The hosts on which any of its processes accepts connections."""
        return {
            connection.laddr.ip
            for pid in (self.scheduler.pid, *self.workers)
            for connection in psutil.Process(pid).net_connections()
            if connection.status == psutil.CONN_LISTEN
        }

    def tasks_done(self):
        """By each worker so far."""
        return self.client.run(lambda dask_worker: dask_worker.state.executed_count)
