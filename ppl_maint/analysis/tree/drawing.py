"""Drawing a fault tree in the standard symbols. Lengths are in inches, and y increases upwards."""

import textwrap
from collections.abc import Collection, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from ppl_maint.analysis.tree.folding import Spot, lay_out
from ppl_maint.report.numbers import figure as number
from ppl_maint.report.plots import BLUE, GREY, INK, ORANGE, short
from ppl_maint.risk.trees.model import ALWAYS, Node, Tree, TreeGate

_COLUMN, _ROW, _MARGIN, _LEAST_WIDTH = 1.25, 1.55, 0.2, 6.0
_BOX_WIDTH, _BOX_HEIGHT = 1.17, 0.62
#: Half the size of a symbol, and how far its centre is below the top of its box.
_HALF, _DROP = 0.22, 0.93
_LETTERS, _LINES, _KEY_LINE = 18, 4, 0.17
_TINTS = {INK: "white", BLUE: "#e3eef8", ORANGE: "#fde8d4"}
_M, _L, _Q = Path.MOVETO, Path.LINETO, Path.CURVE3
_AND = (
    [(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (-1, -1)],
    [_M, _L, _Q, _Q, _Q, _Q, _L, _L],
)
_OR = ([(-1, -1), (-1, 0.45), (0, 1), (1, 0.45), (1, -1), (0, -0.3), (-1, -1)], [_M, *[_Q] * 6])
_XOR_BAR = ([(-1, -1.3), (0, -0.6), (1, -1.3)], [_M, _Q, _Q])
_TRIANGLE = [(-1, -1), (0, 1), (1, -1)]
_HOUSE = [(-1, -1), (-1, 0.3), (0, 1), (1, 0.3), (1, -1)]
_DIAMOND = [(-1, 0), (0, 1), (1, 0), (0, -1)]


def draw_tree(
    tree: Tree, top: str, probabilities: Mapping[Node, float], chance_events: Collection[str]
) -> Figure:
    """Return a figure of the tree from `top` down, with the probability of each gate and event."""
    spots = list(lay_out(tree, top, probabilities).spots())
    drawn = (max(each.column for each in spots) + 1) * _COLUMN
    width, depth = max(drawn, _LEAST_WIDTH) + 2 * _MARGIN, (max(each.row for each in spots) + 1) * _ROW
    key = _key(tree, spots, chance_events)
    height = depth + len(key) * _KEY_LINE + 2 * _MARGIN
    figure = Figure(figsize=(width, height))
    panel = figure.add_axes((0, 0, 1, 1))
    left = (drawn - width - _COLUMN) / 2
    panel.set(xlim=(left, left + width), ylim=(_MARGIN - height, _MARGIN))
    panel.set_axis_off()
    for spot in spots:
        pen = _Pen(panel, spot, ORANGE if spot.node in tree.repeated else BLUE if spot.inputs else INK)
        pen.lines()
        if spot.node is None:
            pen.shape(_TRIANGLE)
            pen.under(f"{spot.more:,} more inputs")
            continue
        if isinstance(spot.node, str):
            pen.box(spot.node, tree.labels.get(spot.node, ""))
        pen.symbol(tree.gates.get(spot.node), spot.node in chance_events)
        (pen.beside if spot.inputs else pen.under)(number(probabilities[spot.node]))
    for line, text in enumerate(key):
        panel.text(left + _MARGIN, -depth - line * _KEY_LINE, text, fontsize=8, color=GREY, va="top")
    return figure


def _key(tree: Tree, spots: list[Spot], chance_events: Collection[str]) -> list[str]:
    lines = {
        "The figure by each symbol is its probability.": True,
        "Orange: a repeated event or gate, which is the same one wherever it appears.": any(
            each.node in tree.repeated for each in spots
        ),
        "Diamond: a chance event, from a table of probabilities.": any(
            each.node in chance_events for each in spots
        ),
        "Triangle: folded for lack of room; --top NAME draws a named gate.": any(
            each.fold == "no room" for each in spots
        ),
        "Triangle with =: drawn elsewhere on this page.": any(each.fold == "elsewhere" for each in spots),
    }
    return [line for line in lines if lines[line]]


class _Pen:
    """A pen that draws one spot of the tree: a box with the node's name, and its symbol below."""

    def __init__(self, panel: Axes, spot: Spot, colour: str) -> None:
        self.panel, self.spot = panel, spot
        self.x, self.top = spot.column * _COLUMN, -spot.row * _ROW
        self.y = self.top - _DROP
        self.style: dict[str, Any] = {"ec": colour, "fc": _TINTS[colour], "lw": 1.1, "zorder": 3}

    def lines(self) -> None:
        """Draw the lines from the spot to its inputs, and the mark of any NOT."""
        bar = self.top - _ROW + 0.2
        self._line([self.x, self.x], [self.top, bar if self.spot.inputs else self.y])
        for each in self.spot.inputs:
            x = each.column * _COLUMN
            self._line([self.x, x, x], [bar, bar, self.top - _ROW])
        if self.spot.negated:
            self._text(self.x + 0.09, self.top + 0.08, "NOT", ha="left")
            self.panel.add_patch(
                Circle((self.x, self.top + 0.06), 0.06, ec=INK, fc="white", lw=1.4, zorder=4)
            )

    def box(self, name: str, label: str) -> None:
        corner = (self.x - _BOX_WIDTH / 2, self.top - _BOX_HEIGHT)
        self.panel.add_patch(Rectangle(corner, _BOX_WIDTH, _BOX_HEIGHT, **self.style)).set_facecolor("white")
        named = _wrapped(name, 2 if label else _LINES)
        lines = named + _wrapped(label, _LINES - len(named))
        for place, line in enumerate(lines):
            y = self.top - _BOX_HEIGHT / 2 + 0.135 * ((len(lines) - 1) / 2 - place)
            self._text(self.x, y, line, style="normal" if place < len(named) else "italic")

    def symbol(self, gate: TreeGate | None, chance: bool) -> None:
        """Draw the symbol of a gate or, if `gate` is None, of a basic or a chance event."""
        if gate is None and chance:
            self.shape(_DIAMOND)
        elif gate is None:
            self.panel.add_patch(Circle((self.x, self.y), _HALF, **self.style))
        elif self.spot.fold:
            self.shape(_TRIANGLE)
            self._text(self.x, self.y - 0.07, "=" * (self.spot.fold == "elsewhere"))
        elif not gate.inputs:
            self.shape(_HOUSE)
            self._text(self.x, self.y - 0.06, "true" if gate == ALWAYS else "false")
        elif len(gate.inputs) > 1:  # a gate with one input needs no symbol
            points, codes = _AND if gate.kind == "and" else _OR
            self.panel.add_patch(PathPatch(Path(self._placed(points), codes), **self.style))
            if gate.kind == "xor":
                bar = Path(self._placed(_XOR_BAR[0]), _XOR_BAR[1])
                self.panel.add_patch(PathPatch(bar, **self.style | {"fc": "none"}))
            word = f"{gate.least}/{len(gate.inputs)}" if gate.kind == "atleast" else gate.kind.upper()
            self._text(self.x, self.y - 0.02, word)

    def shape(self, points: list[Any]) -> None:
        self.panel.add_patch(Polygon(self._placed(points), **self.style))

    def beside(self, text: str) -> None:
        self._text(self.x + _HALF + 0.05, self.y, text, ha="left")

    def under(self, text: str) -> None:
        self._text(self.x, self.y - _HALF - 0.1, text)

    def _placed(self, points: list[Any]) -> list[tuple[float, float]]:
        return [(self.x + _HALF * x, self.y + _HALF * y) for x, y in points]

    def _line(self, xs: list[float], ys: list[float]) -> None:
        self.panel.plot(xs, ys, color=GREY, lw=1, zorder=1)

    def _text(self, x: float, y: float, text: str, ha: str = "center", style: str = "normal") -> None:
        self.panel.text(
            x, y, text, ha=ha, va="center", style=style, fontsize=7.5, color=INK, zorder=5, parse_math=False
        )


def _wrapped(text: str, most: int) -> list[str]:
    """Return the text wrapped to at most `most` lines. Text with many capitals gets shorter lines."""
    letters = _LETTERS - 4 * (sum(map(str.isupper, text)) > len(text) / 3)
    lines = textwrap.wrap(short(text, 200), letters)
    return lines if len(lines) <= most else [*lines[: most - 1], short(" ".join(lines[most - 1 :]), letters)]
