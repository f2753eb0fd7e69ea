"""The time to rank a large FMEA with its log, as a multiple of the time of that log's fit.

The sheet and the log are simulated, and are read from files. Writing the report and the workbook is timed
apart.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Options, duration, figure, table, timed
from large_fmea import large_example

import ppl_maint


def measure(options: Options) -> Iterator[str]:
    rows, logged, method = (50, 5, "laplace") if options.quick else (2000, 150, "nuts")
    with tempfile.TemporaryDirectory() as name:
        sheet, log, out = Path(name, "fmea.xlsx"), Path(name, "log.csv"), Path(name, "out")
        tables = large_example(rows, round(rows * 0.832), logged)
        tables[0].to_excel(sheet, index=False)
        tables[1].to_csv(log, index=False)
        ppl_maint.rank("steam-unit", method="laplace", progress=False)  # so that no step pays for imports

        fitting, fit = timed(lambda: ppl_maint.fit(log, method=method, progress=False))
        ranking, ranked = timed(lambda: ppl_maint.rank(sheet, posterior=fit, progress=False))
        saving = timed(lambda: ranked.save(out)).seconds
    failures = sum(group.failures for group in fit.groups)
    steps = {
        f"`fit` of {failures:,} failures of {len(fit.groups):,} parts": fitting,
        f"`rank` of {rows:,} rows, given that fit": ranking,
        "Its report and workbook": saving,
    }
    yield table(
        ["Step", "Time", "Multiple of the fit"],
        [[step, duration(seconds), figure(seconds / fitting)] for step, seconds in steps.items()],
    )
