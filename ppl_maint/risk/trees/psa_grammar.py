"""The part of the Open-PSA Model Exchange Format that is supported. Anything else is refused by name."""

from collections.abc import Collection
from typing import NamedTuple

from ppl_maint.core.messages import nearest
from ppl_maint.core.words import counted
from ppl_maint.records.tables.xml_file import Element
from ppl_maint.risk.trees.psa_expressions import DEVIATES, FUNCTIONS

EVENTS = ("event", "gate", "basic-event", "house-event")
_CONNECTIVES = ("and", "or", "xor", "iff", "nand", "nor")
_FORMULAS = (*EVENTS, *_CONNECTIVES, "not", "imply", "atleast", "cardinality", "constant")
_EXPRESSIONS = ("float", "int", "bool", "parameter", "system-mission-time", *FUNCTIONS, *DEVIATES)
_DATA = ("define-basic-event", "define-house-event", "define-parameter")
DEFINITIONS = ("define-gate", *_DATA)
_REMARKS = ("label", "attributes")
#: The supported units. The format does not say whether other units are converted, so they are refused.
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")
_CHOICES = {"role": ("public", "private"), "unit": _UNITS}


class _Rule(NamedTuple):
    """The attributes that an element needs and may have, and what it holds besides remarks."""

    needs: tuple[str, ...] = ()
    may: tuple[str, ...] = ()
    holds: Collection[str] = ()
    least: int = 0
    most: int | None = None


_NAME, _ROLE = ("name",), ("role",)
_RULES = {
    "opsa-mef": _Rule(may=_NAME, holds=("define-fault-tree", "model-data", *DEFINITIONS)),
    "define-fault-tree": _Rule(_NAME, holds=("define-component", *DEFINITIONS)),
    "define-component": _Rule(_NAME, _ROLE, ("define-component", *DEFINITIONS)),
    "model-data": _Rule(holds=_DATA),
    "define-gate": _Rule(_NAME, _ROLE, _FORMULAS, 1, 1),
    "define-basic-event": _Rule(_NAME, _ROLE, _EXPRESSIONS, 0, 1),
    "define-house-event": _Rule(_NAME, _ROLE, ("constant",), 0, 1),
    "define-parameter": _Rule(_NAME, ("role", "unit"), _EXPRESSIONS, 1, 1),
    "label": _Rule(),
    "attributes": _Rule(holds=("attribute",)),
    "attribute": _Rule(("name", "value"), ("type",)),
    **dict.fromkeys(EVENTS, _Rule(_NAME)),
    "event": _Rule(_NAME, ("type",)),
    **dict.fromkeys(_CONNECTIVES, _Rule(holds=_FORMULAS, least=1)),
    "not": _Rule(holds=_FORMULAS, least=1, most=1),
    "imply": _Rule(holds=_FORMULAS, least=2, most=2),
    "atleast": _Rule(("min",), holds=_FORMULAS, least=1),
    "cardinality": _Rule(("min", "max"), holds=_FORMULAS, least=1),
    **dict.fromkeys(("constant", "float", "int", "bool"), _Rule(("value",))),
    "parameter": _Rule(_NAME, ("unit",)),
    "system-mission-time": _Rule(may=("unit",)),
    **{
        tag: _Rule(holds=_EXPRESSIONS, least=1 if each.takes is None else each.takes, most=each.takes)
        for tag, each in (FUNCTIONS | DEVIATES).items()
    },
}
_REMEDIES = {
    "define-CCF-group": "Write each common cause as a basic event under the gates that it affects.",
    "define-substitution": "Write its effect into the gates.",
    "include": "No other file is read: copy its content in.",
    "periodic-test": "Give the mean unavailability as a <float>.",
    "histogram": "Give another deviate, or a <float>.",
}


def content(element: Element) -> list[Element]:
    """Return an element's children, without its labels and attributes."""
    return [child for child in element.children if child.tag not in _REMARKS]


def check_grammar(elements: list[Element]) -> None:
    """Refuse any element or attribute that is not supported, or is out of place.

    Parents must come first in `elements`, so that each element's tag has been allowed before it is reached.
    """
    if (root := elements[0]).tag != "opsa-mef":
        root.refuse(
            f"an Open-PSA file starts with <opsa-mef>, not <{root.tag}>. Export the tree in that format."
        )
    for element in elements:
        rule, tag = _RULES[element.tag], element.tag
        remarked = tag.startswith("define-") or tag in ("opsa-mef", "model-data")
        for child in element.children:
            if child.tag not in rule.holds and not (remarked and child.tag in _REMARKS):
                child.refuse(f"<{child.tag}> is not supported in <{tag}>. {_remedy(child.tag, rule)}")
        _check_attributes(element, rule)
        if tag != "label" and (text := element.text.strip()):
            element.refuse(f"<{tag}> holds the text {text[:80]!r}. Put it in an attribute or a <label>.")
        count = len(content(element))
        if count < rule.least or (rule.most is not None and count > rule.most):
            bound = "" if rule.least == rule.most else "at least " if count < rule.least else "at most "
            expected = counted(rule.most or rule.least, "element")
            element.refuse(f"<{tag}> must hold {bound}{expected}, not {count:,}.")


def _remedy(tag: str, rule: _Rule) -> str:
    if remedy := _REMEDIES.get(tag.rpartition(":")[2]):
        return remedy
    if close := nearest(tag, rule.holds, cutoff=0.85):
        return f"Did you mean <{close}>?"
    return "Remove it, or write it with the elements that docs/trees.md lists."


def _check_attributes(element: Element, rule: _Rule) -> None:
    for name, value in element.attributes.items():
        if name.startswith(("xmlns", "xsi:")) or name in ("xml:lang", "xml:space"):
            continue
        if name not in rule.needs + rule.may:
            element.refuse(f"the attribute {name!r} of <{element.tag}> is not supported. Remove it.")
        allowed = EVENTS[1:] if (element.tag, name) == ("event", "type") else _CHOICES.get(name)
        if allowed and value.strip() not in allowed:
            element.refuse(
                f"the {name} {value[:80]!r} is not supported. Give one of {', '.join(allowed)}"
                + (", and convert the number." if name == "unit" else ".")
            )
    for name in rule.needs:
        if not element.attributes.get(name, "").strip() and (element.tag, name) != ("attribute", "value"):
            element.refuse(f'<{element.tag}> needs the attribute {name}="...".')
