"""A picture of a plant's network, in columns from its components to its output. Lengths are in inches."""

from bisect import bisect_right, insort
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Patch
from matplotlib.textpath import text_to_path
from scipy.optimize import isotonic_regression

from ppl_maint.plant.spec import PlantSpec
from ppl_maint.report.files import any_script
from ppl_maint.report.plots import BLUE, GREEN, GREY, INK, ORANGE, short

_KINDS = {  # fill, outline and the radius of the corners
    "Component": ("#dcebf7", BLUE, 0.001),
    "Process": ("#f0f2f5", GREY, 0.05),
    "Gauge": ("#def2ea", GREEN, 0.11),
}
_FONT, _SMALL_FONT, _LEAST_FONT = 8.5, 7.0, 3.0
_LINE, _BOX, _MARGIN, _HEADING = 0.13, 0.24, 0.2, 0.65
_LONGEST_SIDE, _MOST_AREA = 100.0, 1500.0
_MOST_BENDS = 20_000
_SWEEPS = 12


@dataclass(eq=False)
class _Box:
    """A node's box. A box with no kind is a bend, where a link passes through a column."""

    column: int
    kind: str = ""
    text: str = ""
    detail: str = ""
    width: float = 0.0
    height: float = 0.0
    x: float = 0.0
    y: float = 0.0
    left: list["_Box"] = field(default_factory=list)
    right: list["_Box"] = field(default_factory=list)


class _Link(NamedTuple):
    boxes: list[_Box]  # from left to right
    reading: bool


def draw_network(plant: PlantSpec) -> Figure:
    """Return a picture of a plant's network.

    Arrows run from each cause to its effect, and from a node to the gauges that read it.
    """
    pairs = [(parent, name) for name, process in plant.processes.items() for parent in process.parents]
    # A component has no parents, so its gauges go on its left, where their links cross nothing.
    pairs += [
        (name, gauge.measures) if gauge.measures in plant.components else (gauge.measures, name)
        for name, gauge in plant.gauges.items()
    ]
    with any_script():
        nodes = {name: _box(plant, name, column) for name, column in _columns(plant, pairs).items()}
    links = _links(nodes, pairs)
    columns = _order(list(nodes.values()))
    width, height = _place(columns)

    scale = min(1.0, _LONGEST_SIDE / max(width, height), (_MOST_AREA / (width * height)) ** 0.5)
    size = np.array([max(width * scale + 2 * _MARGIN, 5.0), height * scale + _MARGIN + _HEADING])
    figure = Figure(figsize=(size[0], size[1]))
    panel = figure.add_axes((0, 0, 1, 1))
    side = (size[0] / scale - width) / 2
    panel.set(xlim=(-side, width + side), ylim=(height + _MARGIN / scale, -_HEADING / scale))
    panel.set_axis_off()
    _draw_links(panel, links, scale)
    _draw_boxes(panel, nodes, plant.output, scale)

    title = short(plant.name, 48) + (" (too large to name its nodes)" if _FONT * scale < _LEAST_FONT else "")
    corner, inches = (_MARGIN, size[1] - 0.24), figure.dpi_scale_trans
    figure.text(*corner, title, transform=inches, fontsize=10, fontweight="bold", color=INK, parse_math=False)
    kinds = {box.kind for box in nodes.values()}
    keys = [Patch(fc=fill, ec=line, label=kind) for kind, (fill, line, _) in _KINDS.items() if kind in kinds]
    keys += [Patch(fc="white", ec=ORANGE, lw=2, label="Output")] if plant.output else []
    anchor = (_MARGIN / size[0], 1 - 0.3 / size[1])
    figure.legend(
        handles=keys,
        fontsize=8,
        frameon=False,
        ncols=4,
        loc="upper left",
        bbox_to_anchor=anchor,
        borderaxespad=0,
    )
    return figure


