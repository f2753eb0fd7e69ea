"""Reduced ordered binary decision diagrams (Bryant 1986), with no recursion and a limit on their work."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

FALSE, TRUE = 0, 1
#: Node numbers fit in this many bits, so that a key made of several node numbers is one integer.
BITS = 24
_OTHER, _EXPAND = 2, 3


class FullError(Exception):
    """Raised when a diagram has used up its `room` for nodes.

    The work done so far is kept, so the same call can be made again with more room.
    """


class Operation(NamedTuple):
    """A Boolean operation, described by its terminal cases.

    `first` has the results if the first operand is false and if it is true, and `second` likewise for the
    second operand. `same` is the result if the operands are equal.
    """

    first: tuple[int, int]
    second: tuple[int, int]
    same: int


AND = Operation((FALSE, _OTHER), (FALSE, _OTHER), _OTHER)
OR = Operation((_OTHER, TRUE), (_OTHER, TRUE), _OTHER)
XOR = Operation((_OTHER, _EXPAND), (_OTHER, _EXPAND), FALSE)
AND_NOT = Operation((FALSE, _EXPAND), (_OTHER, FALSE), FALSE)


class Nodes:
    """The table of a decision diagram's nodes.

    Each node tests the event at its `level`, and leads to `high` if the event happened and to `low` if not.
    Nodes 0 and 1 are the terminals, below every level. A node's number is above its children's. `room` is how
    many more nodes may be worked out, whether or not they turn out to be new.
    """

    def __init__(self, levels: int, room: int) -> None:
        self.level, self.low, self.high = [levels, levels], [FALSE, TRUE], [FALSE, TRUE]
        self.room = room
        self._numbers: dict[int, int] = {}

    def node(self, level: int, low: int, high: int) -> int:
        """Return the number of the node with this level and these children, adding the node if it is new."""
        key = (level << BITS | low) << BITS | high
        number = self._numbers.get(key)
        if number is None:
            number = self._numbers[key] = len(self.level)
            self.level.append(level)
            self.low.append(low)
            self.high.append(high)
        return number

    def under(self, roots: Sequence[int]) -> list[int]:
        """Return the nodes that the roots lead to, children first and without the terminals."""
        reached = bytearray(max(TRUE, *roots) + 1)
        for root in roots:
            reached[root] = True
        found = []
        for node in range(len(reached) - 1, TRUE, -1):
            if reached[node]:
                reached[self.low[node]] = reached[self.high[node]] = True
                found.append(node)
        return found[::-1]


class Bdd(Nodes):
    """A binary decision diagram, with Boolean operations on its nodes."""

    def __init__(self, levels: int, room: int) -> None:
        super().__init__(levels, room)
        self._known: dict[Operation, dict[int, int]] = {}

    def forget(self) -> None:
        """Free the cached results of past operations."""
        self._known.clear()

    def apply(self, operation: Operation, one: int, other: int) -> int:
        """Return the node for an operation on two nodes, in time at most the product of their sizes."""
        level, low, high, node = self.level, self.low, self.high, self.node
        known = self._known.setdefault(operation, {})
        first, second, same = operation
        symmetric = first == second
        todo = [(one, other)]
        results: list[int] = []
        while todo:
            one, other = todo.pop()
            if one < 0:  # both branches are done: `~one` is their level and `other` is their key
                above, below = results.pop(), results[-1]
                results[-1] = known[other] = below if above == below else node(~one, below, above)
                self.room -= 1
                if self.room < 0:
                    raise FullError
                continue
            if one <= TRUE or other <= TRUE or one == other:
                if one <= TRUE:
                    rule, rest = first[one], other
                else:
                    rule, rest = second[other] if other <= TRUE else same, one
                if rule != _EXPAND or rest <= TRUE:
                    results.append(rule if rule <= TRUE else rest if rule == _OTHER else TRUE - rest)
                    continue
            key = other << BITS | one if symmetric and other < one else one << BITS | other
            if (result := known.get(key)) is not None:
                results.append(result)
            elif (top := level[one]) < (next_top := level[other]):
                todo += (~top, key), (high[one], other), (low[one], other)
            elif next_top < top:
                todo += (~next_top, key), (one, high[other]), (one, low[other])
            else:
                todo += (~top, key), (high[one], high[other]), (low[one], low[other])
        return results[0]

    def join(self, operation: Operation, inputs: Sequence[int]) -> int:
        """Return the node for an operation across all the inputs."""
        start = TRUE if operation == AND else FALSE
        return reduce(lambda done, each: self.apply(operation, each, done), self._lowest_first(inputs), start)

    def at_least(self, least: int, inputs: Sequence[int]) -> int:
        """Return the node that is true when at least `least` of the inputs are true."""
        reached = [TRUE] + [FALSE] * least  # reached[k]: at least k of the inputs so far are true
        for taken, each in enumerate(self._lowest_first(inputs), 1):
            for count in range(min(least, taken), max(least - len(inputs) + taken - 1, 0), -1):
                reached[count] = self.apply(OR, self.apply(AND, each, reached[count - 1]), reached[count])
        return reached[least]

    def _lowest_first(self, inputs: Sequence[int]) -> list[int]:
        """Sort inputs from the lowest level up, so each is joined without copying those before it."""
        return sorted(inputs, key=self.level.__getitem__)[::-1]
