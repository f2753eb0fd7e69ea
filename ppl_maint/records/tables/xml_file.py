"""An XML reader that keeps line numbers. No entity is expanded, and nothing outside the file is read."""

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.options import marked_encoding

_DECLARED = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([^\"']*)")
_ENTITY = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|&(?!(?:lt|gt|amp|quot|apos);)([^\s#;&<>]+);", re.DOTALL)


@dataclass(eq=False, repr=False)
class Element:
    """An XML element, with the name of its file and its line number."""

    source: str
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def refuse(self, message: str) -> NoReturn:
        """Raise an error that names this element's file and line."""
        raise InputError(f"{self.source}, line {self.line}: {message}")


def _encoding_of(data: bytes) -> str:
    """Return a file's encoding, from its byte order mark, its pattern of zero bytes, or its declaration."""
    if marked := marked_encoding(data):
        return marked
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = found[1].decode("latin-1") if (found := _DECLARED.match(data)) else "utf-8"
    # A declaration that can be read a byte at a time is not in UTF-16, whatever it says.
    return "utf-8" if re.match("utf-?(16|32)", declared, re.IGNORECASE) else declared


def starts_as_xml(data: bytes) -> bool:
    """Return whether a file starts with "<", after any byte order mark and spaces."""
    return data[:1000].lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n").startswith(b"<")


def _decode(data: bytes, source: str) -> str:
    encoding = _encoding_of(data)
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: this is not {encoding} text. Save the file as UTF-8, or state its "
            'encoding in its first line, as in <?xml version="1.0" encoding="windows-1252"?>.'
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{source}, line 1: the encoding {encoding!r} is not known. Save it as UTF-8, and say so there."
        ) from None


def read_xml(data: bytes, source: str, remedy: str = "") -> list[Element]:
    """Return every element in the order of the file, so the root is first.

    `remedy` is for a file that is past a limit. By default it is the remedy for a fault tree.
    """
    whole = re.sub("\r+\n?", "\n", _decode(data, source))
    text = whole.lstrip()
    if text.count("<") - text.count("</") > limits.XML_ELEMENTS:
        raise limits.too_many(
            source, limits.XML_ELEMENTS, "elements", remedy or "Put its branches in separate files."
        )
    skipped = whole.count("\n", 0, len(whole) - len(text))
    parser = expat.ParserCreate("utf-8")
    elements: list[Element] = []
    trail: list[Element] = []

    def refuse(message: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{source}, line {(line or parser.CurrentLineNumber) + skipped}: {message}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(trail) >= limits.XML_LEVELS:
            advice = remedy or "Define the inner formulas as gates."
            refuse(f"this is nested over {limits.XML_LEVELS:,} deep. {advice}")
        elements.append(Element(source, parser.CurrentLineNumber + skipped, tag, attributes))
        if trail:
            trail[-1].children.append(elements[-1])
        trail.append(elements[-1])

    def add_text(piece: str) -> None:
        if trail[-1].text or not piece.isspace():
            trail[-1].text += piece

    def entity(name: str, line: int | None = None) -> NoReturn:
        refuse(f"the entity {name!r} is not supported, as entities are never expanded. Write it out.", line)

    parser.StartElementHandler, parser.CharacterDataHandler = start, add_text
    parser.EndElementHandler = lambda tag: trail.pop()
    parser.EntityDeclHandler = lambda name, *rest: entity(name)
    parser.SkippedEntityHandler = lambda name, is_parameter: entity(name)
    parser.AttlistDeclHandler = lambda *rest: refuse(
        "<!ATTLIST> is not supported, as it can change attributes. Remove it, and write them out."
    )
    parser.buffer_text, parser.buffer_size = True, 1 << 22
    try:
        parser.Parse(text.encode(errors="surrogatepass"), True)
    except expat.ExpatError as error:
        inside = f" inside the <{trail[-1].tag}> of line {trail[-1].line}" if trail else ""
        refuse(f"this is not valid XML ({expat.ErrorString(error.code)}{inside}). Correct it.", error.lineno)
    # Under a DOCTYPE that names another file, expat drops an unknown entity from an attribute in silence.
    for found in _ENTITY.finditer(text):
        if found[1]:
            entity(found[1], text.count("\n", 0, found.start()) + 1)
    return elements
