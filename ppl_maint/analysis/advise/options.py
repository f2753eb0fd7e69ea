"""The options of `advise`."""

from typing import Any

from ppl_maint.analysis.shared.options import PlantOptions
from ppl_maint.core.options import Options, option


class AdviseOptions(Options, panel="The question", shares=(PlantOptions,)):
    """The policy that gives the advice, and how far it looks."""

    policy: Any = option(None, "P")
    """A policy, such as planner, corrective, age:5, block:5, scp:0.5 or FILE.py:NAME (see docs/commands.md).
    By default it is the planner or, for a plant without costs, scp:0.5 or corrective. In Python it may also
    be a function from a Belief to Actions."""
    periods: int | None = option(None, "N")
    """The number of periods that the plant is to run after the history. By default it runs on for good."""
