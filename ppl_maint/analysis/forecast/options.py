"""The options of `forecast`."""

from ppl_maint.analysis.shared.options import PlantOptions
from ppl_maint.core.options import Options, option


class ForecastOptions(Options, panel="The question", shares=(PlantOptions,)):
    """How far to look ahead, and what happens meanwhile."""

    periods: int = option(None, "N")
    """The number of periods to forecast: from period 0 or, with a history, after each unit's last period."""
    repair: bool = option(True)
    """Let the plant's own repairs go on in the periods ahead."""
