"""The options of `interactions`."""

from typing import Any

from ppl_maint.analysis.shared.options import RunOptions
from ppl_maint.core.options import Options, option
from ppl_maint.records.tables.options import ReadOptions

_BAYES, _PAPER, _SIMULATION = "The Bayesian method", "The paper's method", "The simulation"


class InteractionsOptions(Options, shares=(ReadOptions, RunOptions)):
    """How links between failures are found, and how their effect is simulated."""

    source: Any = option(None, "LOG", positional=True, repeatable=True)
    """An outage log that names components, as a file, a folder or a zip archive (see docs/files.md). In
    Python it may also be a DataFrame, a list of files or DataFrames, or the result of events()."""
    method: str = option("bayes", "NAME")
    """How links are found: "bayes", or "paper" for the regression of Kostic et al. (2019), which finds many
    false links."""
    planned_renews: bool = option(False)
    """Take a planned outage to renew the component that it names."""
    effect: str | None = option(None, "WHAT", panel=_BAYES)
    """What a failure changes in another part, in the Bayesian method: its "hazard" (the default) or its
    "age"."""
    new_at_start: bool = option(False, panel=_BAYES)
    """In the Bayesian method, take every part to have been new when the log's window began."""
    draws: int | None = option(None, "N", panel=_BAYES)
    """The number of draws in each of the Bayesian method's four chains. By default it is 750."""
    target_accept: float | None = option(None, "P", panel=_BAYES)
    """The acceptance rate that the Bayesian method's sampler aims at. By default it is 0.8."""
    min_points: int | None = option(None, "N", panel=_PAPER)
    """The fewest points on a link's parabola, in the paper's method. By default it is 6."""
    min_r_squared: float | None = option(None, "R", panel=_PAPER)
    """The R squared that a link's parabola must exceed, in the paper's method. By default it is 0.9."""
    horizon: str | float | None = option(None, "TIME", panel=_SIMULATION)
    """The operating time to simulate, such as 90d or a bare number of hours. By default it is a unit's
    mean in a calendar year."""
    calibrate: bool = option(False, panel=_SIMULATION)
    """Scale each life until the simulation gives the number of failures that was observed."""
    runs: int = option(1000, "N", panel=_SIMULATION)
    """The number of times that the horizon is simulated."""
