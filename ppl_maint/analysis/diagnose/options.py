"""The options of `diagnose`."""

from collections.abc import Sequence

from ppl_maint.analysis.shared.options import PlantOptions
from ppl_maint.core.options import Options, option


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
