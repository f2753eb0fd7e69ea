"""Pictures of policies: side by side, through one run, and in one decision."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ppl_maint.report.belief_plots import name_rows
from ppl_maint.report.labels import label_points
from ppl_maint.report.numbers import figure as rounded
from ppl_maint.report.plots import BLUE, GREEN, GREY, INK, ORANGE, caption, panels, plain_x, short

_MOST_PANELS = 8
_MOST_BARS = 20
_PALE = "#b8c2cc"
#: For each action in a run: its legend, marker, colour and height.
_MARKS = {"replaced": ("Replaced", "v", GREEN, 1.16), "inspected": ("Inspection asked for", "o", INK, -0.16)}


def cost_and_availability(summary: pd.DataFrame, bound: float | None, title: str, horizon: str) -> Figure:
    """Return a plot of each policy's cost against its availability, with bars of one standard error.

    The cheapest policy is green.
    """
    figure, (panel,) = panels(1, 1, 9.6, 4.4 if len(summary) <= 6 else 6)
    points = summary[["availability", "cost"]].to_numpy(float)
    errors = summary[["availability_se", "cost_se"]].fillna(0).to_numpy(float)
    cheapest = points[:, 1] == points[:, 1].min()
    for rows, colour, words in ((~cheapest, BLUE, "Mean and standard error"), (cheapest, GREEN, "Cheapest")):
        if rows.any():
            (x, y), (across, up) = points[rows].T, errors[rows].T
            panel.errorbar(x, y, up, across, "o", color=colour, ecolor=f"{colour}60", ms=5.5, label=words)
    if bound is not None:
        words = f"Lower bound on any policy's cost: {rounded(bound, 4)}"
        panel.axhline(bound, color=ORANGE, linestyle="--", linewidth=1.2, label=words)
    panel.margins(0.14, 0.12)
    (left, right), (low, high) = panel.get_xlim(), panel.get_ylim()
    panel.set(xlim=(left, right), ylim=(low, high))
    # The margins make room for labels, but no availability is above 100% and no cost below 0.
    panel.set_xticks([tick for tick in panel.get_xticks() if max(left, 0) <= tick <= min(right, 1 + 1e-9)])
    panel.set_yticks([tick for tick in panel.get_yticks() if max(low, 0) <= tick <= high])
    panel.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.8g}%")
    panel.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    caption(panel, title, "Availability", f"Cost over {horizon}")
    figure.legend(fontsize=8, frameon=False, loc="outside lower center", ncols=3)
    lines = [np.stack([points - errors * axis, points + errors * axis], 1) for axis in np.eye(2)]
    if bound is not None:
        lines.append(np.array([[[left, bound], [right, bound]]]))
    labels = label_points(
        figure, panel, [short(name, 36) for name in summary["policy"]], points, np.concatenate(lines)
    )
    for label, best in zip(labels, cheapest, strict=True):
        label.set_color(GREEN if best else INK)
    return figure


def one_run(run: pd.DataFrame, policy: str, output: str | None, gauges: Collection[str]) -> Figure:
    """Return a plot of an example run, with a panel for each node, or for the nodes that matter most."""
    nodes, count = _eventful(run, output, gauges), run["node"].nunique()
    figure, axes = panels(len(nodes), 1, 9.6, 1.05 + 1.0 / len(nodes))
    shown: dict[str, Any] = {}
    for panel, node in zip(axes, nodes, strict=True):
        shown |= _draw_node(panel, run[run["node"] == node])
        caption(panel, "", "Period" if panel is axes[-1] else "", "P(down)")
        name = short(node, 60) + (" (output)" if node == output else " (gauge)" if node in gauges else "")
        panel.set_title(name, loc="left", fontsize=9, pad=3, parse_math=False)
        panel.tick_params(labelbottom=panel is axes[-1])
    cut = f": the {len(nodes)} nodes that matter most, of {count:,}" if len(nodes) < count else ""
    title = f"One run of {short(policy, 40)}{cut}"
    figure.suptitle(title, x=0.01, ha="left", fontsize=10, fontweight="bold", parse_math=False)
    figure.legend(shown.values(), shown, fontsize=8, frameon=False, loc="outside lower center", ncols=4)
    return figure


def _eventful(run: pd.DataFrame, output: str | None, gauges: Collection[str]) -> list[str]:
    """Return the nodes to draw, in their own order.

    The output is chosen first, then components, then gauges. Within each kind, the nodes that are most often
    replaced, down or suspected are chosen first.
    """
    events = run.set_index("node")[["p_failed", "failed", "replaced", "inspected"]].astype(float).fillna(0)
    score = (events @ np.array([1, 1, 5, 1])).groupby("node", sort=False).sum()
    ranked = sorted(score.index, key=lambda node: (node != output, node in gauges, -score[node]))
    return [node for node in score.index if node in ranked[:_MOST_PANELS]]


def _draw_node(panel: Axes, rows: pd.DataFrame) -> dict[str, Any]:
    """Draw one node's run, and return each thing drawn under its label in the legend."""
    periods, shown = rows["period"].to_numpy(), dict[str, Any]()
    style = ".-" if len(periods) <= 60 else "-"
    (shown["Belief, before acting"],) = panel.plot(periods, rows["p_failed"], style, color=BLUE, lw=1.2, ms=3)
    if rows["failed"].notna().any():
        edges = np.flatnonzero(np.diff(rows["failed"].to_numpy(int), prepend=0, append=0)).reshape(-1, 2)
        spans = [(start - 0.5, end - start) for start, end in edges]
        shown["Truly down"] = panel.broken_barh(spans, (0, 1), color=ORANGE, alpha=0.22, linewidth=0)
    for column, (words, marker, colour, height) in _MARKS.items():
        if len(when := periods[rows[column].to_numpy()]):
            (shown[words],) = panel.plot(
                when, [height] * len(when), marker, color=colour, ms=5 if marker == "v" else 3, label=words
            )
    panel.set(xlim=(-0.5, len(periods) - 0.5), ylim=(-0.3, 1.3), yticks=[0, 1])
    panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return shown


