"""The manual's pages, as a Markdown parser sees them."""

import re
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name(page):
    return page.relative_to(ROOT).as_posix()


def tokens(text):
    return MarkdownIt().enable("table").parse(text)


def inline(text, *kinds):
    """The links, images or code spans in running text and tables."""
    return [child for token in tokens(text) for child in token.children or () if child.type in kinds]


def code(text):
    return [span.content for span in inline(text, "code_inline")]


def links(text):
    return [each.attrs.get("href", each.attrs.get("src")) for each in inline(text, "link_open", "image")]


def sections(page):
    """The text under each heading, by the anchor that GitHub gives it."""
    text = page.read_text("utf-8")
    lines, found = text.splitlines(), {}
    starts = [token.map[0] for token in tokens(text) if token.type == "heading_open"]
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        anchor = re.sub(r"[^\w\- ]", "", lines[start].lstrip("# ").lower()).replace(" ", "-")
        found.setdefault(anchor, "\n".join(lines[start + 1 : end]))
    return found


def rows(text):
    """The cells in the body of each table."""
    found, in_body = [], False
    for token in tokens(text):
        if token.type in ("tbody_open", "tbody_close"):
            in_body = token.type == "tbody_open"
        elif in_body and token.type == "tr_open":
            found.append([])
        elif in_body and token.type == "inline":
            found[-1].append(token.content)
    return found
