"""The options of `predict`."""

from typing import Any

from ppl_maint.analysis.fit.options import FitOptions
from ppl_maint.core.limits import FUTURES, check_count
from ppl_maint.core.options import Options, option
from ppl_maint.core.units import split_time


class HorizonOptions(Options, panel="The prediction"):
    """How far ahead to predict, and how finely."""

    horizon: str | float = option(None, "TIME")
    """How far ahead to predict: a time such as 300h, 90d, 6mo or 1y, or a bare number in the records' unit.
    For a log it is calendar time, and a bare number is hours."""
    runs: int = option(10_000, "N")
    """The number of futures that are simulated for each asset, shared among the posterior's draws."""

    def __post_init__(self) -> None:
        split_time(self.horizon, "--horizon")
        check_count("--runs", self.runs, 100, FUTURES)


class PredictOptions(Options, shares=(HorizonOptions, FitOptions)):
    """The options of `predict`."""

    source: Any = option(None, "FILE", positional=True, repeatable=True)
    """An outage log or a life table, as a file, a folder or a zip archive (see docs/files.md). In Python it
    may also be a DataFrame, a list of files or DataFrames, the result of events(), a Fit or a Study."""
