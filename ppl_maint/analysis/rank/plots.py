"""Pictures of a ranking: the Pareto chart, the risk matrix, the intervals of the priorities, and trends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ppl_maint.report.plots import BLUE, GREY, INK, ORANGE, caption, panels, plain_x, short
from ppl_maint.risk.fmea.options import Thresholds
from ppl_maint.risk.fmea.trends import Onset

MOST_BARS = 20
_PALE = "#b8c2cc"
_ZONES = ListedColormap(["#eef6f2", "#fdf0d5", "#f8d3b8"])


class TrendPicture(NamedTuple):
    """What is drawn of one indicator: its readings, its alert level, and any fitted trend and onset.

    `readings` has the columns time and value, and `curve` has time, low, middle and high.
    """

    title: str
    indicator: str
    readings: pd.DataFrame
    curve: pd.DataFrame | None
    alert: float
    onset: Onset | None = None


def overview(parts: pd.DataFrame, label: str | None, thresholds: Thresholds) -> Figure:
    """Return a figure of the Pareto chart beside the risk matrix."""
    figure, (left, right) = panels(2, 2, 6.6, 5.8)
    left.get_gridspec().set_width_ratios([1.25, 1])  # type: ignore[union-attr]
    draw_pareto(left, parts, label)
    draw_matrix(right, parts, thresholds)
    return figure


def pareto(parts: pd.DataFrame, label: str | None) -> Figure:
    """Return a figure of the Pareto chart alone."""
    figure, (panel,) = panels(1, 1, 9.6, 1.7 + 0.25 * min(len(parts), MOST_BARS))
    draw_pareto(panel, parts, label)
    return figure


def matrix(parts: pd.DataFrame, thresholds: Thresholds) -> Figure:
    """Return a figure of the risk matrix alone."""
    figure, (panel,) = panels(1, 1, 5.2, 4.8)
    draw_matrix(panel, parts, thresholds)
    return figure


def draw_pareto(panel: Axes, parts: pd.DataFrame, label: str | None) -> None:
    """Draw the greatest risks and their running share of the total. With no `label`, draw RPNs instead."""
    name = "risk" if label else "rpn"
    known = parts.dropna(subset=name).sort_values(name, ascending=False, kind="stable")
    top, places = known.head(MOST_BARS), np.arange(min(len(known), MOST_BARS))
    for critical, colour, words in ((True, ORANGE, "Critical"), (False, _PALE, "Not critical")):
        if (rows := (top["critical"] == critical).to_numpy()).any():
            panel.barh(places[rows], top[name][rows], 0.7, color=colour, label=words)
    low, high = top[f"{name}_low"].to_numpy(), top[f"{name}_high"].to_numpy()
    if (unsure := high > low).any():
        panel.hlines(
            places[unsure], low[unsure], high[unsure], color=INK, linewidth=1.1, label="90% interval"
        )
    panel.set_yticks(places, [short(each, 38) for each in top["part"]], parse_math=False)
    panel.set(ylim=(len(top) - 0.4, -0.6), xlim=(0, None))
    panel.grid(False, axis="y")
    plain_x(panel)
    share = panel.twiny()
    total = known[name].sum() or 1
    share.plot(
        top[name].cumsum() / total, places, "o-", color=BLUE, markersize=3.5, linewidth=1.2, clip_on=False
    )
    share.set_xlim(0, 1)
    share.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    share.tick_params(labelsize=9, colors=BLUE)
    share.spines["right"].set_visible(False)
    share.set_xlabel(f"Running share of the total of all {len(known):,} parts", fontsize=9, color=BLUE)
    caption(panel, "", label or "RPN", "")
    panel.legend(fontsize=8, frameon=False, loc="lower center")


def draw_matrix(panel: Axes, parts: pd.DataFrame, thresholds: Thresholds) -> None:
    """Draw the number of parts at each severity and occurrence, shaded by the thresholds reached."""
    scores, edges = np.arange(1, 11), np.arange(0.5, 11)
    zones = (scores[:, None] >= thresholds.occurrence).astype(int) + (scores >= thresholds.severity)
    panel.pcolormesh(edges, edges, zones, cmap=_ZONES, vmin=0, vmax=2, edgecolor="white", linewidth=1.5)
    cells = parts.dropna(subset="occurrence")
    cells = cells.assign(by_risk=cells["critical_by"].str.contains("risk"))
    for (severity, occurrence), members in cells.groupby([cells["severity"] // 1, cells["occurrence"] // 1]):
        panel.text(severity, occurrence, f"{len(members):,}", ha="center", va="center_baseline", fontsize=9)
        if members["by_risk"].any():
            panel.plot(
                severity, occurrence, "o", markersize=21, color=INK, fillstyle="none", markeredgewidth=1
            )
    panel.set(xticks=scores, yticks=scores, aspect="equal")
    panel.grid(False)
    panel.spines[:].set_visible(False)
    panel.tick_params(length=0)
    caption(panel, "Parts by severity and occurrence", "Severity", "Occurrence")


def places(parts: pd.DataFrame) -> Figure:
    """Return a figure of the priority of each of the first parts, with its 90% interval."""
    top = parts.head(MOST_BARS)
    figure, (panel,) = panels(1, 1, 5.2, 4.8)
    rows = np.arange(len(top))
    panel.hlines(rows, top["priority_low"], top["priority_high"], color=BLUE, linewidth=3, alpha=0.45)
    panel.plot(top["priority"], rows, "o", color=BLUE, markersize=4.5)
    panel.set_yticks(rows, [short(each, 30) for each in top["part"]], parse_math=False, fontsize=8)
    panel.set(ylim=(len(top) - 0.4, -0.6), xlim=(0, None))
    panel.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    caption(panel, "How sure is the order?", "Priority, with its 90% interval", "")
    return figure


def trends(pictures: Sequence[TrendPicture]) -> Figure:
    """Return a figure with a panel for each indicator's readings, trend, onset and alert level."""
    figure, axes = panels(len(pictures), 3, 3.9, 2.7)
    for panel, (title, indicator, readings, curve, alert, onset) in zip(axes, pictures, strict=True):
        panel.plot(readings["time"], readings["value"], ".", color=GREY, ms=3, rasterized=len(readings) > 500)
        if np.isfinite(alert):
            panel.axhline(alert, color=ORANGE, linestyle="--", linewidth=1.2)
        low, high = panel.get_ylim()
        if curve is not None:
            panel.fill_between(curve["time"], curve["low"], curve["high"], color=BLUE, alpha=0.2, linewidth=0)
            panel.plot(curve["time"], curve["middle"], color=BLUE, linewidth=1.3)
        if onset is not None:
            panel.axvspan(onset.low, onset.high, color=GREY, alpha=0.2, linewidth=0)
            panel.axvline(onset.middle, color=INK, linestyle=":", linewidth=1)
        panel.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
        locator = dates.AutoDateLocator(minticks=2, maxticks=6)
        panel.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        caption(panel, short(title, 36), "", short(indicator, 32))
    return figure
