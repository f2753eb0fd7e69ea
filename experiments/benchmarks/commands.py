"""Each command as a user runs it on the bundled examples: start-up, pictures and files included."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Options, duration, table, whole_process

QUICK = ("--help", "events simulated-outages --out out")
COMMANDS = (
    *QUICK,
    "indices simulated-outages --every year --out out",
    "fit simulated-outages --out out",
    "study simulated-outages --costs simulated-costs --out out",
    "demo --out out",
    "check thermal --out out",
    "diagnose thermal thermal-history --out out",
    "forecast thermal thermal-history --periods 10 --out out",
    "learn thermal thermal-history --out out",
    "advise thermal thermal-history --out out",
    "compare thermal --policy none --policy scp:0.5 --periods 50 --runs 200 --out out",
    "availability standby --horizon 9000 --opportunistic 0.5 --out out",
    "interactions simulated-links --out out",
    "elicit experts --out out",
    "rank steam-unit --out out",
    "tree feedwater --mission-time 720 --out out",
)


def measure(options: Options) -> Iterator[str]:
    rows = []
    for command in QUICK if options.quick else COMMANDS:
        with tempfile.TemporaryDirectory() as folder:
            process = whole_process("-m", "ppl_maint", *command.split(), folder=Path(folder))
        rows.append([f"`{command}`", duration(process.seconds), f"{process.megabytes:,.0f} MB"])
    yield table(["`ppl-maint`", "Time", "Peak memory"], rows)
