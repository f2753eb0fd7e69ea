"""The options of `compare`."""

from typing import Any

from ppl_maint.analysis.shared.options import PlantOptions
from ppl_maint.core.options import Options, option


class CompareOptions(Options, panel="The question", shares=(PlantOptions,)):
    """The policies, and the runs on which they are compared."""

    policy: Any = option(None, "P", repeatable=True)
    """A policy, such as planner, corrective, age:5, block:5, scp:0.5 or FILE.py:NAME (see docs/commands.md).
    In Python it may also be a function from a Belief to Actions or a Tune object. Several policies go in a
    list, or in a dict whose keys name them."""
    periods: int = option(None, "N")
    """The number of periods in a run."""
    runs: int = option(1000, "N")
    """The number of runs of each policy."""
    protocol: str = option("closed-loop", "NAME")
    """How a run is simulated: "closed-loop" has a hidden true plant, and "published" is the procedure of
    Abushanap (2013), which has none."""
    bound: bool = option(False)
    """Give the lower bound on any policy's cost, as is always done when the planner is compared."""
    tuning_runs: int | None = option(None, "N", panel="The computation")
    """The number of runs for each value that tuning tries. By default it is a quarter of `runs`, from 100 to
    2,000."""
    chunk: int | None = option(None, "N", panel="The computation")
    """The number of runs in memory at a time, which does not change the result. By default `memory`
    decides."""
