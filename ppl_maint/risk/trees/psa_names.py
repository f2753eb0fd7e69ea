"""What an Open-PSA file defines, and what each name in it refers to."""

from collections.abc import Iterator
from typing import NamedTuple

from ppl_maint.core.messages import choices, shown
from ppl_maint.core.words import as_text
from ppl_maint.records.tables.xml_file import Element
from ppl_maint.risk.trees.model import inputs_first
from ppl_maint.risk.trees.psa_grammar import DEFINITIONS, EVENTS, content


class Definition(NamedTuple):
    """The definition of a gate, an event or a parameter.

    The `name` of a private definition is its dotted path through its containers. `kind` is the tag that
    refers to the definition.
    """

    name: str
    kind: str
    element: Element
    scope: tuple[str, ...]

    @property
    def body(self) -> Element | None:
        """The definition's formula or expression, or None if it has none."""
        return next(iter(content(self.element)), None) if self.element.tag in DEFINITIONS else None

    @property
    def label(self) -> str:
        return as_text(" ".join(each.text for each in self.element.children if each.tag == "label"))


class Definitions:
    """The definitions in an Open-PSA file, and the definition that each reference means.

    Events of all kinds share one set of names, and parameters have another. A basic event may be used without
    being defined. Its first use then stands for its definition.
    """

    def __init__(self, root: Element) -> None:
        self.events: dict[str, Definition] = {}
        self.parameters: dict[str, Definition] = {}
        self._paths: dict[tuple[bool, str], Definition] = {}
        for element, scope, private in _definitions(root):
            self._define(element, scope, private)
        references = [
            (each, definition.scope)
            for definition in (*self.events.values(), *self.parameters.values())
            for each in inputs_first([definition.element], content)
            if each.tag in (*EVENTS, "parameter")
        ]
        references.sort(key=lambda pair: _kind(pair[0]) == "event")
        self.meaning = {each: self._find(each, scope) for each, scope in references}

    def _define(self, element: Element, scope: tuple[str, ...], private: bool) -> None:
        kind, path = element.tag.removeprefix("define-"), ".".join((*scope, _name(element)))
        named = self.parameters if kind == "parameter" else self.events
        definition = Definition(path if private else _name(element), kind, element, scope)
        key = (kind == "parameter", path)
        if earlier := named.get(definition.name) or self._paths.get(key):
            element.refuse(
                f"{shown(_name(element))} is defined twice, here and in line {earlier.element.line}. "
                "Remove or rename one."
            )
        named[definition.name] = self._paths[key] = definition

    def _find(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        name, kind = _name(reference), _kind(reference)
        named = self.parameters if kind == "parameter" else self.events
        paths = (".".join((*scope[:depth], name)) for depth in range(len(scope), -1, -1))
        nearest = (self._paths.get((kind == "parameter", path)) for path in paths)
        found = next(filter(None, nearest), None) or named.get(name)
        if found is None and kind == "basic-event":
            found = named[name] = Definition(name, kind, reference, scope)
        if found is None:
            others = [each.name for each in named.values() if kind in (each.kind, "event")]
            reference.refuse(f"the {kind} {shown(name)} is not defined. {choices(name, others)}")
        if kind not in (found.kind, "event"):
            reference.refuse(
                f"{shown(name)} is used as a {kind}, but line {found.element.line} makes it a {found.kind}. "
                f"Write <{found.kind}>."
            )
        return found


def _name(element: Element) -> str:
    return as_text(element.attributes["name"])


def _kind(reference: Element) -> str:
    return reference.attributes.get("type", reference.tag).strip()


def _definitions(root: Element) -> Iterator[tuple[Element, tuple[str, ...], bool]]:
    """Yield each definition in the order of the file, with its containers and whether it is private."""
    todo: list[tuple[Element, tuple[str, ...], bool]] = [(each, (), False) for each in content(root)[::-1]]
    while todo:
        element, scope, private = todo.pop()
        private = element.attributes["role"].strip() == "private" if "role" in element.attributes else private
        if element.tag in DEFINITIONS:
            yield element, scope, private
        else:
            inside = scope if element.tag == "model-data" else (*scope, _name(element))
            todo += [(each, inside, private) for each in content(element)[::-1]]