def advice(options: pd.DataFrame, title: str) -> Figure:
    """Return bars of one unit's options, with each option's probability of failure and its margin if any.

    The options stay in the order given.
    """
    count, options = len(options), options.head(_MOST_BARS)
    weighed, places = options["margin"].notna().any(), np.arange(len(options))
    figure, axes = panels(1 + weighed, 2, 5 if weighed else 8, 1.7 + 0.28 * len(options))
    colours = [GREEN if advised else _PALE for advised in options["advised"]]
    bars = axes[0].barh(places, options["p_failed"], 0.65, color=colours)
    axes[0].bar_label(bars, [f"{each:.3f}" for each in options["p_failed"]], padding=3, fontsize=8)
    axes[0].set(xlim=(0, 1.14), xticks=np.linspace(0, 1, 5))
    name_rows(axes[0], [f"{row.action.capitalize()} {row.node}" for row in options.itertuples()])
    for label, advised in zip(axes[0].get_yticklabels(), options["advised"], strict=True):
        label.set(color=GREEN if advised else INK, fontweight="bold" if advised else "normal")
    measured = ", or what the gauge measures," if (options["action"] == "inspect").any() else ""
    cut = f"The first {len(options)} options of {count:,}" if len(options) < count else ""
    caption(axes[0], "", f"Probability that the part{measured} has failed", cut)
    if weighed:
        gains = options["margin"].where(options["advised"], -options["margin"]) + 0
        bars = axes[1].barh(places, gains.fillna(0), 0.65, color=colours)
        axes[1].bar_label(
            bars,
            ["not weighed" if np.isnan(each) else rounded(each) for each in gains],
            padding=3,
            fontsize=8,
        )
        axes[1].axvline(0, color=GREY, linewidth=0.8)
        axes[1].use_sticky_edges = False
        axes[1].margins(x=0.25)
        name_rows(axes[1], [""] * len(options))
        plain_x(axes[1])
        caption(axes[1], "", "Margin: expected saving by doing it, now and later", "")
    figure.suptitle(short(title, 80), x=0.01, ha="left", fontsize=10, fontweight="bold", parse_math=False)
    keys = [Patch(color=GREEN, label="Advised"), Patch(color=_PALE, label="Not advised")]
    figure.legend(handles=keys, fontsize=8, frameon=False, loc="outside lower center", ncols=2)
    return figure
