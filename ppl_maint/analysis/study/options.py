"""The options of `study` and of `demo`."""

import math
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, NamedTuple

from ppl_maint.analysis.fit.options import MOST_PLOTS, FitOptions
from ppl_maint.analysis.shared.options import Folder, RunOptions
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_number, check_positive
from ppl_maint.core.options import Options, option
from ppl_maint.core.units import HOURS_IN, parse_time, split_time
from ppl_maint.records.tables.sources import Source

#: A higher yearly rate needs its % sign, since it is more likely a percentage or a discount factor.
_HIGHEST_BARE_RATE = 0.5
#: The highest yearly rate of all.
_HIGHEST_RATE = 10.0


def check_confidence(confidence: float) -> None:
    check_number("--confidence", confidence, "at least 0.5 and below 1", lambda chance: 0.5 <= chance < 1)


def _check_time(flag: str, time: str | float | None) -> None:
    if time is not None:
        split_time(time, flag)


def _in_unit(flag: str, time: str | float | None, unit: str | None) -> float | None:
    return parse_time(time, unit, flag) if isinstance(time, str) else time


def _yearly_rate(given: str | float | None) -> float:
    """Return a rate such as 0.08 or "8%" as a fraction, which is zero for None."""
    if given is None:
        return 0.0
    rate, highest = math.nan, _HIGHEST_BARE_RATE
    if isinstance(given, str | Real) and not isinstance(given, bool):
        text = str(given).strip()
        with suppress(ValueError):
            rate = float(text.removesuffix("%"))
        if text.endswith("%"):
            rate, highest = rate / 100, _HIGHEST_RATE
    if not 0 <= rate <= highest:
        raise InputError(
            f"--discount-rate must be a yearly rate, such as 0.08 or 8%, not {given!r}. It is not a discount "
            f"factor. Write a rate above {_HIGHEST_BARE_RATE:.0%} with its % sign, up to {_HIGHEST_RATE:.0%}."
        )
    return rate


class CostOptions(Options, panel="The decision"):
    """What failures and planned replacements cost, in money or in time."""

    failure_cost: float | None = option(None, "COST")
    """The whole cost of a failure, lost production included. By default there are no costs, and the advice
    minimises downtime."""
    planned_cost: float | None = option(None, "COST")
    """The whole cost of a planned replacement. By default there is none, but `failure_cost` needs one."""
    failure_downtime: str | float | None = option(None, "TIME")
    """How long a failure stops a part: a time such as 36h or 2d, or a bare number in the records' unit. By
    default it is the mean of the logged repair times."""
    planned_downtime: str | float | None = option(None, "TIME")
    """How long a planned replacement takes, written in the same way. By default it is the mean of the
    component's planned outages in the log, or else a fifth of a failure's downtime."""
    costs: "Source | None" = option(None, "FILE")
    """A table of those two costs and two downtimes by group, whose gaps the four options fill. By default all
    groups have the same figures. In Python it may also be a DataFrame."""

    def __post_init__(self) -> None:
        check_positive("--failure-cost", self.failure_cost)
        check_positive("--planned-cost", self.planned_cost)
        _check_time("--failure-downtime", self.failure_downtime)
        _check_time("--planned-downtime", self.planned_downtime)

    def figures(self, unit: str | None) -> dict[str, float | None]:
        """Return the figures for all groups, under the names of the table's columns, with times in `unit`."""
        return {
            "failure_cost": self.failure_cost,
            "planned_cost": self.planned_cost,
            "failure_downtime": _in_unit("--failure-downtime", self.failure_downtime, unit),
            "planned_downtime": _in_unit("--planned-downtime", self.planned_downtime, unit),
        }


class Timing(NamedTuple):
    """The horizon in the records' unit, and the yearly discount rate, which is zero for none."""

    horizon: float | None
    discount_rate: float


class DecisionOptions(Options, panel="The decision"):
    """How the policy of each group is chosen and shown."""

    confidence: float = option(0.95, "P")
    """How probable wear-out must be before early replacement is advised. A saving of under 10% needs it to be
    surer still."""
    horizon: str | float | None = option(None, "TIME")
    """How far ahead to judge running to failure, unless repair is perfect: an operating time such as 5y, or a
    bare number in the records' unit. By default it is as long as the group's record."""
    discount_rate: str | float | None = option(None, "RATE")
    """The discount rate for a calendar year, such as 0.08 or 8%, at which a cost counts 1/1.08 as much for
    each year that it is put off. It is not the factor for a period that compare and advise take. By default
    nothing is discounted."""
    plots: int = option(MOST_PLOTS, "N")
    """The number of groups that the report draws one by one."""

    def __post_init__(self) -> None:
        _check_time("--horizon", self.horizon)
        _yearly_rate(self.discount_rate)
        check_confidence(self.confidence)
        whole = isinstance(self.plots, Integral)
        check_number("--plots", self.plots, "a whole number, zero or more", lambda n: whole and n >= 0)

    def timing(self, unit: str | None) -> Timing:
        """Return the horizon and the discount rate as numbers, for records whose times are in `unit`."""
        yearly = _yearly_rate(self.discount_rate)
        if yearly and unit not in HOURS_IN:
            stated = f"are in {unit}" if unit else "state no unit"
            raise InputError(
                f"--discount-rate is for a year, but the records {stated}. Give the ages as times, with "
                "their unit in the header, as in 'Age (h)'."
            )
        return Timing(_in_unit("--horizon", self.horizon, unit), yearly)


class StudyOptions(Options, panel="The saved plant", shares=(CostOptions, DecisionOptions, FitOptions)):
    """The options of `study`."""

    source: Any = option(None, "FILE", positional=True, repeatable=True, panel="")
    """An outage log or a life table, as a file, a folder or a zip archive (see docs/files.md). In Python it
    may also be a DataFrame, a list of files or DataFrames, the result of events(), or a Fit on which to try
    other costs."""
    unit: str | None = option(None, "NAME")
    """The unit whose present ages, and own lives, go into the saved plant. All units are still fitted and
    advised on. By default the plant has the present ages only if each group has a single part in service."""


class DemoOptions(Options, shares=(RunOptions,)):
    """The options of `demo`."""

    out: Folder = option(None, "DIR")
    """A folder in which to save the report, the tables and the posterior. The command saves in demo-report by
    default. In Python nothing is saved by default."""