def _box(plant: PlantSpec, name: str, column: int) -> _Box:
    if process := plant.processes.get(name):
        kind, label, detail = "Process", process.label, "noisy-OR" if process.noisy else ""
        if isinstance(process.gate, str):
            detail = process.gate.upper()
        elif process.at_least:
            detail = f"at least {process.at_least} of {len(process.parents)}"
    elif gauge := plant.gauges.get(name):
        kind, label, detail = "Gauge", gauge.label, "on request" if gauge.on_request else ""
    else:
        kind, label, detail = "Component", plant.components[name].label, ""
    text = short(label or name, 32)
    points = max(
        text_to_path.get_text_width_height_descent(words, FontProperties(size=size), ismath=False)[0]
        for words, size in ((text, _FONT), (detail or " ", _SMALL_FONT))
    )
    return _Box(column, kind, text, detail, points / 72 + 0.22, _BOX + _LINE * bool(detail))


def _columns(plant: PlantSpec, pairs: list[tuple[str, str]]) -> dict[str, int]:
    """Return each node's column, as far right as the nodes that depend on it allow, to keep links short."""
    column = dict.fromkeys(plant.components, 0)
    for name, process in plant.processes.items():
        column[name] = 1 + max((column[parent] for parent in process.parents), default=-1)
    children: dict[str, list[str]] = {}
    for first, second in pairs:
        if second in plant.processes:
            children.setdefault(first, []).append(second)
    for name in reversed(column):
        if name in children:
            column[name] = min(column[child] for child in children[name]) - 1
    for name, gauge in plant.gauges.items():
        column[name] = column[gauge.measures] + (-1 if gauge.measures in plant.components else 1)
    least = min(column.values())
    return {name: place - least for name, place in column.items()}


def _links(nodes: dict[str, _Box], pairs: list[tuple[str, str]]) -> list[_Link]:
    """Join the boxes. A node's long links share one bend in each column that they pass."""
    bends: dict[Hashable, _Box] = {}
    joined = set()
    links = []
    for first, second in pairs:
        start, end = nodes[first], nodes[second]
        between = range(start.column + 1, end.column) if len(bends) < _MOST_BENDS else ()
        boxes = [start, *(bends.setdefault((first, column), _Box(column)) for column in between), end]
        for left, right in pairwise(boxes):
            if (left, right) not in joined:
                joined.add((left, right))
                left.right.append(right)
                right.left.append(left)
        links.append(_Link(boxes, "Gauge" in (start.kind, end.kind)))
    return links


def _order(nodes: list[_Box]) -> list[list[_Box]]:
    """Return the boxes of each column from top to bottom, in an order with few crossings.

    Each sweep sorts boxes by the mean place of their neighbours (the barycentre method), and the best order
    found is kept.
    """
    columns: list[list[_Box]] = [[] for _ in range(1 + max(box.column for box in nodes))]
    seen, stack = set(), sorted((box for box in nodes if not box.right), key=lambda box: -box.column)[::-1]
    while stack:  # depth first from the last effects, which leaves a tree with no crossing
        if (box := stack.pop()) not in seen:
            seen.add(box)
            box.y = len(columns[box.column])
            columns[box.column].append(box)
            stack += reversed(box.left)
    best, fewest = [list(column) for column in columns], _crossings(columns)
    for sweep in range(_SWEEPS):
        if not fewest:
            break
        for column in reversed(columns) if sweep % 2 else columns:
            sides = {box: box.right if sweep % 2 else box.left for box in column}
            pull = {box: sum(each.y for each in side) / len(side) for box, side in sides.items() if side}
            movers = iter(sorted(pull, key=pull.__getitem__))
            column[:] = [next(movers) if box in pull else box for box in column]
            for place, box in enumerate(column):
                box.y = place
        if (count := _crossings(columns)) < fewest:
            best, fewest = [list(column) for column in columns], count
    return best


def _crossings(columns: list[list[_Box]]) -> int:
    count = 0
    for column in columns:
        ends: list[float] = []
        for end in (end for box in column for end in sorted(other.y for other in box.right)):
            count += len(ends) - bisect_right(ends, end)
            insort(ends, end)
    return count


