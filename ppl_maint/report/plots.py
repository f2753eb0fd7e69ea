"""Pictures, drawn without pyplot so that no global state is touched. Users' names are never math text."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import dates, rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ppl_maint.report.files import any_script

INK, GREY, BLUE, ORANGE, GREEN = "#1f2933", "#7b8794", "#1f6fb2", "#d1620a", "#1b7f5c"
_POLICIES = {
    "run-to-failure": ("Run to failure", GREY),
    "age": ("Age replacement", GREEN),
    "block": ("Block replacement", ORANGE),
}
#: More groups than this are drawn without their names.
_MOST_NAMES = 40
_PERIODS = (("D", "day", 1), ("W", "week", 7), ("M", "month", 30), ("Q", "quarter", 91))


class FitPicture(NamedTuple):
    """The data for a plot of a fit: a posterior curve, and the steps that the records show.

    `curve` has the columns time, low, middle and high. `observed` is indexed by time.
    """

    curve: pd.DataFrame
    observed: pd.Series
    observed_label: str
    survival: bool
    logarithmic: bool


class CostPicture(NamedTuple):
    """The data for a plot of costs: each policy's cost against its interval, and its best point if any.

    Each curve has the columns time, low, middle and high.
    """

    curves: Mapping[str, pd.DataFrame]
    best: Mapping[str, tuple[float, float]]


def panels(count: int, columns: int, width: float = 4.4, height: float = 3.1) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` panels in a grid, and the panels. Sizes are in inches per panel."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e4e7eb", linewidth=0.7)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9, colors=INK)
    return figure, axes


def caption(panel: Axes, title: str, x: str, y: str) -> None:
    """Set a panel's title and the labels of its axes."""
    panel.set_title(short(title, 48), loc="left", fontsize=10, fontweight="bold", parse_math=False)
    panel.set_xlabel(x, fontsize=9, parse_math=False)
    panel.set_ylabel(y, fontsize=9, parse_math=False)


def short(name: str, most: int) -> str:
    """Return a name cut to at most `most` characters, with unprintable characters made spaces."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= most else name[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def plain_x(panel: Axes, logarithmic: bool = False) -> None:
    """Give a panel's x axis plain numbers as tick labels, on a linear or a logarithmic scale."""
    if logarithmic:
        panel.set_xscale("log")
        panel.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        panel.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    panel.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.8g}"))


def draw_fit(panel: Axes, picture: FitPicture, title: str, unit: str, *, repair_time: bool = False) -> None:
    """Draw a posterior curve with its 90% band, beside what the records show."""
    curve, observed = picture.curve, picture.observed
    panel.fill_between(curve["time"], curve["low"], curve["high"], color=BLUE, alpha=0.2, linewidth=0)
    panel.plot(curve["time"], curve["middle"], color=BLUE, label="Posterior, 90% band")
    if len(observed):
        times = np.maximum(observed.index, curve["time"].iloc[0])
        # Between inspections the records say nothing, so Turnbull's estimate is drawn as points.
        style = "o" if picture.observed_label.startswith("Turnbull") else "-"
        panel.step(
            times, observed, style, where="post", color=INK, lw=1.1, ms=3.5, label=picture.observed_label
        )
    plain_x(panel, picture.logarithmic)
    panel.set_xlim(curve["time"].iloc[0], curve["time"].iloc[-1])
    if picture.survival:
        lowest = min(curve["low"].min(), observed.min() if len(observed) else 1)
        floor = 0 if lowest < 0.3 else 1 - 1.15 * max(1 - lowest, 1e-6)
        panel.set_ylim(floor, 1 + 0.02 * (1 - floor))
        panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))
        x, y = ("Repair time", "Still down") if repair_time else ("Age", "Still working")
    else:
        x, y = "Operating time in the record", "Failures so far"
    caption(panel, title, f"{x} ({unit})", y)
    panel.legend(fontsize=8, frameon=False)


def draw_probability(panel: Axes, picture: FitPicture, title: str, unit: str) -> None:
    """Draw cumulative hazards on Weibull paper, where a Weibull life is a line whose slope is its shape."""
    curve, points = picture.curve.clip(lower=1e-300), picture.observed
    panel.fill_between(curve["time"], curve["low"], curve["high"], color=BLUE, alpha=0.2, linewidth=0)
    panel.plot(curve["time"], curve["middle"], color=BLUE, label="Posterior, 90% band")
    if len(points):
        many = len(points) > 100
        panel.plot(
            points, "o", color=INK, ms=1.5 if many else 3.5, rasterized=many, label=picture.observed_label
        )
    top = max([min(curve["high"].iloc[-1], 7.0), *points * 1.3])
    bottom = min([max(curve["middle"].iloc[0], 5e-3), top / 30, *points / 1.6])
    panel.set(yscale="log", ylim=(bottom, top))
    percents = [*10.0 ** np.arange(-6, 1), *[3.0] * bool(top / bottom < 1e4), 10, 30, 63.2, 90, 99.9]
    ticks = {-math.log1p(-percent / 100): f"{percent:g}%" for percent in percents}
    ticks = {hazard: text for hazard, text in ticks.items() if bottom <= hazard <= top}
    panel.set_yticks(list(ticks), list(ticks.values()))
    panel.yaxis.set_minor_locator(ticker.NullLocator())
    plain_x(panel, logarithmic=True)
    first, last = curve["time"].iloc[[0, -1]]
    steps = (1, 2, 5) if last / first < 40 else (1, 3) if last / first < 500 else (1,)
    panel.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=6))
    panel.set_xlim(first, last)
    caption(panel, title, f"Age ({unit})", "Failed, on Weibull paper")
    panel.legend(fontsize=8, frameon=False, loc="upper left")


