"""The kinds of value in a plant: text, numbers, rows, tables and unknowns.

Each parser takes plain data, in which a number may still be text, and raises `Problem`.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from ppl_maint.core.messages import shown
from ppl_maint.plant.bins import Bins
from ppl_maint.plant.problems import Problem, require_known

T = TypeVar("T")

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class ReadOnly(Mapping[str, T]):
    """A mapping that cannot be changed and, unlike MappingProxyType, can be pickled."""

    def __init__(self, items: Mapping[str, T] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, key: str) -> T:
        return self._items[key]

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items))

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True)
class Band:
    """The two curves between which an unknown curve lies with probability 0.9."""

    low: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True)
class Prior:
    """An unknown number with its 90% range or its histogram, or an unknown curve with its band."""

    prior: tuple[float, ...] | Bins | Band
    name: str | None = None


@dataclass(frozen=True)
class Dirichlet:
    """An unknown row of probabilities, with the counts that its prior is worth."""

    dirichlet: tuple[float, ...]
    name: str | None = None


Number: TypeAlias = float | Prior
Row: TypeAlias = tuple[float, ...] | Dirichlet


def text(value: Any) -> str:
    if isinstance(value, bool):
        raise Problem(f"expected text, not {value}. YAML reads on, off, yes and no so: put them in quotes.")
    if isinstance(value, int | float):
        return shown(value)
    if not isinstance(value, str):
        remedy = " If it is the word null, put it in quotes." if value is None else ""
        raise Problem(f"expected text, not {shown(value)}.{remedy}")
    if re.search("[\ud800-\udfff]", value):
        raise Problem(f"{shown(value)} is not valid Unicode. Type it again.")
    return unicodedata.normalize("NFC", value).strip()


def unit(value: Any) -> str:
    """Parse a unit's name, without any full stop or full-width letters, which would prevent conversion."""
    return unicodedata.normalize("NFKC", text(value)).rstrip(". ")


def flag(value: Any) -> bool:
    if isinstance(value, bool):
        return value
    if not isinstance(value, str) or value.lower() not in _FLAGS:
        raise Problem(f"expected true or false, not {shown(value)}.")
    return _FLAGS[value.lower()]


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def fixed(value: Any) -> float:
    """Parse a plain number, which cannot be unknown."""
    if is_unknown(value):
        raise Problem("expected a plain number: this one cannot be unknown.")
    if isinstance(value, str):
        value = value.strip().replace("\N{MINUS SIGN}", "-")
        if not is_number(value):
            remedy = " Write it with a decimal point and no unit." if re.search(r"\d", value) else ""
            raise Problem(f"expected a number, not {shown(value)}.{remedy}")
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise Problem(f"expected a number, not {shown(value)}.")
    if not -1e300 < value < 1e300:
        raise Problem(f"expected a finite number, not {shown(value)}.")
    return value + 0.0


def not_negative(value: Any) -> float:
    if (result := fixed(value)) < 0:
        raise Problem(f"expected 0 or more, not {shown(result)}.")
    return result


def amount(value: Any) -> float:
    """Parse a cost or an age, which must be small enough for its square to be finite."""
    if (result := not_negative(value)) > 1e100:
        raise Problem(f"{shown(result)} is too large. Correct it, or use another unit.")
    return result


def positive(value: Any) -> float:
    if (result := fixed(value)) <= 0:
        raise Problem(f"expected a number above 0, not {shown(result)}.")
    return result


def whole(value: Any) -> int:
    """Parse a count of 1 or more."""
    if not (result := positive(value)).is_integer():
        raise Problem(f"expected a whole number, not {shown(result)}.")
    if result > 1e9:
        raise Problem(f"{shown(result)} is too large for a count.")
    return int(result)


def one_of(what: str, *words: str) -> Callable[[Any], str]:
    """Return a parser that accepts one of these words, in any case."""

    def parse(value: Any) -> str:
        require_known(word := text(value).lower(), words, what)
        return word

    return parse


def at(key: str | int, parse: Callable[[Any], T], value: Any) -> T:
    """Parse the value under a key, and add the key to the place of any `Problem`."""
    try:
        return parse(value)
    except Problem as problem:
        raise problem.under(key) from None


def list_of(parse: Callable[[Any], T], what: str) -> Callable[[Any], tuple[T, ...]]:
    """Return a parser of a list, whose items `parse` reads."""

    def parse_list(value: Any) -> tuple[T, ...]:
        if not isinstance(value, list):
            raise Problem(f"expected a list of {what} in square brackets, not {shown(value)}.")
        return tuple(at(index, parse, item) for index, item in enumerate(value))

    return parse_list


