"""Pictures of a prediction, and of how predictions compared with what happened."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ppl_maint.core.words import counted
from ppl_maint.report.plots import BLUE, GREY, INK, ORANGE, caption, panels, plain_x, short

#: The picture of risks shows this many assets at most.
MOST_ASSETS = 30
_MODEL_COLOURS = (BLUE, GREY, ORANGE)


def risks(table: pd.DataFrame, title: str, unit: str) -> Figure:
    """Return a plot of the first assets' expected failures, chances of failing and downtime.

    `table` is indexed by name, and has the columns of a prediction's summary.
    """
    shown, timed = table.iloc[:MOST_ASSETS], table["downtime"].notna().any()
    places, several = -np.arange(len(shown)), (shown["count"] > 1).any()
    figure, axes = panels(2 + timed, 3, 10.5 / (2 + timed), 1.5 + 0.25 * len(shown))
    _draw_ranges(axes[0], shown, "failures", ORANGE)
    axes[0].xaxis.set_major_locator(ticker.MaxNLocator(5, integer=shown["failures_high"].max() > 1))
    rest = f"The first {len(shown)} of {len(table):,} assets" * (len(table) > len(shown))
    caption(axes[0], "", "Failures: mean and 90% interval", rest)
    axes[1].barh(places, shown["probability"], 0.6, color=BLUE, alpha=0.8)
    axes[1].xaxis.set(
        major_formatter=ticker.PercentFormatter(1), major_locator=ticker.MaxNLocator(5, steps=[1, 2, 5])
    )
    axes[1].set_xlim(0, min(1.0, 1.05 * shown["probability"].max()) or 1.0)
    caption(axes[1], "", "Chance that each item fails" if several else "Chance of failing at least once", "")
    if timed:
        _draw_ranges(axes[2], shown, "downtime", GREY)
        caption(axes[2], "", f"Downtime ({unit})", "")
    for panel in axes:
        panel.set(ylim=(0.4 - len(shown), 0.6), yticks=places, yticklabels=[])
    names = [
        short(name, 36) + f" ({counted(count, 'item')})" * bool(several)
        for name, count in shown["count"].items()
    ]
    axes[0].set_yticks(places, names, parse_math=False)
    figure.suptitle(
        textwrap.fill(title, 125),
        x=0.01,
        ha="left",
        fontsize=10,
        fontweight="bold",
        color=INK,
        parse_math=False,
    )
    return figure


def _draw_ranges(panel: Axes, table: pd.DataFrame, name: str, colour: str) -> None:
    places = -np.arange(len(table))
    panel.hlines(
        places, table[f"{name}_low"], table[f"{name}_high"], colors=colour, linewidth=2.5, alpha=0.45
    )
    panel.plot(table[name], places, "o", color=colour, ms=5, clip_on=False)
    plain_x(panel)
    panel.set_xlim(left=0)


def calibration(pit: Mapping[str, NDArray], assets: pd.DataFrame, cuts: pd.DataFrame) -> Figure:
    """Return plots of each model's PIT, of its chances of failing, and of its totals, against what came.

    `pit` has each model's shares in equal bins. The tables are a backtest's `predictions()` and `cuts()`.
    """
    figure, (transform, chances, totals) = panels(3, 3, 4.0, 3.8)
    for place, ((name, shares), colour) in enumerate(zip(pit.items(), _MODEL_COLOURS, strict=True)):
        style: dict[str, Any] = {
            "color": colour,
            "linewidth": 1.1 if place else 2.2,
            "zorder": 3 - 0.1 * place,
        }
        transform.stairs(shares, np.linspace(0, 1, len(shares) + 1), baseline=None, label=name, **style)
        own = assets[assets["name"] == name]
        count = 10 if len(own) >= 500 else 5
        bins = (own["probability"] * count).astype(int).clip(upper=count - 1)
        groups = own.assign(failed=own["actual"] > 0).groupby(bins)
        means, sizes = groups[["probability", "failed"]].mean(), 10 + 150 * groups.size() / len(own)
        chances.plot(means["probability"], means["failed"], **style)
        chances.scatter(means["probability"], means["failed"], sizes, colour, zorder=3, clip_on=False)
        own = cuts[cuts["name"] == name]
        beside = np.arange(len(own)) + 0.18 * (place - 1)
        totals.vlines(beside, own["low"], own["high"], colors=colour, linewidth=3, alpha=0.5)
        totals.plot(beside, own["mean"], "o", color=colour, ms=4)
    x = np.arange(len(own))
    totals.hlines(own["actual"], x - 0.36, x + 0.36, colors=INK, linewidth=1.8, label="What came")
    every = -(-len(own) // 4)
    totals.set_xticks(x[::every], own["cut"].dt.strftime("%Y-%m-%d")[::every])
    totals.set_xlim(-0.7, len(own) - 0.3)
    totals.yaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    transform.axhline(1 / len(shares), color=INK, linestyle="--", linewidth=0.9, label="A sound model")
    transform.set(xlim=(0, 1), ylim=(0, 1.15 * max(each.max() for each in pit.values())))
    transform.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    chances.plot([0, 1], [0, 1], color=INK, linestyle="--", linewidth=0.9)
    chances.set(xlim=(0, 1), ylim=(0, 1))
    for axis in (transform.xaxis, transform.yaxis, chances.xaxis, chances.yaxis):
        axis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    caption(
        transform,
        "Where each count fell in its prediction",
        "Percentile of the count (PIT)",
        "Share of the counts",
    )
    caption(chances, "The chance of failing", "Predicted", "Share that failed")
    caption(totals, "The fleet's failures, with 90% intervals", "Cut", "")
    legend = figure.legend(fontsize=8, frameon=False, loc="outside upper center", ncols=5)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
