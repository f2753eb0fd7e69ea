"""Placing names beside the points of a picture, each where it hides the least."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from ppl_maint.report.files import any_script
from ppl_maint.report.plots import INK

#: The distances that a label may be from its point, in printer's points. Beyond the first distance, a leader
#: line joins the label to the point.
_DISTANCES = (7, 18, 30, 44, 60, 80, 105, 135)
_ANGLES = np.radians([45, 135, -45, -135, 20, 160, -20, -160, 70, 110, -70, -110, 0, 180, 90, -90])
_MARGIN = 2


def label_points(
    figure: Figure, panel: Axes, names: Sequence[str], points: NDArray, lines: NDArray
) -> list[Annotation]:
    """Put each name beside its point, and return the labels. Call this last, as it lays out the figure.

    The labels keep clear of `lines`, which has shape (line, end, x and y).
    """
    labels = [panel.text(0, 0, name, fontsize=9, parse_math=False, in_layout=False) for name in names]
    with any_script():
        figure.draw_without_rendering()
        sizes = [np.array(label.get_window_extent().size) * 72 / figure.dpi for label in labels]
    for label in labels:
        label.remove()

    def on_page(places: NDArray) -> NDArray:
        return panel.transData.transform(places.reshape(-1, 2)).reshape(places.shape) * 72 / figure.dpi

    frame, spots = Bbox(panel.bbox.get_points() * 72 / figure.dpi), on_page(points)
    ink = np.concatenate([np.linspace(start, end, 100) for start, end in on_page(lines)])
    taken, placed = [Bbox([spot - 3, spot + 3]) for spot in spots], []
    for name, point, spot, size in zip(names, points, spots, sizes, strict=True):
        offset, corner, far = _clearest(spot, size, frame, taken, ink, spots)
        taken.append(Bbox([spot + offset - corner * size, spot + offset + (1 - corner) * size]))
        ink = np.concatenate([ink, np.linspace(spot, spot + offset, 40)])
        leader = {"arrowstyle": "-", "color": INK, "lw": 0.6, "relpos": corner, "shrinkA": 0, "shrinkB": 4}
        note = panel.annotate(
            name,
            tuple(point),
            tuple(offset),
            textcoords="offset points",
            ha=("left", "center", "right")[int(2 * corner[0])],
            va=("bottom", "center", "top")[int(2 * corner[1])],
            arrowprops=leader if far else None,
            fontsize=9,
            color=INK,
            parse_math=False,
            in_layout=False,
        )
        placed.append(note)
    return placed


def _clearest(
    spot: NDArray, size: NDArray, frame: Bbox, taken: Sequence[Bbox], ink: NDArray, spots: NDArray
) -> tuple[NDArray, NDArray, bool]:
    """Return a label's best offset, its anchor (0 to 1 on each axis), and whether it needs a leader line."""
    found = []
    for distance, angle in product(_DISTANCES, _ANGLES):
        offset = distance * np.array([np.cos(angle), np.sin(angle)]).round(6)
        corner, far = (1 - np.sign(offset)) / 2, distance > _DISTANCES[0]
        box = Bbox([spot + offset - corner * size, spot + offset + (1 - corner) * size]).padded(_MARGIN)
        leader = np.linspace(spot, spot + offset, 20)
        # Without a leader line, a label nearly as close to another point could be taken for that point's
        # label. A leader line that passes through another point is just as misleading.
        away = np.linalg.norm(spots - spots.clip(box.min, box.max), axis=1)
        faults = (
            1000 * (box.count_overlaps(taken) + 4 - frame.count_contains(box.corners()))
            + 100 * (box.count_contains(ink) > 0)
            + 100 * sum(other.count_contains(leader) > 0 for other in taken[len(spots) :])
            + 50 * (np.linalg.norm(spots - spot - 6 * offset / distance, axis=1) < 5).sum()
            + 100 * (not far and (away < 2 * distance).sum() > 1)
        )
        if not faults:
            return offset, corner, far
        found.append((faults + distance, offset, corner, far))
    return min(found, key=lambda each: each[0])[1:]