def table_of(parse: Callable[[Any], T], what: str) -> Callable[[Any], ReadOnly[T]]:
    """Return a parser of a mapping, whose values `parse` reads."""

    def parse_table(value: Any) -> ReadOnly[T]:
        if not isinstance(value, dict):
            raise Problem(f"expected a mapping from {what}, not {shown(value)}.")
        return ReadOnly({key: at(key, parse, item) for key, item in value.items()})

    return parse_table


def names(value: Any) -> tuple[str, ...]:
    """Parse a list of names. A single name needs no brackets."""
    single = isinstance(value, str) and "," not in value
    return list_of(text, "names")([value] if single else value)


def is_unknown(value: Any) -> bool:
    return isinstance(value, dict) and ("prior" in value or "dirichlet" in value)


def is_bins(value: Any) -> bool:
    return isinstance(value, dict) and "edges" in value


def bins(value: Any) -> Bins:
    """Parse a histogram."""
    if not (isinstance(value, dict) and {"edges", "shares"} <= value.keys()):
        raise Problem(f"expected a histogram, with 'edges' and 'shares', not {shown(value)}.")
    for key in value:
        require_known(key, ("distribution", "edges", "shares"), "a key of a histogram", key)
    at(
        "distribution",
        one_of("the distribution of a prior", "histogram"),
        value.get("distribution", "histogram"),
    )
    return Bins(
        at("edges", list_of(fixed, "edges"), value["edges"]),
        at("shares", list_of(not_negative, "shares"), value["shares"]),
    )


def number(value: Any) -> Number:
    """Parse a number, or an unknown number with its prior."""
    if not isinstance(value, dict):
        return fixed(value)
    if is_bins(value):
        return Prior(bins(value))
    if "dirichlet" in value:
        raise Problem("expected one number, but dirichlet is for a row. Write {prior: [low, high]}.")
    if isinstance(value.get("prior"), dict):
        return Prior(*_unknown(value, "prior", bins))
    ends, name = _unknown(value, "prior", list_of(fixed, "numbers"))
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise Problem("expected a 90% range [low, high], with low below high.", "prior")
    return Prior(ends, name)


def row(value: Any) -> Row:
    """Parse a row of probabilities, or an unknown row with its Dirichlet counts."""
    entries = value if isinstance(value, list) else []
    if any(map(is_unknown, entries)) or (isinstance(value, dict) and "prior" in value):
        raise Problem(
            "a row sums to 1, so it is unknown as a whole. Use dirichlet, as in {dirichlet: [8, 2, 0]}."
        )
    if not isinstance(value, dict):
        return list_of(not_negative, "probabilities")(value)
    counts, name = _unknown(value, "dirichlet", list_of(fixed, "numbers"))
    if min(counts, default=0) < 0 or not 0 < math.fsum(counts) < 1e300:
        raise Problem("expected counts of 0 or more, not all 0.", "dirichlet")
    return Dirichlet(counts, name)


def curve(value: Any) -> tuple[float, ...] | Prior:
    """Parse a cumulative hazard at some ages, or the band of an unknown one."""
    return Prior(*_unknown(value, "prior", _band)) if isinstance(value, dict) else _rising(value)


def _rising(value: Any) -> tuple[float, ...]:
    numbers = list_of(positive, "numbers")(value)
    for place in range(1, len(numbers)):
        if numbers[place] < numbers[place - 1]:
            raise Problem("a cumulative hazard never falls, but this is below the number before it.", place)
    return numbers


def _band(value: Any) -> Band:
    if not (isinstance(value, dict) and value.keys() == {"low", "high"}):
        raise Problem(f"expected the curves 'low' and 'high' of a 90% band, not {shown(value)}.")
    band = Band(at("low", _rising, value["low"]), at("high", _rising, value["high"]))
    if len(band.low) != len(band.high) or any(map(float.__gt__, band.low, band.high)):
        raise Problem("expected as many numbers as 'low' has, each at least as large.", "high")
    return band


def _unknown(value: dict[str, Any], kind: str, parse: Callable[[Any], T]) -> tuple[T, str | None]:
    for key in value:
        require_known(key, (kind, "name"), "a key of an unknown", key)
    if kind not in value:
        raise Problem(f"an unknown needs the key {kind!r}.")
    name = None if value.get("name") is None else at("name", text, value["name"])
    if name is not None and (not name or not name.isprintable() or "/" in name):
        raise Problem(f"{shown(name)} must be a printable name with no /.", "name")
    return at(kind, parse, value[kind]), name
