"""The options of `backtest`."""

from collections.abc import Sequence
from typing import Any

from ppl_maint.analysis.fit.options import FitOptions
from ppl_maint.analysis.predict.options import HorizonOptions
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import CUTS, check_count
from ppl_maint.core.options import Options, option
from ppl_maint.records.tables.options import Moment

USUAL_CUTS = 3


class CutOptions(Options, panel="The prediction"):
    """The moments at which a log is cut."""

    cuts: int | None = option(None, "N")
    """The number of cuts, one horizon apart, with the last one a horizon before the window's end. By default
    there are three, or as many as leave a horizon of records, and a failure, before the first."""
    at: Moment | Sequence[Moment] | None = option(None, "DATE", repeatable=True)
    """A date at which to cut the log, such as 2024 or 2024-03-31. By default `cuts` decides. In Python it may
    also be a date, a datetime or a list."""

    def __post_init__(self) -> None:
        if self.cuts is not None:
            check_count("--cuts", self.cuts, 1, CUTS)
            if self.at is not None:
                raise InputError("--cuts and --at both choose the cuts. Give only one of them.")


class BacktestOptions(Options, shares=(HorizonOptions, CutOptions, FitOptions)):
    """The options of `backtest`."""

    source: Any = option(None, "LOG", positional=True, repeatable=True)
    """An outage log, as a file, a folder or a zip archive (see docs/files.md). In Python it may also be a
    DataFrame, a list of files or DataFrames, the result of events(), or a Fit or a Study whose model is to be
    tested."""
    draws: int | None = option(None, "N", panel="The sampler")
    """The number of draws in each chain. By default NUTS keeps 100, which is enough for a prediction."""