def draw_costs(panel: Axes, picture: CostPicture, title: str, unit: str) -> None:
    """Draw each policy's cost as a share of the cost of running to failure, so that groups compare."""
    label, colour = _POLICIES["run-to-failure"]
    panel.axhline(1, color=colour, linestyle="--", linewidth=1.2, label=label)
    longest = max(curve["time"].iloc[-1] for curve in picture.curves.values())
    end = min(longest, 5 * max((interval for interval, _ in picture.best.values()), default=longest))
    for policy, curve in picture.curves.items():
        label, colour = _POLICIES[policy]
        curve = curve[curve["time"].shift(fill_value=0) <= end]
        panel.fill_between(curve["time"], curve["low"], curve["high"], color=colour, alpha=0.16, linewidth=0)
        panel.plot(curve["time"], curve["middle"], color=colour, label=label)
        if policy in picture.best:
            panel.plot(*picture.best[policy], "o", color=colour, markeredgecolor="white", markersize=7)
    top = 1.5 * max(1, *(curve["middle"].min() for curve in picture.curves.values()))
    panel.set(xlim=(0, end), ylim=(0, min(top, 1e6)))
    plain_x(panel)
    panel.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    caption(panel, title, f"Replacement interval ({unit})", "Cost, against running to failure")
    panel.legend(fontsize=8, frameon=False, loc="lower right")


def shapes(table: pd.DataFrame, reference: float | None) -> Figure:
    """Return a plot of each group's shape parameter, with its 90% interval.

    `table` is indexed by name, and has the columns median, low, high, mle and wears_out.
    """
    table = table.sort_values("median")
    named, places = len(table) <= _MOST_NAMES, np.arange(len(table))
    figure, (panel,) = panels(1, 1, 9.6, 1.1 + 0.26 * len(table) if named else 4.6)
    colours = np.where(table["wears_out"], ORANGE, BLUE).tolist()
    panel.hlines(
        places, table["low"], table["high"], colors=colours, linewidth=2 if named else 0.8, alpha=0.55
    )
    for wears_out, colour, words in ((True, ORANGE, "wears out"), (False, BLUE, "no wear-out shown")):
        if (rows := (table["wears_out"] == wears_out).to_numpy()).any():
            size = 5 if named else 1.8
            panel.plot(
                table["median"][rows], places[rows], "o", color=colour, ms=size, label=f"Posterior: {words}"
            )
    low, high = (
        min(table["low"].min(), reference or np.inf) / 1.3,
        max(table["high"].max(), reference or 0) * 1.3,
    )
    if named:
        panel.plot(
            table["mle"], places, "x", color=INK, markersize=5, label="Maximum likelihood, group alone"
        )
        panel.set_yticks(places, [short(name, 36) for name in table.index], parse_math=False)
    else:
        panel.set_yticks([])
    if reference:
        panel.axvline(reference, color=GREY, linestyle="--", linewidth=1.2)
    plain_x(panel, logarithmic=True)
    panel.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if high / low < 40 else (1, 3)))
    panel.set(xlim=(low, high), ylim=(-0.8, len(table) - 0.2))
    caption(
        panel,
        "",
        "Shape, with its 90% interval",
        "" if named else f"{len(table):,} groups, in order of shape",
    )
    figure.legend(fontsize=8, frameon=False, loc="outside upper center", ncols=3)
    return figure


def timeline(episodes: pd.DataFrame, window: tuple[pd.Timestamp, pd.Timestamp]) -> Figure:
    """Return a histogram of when outages began, stacked by kind, which shows a log's gaps at a glance."""
    figure, (panel,) = panels(1, 1, 9.6, 2.6)
    first, last = dates.date2num(window)
    begun = episodes[~episodes["began_before"]]
    kinds = begun["kind"].where(begun["kind"].isin(["forced", "planned"]), "other")
    labels = {
        "forced": ("Failures", ORANGE),
        "planned": ("Planned outages", BLUE),
        "other": ("Deratings and other", "#cbd2d9"),
    }
    period, name = next(
        ((code, name) for code, name, days in _PERIODS if last - first <= 80 * days), ("Y", "year")
    )
    periods = pd.period_range(*window, freq=period)
    edges = dates.date2num([*periods.start_time, periods[-1].end_time.floor("s")])
    below = np.zeros(len(periods))
    for kind, (label, colour) in labels.items():
        if (kinds == kind).any():
            counts = np.histogram(dates.date2num(begun.loc[kinds == kind, "start"]), edges)[0]
            panel.bar(
                edges[:-1], counts, 0.9 * np.diff(edges), below, align="edge", color=colour, label=label
            )
            below += counts
    locator = dates.AutoDateLocator()
    panel.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    panel.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    panel.set_xlim(first, last)
    caption(panel, "", "", f"Begun each {name}")
    if len(begun):
        figure.legend(fontsize=8, frameon=False, loc="outside upper center", ncols=3)
    return figure


def traces(chains: Sequence[tuple[str, NDArray]]) -> Figure:
    """Return a trace plot for each named array of draws. Each array has shape (chain, draw)."""
    figure, axes = panels(len(chains), 2, 4.8, 2.3)
    for panel, (name, draws) in zip(axes, chains, strict=True):
        panel.plot(draws.T, linewidth=0.4, alpha=0.7, rasterized=True)
        caption(panel, name, "Draw", "")
    return figure


def data_address(figure: Figure) -> str:
    """Return a figure as an SVG data URL, to embed in a page.

    The figure's text stays text, so that the browser's fonts draw any script.
    """
    buffer = io.BytesIO()
    with any_script(), rc_context({"svg.fonttype": "none", "svg.hashsalt": "ppl_maint"}):
        figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
