"""The options of `study` and of `demo`."""

from numbers import Integral
from typing import Any

from ppl_maint.analysis.fit.options import MOST_PLOTS, FitOptions
from ppl_maint.analysis.shared.options import Folder, RunOptions
from ppl_maint.core.limits import check_number, check_positive
from ppl_maint.core.options import Options, option
from ppl_maint.records.tables.sources import Source


def check_confidence(confidence: float) -> None:
    check_number("--confidence", confidence, "at least 0.5 and below 1", lambda chance: 0.5 <= chance < 1)


class CostOptions(Options, panel="The decision"):
    """What failures and planned replacements cost, in money or in time."""

    failure_cost: float | None = option(None, "COST")
    """The whole cost of a failure, lost production included. By default there are no costs, and the advice
    minimises downtime."""
    planned_cost: float | None = option(None, "COST")
    """The whole cost of a planned replacement. By default there is none, but `failure_cost` needs one."""
    failure_downtime: float | None = option(None, "TIME")
    """How long a failure stops a part, in the records' unit of time. By default it is the mean of the logged
    repair times."""
    planned_downtime: float | None = option(None, "TIME")
    """How long a planned replacement takes. By default it is the mean of the component's planned outages in
    the log, or else a fifth of a failure's downtime."""
    costs: "Source | None" = option(None, "FILE")
    """A table of those two costs and two downtimes by group, whose gaps the four options fill. By default all
    groups have the same figures. In Python it may also be a DataFrame."""

    def __post_init__(self) -> None:
        for name, value in self.figures.items():
            check_positive("--" + name.replace("_", "-"), value)

    @property
    def figures(self) -> dict[str, float | None]:
        """The figures that were given for all groups, under the names of the table's columns."""
        return {name: value for name, value in vars(self).items() if name != "costs"}


class DecisionOptions(Options, panel="The decision"):
    """How the policy of each group is chosen and shown."""

    confidence: float = option(0.95, "P")
    """How probable wear-out must be before early replacement is advised."""
    horizon: float | None = option(None, "TIME")
    """How far ahead to judge running to failure, unless repair is perfect. By default it is as long as the
    group's record."""
    plots: int = option(MOST_PLOTS, "N")
    """The number of groups that the report draws one by one."""

    def __post_init__(self) -> None:
        check_positive("--horizon", self.horizon)
        check_confidence(self.confidence)
        whole = isinstance(self.plots, Integral)
        check_number("--plots", self.plots, "a whole number, zero or more", lambda n: whole and n >= 0)


class StudyOptions(Options, shares=(CostOptions, DecisionOptions, FitOptions)):
    """The options of `study`."""

    source: Any = option(None, "FILE", positional=True, repeatable=True)
    """An outage log or a life table, as a file, a folder or a zip archive (see docs/files.md). In Python it
    may also be a DataFrame, a list of files or DataFrames, the result of events(), or a Fit on which to try
    other costs."""


class DemoOptions(Options, shares=(RunOptions,)):
    """The options of `demo`."""

    out: Folder = option(None, "DIR")
    """A folder in which to save the report, the tables and the posterior. The command saves in demo-report by
    default. In Python nothing is saved by default."""
