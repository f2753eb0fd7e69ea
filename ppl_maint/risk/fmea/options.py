"""What a user can say about an FMEA that its sheet does not say."""

from typing import NamedTuple

from ppl_maint.core.options import Options, option


class Thresholds(NamedTuple):
    """The levels at which a part is critical.

    A part is critical if its severity or occurrence reaches the threshold, or its risk index is above the
    threshold.
    """

    severity: float
    occurrence: float
    risk_index: float


class UsualCosts(Options, panel="Costs that the sheet leaves out"):
    """The costs of the rows that give none."""

    price: float | None = option(None, "COST")
    """The price of a MWh lost, for the rows that give none. By default only the sheet gives prices."""
    loss_rate: float | None = option(None, "COST")
    """The production lost in an hour down, in money, for the rows that give none. By default it is left
    out."""
    variable_cost: float | None = option(None, "COST")
    """The cost of an hour of repair, for the rows that give none. By default it is left out."""
