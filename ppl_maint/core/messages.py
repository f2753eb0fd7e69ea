"""The pieces of a message: a user's values, shortened lists, and the name that was probably meant."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any


def first_few(texts: Iterable[str], limit: int) -> str:
    """Return the texts as a list such as "a, b and 3 more"."""
    every = list(texts)
    return ", ".join(every[:limit]) + (f" and {len(every) - limit:,} more" if len(every) > limit else "")


def shown(value: Any) -> str:
    """Return a user's value, short enough for a message."""
    if value is None:
        return "nothing"
    if isinstance(value, str):
        return repr(value if len(value) <= 80 else value[:77] + "...")
    if isinstance(value, Mapping):
        return f"a mapping of {listed(value, 4)}" if value else "an empty mapping"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}" if value else "an empty list"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "a huge number" if isinstance(value, int) and abs(value) > 1e30 else reprlib.repr(value)


def listed(names: Iterable[Any], limit: int = 16) -> str:
    """Return the first few of a user's values, for a message."""
    return first_few(map(shown, names), limit)


def nearest(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the valid name that is spelled most like `name`, or None if none is close."""
    by_key = {each.casefold(): each for each in valid}
    close = difflib.get_close_matches(name.casefold()[:200], by_key, n=1, cutoff=cutoff)
    return by_key[close[0]] if close else None


def did_you_mean(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str:
    """Return a question, after a space, that offers the nearest valid name, or "" if none is near."""
    close = nearest(name, valid, cutoff)
    return f" Did you mean {close!r}?" if close else ""


def choices(name: str, valid: Iterable[str]) -> str:
    """Return the sentences that follow an unknown name: the nearest valid one, and the others."""
    names = list(valid)
    if not names:
        return "There are none."
    question = did_you_mean(name, names)
    others = "" if question and len(names) > 16 else f" The choices are {listed(names)}."
    return (question + others).lstrip()
