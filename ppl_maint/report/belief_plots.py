"""Pictures of beliefs, forecasts, sensitivities and learned parameters."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib import colors, dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ppl_maint.report.plots import BLUE, GREY, INK, ORANGE, caption, panels, plain_x, short

#: A curve's mean in each period, and the ends of its interval with shape (2, period), or None if it has none.
Band = tuple[NDArray, NDArray | None]

_MOST_ROWS = 40
_MOST_BARS = 15
_MOST_COLUMNS = 2000
_HEAT = colors.LinearSegmentedColormap.from_list("down", ["#f5f7fa", "#f3b880", ORANGE, "#6b2400"])


def name_rows(panel: Axes, names: Sequence[str]) -> None:
    """Label a panel's rows with these names, from the top down."""
    panel.set_yticks(range(len(names)), [short(name, 44) for name in names], parse_math=False)
    panel.set_ylim(max(len(names), 1) - 0.5, -0.5)
    panel.grid(False, axis="y")


def _dated_x(panel: Axes, most: int) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=most)
    panel.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def _when(table: pd.DataFrame) -> str:
    """Return the period of a table's first row in words, with its date if it has one."""
    date = f", from {table['date'].iloc[0]:%Y-%m-%d}" if "date" in table else ""
    return f"period {table['period'].iloc[0]:,}{date}"


