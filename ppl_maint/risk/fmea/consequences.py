"""What one failure of each mode costs: equations 1 and 2 of Pariaman et al."""

from dataclasses import dataclass

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import row_list
from ppl_maint.risk.fmea.options import UsualCosts

MONEY, HOURS = "money", "hours down"


@dataclass(frozen=True, eq=False)
class Consequences:
    """The cost of one failure of each failure mode. A figure that is not known is NaN.

    Attributes:
        table: A row for each mode, with `downtime`; `maintenance_cost`, `production_loss` and their sum
            `failure_cost`; `hourly`, the cost of a further hour down; and `planned_cost`, the whole cost of
            a planned job.
        measure: What the costs are in: MONEY, HOURS, or None if the sheet has neither costs nor downtimes.
    """

    table: pd.DataFrame
    measure: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def consequences(
    modes: pd.DataFrame, downtime: pd.Series, usual: UsualCosts, planned_share: float, source: str
) -> Consequences:
    """Return the cost of a failure and of a planned job for each failure mode.

    A planned job takes `planned_share` of a failure's downtime, unless its row says otherwise.
    """
    fixed, flat_loss = modes["fixed_cost"], modes["production_loss"]
    variable = _filled(modes["variable_cost"], usual.variable_cost)
    loss_rate = _loss_rate(modes, usual, source).mask(flat_loss.notna())
    hourly = variable.add(loss_rate, fill_value=0)
    maintenance = fixed.add(downtime * variable, fill_value=0)
    production = flat_loss.fillna(downtime * loss_rate)
    total = maintenance.add(production, fill_value=0)
    planned_downtime = modes["planned_downtime"].fillna(planned_share * downtime)
    notes, warnings = [], []

    def warn(rows: pd.Series, text: str) -> None:
        if rows.any():
            warnings.append(f"{source}, {row_list(modes['row'][rows])}: {text}")

    if total.notna().any():
        measure: str | None = MONEY
        share = (planned_downtime / downtime.where(downtime > 0)).fillna(planned_share)
        estimate = fixed.fillna(0) + (planned_downtime * hourly).fillna(0) + (flat_loss * share).fillna(0)
        planned = modes["planned_cost"].fillna(estimate).where(total.notna())
        if (modes["planned_cost"].isna() & total.notna()).any():
            notes.append(
                "Where no planned cost is given, a planned job costs the same spares as a failure, and its "
                f"own downtime: {planned_share:.0%} of a failure's unless the row gives it."
            )
        warn(total.isna(), "there is no cost, so these modes add no risk, and their parts may rank too low.")
        warn(
            total.notna() & downtime.isna() & (hourly > 0),
            "there is no downtime, so the cost leaves out the hours lost.",
        )
        if production.isna().all():
            warnings.append(
                "No production loss is counted. Give downtimes, and --loss-rate or the MW lost and --price."
            )
    elif downtime.notna().any():
        measure, total, planned, hourly = HOURS, downtime, planned_downtime, downtime * 0 + 1
        notes.append(
            "There is no cost of a failure, so risk is in hours down. Give costs in the sheet, or "
            "--loss-rate."
        )
        warn(total.isna(), "there is no downtime, so these modes add no risk.")
    else:
        measure, planned = None, total
        notes.append(
            "There are no costs and no downtimes, so risk and MPI are left out, and the order is by RPN."
        )
    table = pd.DataFrame(
        {
            "downtime": downtime,
            "maintenance_cost": maintenance,
            "production_loss": production,
            "failure_cost": total,
            "hourly": hourly.fillna(0),
            "planned_cost": planned,
        }
    )
    return Consequences(table, measure, tuple(notes), tuple(warnings))


def _loss_rate(modes: pd.DataFrame, usual: UsualCosts, source: str) -> pd.Series:
    lost, price = modes["lost_mw"], _filled(modes["price"], usual.price)
    rate = modes["loss_rate"].fillna((lost * price).mask(lost == 0, 0.0))
    if (unpriced := lost.notna() & rate.isna() & modes["production_loss"].isna()).any():
        raise InputError(
            f"{source}, {row_list(modes['row'][unpriced])}: MW are lost, but they have no price. "
            "Give the price of a MWh with --price, or leave the MW out with --column lost_mw=."
        )
    return _filled(rate, usual.loss_rate)


def _filled(column: pd.Series, usual: float | None) -> pd.Series:
    return column if usual is None else column.fillna(float(usual))
