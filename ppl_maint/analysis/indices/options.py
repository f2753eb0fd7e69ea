"""The options of `indices`."""

from collections.abc import Mapping
from typing import Any

from ppl_maint.analysis.shared.options import RunOptions
from ppl_maint.core.options import Options, option
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.records.tables.options import Moment, ReadOptions

_CHANGE = "Before and after"


class IndicesOptions(Options, panel="The indices", shares=(ReadOptions, RunOptions)):
    """The periods of the indices, and the comparison before and after a change."""

    source: Any = option(None, "FILE", positional=True, repeatable=True)
    """An outage log or a table of period hours, as a file, a folder or a zip archive (see docs/files.md). In
    Python it may also be a DataFrame, a list of files or DataFrames, or the result of events()."""
    every: str | None = option(None, "PERIOD")
    """Also give the indices of each "month" or each "year". By default a log has no periods, and a table of
    hours has its own."""
    overlap: str | None = option(None, "RULE")
    """The rule for deratings that overlap: "gads", "least" (the least MW available) or "add" (the MW lost add
    up). By default it is the rule that fits the log."""
    capacity: float | Mapping[str, float] | None = option(None, "MW", repeatable=True)
    """The capacity of units whose records have none: one number of MW for all, or UNIT=MW. By default only
    the records give capacities. In Python it is a number, or a dict from unit to MW."""
    change: Moment | None = option(None, "DATE", panel=_CHANGE)
    """Compare the time before this date with the time after it. By default there is no comparison."""
    curves: bool = option(True, panel=_CHANGE)
    """With `change`, fit a log's curves of reliability and maintainability on each side of the date."""
    horizon: str | float | None = option(None, "TIME", panel=_CHANGE)
    """The operating time at which reliability is compared, such as 90d or a bare number of hours. By default
    it is near the median life."""
    method: str = option(Sampling.method, "NAME", panel=_CHANGE)
    """How the curves are fitted: by "nuts" sampling, or by the quick "laplace" or "svi" approximation."""
