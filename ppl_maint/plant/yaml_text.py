"""Reading YAML into plain data, and writing plain data as YAML.

The data is built from the safe parser's events, and a scalar stays text until its key says what it is. So a
state may be called `off` or `010`, `1e-3` is a number, no tag runs code, and each entry has a line.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices, shown
from ppl_maint.plant.problems import Place
from ppl_maint.plant.values import is_bins
from ppl_maint.records.tables.options import marked_encoding

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{tag}" for tag in ["str", "int", "float", "bool", "null", "map", "seq"]),
}
_TOO_DEEP = f"this is nested over {limits.YAML_LEVELS} deep. Check the brackets."
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")


@dataclass
class Document:
    """A file's data, and the line of each key or item in each of its dicts and lists."""

    data: Any = None
    lines: dict[int, dict[str | int, int]] = field(default_factory=dict)

    def line(self, place: Place) -> int | None:
        """Return the line of a place, or of the nearest entry that holds it."""
        line, value = None, self.data
        for key in place:
            if key not in self.lines.get(id(value), {}):
                break
            line, value = self.lines[id(value)][key], value[key]
        return line


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events, self.source = events, source
        self.document = Document()
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.entries = self.characters = 0  # as if every alias were written out

    def fail(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.source}, line {event.start_mark.line + 1}: {message}")

    def build(self) -> Document:
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (data := self.value(event, 0)) is not None:
                if self.document.data is not None:
                    raise self.fail(event, "a second document starts here. Keep one plant in a file.")
                self.document.data = data
        return self.document

    def value(self, event: Any, depth: int) -> Any:
        entries, characters = self.entries, self.characters
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                hint = choices(str(event.anchor), self.anchors)
                raise self.fail(event, f"*{event.anchor} names no anchor that ends above it. {hint}")
            value, more_entries, more_characters = self.anchors[event.anchor]
            self.entries += more_entries
            self.characters += more_characters
        else:
            self.entries += 1
            value = self.written(event, depth)
            self.characters += len(value) if isinstance(value, str) else 0
            if event.anchor:
                self.anchors[event.anchor] = value, self.entries - entries, self.characters - characters
        if self.entries > limits.YAML_ENTRIES or self.characters > limits.DOCUMENT_BYTES:
            most = (
                (limits.YAML_ENTRIES, "entries")
                if self.entries > limits.YAML_ENTRIES
                else (limits.DOCUMENT_BYTES, "characters")
            )
            where = f"{self.source}, line {event.start_mark.line + 1}: with its aliases written out, it"
            raise limits.too_many(where, *most, "Use gates in place of wide tables, or split the plant.")
        return value

    def written(self, event: Any, depth: int) -> Any:
        if event.tag not in _TAGS:
            raise self.fail(event, f"the tag {shown(event.tag)} cannot be used in a plant. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            return None if event.implicit[0] and event.value in _NULLS else event.value
        if depth > limits.YAML_LEVELS:
            raise self.fail(event, _TOO_DEEP)
        if isinstance(event, yaml.MappingStartEvent):
            return self.mapping(depth + 1)
        items: list[Any] = []
        lines = self.document.lines[id(items)] = {}
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            lines[len(items)] = event.start_mark.line + 1
            items.append(self.value(event, depth + 1))
        return items

    def mapping(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        lines = self.document.lines[id(result)] = {}
        merged = []
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key, value = self.key(event, depth), self.value(next(self.events), depth)
            if key == "<<" and not getattr(event, "style", None):
                merged += value if isinstance(value, list) else [value]
                if not all(isinstance(each, dict) for each in merged):
                    raise self.fail(event, "<< merges mappings, as in <<: *pump.")
            elif key in result:
                raise self.fail(event, f"{shown(key)} is already given on line {lines[key]}. Keep one.")
            else:
                result[key], lines[key] = value, event.start_mark.line + 1
        for other in merged:
            for key in [key for key in other if key not in result]:
                result[key], lines[key] = other[key], self.document.lines[id(other)][key]
        return result

    def key(self, event: Any, depth: int) -> str:
        key = self.value(event, depth)
        if key is None:
            key = getattr(event, "value", "")
        if isinstance(key, list) and all(isinstance(part, str) for part in key):
            key = ", ".join(key)
        if not isinstance(key, str):
            raise self.fail(event, f"expected a name as the key, not {shown(key)}.")
        return key.strip()


def read_yaml(data: bytes, source: str) -> Document:
    """Return the data in a YAML file's bytes, with the line of each entry."""
    text = _decode(data, source)
    try:
        return _Builder(yaml.parse(text, _LOADER), source).build()
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(_syntax(error, text, source)) from None


def _syntax(error: Exception, text: str, source: str) -> str:
    mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    if mark is None:
        return f"{source} is not valid YAML: {' '.join(str(error).split())}."
    if "nesting depth" in str(error):  # libyaml looks ahead, and may meet its own limit first
        return f"{source}, line {mark.line + 1}: {_TOO_DEEP}"
    first = opened.line if opened else mark.line
    near = text.split("\n")[max(first, mark.line - 1) : mark.line + 1]
    if any("\t" in line for line in near):
        remedy = "Indent with spaces: YAML allows no tabs."
    elif any(line.startswith("```") for line in near):
        remedy = "Remove the ``` lines around the plant."
    else:
        start = f", from line {first + 1} on" if first != mark.line else ""
        remedy = f"Check the indentation, brackets, quotes and the space after each colon{start}."
    return f"{source}, line {mark.line + 1}: not valid YAML ({getattr(error, 'problem', '')}). {remedy}"


def _decode(data: bytes, source: str) -> str:
    stated = marked_encoding(data)
    head = data[:200]
    if stated is None and head.count(0) > len(head) // 4:
        stated = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(stated or ("cp1252" if _is_western(data) else "utf-8"))
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: this is not {stated or 'utf-8'} text. "
            "A plant is a YAML file: correct the line, or save the file as UTF-8."
        ) from None
    text = re.sub("\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00")).replace("\xa0", " ")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{source}, line {line}: a control character, so the file is damaged or is not text. "
            "A plant is a YAML file."
        )
    return unicodedata.normalize("NFC", text)


