"""A large simulated FMEA with its outage log, for timing `rank`."""

import numpy as np
import pandas as pd

from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.examples.example_fmea import (
    END,
    FAILURE_HEADERS,
    PLANNED_HEADERS,
    SCORE_HEADERS,
    START,
    UNITS,
    example_sheet,
)
from ppl_maint.examples.outage_log import TruePart, simulate_log
from ppl_maint.risk.fmea.scores import occurrence_of


def large_example(
    rows: int = 2000, parts: int = 1664, logged: int = 150, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A simulated sheet of 13 systems, and a log with about 20 failures of each of `logged` parts."""
    if not 0 < logged <= parts <= rows:
        raise ValueError("Give 0 < logged <= parts <= rows.")
    rng = np.random.default_rng(seed)
    owners = np.sort(np.concatenate([np.arange(parts), rng.integers(parts, size=rows - parts)]))
    systems = owners * 13 // parts
    # The worked example's modes are dealt out again, at other sizes and under other names.
    patterns = example_sheet()
    sheet = patterns.iloc[rng.integers(len(patterns), size=rows)].reset_index(drop=True)
    sheet["System"] = [f"System {system + 1:02}" for system in systems]
    sheet["Equipment"] = [f"Equipment {owner // 8 + 1:03}" for owner in owners]
    sheet["Component"] = [f"Part {owner + 1:04}" for owner in owners]
    sheet["KKS"] = [f"10X{owner + 1:04}" for owner in owners]
    sheet["Failure mode"] += " " + (sheet.groupby("Component").cumcount() + 1).astype(str)
    size = rng.lognormal(0, 0.4, rows)
    for header in (FAILURE_HEADERS[0], FAILURE_HEADERS[2], PLANNED_HEADERS[0]):
        sheet[header] = (sheet[header] * size).round(1)
    sheet["O"] = np.clip(sheet["O"] + rng.integers(-2, 1, rows), 1, 10)

    lives = {}
    for owner in np.sort(rng.choice(parts, logged, replace=False)):
        first = int(np.searchsorted(owners, owner))
        shape, scale = rng.choice([0.8, 1.0, 1.0, 1.8, 2.5, 3.5]), 2.5 * COMMON_YEAR * rng.lognormal(0, 0.5)
        lives[sheet.at[first, "Component"]] = TruePart(shape, scale, repair_median=8)
        sheet.loc[first, "O"] = occurrence_of(rng.lognormal(0, 0.7) / scale)
    sheet["RPN"] = sheet[list(SCORE_HEADERS)].prod(axis=1)
    return sheet, simulate_log(UNITS, lives, START, END, rng, hours_before=130_000)
