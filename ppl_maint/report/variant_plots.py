"""The picture of a plant's variants side by side."""

import re
from collections.abc import Mapping
from typing import cast

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppl_maint.report.plots import BLUE, GREY, caption, panels, plain_x, short

_MOST_NAMES = 40


def draw_variants(
    summary: pd.DataFrame, differences: pd.DataFrame, titles: Mapping[str, str], path: str | None
) -> Figure:
    """Return a row of two panels for each measure in `titles`: its means, and their differences.

    If `path` is the only thing varied and its values are numbers, they are the horizontal axis. Otherwise
    the variants are listed down the side.
    """
    names = list(dict.fromkeys(summary["variant"]))
    numbers, label = _numbers(summary.drop_duplicates("variant"), path)
    policies = list(dict.fromkeys(summary.get("policy", [""])))
    height = 3.0 if label else 1.3 + min(len(names), _MOST_NAMES) * (0.16 + 0.1 * len(policies))
    figure, axes = panels(2 * len(titles), 2, 5.4, height)
    for (measure, title), means, changes in zip(titles.items(), axes[::2], axes[1::2], strict=True):
        scale = 100 if measure == "availability" else 1
        for place, policy in enumerate(policies):
            rows, gaps = (
                each[each["policy"] == policy] if policy else each for each in (summary, differences)
            )
            gaps = gaps[gaps["measure"] == measure]
            colour = colormaps["tab10"](place % 10) if len(policies) > 1 else BLUE
            at = numbers if label else np.arange(len(names)) + 0.6 * ((place + 0.5) / len(policies) - 0.5)
            for panel, middle, reach in (
                (means, rows[measure].to_numpy(), rows[f"{measure}_se"].to_numpy()),
                (changes, np.r_[0, gaps["mean"]], np.r_[0, gaps["high"] - gaps["mean"]]),
            ):
                order = np.argsort(at)
                x, y, bar = at[order], scale * middle[order], scale * np.nan_to_num(reach[order])
                if label:
                    panel.errorbar(x, y, bar, fmt="o-", color=colour, ms=4, lw=1.2)
                else:
                    panel.errorbar(y, x, xerr=bar, fmt="o", color=colour, ms=4.5, lw=1.2)
        mean_words = title + " (%)" * (scale > 1)
        change_words = "Points of availability" if scale > 1 else title
        (changes.axhline if label else changes.axvline)(0, color=GREY, linewidth=0.8, zorder=1)
        for panel, heading, words in (
            (means, "Mean of a run, with its standard error", mean_words),
            (changes, "Change from the first variant, with 90% interval", change_words),
        ):
            plain_x(panel)
            caption(panel, heading, *((label, words) if label else (words, "")))
            if label:
                panel.yaxis.set_major_formatter(lambda value, _: f"{value:,.8g}")
            else:
                _name_rows(panel, names, panel is means)
    if len(policies) > 1:
        shown = [short(policy, 30) for policy in policies]
        legend = figure.legend(
            cast(list, axes[0].containers),
            shown,
            fontsize=8,
            frameon=False,
            loc="outside lower center",
            ncols=4,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _numbers(variants: pd.DataFrame, path: str | None) -> tuple[np.ndarray, str]:
    """Return each variant's value of the path and that axis's label, which is blank if there is no curve."""
    if path is not None and len(variants) > 2 and variants[path].is_unique:
        found = [re.fullmatch(r"(-?[\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)", text) for text in variants[path]]
        units = {each[2] if each else None for each in found}
        if len(units) == 1 and None not in units:
            unit = units.pop()
            return np.array([float(each[1]) for each in found if each]), short(
                path, 50
            ) + f" ({unit})" * bool(unit)
    return np.empty(0), ""


def _name_rows(panel: Axes, names: list[str], labelled: bool) -> None:
    every = -(-len(names) // _MOST_NAMES)
    shown = [name if len(name) <= 40 else "\N{HORIZONTAL ELLIPSIS}" + name[-39:] for name in names[::every]]
    panel.set_yticks(
        range(0, len(names), every), [short(name, 40) * labelled for name in shown], parse_math=False
    )
    panel.set_ylim(len(names) - 0.5, -0.5)