def belief_maps(
    units: Sequence[tuple[str, Mapping[str, NDArray], Mapping[str, Mapping[str, NDArray]]]],
    given: str,
    edges: pd.DatetimeIndex | None = None,
) -> Figure:
    """Return a heat map for each unit, of each node's probability of being down in each period.

    Each item of `units` has the unit's name, each node's probabilities, and for each kind of work the periods
    in which each node had it. `given` says in words what the probabilities are conditional on. `edges` has
    the dates on which the periods begin and end, if those are known.
    """
    rows = min(len(units[0][1]), _MOST_ROWS)
    figure, axes = panels(len(units), 1, 10, 1.4 + 0.21 * rows)
    for panel, (name, down, work) in zip(axes, units, strict=True):
        worst = set(sorted(down, key=lambda node: -down[node][-1])[:rows])
        nodes = [node for node in down if node in worst]
        values = np.array([down[node] for node in nodes])
        periods = values.shape[1]
        starts = np.arange(0, periods, -(-periods // _MOST_COLUMNS))
        x = np.arange(periods + 1) - 0.5 if edges is None else dates.date2num(edges[: periods + 1])
        image = panel.imshow(
            np.add.reduceat(values, starts, axis=1) / np.diff([*starts, periods]),
            cmap=_HEAT,
            vmin=0,
            vmax=1,
            aspect="auto",
            interpolation="nearest",
            extent=(x[0], x[-1], rows - 0.5, -0.5),
        )
        for (words, done), shape in zip(work.items(), "o^", strict=True):
            marks = [(x[period + 1], row) for row, node in enumerate(nodes) for period in done.get(node, ())]
            if 0 < len(marks) <= _MOST_COLUMNS:
                panel.plot(
                    *np.transpose(marks), shape, color=BLUE, mec="white", ms=5, label=words, clip_on=False
                )
        if panel.lines:
            panel.legend(
                fontsize=8, frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=2
            )
        name_rows(panel, nodes)
        panel.grid(False)
        if edges is None:
            panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        else:
            _dated_x(panel, 10)
        caption(
            panel,
            name,
            "Period" if edges is None else "",
            f"The {rows} likeliest down, of {len(down):,}" if len(down) > rows else "",
        )
        figure.colorbar(image, aspect=1.2 * rows + 5, pad=0.02).set_label(
            f"P(down), given {given}" if rows > 8 else "P(down)", fontsize=9
        )
    return figure


def causes(table: pd.DataFrame, supposed: Mapping[str, str]) -> Figure:
    """Return bars of the first unit's probabilities of being down, before and after supposing some states."""
    table = table[table["unit"].eq(table["unit"].iloc[0])]
    others = table[~table["node"].isin(list(supposed))]
    table = (others if len(others) else table).head(_MOST_BARS)
    figure, (panel,) = panels(1, 1, 7.5, 1.5 + 0.36 * len(table))
    places = np.arange(len(table))
    panel.barh(places - 0.19, table["prior"], 0.36, color=GREY, label="Prior")
    panel.barh(places + 0.19, table["posterior"], 0.36, color=ORANGE, label="Posterior")
    name_rows(panel, table["node"].tolist())
    states = ", ".join(f"{node} {state}" for node, state in supposed.items())
    caption(panel, f"Supposing {states}", f"P(down) in {_when(table)}", "")
    panel.legend(fontsize=8, frameon=False, loc="lower right")
    return figure


def tornado(table: pd.DataFrame) -> Figure:
    """Return a tornado chart of the parameters that most affect the first unit's probability."""
    table = table[table["unit"].eq(table["unit"].iloc[0])].head(_MOST_BARS)
    base, places = table["probability"].iloc[0], np.arange(len(table))
    figure, (panel,) = panels(1, 1, 8.5, 1.6 + 0.3 * len(table))
    for column, colour, words in (("lower", BLUE, "10% lower"), ("higher", ORANGE, "10% higher")):
        panel.barh(places, table[column] - base, 0.6, left=base, color=colour, label=f"Parameter {words}")
    panel.axvline(base, color=INK, linewidth=0.8)
    panel.use_sticky_edges = False
    name_rows(panel, table["parameter"].tolist())
    caption(panel, table["node"].iloc[0], f"P(down) in {_when(table)}", "")
    figure.legend(fontsize=8, frameon=False, loc="outside upper right", ncols=2)
    return figure


def forecasts(
    curves: Mapping[str, tuple[Band, Band | None]],
    periods: range,
    step: float,
    time_unit: str | None,
    starts: pd.Series | None = None,
) -> Figure:
    """Return a panel for each node, with its availability, and its reliability if it has one.

    `starts` has the dates on which the periods begin, if those are known.
    """
    figure, axes = panels(len(curves), 3, 3.9 if len(curves) > 1 else 6.5, 2.6 if len(curves) > 1 else 3.8)
    times, shown = np.array(periods) * (step if time_unit else 1), {}
    times = times if starts is None else dates.date2num(starts.to_numpy())
    styles = (("Availability", BLUE, "-"), ("Reliability: never down so far", ORANGE, "--"))
    for panel, (name, pair) in zip(axes, curves.items(), strict=True):
        for curve, (words, colour, line) in zip(pair, styles, strict=True):
            if curve is not None:
                (shown[words],) = panel.plot(times, curve[0], line if len(times) > 1 else "o", color=colour)
                if curve[1] is not None:
                    band = panel.fill_between(times, *curve[1], color=colour, alpha=0.18, linewidth=0)
                    shown.setdefault("90% of the parameters' draws", band)  # type: ignore[arg-type]
        panel.set_ylim(-0.02, 1.02)
        if starts is None:
            plain_x(panel)
            caption(panel, name, f"Time ({time_unit})" if time_unit else "Period", "")
        else:
            _dated_x(panel, 7)
            caption(panel, name, "", "")
    figure.legend(shown.values(), shown, fontsize=8, frameon=False, loc="outside upper center", ncols=3)
    return figure


def prior_and_posterior(numbers: Mapping[str, tuple[NDArray, NDArray, bool]]) -> Figure:
    """Return a panel for each parameter, with histograms of its prior and its posterior.

    `numbers` has each parameter's prior draws, its posterior draws, and whether to use a log scale.
    """
    figure, axes = panels(len(numbers), 4, 3.3 if len(numbers) > 1 else 5.5, 2.0 if len(numbers) > 1 else 3.2)
    for panel, (name, (prior, posterior, logarithmic)) in zip(axes, numbers.items(), strict=True):
        ends = np.quantile(posterior, [0.002, 0.998])
        reach = np.quantile(prior, [0.02, 0.98])
        low, high = min(ends[0], reach[0]), max(ends[1], reach[1])
        for draws, limits, colour, words in (
            (prior, (low, high), GREY, "Prior"),
            (posterior, ends, BLUE, "Posterior"),
        ):
            edges = (np.geomspace if logarithmic else np.linspace)(limits[0], limits[1], 25)
            counts = np.histogram(draws, edges)[0]
            panel.stairs(
                counts / max(counts.max(), 1),
                edges,
                fill=True,
                color=colour,
                alpha=0.3 if words == "Prior" else 0.7,
                label=words,
            )
        panel.set_yticks([])
        panel.spines["left"].set_visible(False)
        plain_x(panel, logarithmic)
        if logarithmic and high / low < 100:
            panel.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low > 4 else "all"))
        title = textwrap.fill(short(name, 72), 36)
        panel.set_title(title, loc="left", fontsize=9, fontweight="bold", parse_math=False)
    figure.legend(
        *axes[0].get_legend_handles_labels(), fontsize=8, frameon=False, loc="outside upper center", ncols=2
    )
    return figure
