"""The picture of the experts' answers and of the pooled answer."""

from collections.abc import Sequence
from itertools import cycle

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ppl_maint.experts.possibility import to_density
from ppl_maint.experts.questions import Question, Vague
from ppl_maint.experts.steps import Steps
from ppl_maint.report.plots import BLUE, GREEN, GREY, INK, ORANGE, caption, panels, plain_x, short

_COLOURS = (BLUE, ORANGE, GREEN, "#8a4fb0", "#b8860b", "#c2366b")
#: Experts' lines often coincide, and different dashes let each line show through the others.
_DASHES = ("-", "--", "-.", (0, (1, 1)))
#: With more than _MOST_NAMES experts, only the first _NAMES_IN_CROWD in the ranking get a colour and a name.
_MOST_NAMES, _NAMES_IN_CROWD = 12, 3


def answers_and_pool(pooled: Sequence[tuple[Question, Steps]], experts: Sequence[str], rule: str) -> Figure:
    """Return a figure with a row for each question: possibility on the left, and probability on the right."""
    figure, axes = panels(2 * len(pooled), 2, width=5.2, height=2.7)
    figure.set_figheight(figure.get_figheight() + 0.4)
    crowd = len(experts) > _MOST_NAMES
    named = experts[:_NAMES_IN_CROWD] if crowd else experts
    styles = dict(zip(named, zip(cycle(_COLOURS), cycle(_DASHES)), strict=False))
    lines: dict[str, Artist] = {}
    others: dict[str, Artist] = {}
    for (question, pool), left, right in zip(pooled, axes[::2], axes[1::2], strict=True):
        for panel, shown in ((left, lambda curve: curve), (right, to_density)):
            area = shown(pool)
            if crowd:
                drawn = panel.stairs(area.levels, area.edges, baseline=None, color=INK, lw=2, zorder=3)
            else:
                drawn = panel.stairs(area.levels, area.edges, fill=True, color=GREY, alpha=0.35)
            others[f"Pooled: {rule}"] = drawn
            for expert, answer in question.answers.items():
                line = shown(answer)
                drawn = panel.stairs(line.levels, line.edges, baseline=None)
                if expert in styles:
                    colour, dashes = styles[expert]
                    drawn.set(edgecolor=colour, linestyle=dashes, linewidth=1.4, zorder=2)
                    lines[expert] = drawn
                else:
                    drawn.set(edgecolor=GREY, linewidth=0.5, alpha=0.45)
                    others["Other experts"] = drawn
            plain_x(panel)
            panel.set_xlim(*question.domain)
        if truth := _draw_truth(question, left, right, _COLOURS[-1] if crowd else INK):
            others["Truth"] = truth
        left.set_ylim(0, 1.05)
        right.set_yticks([])
        caption(left, question.name, short(question.unit, 40), "Possibility")
        caption(right, "", short(question.unit, 40), "Probability density")
    names, handles = zip(
        *((name, lines[name]) for name in named if name in lines), *others.items(), strict=True
    )
    legend = figure.legend(handles, ["-"] * len(names), loc="outside upper center", ncols=5, frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):  # Matplotlib would hide a name like _x
        text.set(text=short(name, 22), parse_math=False, fontsize=9)
    return figure


def _draw_truth(question: Question, left: Axes, right: Axes, colour: str) -> Artist | None:
    truth = question.truth
    if isinstance(truth, Vague):
        panel = right if truth.histogram else left
        return panel.stairs(truth.curve.levels, truth.curve.edges, baseline=None, color=colour, linewidth=2)
    if truth is None:
        return None
    right.axvline(truth, color=colour, linewidth=2)
    return left.axvline(truth, color=colour, linewidth=2)