def _place(columns: list[list[_Box]]) -> tuple[float, float]:
    """Set each box level with its neighbours, as far as its column allows. Return the width and height."""
    gap = 0.16 if max(map(len, columns)) <= 20 else 0.05
    stacked = []
    for column in columns:
        heights = np.array([box.height + gap for box in column])
        stacked.append(heights.cumsum() - heights / 2 - heights.sum() / 2)
        for box, y in zip(column, stacked[-1], strict=True):
            box.y = y
    stacks = list(zip(columns, stacked, strict=True))
    for sweep in range(2 * _SWEEPS + 1):
        for column, tight in reversed(stacks) if sweep % 2 else stacks:
            near = [_neighbours(box, last=sweep == 2 * _SWEEPS) for box in column]
            wanted = np.array([sum(other.y for other in others) / len(others) for others in near])
            slack = isotonic_regression(wanted - tight, weights=[len(others) for others in near]).x
            for box, y in zip(column, tight + slack, strict=True):
                box.y = y
    boxes = [box for column in columns for box in column]
    top, edge = min(box.y - box.height / 2 for box in boxes), 0.0
    for box in boxes:
        box.y -= top
    for column in columns:
        rise = max((abs(box.y - other.y) for box in column for other in box.left), default=None)
        edge += 0.0 if rise is None else min(0.4 + 0.12 * rise, 2.5)
        width = max(box.width for box in column)
        for box in column:
            box.x, box.width = edge + width / 2, width
        edge += width
    return edge, max(box.y + box.height / 2 for box in boxes)


def _neighbours(box: _Box, last: bool) -> list[_Box]:
    """Return the boxes that pull on a box. In the last sweep a process is centred on its parents alone."""
    return (box.left if last and box.kind != "Component" else []) or box.left + box.right or [box]


def _draw_links(panel: Axes, links: list[_Link], scale: float) -> None:
    along = np.linspace(0, 1, 40)
    rise = along**2 * (3 - 2 * along)
    tip = 0.07
    for reading, colour in ((False, GREY), (True, GREEN)):
        chosen = [link.boxes for link in links if link.reading == reading]
        curves = []
        for left, right in dict.fromkeys(pair for boxes in chosen for pair in pairwise(boxes)):
            start, end = left.x + left.width / 2 + tip, right.x - right.width / 2 - tip
            curve = np.column_stack([start + (end - start) * along, left.y + (right.y - left.y) * rise])
            curves.append(np.vstack([[left.x, left.y], curve, [right.x, right.y]]))
        style = "--" if reading else "-"
        panel.add_collection(LineCollection(curves, colors=colour, lw=0.9 * scale**0.5, ls=style, zorder=1))
        leftward = [boxes[0] for boxes in chosen if boxes[0].kind == "Gauge"]
        rightward = list(dict.fromkeys(boxes[-1] for boxes in chosen if boxes[0].kind != "Gauge"))
        for marker, side, ends in (("<", 1, leftward), (">", -1, rightward)):
            xs = [box.x + side * (box.width / 2 + 0.6 * tip) for box in ends]
            panel.plot(xs, [box.y for box in ends], marker, color=colour, ms=5.5 * scale, mew=0)


def _draw_boxes(panel: Axes, nodes: dict[str, _Box], output: str | None, scale: float) -> None:
    patches = []
    for name, box in nodes.items():
        fill, outline, radius = _KINDS[box.kind]
        outline, thickness = (ORANGE, 2.0) if name == output else (outline, 0.9)
        corner, style = (box.x - box.width / 2, box.y - box.height / 2), f"round,pad=0,rounding_size={radius}"
        patches.append(
            FancyBboxPatch(corner, box.width, box.height, style, fc=fill, ec=outline, lw=thickness * scale)
        )
        shift = _LINE / 2 * bool(box.detail)
        for text, y, size in (
            (box.text, box.y - shift, _FONT),
            (box.detail, box.y + 1.3 * shift, _SMALL_FONT),
        ):
            if text and _FONT * scale >= _LEAST_FONT:
                panel.text(
                    box.x, y, text, size=size * scale, color=INK, ha="center", va="center", parse_math=False
                )
    panel.add_collection(PatchCollection(patches, match_original=True, zorder=2))
