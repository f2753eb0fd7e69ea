"""The options of `elicit`."""

from typing import Any

from ppl_maint.analysis.shared.options import RunOptions
from ppl_maint.core.options import Options, option
from ppl_maint.records.tables.options import ReadOptions


class ElicitOptions(Options, shares=(ReadOptions, RunOptions)):
    """The experts' answers, and how they are pooled."""

    source: Any = option(None, "FILE", positional=True)
    """A table of answers, with the columns expert and question, and either three points, such as q05, q50
    and q95 or low, likely and high, or else low, high and confidence.
    It may have minimum, maximum, unit and, for test questions, truth (see docs/experts.md). In
    Python it may also be a DataFrame."""
    rule: str = option("average", "NAME")
    """How the answers are pooled: "average"; "conjunctive", if all experts are right; "disjunctive", if one
    of them is; "trade-off", which lies between those two by the conflict; or "priority", in which the better
    expert prevails."""
