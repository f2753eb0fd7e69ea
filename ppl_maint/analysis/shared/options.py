"""The options that many commands take, and the few that `events` and each command on a plant add to them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from ppl_maint.core import limits
from ppl_maint.core.options import Options, option
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import Moment, ReadOptions
from ppl_maint.records.tables.sources import Source

if TYPE_CHECKING:
    import torch

    from ppl_maint.execution.scheduler import Scheduler

Folder = str | PathLike[str] | None
_POLICY, _SEARCH = "The policy, in times or in multiples of a part's mean life", "The search"


class RunOptions(Options):
    """Where a command works, and where it saves its result."""

    out: Folder = option(None, "DIR")
    """A folder in which to save the result: its tables and pictures, and any report, posterior or plant. By
    default nothing is saved."""
    force: bool = option(False)
    """Save even if files that ppl-maint did not write are in the way. They are renamed."""
    seed: int = option(0, "N")
    """The seed of the random numbers. The same seed gives the same result."""
    progress: bool = option(True)
    """Show the progress of the work on standard error."""
    scheduler: "Scheduler" = option(None, "ADDRESS")
    """The address of a Dask scheduler, as tcp://HOST:PORT, whose workers do the work and give the same
    result. By default the work is done here. In Python it may also be a Dask client or cluster object."""
    checkpoint: Folder = option(None, "DIR")
    """A folder that keeps the finished chunks until the job is done, so that the same call can resume from
    them. By default they are kept in `out`."""


class EventsOptions(Options, shares=(ReadOptions, RunOptions)):
    """The options of `events`."""

    source: Any = option(None, "LOG", positional=True, repeatable=True)
    """An outage log, as a file, a folder or a zip archive (see docs/files.md). In Python it may also be a
    DataFrame, or a list of files or DataFrames."""


class BeliefOptions(Options, panel="The computation"):
    """How the probabilities of a plant's hidden states are computed."""

    draws: int = option(100, "N")
    """The number of draws of the plant's unknown parameters to average over."""
    method: str = option("auto", "NAME")
    """The filter: "exact", the approximate "factored", or "auto", which is exact wherever that fits in
    `memory`."""
    memory: float = option(limits.BELIEF_MEMORY, "MB")
    """The limit on the filter's working memory, in megabytes."""
    device: "str | torch.device" = option("cpu", "NAME")
    """The torch device that does the work, such as cuda. In Python it may also be a torch.device."""
    dtype: "str | torch.dtype" = option("float64", "NAME")
    """The precision of the numbers, "float64" or "float32". In Python it may also be a torch.dtype."""


class PlantOptions(
    Options, panel="The question", shares=(BeliefOptions, OutageOptions, ReadOptions, RunOptions)
):
    """The options that the commands on a plant have in common."""

    plant: Any = option(None, "PLANT", positional=True)
    """A plant file, a folder that has plant.yaml, or the name of a bundled plant such as thermal. In Python
    it may also be a Plant."""
    history: "Source | None" = option(None, "HISTORY", positional=True)
    """The readings and replacements, by period or by date as a historian exports them (see
    docs/histories.md). A history that the plant rules out is refused. In Python it may also be a
    DataFrame."""
    from_: Moment | None = option(None, "DATE", panel="Reading the table")
    """The start of period 0, such as 2024 or 2024-03-31. Any outage log is taken as complete from then. By
    default it is the history's first time. In Python it may also be a date or a datetime."""
    to: Moment | None = option(None, "DATE", panel="Reading the table")
    """The end of a dated history, which is not itself included. Any outage log is taken as complete until
    then. By default the history ends with its last time. In Python it may also be a date or a datetime."""
    replacements: "Source | None" = option(None, "FILE", panel="Failures and replacements")
    """A table of replacements, with a date, a part and any unit. Each makes its part new. By default there is
    none. In Python it may also be a DataFrame."""
    node: str | Sequence[str] | None = option(None, "NODE", repeatable=True)
    """A node to report on, where GAUGE.reading is what a gauge shows. By default all nodes are given. In
    Python it may also be a list of nodes."""
    sensitivity: str | None = option(None, "NODE")
    """Show how each parameter moves the probability that this node is down. By default this is left out."""
    discount: float = option(1.0, "G")
    """What a cost is worth if it comes one period later, such as 0.95 for about 5% a period."""


class DiagnoseOptions(Options, panel="The question", shares=(PlantOptions,)):
    """What is asked about a history."""

    smooth: bool = option(False)
    """Judge each period by the later readings too, and not only by those up to it."""
    most_probable: bool = option(False)
    """Also find the single most probable history of the components and gauges."""
    suppose: str | Sequence[str] | None = option(None, "NODE[=STATE]", repeatable=True)
    """Suppose that a node is down, or is in the state given as NODE=STATE, and give each node's probability
    with and without that. It needs no history, and by default nothing is supposed. In Python it may also be a
    list."""
    at: int | None = option(None, "PERIOD")
    """The period of the summary, the supposition and the sensitivity. By default it is each unit's last."""


