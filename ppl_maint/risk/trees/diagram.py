"""Building a tree's decision diagram from its gates."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import DIAGRAM_NODES
from ppl_maint.risk.trees.bdd import AND, AND_NOT, FALSE, OR, TRUE, XOR, Bdd, FullError
from ppl_maint.risk.trees.model import Node, Tree
from ppl_maint.risk.trees.ordering import orders

#: The most nodes that are worked out for a diagram, and again for its cut sets.
MOST_NODES = DIAGRAM_NODES
#: Variable orders compete in rounds. Each pair is the share of MOST_NODES that an order gets in a round, and
#: the number of orders that go on. The orders that have built the most gates go on.
_HEATS = ((0.01, 5), (0.03, 2), (0.08, 1), (0.88, 0))
#: The share of MOST_NODES that may be spent on optional work, which a result can do without.
_FOR_SIDE_WORK = 0.25
_OPERATIONS = {"and": AND, "or": OR, "xor": XOR}


class Diagram:
    """A fault tree's binary decision diagram, under one order of its events.

    `roots` has a node for each event and gate, and `events` has the event at each level.
    """

    def __init__(self, tree: Tree, events: tuple[str, ...]) -> None:
        self.tree, self.events = tree, events
        self.bdd = Bdd(len(events), 0)
        self.roots: dict[Node, int] = {
            name: self.bdd.node(level, FALSE, TRUE) for level, name in enumerate(events)
        }

    @classmethod
    def of(cls, tree: Tree) -> "Diagram":
        """Build a tree's diagram under whichever of several orders finishes first, or refuse the tree."""
        racing: Iterable[Diagram] = (cls(tree, order) for order in orders(tree))
        for share, places in _HEATS:
            unfinished = []
            for diagram in racing:
                if diagram._build(share):
                    return diagram
                unfinished.append(diagram)
            racing = sorted(unfinished, key=lambda diagram: -len(diagram.roots))[:places]
        raise too_large(tree, "its decision diagram needs")

    @property
    def top(self) -> int:
        return self.roots[self.tree.top]

    def _build(self, share: float) -> bool:
        """Continue building with a further `share` of MOST_NODES, and return whether the top was reached."""
        bdd, roots = self.bdd, self.roots
        bdd.room += int(share * MOST_NODES) + len(self.events)
        try:
            for node, gate in self.tree.gates.items():
                if node in roots:
                    continue
                inputs = [roots[each] for each in gate.inputs]
                if gate.kind == "atleast":
                    roots[node] = bdd.at_least(gate.least, inputs)
                elif gate.kind == "not":
                    roots[node] = bdd.apply(XOR, TRUE, *inputs)
                else:
                    roots[node] = bdd.join(_OPERATIONS[gate.kind], inputs)
        except FullError:
            return False
        bdd.forget()
        return True

    def is_coherent(self) -> bool:
        """Return whether no event can prevent the top event.

        The answer is False if the proof takes too long.
        """
        bdd = self.bdd
        if not any(gate.kind in ("not", "xor") for gate in self.tree.gates.values()):
            return True
        with self._side_work():
            return not any(
                bdd.apply(AND_NOT, bdd.low[node], bdd.high[node]) for node in bdd.under([self.top])
            )
        return False

    def differences(self, nodes: list[int], coherent: bool) -> list[tuple[int, int]]:
        """Return, for each node, the cases in which its event causes the top and in which it prevents it.

        The probabilities of the two cases differ by as much as those of the node's branches, but leave out
        the large part that the branches share. The list stops short if the room for nodes runs out.
        """
        bdd, found = self.bdd, []
        with self._side_work():
            for node in nodes:
                high, low = bdd.high[node], bdd.low[node]
                found.append(
                    (bdd.apply(AND_NOT, high, low), FALSE if coherent else bdd.apply(AND_NOT, low, high))
                )
        return found

    @contextmanager
    def _side_work(self) -> Iterator[None]:
        self.bdd.room = int(_FOR_SIDE_WORK * MOST_NODES)
        with suppress(FullError):
            yield
        self.bdd.forget()


def too_large(tree: Tree, what: str) -> InputError:
    """Return the error for a tree that needs more than MOST_NODES nodes."""
    return InputError(
        f"{tree.source}: {tree.top!r} is too tangled to solve exactly: {what} more than the limit of "
        f"{MOST_NODES:,} nodes. Take its branches one at a time with --top, or merge events that always "
        "appear together."
    )
