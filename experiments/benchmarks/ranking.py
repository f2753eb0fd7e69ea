"""The time to rank a 2,000-row FMEA with its log, as a ratio to the time of that log's fit, in one run.

    python experiments/benchmarks/ranking.py [ROWS]

The sheet and the log are simulated, and are read from files. Both sides end with their results in memory.
Writing the report and the workbook is timed apart.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ppl_maint
from ppl_maint.simulation.example_fmea import large_example


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        sheet, log, out = Path(name, "fmea.xlsx"), Path(name, "log.csv"), Path(name, "out")
        tables = large_example(rows, parts=round(rows * 0.832))
        tables[0].to_excel(sheet, index=False)
        tables[1].to_csv(log, index=False)
        ppl_maint.rank(
            "steam-unit", method="laplace", progress=False
        )  # so that neither side pays for imports

        fit, fitting = timed(lambda: ppl_maint.fit(log, progress=False))
        ranking, whole = timed(lambda: ppl_maint.rank(sheet, records=log, progress=False))
        from_fit, alone = timed(lambda: ppl_maint.rank(sheet, posterior=fit, progress=False))
        saving = timed(lambda: from_fit.save(out))[1]
    print(
        f"{rows:,} rows; {sum(group.failures for group in fit.groups):,} failures of {len(fit.groups)} parts"
    )
    print(ranking.verdict)
    for label, seconds in (
        ("fit", fitting),
        ("rank, with the fit", whole),
        ("rank, given the fit", alone),
        ("report and workbook", saving),
    ):
        print(f"{label:22}{seconds:7.1f} s{seconds / fitting:7.2f} times the fit")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
