"""The options of `tree`."""

from typing import Any

from ppl_maint.analysis.shared.options import RunOptions
from ppl_maint.core.options import Options, option
from ppl_maint.records.tables.options import ReadOptions


class TreeOptions(Options, panel="The question", shares=(ReadOptions, RunOptions)):
    """The tree, and what is asked of it. The options for reading a table apply to an FMEA."""

    source: Any = option(None, "FILE", positional=True)
    """An Open-PSA XML file, a plant file or an FMEA table (see docs/trees.md), or a bundled one such as
    feedwater, thermal or steam-unit. In Python it may also be a Plant, or an FMEA in a DataFrame."""
    top: str | None = option(None, "NAME")
    """The gate to solve. By default it is the tree's only top, or the plant's output."""
    mission_time: str | float | None = option(None, "TIME")
    """The time within which the events may happen, such as 30d. A bare number is in a plant's time unit, and
    otherwise in hours. By default it is one step of a plant, and a year for an FMEA."""
    cut_sets: int = option(10, "N")
    """The number of the most probable cut sets to list. All cut sets are counted."""
    posterior: Any = option(None, "PATH")
    """What fit, study or learn saved. An event that has the name of one of its groups gets that group's
    probability of failing. By default the source gives every probability. In Python it may also be a Fit, a
    Study or a Plant."""
    draws: int = option(1000, "N", panel="The computation")
    """The most draws of the uncertain probabilities."""
