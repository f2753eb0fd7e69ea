"""The options of `availability`."""

from collections.abc import Sequence
from typing import Any

from ppl_maint.analysis.shared.options import PlantOptions
from ppl_maint.core.options import Options, option

_POLICY, _SEARCH = "The policy, in multiples of a part's mean life", "The search"


class AvailabilityOptions(Options, panel="The question", shares=(PlantOptions,)):
    """The runs, the maintenance policy, and the search for a better one."""

    horizon: float = option(None, "H")
    """The length of a run, in the plant's time unit."""
    runs: int = option(1000, "N")
    """The number of runs."""
    stronger_links: float | None = option(None, "FACTOR")
    """Also run the plant with each link between failures in turn this many times as strong. By default this
    is left out."""
    log_runs: int = option(1, "N")
    """The number of runs in the simulated outage log that is saved in `out`."""
    opportunistic: Any = option(None, "A1", panel=_POLICY, repeatable=True)
    """When a failure costs output, maintain each idle part that is this many mean lives old. NAME=VALUE gives
    a part or a gate its own value, which may be "never". By default this is never done. In Python those
    values go in a dict, whose key "*" covers the other parts."""
    age_limit: Any = option(None, "A2", panel=_POLICY, repeatable=True)
    """Maintain a running part that is this many mean lives old, once it can be spared. NAME=VALUE gives a
    part or a gate its own value, which may be "never". By default this is never done. In Python those values
    go in a dict, whose key "*" covers the other parts."""
    search: str | None = option(None, "HOW", panel=_SEARCH)
    """Seek whichever of `opportunistic` and `age_limit` was not given for all parts: over a "grid", or by a
    "free" search that narrows in on its best point. By default there is no search."""
    opportunistic_grid: Sequence[float | str] | None = option(None, "LIST", panel=_SEARCH)
    """The values of `opportunistic` that a grid search tries, such as 0.1,0.5,never. By default they go from
    0 to 1, and never. In Python they are a list."""
    age_limit_grid: Sequence[float | str] | None = option(None, "LIST", panel=_SEARCH)
    """The values of `age_limit` that a grid search tries. By default they go from 0.25 to 1.5, and never. In
    Python they are a list."""
    goal: str = option("availability", "NAME", panel=_SEARCH)
    """What a search seeks: the most "availability" or the least "cost"."""
