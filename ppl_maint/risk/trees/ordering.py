"""Variable orders for a decision diagram. Its size depends on the order, and no one rule suits all trees."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial, reduce
from operator import or_
from typing import TypeAlias

from ppl_maint.risk.trees.model import Node, Tree, inputs_first

_Rule: TypeAlias = Callable[[Node], float | tuple[float, float]]
#: The most inputs that are compared at a time. Comparing all of a very wide gate's would take quadratic time.
_MOST_COMPARED = 1000


def orders(tree: Tree) -> Iterator[tuple[str, ...]]:
    """Yield distinct depth-first orders of the events, which keep each independent branch together."""
    sizes: dict[Node, float] = dict.fromkeys(tree.events, 1.0)
    for node, gate in tree.gates.items():
        sizes[node] = sum(sizes[each] for each in gate.inputs)
    uses = Counter(each for gate in tree.gates.values() for each in gate.inputs)
    rules: list[_Rule] = [
        sizes.__getitem__,  # small branches first, which builds a tree with no repeats in n log n steps
        lambda node: -sizes[node],
        lambda node: (-uses[node], node in tree.gates),
        lambda node: 0,  # as it was written
    ]
    top: Node = tree.top
    seen = set()
    for inputs in (*(partial(_sorted_inputs, tree, rule) for rule in rules), None):
        nodes = inputs_first([top], inputs or _Neighbours(tree).inputs)
        if (order := tuple(str(node) for node in nodes if node not in tree.gates)) not in seen:
            seen.add(order)
            yield order


def _sorted_inputs(tree: Tree, rule: _Rule, node: Node) -> list[Node]:
    return sorted(tree.gates.inputs(node), key=rule)


class _Neighbours:
    """An order that next takes the input with the largest share of its events already placed.

    Such an order follows a ring or a mesh.
    """

    def __init__(self, tree: Tree) -> None:
        self._tree, self._placed = tree, 0
        #: The events under each node, as bits.
        self._under: dict[Node, int] = {name: 1 << place for place, name in enumerate(tree.events)}
        for node, gate in tree.gates.items():
            self._under[node] = reduce(or_, (self._under[each] for each in gate.inputs), 0)

    def inputs(self, node: Node) -> Iterator[Node]:
        waiting = list(self._tree.gates.inputs(node))
        while waiting:
            waiting.remove(best := max(waiting[:_MOST_COMPARED], key=self._share_placed))
            yield best
        self._placed |= self._under[node]

    def _share_placed(self, node: Node) -> float:
        under = self._under[node]
        return (under & self._placed).bit_count() / (under.bit_count() or 1)
