"""A fault tree from a file in the Open-PSA Model Exchange Format."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.messages import did_you_mean, shown
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.tables.xml_file import Element, read_xml
from ppl_maint.risk.trees.model import (
    ALWAYS,
    NEVER,
    CycleError,
    Gates,
    Node,
    Tree,
    TreeGate,
    TreeModel,
    choose_top,
    inputs_first,
)
from ppl_maint.risk.trees.psa_expressions import Expressions, number, truth
from ppl_maint.risk.trees.psa_grammar import EVENTS, check_grammar, content
from ppl_maint.risk.trees.psa_names import Definition, Definitions


def read_open_psa(
    data: bytes, source: str, top: str | None, mission_time: float | None, draws: int, seed: int
) -> TreeModel:
    """Read the fault tree in an Open-PSA file. The whole file is checked, not only what is under the top."""
    elements = read_xml(data, source)
    check_grammar(elements)
    names = Definitions(elements[0])
    gates, warnings = _gates(names)
    _refuse_cycles(names.events, gates.inputs, "gates")
    _refuse_cycles(names.parameters, lambda name: _parameters_in(names, name), "parameters")
    defined = [name for name, each in names.events.items() if each.kind == "gate"]
    if not defined:
        elements[0].refuse("the file has no gate. Add a <define-fault-tree> with a <define-gate>.")
    used = {each for gate in gates.values() for each in gate.inputs}
    top = choose_top(top, [name for name in defined if name not in used], names.events, source)
    tree = Tree.under(top, gates, source, {name: each.label for name, each in names.events.items()})

    def arguments(element: Element) -> list[Element]:
        return content(names.meaning[element].element) if element.tag == "parameter" else element.children

    expressions = Expressions(arguments, mission_time, draws, seed)
    probabilities, missing, cut = {}, dict[str, str](), []
    for name in tree.events:
        event = names.events[name]
        if event.body is None:
            missing[name] = _missing(event, names, first=not missing)
            continue
        value = expressions.value(event.body)
        probabilities[name] = _probability(value, event)
        cut += [name] * bool((probabilities[name] != value).any())
    bodies = {name: body for name in probabilities if (body := names.events[name].body) is not None}
    if cut:
        warnings.append(
            f"Some draws of {quoted(cut, 4)} fell outside 0 to 1, and were moved to the nearer end. "
            "A beta-deviate stays inside."
        )
    return TreeModel(
        tree,
        probabilities,
        mission_time if expressions.timed else None,
        missing=missing,
        independent=expressions.independent(bodies),
        notes=_notes(tree, names, elements),
        warnings=tuple(warnings),
    )


def _gates(names: Definitions) -> tuple[Gates, list[str]]:
    gates, doubled = Gates(), []
    for name, definition in names.events.items():
        if definition.kind == "basic-event":
            continue
        if (body := definition.body) is None:  # a house event is false by default
            gates[name] = NEVER
            continue
        nodes: dict[Element, Node] = {}
        for element in inputs_first([body], content):
            if element.tag in EVENTS:
                nodes[element] = names.meaning[element].name
                gate = TreeGate("or", (nodes[element],))
            else:
                inputs = tuple(nodes[child] for child in element.children)
                gate = _gate(element, inputs, gates)
                if element.tag in ("atleast", "cardinality", "xor", "iff") and len(set(inputs)) < len(inputs):
                    doubled.append(name)
                if element is not body:
                    nodes[element] = gates.unnamed(gate)
        gates[name] = gate
    warning = f"An input is listed twice under {quoted(doubled, 4)}, and counts twice. Check that it should."
    return gates, [warning] * bool(doubled)


def _gate(element: Element, inputs: tuple[Node, ...], gates: Gates) -> TreeGate:
    match tag := element.tag:
        case "constant":
            return ALWAYS if truth(element) else NEVER
        case "and" | "or" | "not" | "xor":
            return TreeGate(tag, inputs)
        case "nand" | "nor":
            return TreeGate("not", (gates.unnamed(TreeGate("and" if tag == "nand" else "or", inputs)),))
        case "iff":  # iff is associative, so it holds when an even number of inputs are false
            odd = TreeGate("xor", inputs)
            return odd if len(inputs) % 2 else TreeGate("not", (gates.unnamed(odd),))
        case "imply":
            return TreeGate("or", (gates.negated(inputs[0]), inputs[1]))
    least, lowest = int(number(element, "min", whole=True)), int(tag == "atleast")
    if not lowest <= least <= len(inputs):
        element.refuse(
            f"the min of <{tag}> must be from {lowest} to {len(inputs):,}, its number of inputs, "
            f"not {shown(least)}."
        )
    enough = TreeGate("atleast", inputs, least) if least else ALWAYS
    most = len(inputs) if tag == "atleast" else int(number(element, "max", whole=True))
    if most < least:
        element.refuse(f"the max of <{tag}> must be at least its min of {least:,}, not {shown(most)}.")
    if most >= len(inputs):
        return enough
    too_many = gates.unnamed(TreeGate("atleast", inputs, most + 1))
    return TreeGate("and", (gates.unnamed(enough), gates.negated(too_many)))


def _parameters_in(names: Definitions, parameter: str) -> list[str]:
    elements = inputs_first([names.parameters[parameter].element], content)
    return [names.meaning[each].name for each in elements if each.tag == "parameter"]


def _refuse_cycles(
    named: Mapping[str, Definition], inputs: Callable[[Any], Iterable[Any]], what: str
) -> None:
    try:
        list(inputs_first(named, inputs))
    except CycleError as error:
        cycle = [shown(node) for node in error.args if node in named]
        path = " needs ".join(cycle if len(cycle) <= 12 else [*cycle[:6], "...", *cycle[-3:]])
        named[error.args[0]].element.refuse(f"the {what} form a cycle: {path}. Remove one link.")


def _probability(value: NDArray, event: Definition) -> NDArray:
    if not 0 <= (middle := float(np.median(value))) <= 1:
        event.element.refuse(
            f"the probability of {shown(event.name)} must be from 0 to 1, not {shown(middle)}. For a rate, "
            "use <exponential>."
        )
    return value.clip(0, 1)


def _missing(event: Definition, names: Definitions, first: bool) -> str:
    where = f"{event.element.source}, line {event.element.line}: the basic event {shown(event.name)}"
    if event.element.tag not in EVENTS:
        return f'{where} has no probability. Add one, such as <float value="0.001"/>'
    defined: Collection[str] = [name for name, each in names.events.items() if each.body] if first else ()
    hint = did_you_mean(event.name, defined, cutoff=0.8)
    return f"{where} is not defined, so it has no probability.{hint} Add a <define-basic-event>"


def _notes(tree: Tree, names: Definitions, elements: list[Element]) -> tuple[str, ...]:
    notes, under = [], {*tree.events, *tree.gates}
    if unused := [name for name in names.events if name not in under]:
        notes.append(f"Not under {shown(tree.top)}, and so left out: {quoted(unused, 4)}.")
    houses = [name for name, each in names.events.items() if each.kind == "house-event" and name in under]
    for word, gate in (("true", ALWAYS), ("false", NEVER)):
        if these := [name for name in houses if tree.gates[name] == gate]:
            notes.append(f"House events that are {word}: {quoted(these)}.")
    if remarks := [each.attributes["name"] for each in elements if each.tag == "attribute"]:
        notes.append(
            f"The file has {counted(len(remarks), 'attribute')} ({quoted(dict.fromkeys(remarks), 4)}), "
            "taken as remarks that change no result."
        )
    return tuple(notes)
