"""Pictures of an event simulation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ppl_maint.analysis.availability.words import AXES, multiple
from ppl_maint.report.numbers import amount, figure, percent
from ppl_maint.report.plots import BLUE, GREY, INK, ORANGE, caption, panels, plain_x, short

_MOST_PARTS = 15
_MOST_LABELS = 60
_TICKS = np.array([0, 0.1, 0.25, 0.5, 1, 2, 4, np.inf])


def draw_availability(
    runs: NDArray[np.float64],
    shares: pd.Series,
    loads: pd.DataFrame,
    reliability: pd.DataFrame,
    time_unit: str | None,
    search: tuple[pd.DataFrame, str, Mapping[str, str]] | None,
) -> Figure:
    """Return the figure of a simulation: any search, the lost output, and each part's reliability.

    The three panels on lost output are left out if no output was lost.
    """
    lost = bool(shares.any())
    picture, axes = panels(1 + 3 * lost + 2 * bool(search), 2, width=5.6, height=3.8)
    if search:
        _draw_surface(axes.pop(0), *search)
        _draw_profile(axes.pop(0), *search)
    if lost:
        _draw_runs(axes[0], runs)
        _draw_bars(axes[1], loads["time"] / loads["time"].sum(), "Time at each load", "Share of the horizon")
        _draw_bars(axes[2], shares.nlargest(_MOST_PARTS), "Where output is lost", "Share of the lost output")
    draw_reliability(axes[-1], reliability, time_unit)
    return picture


def draw_reliability(panel: Axes, reliability: pd.DataFrame, time_unit: str | None) -> None:
    """Draw each part's reliability over time, with the least reliable in colour and the rest in grey."""
    ranked, lines = reliability.mean().sort_values().index, []
    for place, name in enumerate(ranked[:_MOST_PARTS]):
        colour = colormaps["tab10"](place % 10)
        lines += panel.plot(
            reliability.index, reliability[name], "--" if place >= 10 else "-", color=colour, lw=1.3
        )
    if len(others := ranked[_MOST_PARTS:]):
        panel.plot(reliability.index, reliability[others].to_numpy(), color=GREY, lw=0.4, zorder=1)
    names = [short(str(name), 18) for name in ranked[:_MOST_PARTS]]
    legend = panel.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    plain_x(panel)
    panel.set(xlim=(0, reliability.index[-1]), ylim=(0, 1.02))
    panel.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    caption(
        panel,
        "Reliability of each part",
        f"Time ({time_unit})" if time_unit else "Time",
        "Chance of no failure yet",
    )