def _is_western(data: bytes) -> bool:
    """Return whether the bytes above ASCII are scattered accents, and not UTF-8 or another script."""
    text = data.decode("utf-8", errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", text)) >= text.count("\ufffd"):
        return False
    runs = re.findall(rb"[\x80-\xff]+", data)
    return sum(len(run) > 2 for run in runs) <= len(runs) // 10


class _Dumper(yaml.SafeDumper):
    """A YAML writer that puts lists and short mappings on one line, as people write them."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> yaml.MappingNode:
        node = super().represent_mapping(tag, mapping, False)
        flat = all(
            not isinstance(value, dict) or {"prior", "dirichlet"} & set(value) for value in mapping.values()
        )
        flat &= not any(isinstance(value, dict) and is_bins(value.get("prior")) for value in mapping.values())
        short = {"distribution", "prior", "dirichlet", "sd", "at_least", "rate"} & set(mapping)
        numbers = all(isinstance(value, int | float) and "," not in key for key, value in mapping.items())
        node.flow_style = flat and bool(short or numbers) and "format" not in mapping
        return node

    def represent_sequence(
        self, tag: str, sequence: Any, flow_style: bool | None = None
    ) -> yaml.SequenceNode:
        return super().represent_sequence(
            tag, sequence, not any(isinstance(x, list | dict) for x in sequence)
        )

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> yaml.ScalarNode:
        # Escapes keep what the reader would otherwise tidy, such as a no-break space.
        if not value.isprintable():
            return super().represent_scalar(tag, value, '"')
        return super().represent_scalar(tag, value, style)


def write_yaml(data: dict[str, Any]) -> str:
    text = yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=110)
    return re.sub(r"\n(?=(components|processes|gauges):)", "\n\n", text).replace("\xa0", "\\_")
