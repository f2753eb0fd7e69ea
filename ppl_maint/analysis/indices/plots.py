"""Pictures of the indices: where availability was lost, and what a change did."""

import math

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ppl_maint.report.plots import BLUE, GREY, INK, ORANGE, caption, panels, plain_x, short
from ppl_maint.risk.indices.formulas import LABELS, LOSSES, OTHER_LOSS, SHARES, lost_hours

_COLOURS = dict(
    zip((*LOSSES, OTHER_LOSS), (ORANGE, "#f2b880", "#6b4fa1", BLUE, "#a3c8e8", "#cbd2d9", GREY), strict=True)
)
_SIDES = {"before": GREY, "after": BLUE}
_MOST_UNITS, _MOST_LABELS = 20, 12
_LOST = "Availability lost (1 - EAF)"


def overview(
    by_period: pd.DataFrame | None,
    summary: pd.DataFrame,
    change_place: float | None,
    changes: pd.DataFrame | None,
    bands: pd.DataFrame | None,
    observed: pd.DataFrame | None,
) -> Figure:
    """Return the figure of the losses by period and by unit, and of any change and its curves.

    `summary` has a row for each unit and then one for the fleet. `change_place` is the date of the change, in
    periods from the start of the first period.
    """
    by_unit = _unit_losses(summary) if len(summary) > 2 or by_period is None else None
    curves = [] if bands is None else list(bands["curve"].unique())
    heights = {
        "periods": 3.0 * (by_period is not None),
        "units": 0 if by_unit is None else 1.1 + 0.22 * len(by_unit),
        "changes": 2.3 * (changes is not None),
        "curves": 3.2 * bool(curves),
    }
    rows = {name: height for name, height in heights.items() if height}
    figure, axes = panels(len(rows) + max(len(curves) - 1, 0), 1)
    figure.set_size_inches(9.6, sum(rows.values()) + 0.3)
    grid = figure.add_gridspec(len(rows), max(len(curves), 1), height_ratios=list(rows.values()))
    places = [grid[row, :] for row, name in enumerate(rows) if name != "curves"]
    for panel, place in zip(axes, places + [grid[-1, column] for column in range(len(curves))], strict=True):
        panel.set_subplotspec(place)

    free = iter(axes)
    if by_period is not None:
        _draw_periods(next(free), by_period, change_place, "The fleet" if len(summary) > 2 else "The unit")
    if by_unit is not None:
        _draw_units(next(free), by_unit, len(summary) - 1)
    if changes is not None:
        _draw_changes(next(free), changes)
    if bands is not None and observed is not None:
        for curve in curves:
            _draw_curves(
                next(free), curve, bands[bands["curve"] == curve], observed[observed["curve"] == curve]
            )
    lost = pd.concat([by_period, by_unit]).gt(0).any()
    if keys := [Patch(color=_COLOURS[cause], label=cause.capitalize()) for cause in lost.index[lost]]:
        figure.legend(handles=keys, fontsize=8, frameon=False, loc="outside upper center", ncols=len(keys))
    return figure


def _unit_losses(summary: pd.DataFrame) -> pd.DataFrame:
    """Return the losses by cause of the units that lost most MW, or most time if capacities are unknown."""
    units = summary.iloc[:-1].set_index("unit")
    losses = pd.DataFrame({cause: hours / units["ph"] for cause, hours in lost_hours(units).items()})
    weights = units["capacity"].fillna(0.0) if units["capacity"].notna().any() else 1.0
    worst = losses.loc[(losses.sum(axis=1) * weights).nlargest(_MOST_UNITS).index]
    return worst.iloc[np.argsort(worst.sum(axis=1).to_numpy(), kind="stable")]


def _draw_periods(panel: Axes, losses: pd.DataFrame, change_place: float | None, whose: str) -> None:
    places, below = np.arange(len(losses)), np.zeros(len(losses))
    for cause, shares in losses.fillna(0.0).items():
        panel.bar(places, shares, 0.85, below, color=_COLOURS[str(cause)])
        below += shares.to_numpy()
    if change_place is not None:
        panel.axvline(change_place - 0.5, color=INK, linestyle="--", linewidth=1.2, label="The change")
        panel.legend(fontsize=8, frameon=False, loc="upper right")
    longest = max(len(str(name)) for name in losses.index)
    step = math.ceil(len(losses) / (_MOST_LABELS if longest <= 8 else 4))
    panel.set_xticks(places[::step], [short(name, 24) for name in losses.index[::step]], parse_math=False)
    panel.set(xlim=(-0.7, len(losses) - 0.3), ylim=(0, 1.15 * below.max() or 0.01))
    panel.grid(False, axis="x")
    panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    caption(panel, f"{whose} by period", "", _LOST)


def _draw_units(panel: Axes, losses: pd.DataFrame, count: int) -> None:
    places, left = np.arange(len(losses)), np.zeros(len(losses))
    for cause, shares in losses.fillna(0.0).items():
        panel.barh(places, shares, 0.75, left, color=_COLOURS[str(cause)])
        left += shares.to_numpy()
    panel.set_yticks(places, [short(name, 36) for name in losses.index], parse_math=False)
    panel.set(xlim=(0, min(1.05 * left.max(), 1) or 0.01), ylim=(-0.6, len(losses) - 0.4))
    panel.grid(False, axis="y")
    panel.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    title = (
        "By unit" if count == len(losses) else f"The {len(losses)} of {count:,} units that lost most output"
    )
    caption(panel, title, _LOST, "")


def _draw_changes(panel: Axes, changes: pd.DataFrame) -> None:
    shares = changes[changes["figure"].isin(SHARES) & changes["change"].notna()].iloc[::-1]
    places = np.arange(len(shares))
    panel.axvline(0, color=INK, linewidth=0.8)
    panel.hlines(places, 100 * shares["low"], 100 * shares["high"], color=BLUE, linewidth=3, alpha=0.45)
    panel.plot(100 * shares["change"], places, "o", color=BLUE)
    panel.set_yticks(places, list(shares["figure"].map(LABELS)))
    panel.set_ylim(-0.6, max(len(shares), 1) - 0.4)
    caption(panel, "After less before", "Points, with the 90% interval", "")


def _draw_curves(panel: Axes, curve: str, bands: pd.DataFrame, observed: pd.DataFrame) -> None:
    first, last = bands["time"].min(), bands["time"].max()
    for side, colour in _SIDES.items():
        band, steps = bands[bands["side"] == side], observed[observed["side"] == side]
        panel.fill_between(band["time"], band["low"], band["high"], color=colour, alpha=0.22, linewidth=0)
        panel.plot(band["time"], band["middle"], color=colour, label=f"{side.capitalize()}, 90% band")
        panel.step(steps["time"].clip(lower=first), steps["share"], where="post", color=colour, linewidth=0.7)
    panel.plot([], [], color=INK, linewidth=0.7, label="Kaplan-Meier")
    repairs = curve == "maintainability"
    plain_x(panel, logarithmic=repairs)
    panel.set(xlim=(first, last), ylim=(0, 1.02))
    panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    x, y = (
        ("Hours since the failure", "Repaired")
        if repairs
        else ("Operating hours since a repair", "Still working")
    )
    caption(panel, curve.capitalize(), x, y)
    panel.legend(fontsize=8, frameon=False, loc="lower right" if repairs else "upper right")