def _draw_runs(panel: Axes, runs: NDArray[np.float64]) -> None:
    span = (runs.min(), runs.max()) if np.ptp(runs) > 1e-9 else (runs[0] - 0.005, runs[0] + 0.005)
    panel.hist(runs, min(40, 5 + len(runs) // 10), range=span, color=BLUE, alpha=0.6)
    panel.axvline(runs.mean(), color=INK, lw=1.2, label=f"Mean {percent(runs.mean(), 2)}")
    panel.legend(fontsize=8, frameon=False)
    panel.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")
    caption(panel, "Availability from run to run", "Availability", "Runs")


def _draw_bars(panel: Axes, shares: pd.Series, title: str, label: str) -> None:
    bars = panel.barh(range(len(shares)), shares, color=BLUE, height=0.65)
    panel.bar_label(bars, [percent(share, 1) for share in shares], padding=3, fontsize=8)
    panel.set_yticks(range(len(shares)), [short(str(name), 24) for name in shares.index], parse_math=False)
    panel.set_xlim(0, 1.15 * shares.max())
    panel.invert_yaxis()
    panel.grid(False, axis="y")
    panel.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    caption(panel, title, label, "")


def _squeezed(multiples: pd.Series | NDArray[np.float64]) -> NDArray[np.float64]:
    """Return multiples from 0 to infinity (never) on a scale from 0 to 1."""
    return 1 - 1 / (1 + np.asarray(multiples, float))


def _in_units(surface: pd.DataFrame, goal: str, suffix: str = "") -> pd.Series:
    return surface[goal + suffix] * (100 if goal == "availability" else 1)


def _axis_label(axis: str, suffixes: Mapping[str, str]) -> str:
    return AXES[axis].capitalize() + (f" ({suffixes[axis]})" if suffixes[axis] else ", in mean lives")


def _goal_label(goal: str) -> str:
    return "Availability (%)" if goal == "availability" else "Cost of a run"


def _draw_surface(panel: Axes, surface: pd.DataFrame, goal: str, suffixes: Mapping[str, str]) -> None:
    """Draw the goal for each policy tried: a full grid as cells, or a free search as points over contours.

    The first row of `surface` is the best policy.
    """
    values, shades = _in_units(surface, goal), "YlGnBu_r" if goal == "availability" else "YlGnBu"
    ticks = [np.unique(surface[axis]) for axis in AXES]
    if len(ticks[0]) * len(ticks[1]) == len(surface):
        x, y = (each.searchsorted(surface[axis]) for each, axis in zip(ticks, AXES, strict=True))
        places = [np.arange(len(each), dtype=float) for each in ticks]
        cells = np.empty((len(ticks[1]), len(ticks[0])))
        cells[y, x] = values
        image = panel.imshow(cells, shades, aspect="auto", origin="lower", alpha=0.75)
        if len(surface) <= _MOST_LABELS and len(ticks[0]) <= 8:
            for across, up, value in zip(x, y, values, strict=True):
                panel.text(across, up - 0.22, figure(value, 4), ha="center", va="center", fontsize=7)
        panel.figure.colorbar(image, ax=panel, label=_goal_label(goal))
    else:
        x, y = (_squeezed(surface[axis]) for axis in AXES)
        ticks = [_TICKS[each[0] <= _TICKS] for each in ticks]
        places = [_squeezed(each) for each in ticks]
        contours = panel.tricontourf(x, y, values, 12, cmap=shades, alpha=0.75)
        panel.plot(x, y, ".", color=INK, ms=2.5, clip_on=False)
        panel.figure.colorbar(contours, ax=panel, label=_goal_label(goal))
    level = surface["plateau"].to_numpy()
    panel.plot(x[level], y[level], "o", mfc="none", color=ORANGE, ms=7, clip_on=False)
    panel.plot(x[0], y[0], "*", color=ORANGE, ms=13, clip_on=False)
    for axis, at, values_at in zip((panel.xaxis, panel.yaxis), places, ticks, strict=True):
        every = -(-len(at) // 9)
        axis.set_ticks(at[::every], [multiple(each) for each in values_at[::every]])
    panel.grid(False)
    caption(
        panel, "The search: best (star) and plateau (rings)", *(_axis_label(axis, suffixes) for axis in AXES)
    )


def _draw_profile(panel: Axes, surface: pd.DataFrame, goal: str, suffixes: Mapping[str, str]) -> None:
    """Draw the goal against the setting that matters more, with lines for the other setting's best values."""
    along, other = sorted(AXES, key=lambda axis: -np.ptp(surface.groupby(axis)[goal].median()))
    lines = [(value, rows.sort_values(along)) for value, rows in surface.groupby(other) if len(rows) > 2]
    # Times are squeezed about the middle one, as multiples are about one mean life.
    times = surface.loc[surface[along].between(0, np.inf, inclusive="neither"), along]
    unit = float(f"{times.median():.1g}") if suffixes[along] and len(times) else 1.0
    for value, rows in sorted(lines, key=lambda line: line[1].index.min())[:5] or [(None, surface)]:
        label = None if value is None else f"{AXES[other].capitalize()} {multiple(value, suffixes[other])}"
        errors, style = 2 * _in_units(rows, goal, "_se"), ".-" if lines else "."
        panel.errorbar(
            _squeezed(rows[along] / unit), _in_units(rows, goal), errors, fmt=style, lw=1, label=label
        )
    span, ticks = panel.get_xlim(), np.unique(surface[along])
    ticks = (
        ticks
        if np.diff(_squeezed(ticks / unit)).min(initial=1) > 0.07 * (span[1] - span[0])
        else _TICKS * unit
    )
    panel.set_xticks(_squeezed(ticks / unit), [multiple(each) for each in ticks])
    panel.set_xlim(span)
    panel.yaxis.set_major_formatter(lambda value, _: amount(value))
    if lines:
        panel.legend(fontsize=8, frameon=False)
    caption(panel, "With two standard errors", _axis_label(along, suffixes), _goal_label(goal))