class ForecastOptions(Options, panel="The question", shares=(PlantOptions,)):
    """How far to look ahead, and what happens meanwhile."""

    periods: str | int = option(None, "N|TIME")
    """The number of periods to forecast, or a time such as 1y: from period 0 or, with a history, after each
    unit's last period."""
    repair: bool = option(True)
    """Let the plant's own repairs go on in the periods ahead."""


class AdviseOptions(Options, panel="The question", shares=(PlantOptions,)):
    """The policy that gives the advice, and how far it looks."""

    policy: Any = option(None, "P")
    """A policy, such as planner, corrective, age:5, block:5, scp:0.5 or FILE.py:NAME (see docs/commands.md).
    By default it is the planner or, for a plant without costs, scp:0.5 or corrective. In Python it may also
    be a function from a Belief to Actions."""
    periods: str | int | None = option(None, "N|TIME")
    """How long the plant is to run after the history: a number of periods, or a time such as 5y. By default
    it runs on for good."""


class VariantOptions(Options, panel="Variants side by side", shares=(PlantOptions,)):
    """The variants of a plant that `compare` and `availability` set side by side."""

    plant: Any = option(None, "PLANT", positional=True, repeatable=True)
    """A plant file, a folder that has plant.yaml, or the name of a bundled plant such as thermal. In Python
    it may also be a Plant. Several plants go in a list, or in a dict whose keys name them."""
    history: "Source | None" = option(None, "HISTORY")
    """The readings and the work of one unit so far. Each run then begins from the belief at the end of this
    history. By default the runs begin as the plant file says. In Python it may also be a DataFrame."""
    vary: Mapping[str, Any] | None = option(None, "PATH=VALUES", repeatable=True)
    """Run the plant with each of these values of an entry, as in crews=1,2,3 or pump.repair.time=1d,3d, and
    compare the variants run for run. LOW..HIGH:N gives N even values, and a * in the path matches any name.
    By default nothing is varied. In Python it is a dict from each path to a list of values, or to a dict
    whose keys name them."""


class CompareOptions(Options, panel="The question", shares=(VariantOptions,)):
    """The policies, and the runs on which they are compared."""

    policy: Any = option(None, "P", repeatable=True)
    """A policy, such as planner, corrective, age:5, block:5, scp:0.5 or FILE.py:NAME (see docs/commands.md).
    In Python it may also be a function from a Belief to Actions or a Tune object. Several policies go in a
    list, or in a dict whose keys name them."""
    periods: str | int = option(None, "N|TIME")
    """The length of a run: a number of periods, or a time such as 5y."""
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


class AvailabilityOptions(Options, panel="The question", shares=(VariantOptions,)):
    """The runs, the maintenance policy, and the search for a better one."""

    horizon: str | float = option(None, "TIME")
    """The length of a run: a time such as 90d or 5y, or a bare number in the plant's time unit."""
    runs: int = option(1000, "N")
    """The number of runs."""
    stronger_links: float | None = option(None, "FACTOR")
    """Also run the plant with each link between failures in turn this many times as strong. By default this
    is left out."""
    log_runs: int = option(1, "N")
    """The number of runs in the simulated outage log that is saved in `out`."""
    opportunistic: Any = option(None, "A1", panel=_POLICY, repeatable=True)
    """When a failure costs output, maintain each idle part of this age: a time such as 2000h, or a bare
    number of mean lives. NAME=VALUE gives a part or a gate its own value, which may be "never". By default
    this is never done. In Python those values go in a dict, whose key "*" covers the other parts."""
    age_limit: Any = option(None, "A2", panel=_POLICY, repeatable=True)
    """Maintain a running part of this age, once it can be spared: a time such as 3340h, or a bare number of
    mean lives. NAME=VALUE gives a part or a gate its own value, which may be "never". By default a part has
    the age limit of its maintenance in the plant, or else none. In Python those values
    go in a dict, whose key "*" covers the other parts."""
    search: str | None = option(None, "HOW", panel=_SEARCH)
    """Seek whichever of `opportunistic` and `age_limit` was not given for all parts: over a "grid", or by a
    "free" search that narrows in on its best point. By default there is no search."""
    opportunistic_grid: Sequence[float | str] | None = option(None, "LIST", panel=_SEARCH)
    """The values of `opportunistic` that a grid search tries, such as 0.1,0.5,never. By default they go from
    0 to 1, and never. In Python they are a list."""
    age_limit_grid: Sequence[float | str] | None = option(None, "LIST", panel=_SEARCH)
    """The values of `age_limit` that a grid search tries, such as 20w,30w,never. By default they go from
    0.25 to 1.5, and never. In Python they are a list."""
    goal: str = option("availability", "NAME", panel=_SEARCH)
    """What a search seeks: the most "availability" or the least "cost"."""
