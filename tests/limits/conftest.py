import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def capping_process():
    if sys.platform != "linux":
        pytest.skip("only Linux keeps a process to a cap on its memory")
    command = [sys.executable, str(Path(__file__).with_name("capped.py"))]
    # Arrow's own allocator takes memory a gigabyte at a time, and each thread takes a stack.
    settings = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=os.environ | settings
    ) as process:
        yield process


@pytest.fixture
def capped(capping_process, tmp_path):
    """Runs a command in `tmp_path`, and gives its exit status, its output and its errors."""

    def run(command, megabytes=300, seconds=10):
        request = [command.split(), str(tmp_path), megabytes, seconds]
        print(json.dumps(request), file=capping_process.stdin, flush=True)
        return json.loads(capping_process.stdout.readline())

    yield run
    for path in tmp_path.iterdir():  # pytest keeps its last folders, and these files are large
        if path.is_file():
            path.unlink()


@pytest.fixture
def refusal(capped):
    """The one message with which a command refuses its input, within the caps."""

    def message(command, **caps):
        status, out, errors = capped(command, **caps)
        assert (status, out) == (2, ""), errors
        (line,) = errors.splitlines()
        return line

    return message
