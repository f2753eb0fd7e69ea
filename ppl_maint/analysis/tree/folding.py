"""Which parts of a fault tree fit on a page, and where each goes."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from ppl_maint.risk.trees.model import Node, Tree

MOST_COLUMNS, MOST_ROWS = 16, 7
#: In a tree that does not fit, a gate below the top shows no more inputs than this.
_MOST_INPUTS = 5


@dataclass(eq=False)
class Spot:
    """A gate or an event on the page.

    A spot with no `node` stands for the inputs of the gate above that are not shown, and `more` is their
    number.
    """

    node: Node | None
    row: int
    negated: bool = False
    more: int = 0
    #: Why the gate's inputs are not drawn under it, or "" if they are.
    fold: Literal["", "no room", "elsewhere"] = ""
    inputs: list["Spot"] = field(default_factory=list)
    column: float = 0

    def spots(self) -> Iterator["Spot"]:
        """Yield every spot under this one and then this one, so that inputs come before their gate."""
        for each in self.inputs:
            yield from each.spots()
        yield self


def lay_out(tree: Tree, top: str, probabilities: Mapping[Node, float]) -> Spot:
    """Return the top spot of the tree as it is laid out on a page.

    Gates are opened row by row, the most probable first, for as long as there is room.
    """
    root = _unfold(tree, top, probabilities, MOST_COLUMNS)
    if any(each.fold == "no room" for each in root.spots()):
        root = _unfold(tree, top, probabilities, _MOST_INPUTS)
    columns = iter(range(MOST_COLUMNS))
    for spot in root.spots():
        spot.column = (spot.inputs[0].column + spot.inputs[-1].column) / 2 if spot.inputs else next(columns)
    return root


def _unfold(tree: Tree, top: str, probabilities: Mapping[Node, float], most_inputs: int) -> Spot:
    root, room, opened = Spot(top, 0), MOST_COLUMNS - 1, set()
    waiting = deque[tuple[Node, Spot]]([(top, root)])
    while waiting:
        node, spot = waiting.popleft()
        if not (inputs := tree.gates.inputs(node)):
            continue
        fits = min(room + 1, most_inputs if spot.row else MOST_COLUMNS)
        if node in opened or spot.row == MOST_ROWS - 1 or fits < min(len(inputs), 3):
            spot.fold = "elsewhere" if node in opened else "no room"
            continue
        opened.add(node)
        ranked = sorted(range(len(inputs)), key=lambda place: -probabilities[inputs[place]])
        kept = ranked if len(inputs) <= fits else ranked[: fits - 1]
        spots = {
            place: _input(tree, inputs[place], spot.row + 1, tree.gates[node].kind == "not") for place in kept
        }
        waiting += spots.values()
        spot.inputs = [spots[place][1] for place in sorted(spots)]
        if more := len(inputs) - len(kept):
            spot.inputs.append(Spot(None, spot.row + 1, more=more, fold="no room"))
        room -= len(spot.inputs) - 1
    return root


def _input(tree: Tree, node: Node, row: int, negated: bool) -> tuple[Node, Spot]:
    """Return an input's node and its spot. An unnamed NOT gate becomes only a mark on its own input."""
    while isinstance(node, int) and tree.gates[node].kind == "not":
        node, negated = tree.gates[node].inputs[0], not negated
    return node, Spot(node, row, negated)
