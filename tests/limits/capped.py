"""Runs each command that it is sent in a child of its own, under a cap on memory and CPU time.

The library is imported once, so the caps measure the refusal and not the start of Python.
"""

import json
import os
import resource
import signal
import sys
import tempfile
import traceback
from pathlib import Path

import ppl_maint
from ppl_maint.cli.app import main


def run(arguments, folder, megabytes, seconds):
    os.chdir(folder)
    held = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_DATA, (held + megabytes * 10**6,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    sys.argv = ["ppl-maint", *arguments]
    try:
        main()
    except SystemExit as stop:
        return stop.code
    except BaseException:
        traceback.print_exc()
    return 99


def serve():
    for name in ppl_maint.__all__:
        getattr(ppl_maint, name)
    for line in sys.stdin:
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
            if not (child := os.fork()):
                os.dup2(out.fileno(), 1)
                os.dup2(errors.fileno(), 2)
                signal.alarm(300)  # a wait takes no CPU time
                status = run(*json.loads(line))
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(status)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            out.seek(0)
            errors.seek(0)
            print(json.dumps([status, out.read(), errors.read()]), flush=True)


if __name__ == "__main__":
    serve()
