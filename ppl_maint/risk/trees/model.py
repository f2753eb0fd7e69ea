"""A fault tree, whatever it was read from."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices, listed, shown

#: The name of an event or a gate. A gate with no name, such as a nested formula, has a number.
Node: TypeAlias = str | int
GateKind: TypeAlias = Literal["and", "or", "atleast", "not", "xor"]
Key = TypeVar("Key", bound=Hashable)


class TreeGate(NamedTuple):
    """A gate of a fault tree.

    By its `kind`, the gate is true when all its inputs are ("and"), any is ("or"), at least `least` are
    ("atleast"), its one input is not ("not"), or an odd number are ("xor").
    """

    kind: GateKind
    inputs: tuple[Node, ...]
    least: int = 0


#: The gates that stand for house events and constants.
ALWAYS, NEVER = TreeGate("and", ()), TreeGate("or", ())
#: The name of the top event for parts that are in series and have no name as a whole. It cannot clash with a
#: plant's nodes, whose names have no spaces.
ANY_PART = "any part"


class CycleError(Exception):
    """Raised when nodes form a cycle. The arguments are those nodes, with the first again at the end."""


def inputs_first(starts: Iterable[Key], inputs: Callable[[Key], Iterable[Key]]) -> Iterator[Key]:
    """Yield each node once, after all its inputs. The search is depth first, with no limit on depth."""
    done: set[Key] = set()
    for start in starts:
        trail = [] if start in done else [(start, iter(inputs(start)))]
        open_nodes = {start}
        while trail:
            node, waiting = trail[-1]
            for each in waiting:
                if each in done:
                    continue
                if each in open_nodes:
                    path = [step for step, _ in trail]
                    raise CycleError(*path[path.index(each) :], each)
                open_nodes.add(each)
                trail.append((each, iter(inputs(each))))
                break
            else:
                trail.pop()
                done.add(node)
                yield node


def choose_top(asked: str | None, tops: Sequence[str], names: Collection[str], source: str) -> str:
    """Return the top event: `asked`, which must be among `names`, or else the only one of the `tops`."""
    if asked is None and len(tops) != 1:
        raise InputError(f"{source} has {len(tops):,} top events: {listed(tops)}. Choose one with --top.")
    if asked is not None and asked not in names:
        raise InputError(f"--top {shown(asked)}: {source} has no such gate or event. {choices(asked, names)}")
    return tops[0] if asked is None else asked


class Gates(dict[Node, TreeGate]):
    """A tree's gates by name or number, which a reader adds to as it goes."""

    def unnamed(self, gate: TreeGate) -> int:
        """Add a gate that has no name, and return its number."""
        self[number := len(self)] = gate
        return number

    def negated(self, node: Node) -> int:
        """Add a NOT gate over a node, and return the gate's number."""
        return self.unnamed(TreeGate("not", (node,)))

    def inputs(self, node: Node) -> tuple[Node, ...]:
        """Return the inputs of a gate. A basic event has none."""
        return self[node].inputs if node in self else ()


@dataclass(frozen=True, eq=False)
class Tree:
    """The gates and basic events under one top. Each gate comes after its inputs."""

    source: str
    top: str
    gates: Gates
    events: tuple[str, ...]
    labels: Mapping[str, str]

    @classmethod
    def under(cls, top: str, gates: Gates, source: str, labels: Mapping[str, str] | None = None) -> "Tree":
        """Return the tree of the gates and events under `top`."""
        nodes = list(inputs_first(list[Node]([top]), gates.inputs))
        kept = Gates({node: gates[node] for node in nodes if node in gates})
        return cls(source, top, kept, tuple(str(node) for node in nodes if node not in gates), labels or {})

    @cached_property
    def repeated(self) -> frozenset[Node]:
        """The events and gates that the top reaches by more than one path."""
        uses = Counter(each for gate in self.gates.values() for each in gate.inputs)
        found = {node for node, count in uses.items() if count > 1}
        for node in reversed(self.gates):
            if node in found:
                found.update(self.gates[node].inputs)
        return frozenset(found)


class Start(NamedTuple):
    """A part at the start of the mission: its age, if one is stated, and the probability that it is down."""

    age: float | None = None
    down: NDArray | float = 0.0


@dataclass(frozen=True, eq=False)
class TreeModel:
    """A fault tree with what its source says about the events, such as their probabilities.

    Attributes:
        probabilities: Each event's probability, if it has one, as an array of one number or one per draw.
        outcome: What the top stands for, in words that follow its name.
        missing: For each event with no probability, a message that says where to give the probability.
        chance_events: The events that are not failures, but were added to express a table of probabilities.
        independent: The events whose draws are known to have nothing in common with any other event's.
        starts: The start of each of a plant's parts, which applies whatever life the part is given.
    """

    tree: Tree
    probabilities: Mapping[str, NDArray]
    mission_time: float | None = None
    time_unit: str | None = "hour"
    outcome: str = ""
    missing: Mapping[str, str] = field(default_factory=dict)
    chance_events: frozenset[str] = frozenset()
    independent: frozenset[str] = frozenset()
    starts: Mapping[str, Start] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
