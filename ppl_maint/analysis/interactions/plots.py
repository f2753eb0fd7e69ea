"""The picture of links between failures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ppl_maint.analysis.availability.plots import draw_reliability
from ppl_maint.report.numbers import figure as rounded
from ppl_maint.report.plots import BLUE, GREY, INK, ORANGE, caption, panels, short

#: At most this many parts are drawn: first the parts with links, and then those with the most failures.
_MOST_PARTS = 20
_STRONGEST_SCORE = 5


def draw_interactions(
    pairs: pd.DataFrame, parts: pd.DataFrame, reliability: pd.DataFrame, horizon: float, level: float
) -> Figure:
    """Return the figure of the links, the failures with and without them, and each part's reliability."""
    linked = pairs.loc[pairs["found"], ["affected", "cause"]].to_numpy().ravel()
    ranked = parts.assign(linked=parts.index.isin(linked)).nlargest(_MOST_PARTS, ["linked", "failures"])
    names = list(ranked.sort_values("failures", ascending=False, kind="stable").index)
    figure, (matrix, counts, curves) = panels(3, 3, width=5.2, height=4.8)
    _draw_matrix(figure, matrix, pairs, names, level)
    _draw_counts(counts, parts.loc[names], horizon)
    draw_reliability(curves, reliability[names], "operating hours")
    return figure


def _draw_matrix(figure: Figure, panel: Axes, pairs: pd.DataFrame, names: list[str], level: float) -> None:
    pairs = pairs[pairs["affected"].isin(names) & pairs["cause"].isin(names)]
    scores = pairs.pivot(index="affected", columns="cause", values="score").reindex(
        index=names, columns=names
    )
    colours = LinearSegmentedColormap.from_list("score", [BLUE, "white", ORANGE]).with_extremes(bad="#c8c8c8")
    image = panel.imshow(scores, cmap=colours, vmin=-_STRONGEST_SCORE, vmax=_STRONGEST_SCORE, aspect="auto")
    bar = figure.colorbar(image, ax=panel, shrink=0.8)
    bar.set_label("Permutation score: fails later (\N{MINUS SIGN}) or sooner (+)", fontsize=9)
    bar.ax.tick_params(labelsize=9)
    confirmed = pairs["adjusted_p_value"] <= level
    marks = (("Found", pairs["found"], 130, "none"), ("Confirmed by the test", confirmed, 20, INK))
    for label, chosen, size, fill in marks:
        x, y = (pairs.loc[chosen, key].map(names.index) for key in ("cause", "affected"))
        panel.scatter(x, y, size, facecolors=fill, edgecolors=INK, label=label)
    labels = [short(name, 18) for name in names]
    panel.set_xticks(
        range(len(names)), labels, rotation=45, ha="right", rotation_mode="anchor", parse_math=False
    )
    panel.set_yticks(range(len(names)), labels, parse_math=False)
    panel.grid(False)
    panel.legend(
        loc="lower right",
        bbox_to_anchor=(1.05, 0.99),
        ncols=2,
        frameon=False,
        fontsize=8,
        columnspacing=0.6,
        handletextpad=0.2,
    )
    caption(panel, "Links", "Cause", "Affected")


def _draw_counts(panel: Axes, parts: pd.DataFrame, horizon: float) -> None:
    rows = np.arange(len(parts))
    bars = (
        ("observed", "Observed", INK),
        ("with_links", "With links", BLUE),
        ("without_links", "Without", GREY),
    )
    for place, (column, label, colour) in enumerate(bars, -1):
        panel.barh(rows + 0.27 * place, parts[column], 0.25, color=colour, label=label)
    panel.set_yticks(rows, [short(name, 18) for name in parts.index], parse_math=False)
    panel.set_ylim(len(rows) - 0.5, -0.5)
    panel.grid(False, axis="y")
    panel.legend(frameon=False, fontsize=8)
    caption(panel, "Failures", f"In {rounded(horizon)} operating hours", "")
