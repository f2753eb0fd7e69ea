"""The rules for names. A node's name is also a column's header, a word in a list and a Pyro site."""

import re
import unicodedata
from collections.abc import Iterable

from ppl_maint.core import limits
from ppl_maint.core.messages import shown
from ppl_maint.plant.problems import Problem

#: The columns of a history that are not nodes.
RESERVED = ("period", "unit", "replaced")
_SUFFIX = re.compile(r"\.(state|reading)$", re.IGNORECASE)
_SEPARATORS = re.compile(r"[\s,;/#]+")


def name_key(name: str) -> str:
    """Return a key under which names that differ only in case, spacing or Unicode form are equal."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def node_name(text: str, taken: Iterable[str] = ()) -> str:
    """Return a valid node name, made from any text and not `taken`: "Feed pump #2" gives Feed_pump_2."""
    printable = "".join(letter if letter.isprintable() else " " for letter in str(text))
    printable = unicodedata.normalize("NFC", printable)
    stem = _SUFFIX.sub(r"_\1", "_".join(filter(None, _SEPARATORS.split(printable))))
    stem = stem if name_key(stem) else "node"
    used = {*map(name_key, taken), *RESERVED}
    name, copy = stem, 1
    while name_key(name) in used:
        copy += 1
        name = f"{stem}_{copy}"
    return name


def check_node_name(name: str) -> None:
    if name == node_name(name):
        return
    if name_key(name) in RESERVED:
        fault = "is the header of another column in a history"
    elif _SUFFIX.search(name):
        fault = "ends in .state or .reading, which stand for a gauge's health and its reading"
    else:
        fault = "must be printable, with no space, comma, semicolon, / or #"
    raise Problem(f"the name {shown(name)} {fault}. Try {shown(node_name(name))}.")


def check_labels(labels: tuple[str, ...]) -> tuple[str, ...]:
    """Check the names of a node's states or of a gauge's levels, and return them."""
    if len(labels) < 2:
        raise Problem(f"expected two or more names, best first, not {shown(labels)}.")
    if len(labels) > limits.STATES:
        raise Problem(f"expected at most {limits.STATES:,} names, not {len(labels):,}. Merge some.")
    seen = set()
    for index, label in enumerate(labels):
        if not name_key(label) or not label.isprintable() or re.search("[,/]", label):
            raise Problem(f"{shown(label)} must be a printable name with no comma or /.", index)
        if label in ("prior", "dirichlet"):
            raise Problem(f"{label!r} marks an unknown. Choose another name.", index)
        if name_key(label) in seen:
            raise Problem(f"{shown(label)} is listed twice; case and spaces do not count.", index)
        seen.add(name_key(label))
    return labels
