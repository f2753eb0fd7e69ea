"""The options that many commands take, and those of `events`, which has no folder of its own."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from ppl_maint.core import limits
from ppl_maint.core.options import Options, option
from ppl_maint.records.tables.options import ReadOptions, Source

if TYPE_CHECKING:
    import torch

    from ppl_maint.execution.scheduler import Scheduler

Folder = str | PathLike[str] | None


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


class PlantOptions(Options, panel="The question", shares=(BeliefOptions, ReadOptions, RunOptions)):
    """What the commands on a plant have in common."""

    plant: Any = option(None, "PLANT", positional=True)
    """A plant file, a folder that has plant.yaml, or the name of a bundled plant such as thermal. In Python
    it may also be a Plant."""
    history: "Source | None" = option(None, "HISTORY", positional=True)
    """The readings and replacements by period, as a CSV, TSV, xlsx or Parquet file. A history that the plant
    rules out is refused. In Python it may also be a DataFrame."""
    node: str | Sequence[str] | None = option(None, "NODE", repeatable=True)
    """A node to report on, where GAUGE.reading is what a gauge shows. By default all nodes are given. In
    Python it may also be a list of nodes."""
    sensitivity: str | None = option(None, "NODE")
    """Show how each parameter moves the probability that this node is down. By default this is left out."""
    discount: float = option(1.0, "G")
    """What a cost is worth if it comes one period later, such as 0.95 for about 5% a period."""


class EventsOptions(Options, shares=(ReadOptions, RunOptions)):
    """The options of `events`."""

    source: Any = option(None, "LOG", positional=True)
    """An outage log, as a CSV, TSV, xlsx or Parquet file. In Python it may also be a DataFrame."""
