"""Orders of the events. The size of a decision diagram depends on its order, and no one rule suits all."""

from collections import Counter
from collections.abc import Callable, Iterator

from ppl_maint.risk.trees.model import Node, Tree, inputs_first


def orders(tree: Tree) -> Iterator[tuple[str, ...]]:
    """Depth-first orders, which keep the events of an independent branch together. Each is given once."""
    sizes: dict[Node, float] = dict.fromkeys(tree.events, 1.0)
    for node, gate in tree.gates.items():
        sizes[node] = sum(sizes[each] for each in gate.inputs)
    uses = Counter(each for gate in tree.gates.values() for each in gate.inputs)
    rules: list[Callable[[Node], float | tuple[float, float]]] = [
        sizes.__getitem__,  # small branches first, which builds a tree with no repeats in n log n steps
        lambda node: -sizes[node],
        lambda node: (-uses[node], node in tree.gates),
        lambda node: 0,  # as it was written
    ]
    seen = set()
    for rule in rules:
        if (order := _depth_first(tree, rule)) not in seen:
            seen.add(order)
            yield order


def _depth_first(tree: Tree, rule: Callable[[Node], float | tuple[float, float]]) -> tuple[str, ...]:
    top: Node = tree.top
    nodes = inputs_first([top], lambda node: sorted(tree.gates.inputs(node), key=rule))
    return tuple(str(node) for node in nodes if node not in tree.gates)
