"""The unit that a header or a cell states, as in "Spares (k$)", "per 10^6 h" or "3 weeks"."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ppl_maint.core.currency import CODES, CURRENCIES
from ppl_maint.core.units import COMMON_YEAR, HOURS_IN, MEGAWATTS_IN, TIME_UNITS
from ppl_maint.core.words import squash

_MONTH = COMMON_YEAR / 12
_LENGTHS = HOURS_IN | {"months": _MONTH, "years": COMMON_YEAR}
_HOURS = {word: _LENGTHS[unit] for word, unit in TIME_UNITS.items() if unit in _LENGTHS} | {
    **dict.fromkeys(("y", "annum", "an", "jahr"), COMMON_YEAR),
    **dict.fromkeys(("mo", "mth", "mths", "monat"), _MONTH),
    **dict.fromkeys(("wk", "wks", "woche"), 168.0),
    **dict.fromkeys(("kh", "khr", "khrs"), 1000.0),
    "quarter": COMMON_YEAR / 4,
}
_PER_HOURS = {"hourly": 1.0, "daily": 24.0, "weekly": 168.0, "monthly": _MONTH, "fpmh": 1e6, "fit": 1e9}
_PER_HOURS |= dict.fromkeys(("annual", "annually", "yearly", "pa"), COMMON_YEAR)
_MEGAWATT_HOURS = {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3}
_MULTIPLES = {
    **dict.fromkeys(("k", "thousand", "thousands", "tsd"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "million", "millions"), 1e6),
    **dict.fromkeys(("c", "ct", "cent", "cents", "¢", "pence"), 0.01),
    **{"lakh": 1e5, "lakhs": 1e5, "crore": 1e7, "bn": 1e9, "billion": 1e9},
}
_PER, _FILLERS = ("/", "per", "pro", "par"), ("in", "us", "x", "within")
_TOKENS = re.compile(r"1?e[-+]?\d+|10\^-?\d+|\d+[.,]\d\d?(?!\d)|\d+(?:[ ,.']000)*|[^\W\d_]+|[$€£¥₹¢%/]")
_GLUED = re.compile(rf"\b(k|m|t(?=eur))(?=({CODES.replace(' ', '|')})\b)")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")


@dataclass(frozen=True)
class Unit:
    """The unit that a text states. A field is None where the text says nothing about it.

    Attributes:
        multiple: The multiplier, such as 1000 for "k$".
        hours: The length in hours of a unit of time.
        per_hours: The length in hours of a unit of time that divides, as in "$/day".
        others: The words that are no part of a unit.
    """

    multiple: float | None = None
    currency: str | None = None
    hours: float | None = None
    per_hours: float | None = None
    mw: float | None = None
    mwh: float | None = None
    percent: bool = False
    others: tuple[str, ...] = ()


def _tokens(text: str) -> list[str]:
    text = re.sub("10(?=[⁻³⁶⁹])", "10^", text)
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace("_", " ")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold().replace("p.a.", "pa")
    text = re.sub(r"\bp(?= ?/ ?kwh)", "pence", re.sub(r"\b10-(?=\d\b)", "10^-", text))
    text = re.sub(r"(?<=000)'?s\b", "", text)
    text = re.sub(r"/ ?a\b", "/year", re.sub(r"\bp[-/ ]f\b", "pf", text))
    text = re.sub(r"\b(operating|running|service|calendar|unit)[- ](?=h|day|month|y)", "", text)
    text = _GLUED.sub(lambda match: "m " if match[1] == "m" else "k ", text)
    return [squash(token) if token.isalpha() else token for token in _TOKENS.findall(text)]


def _number(token: str) -> float | None:
    if power := re.fullmatch(r"(?:1?e|10\^)([-+]?\d\d?)", token):
        return 10.0 ** int(power[1])
    if re.fullmatch(r"\d+[.,]\d\d?", token):
        return float(token.replace(",", "."))
    digits = re.sub(r"[ ,.']", "", token)
    return (1000.0 if digits == "000" else float(digits)) if digits.isdecimal() else None


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit:
    """Return the unit that a header or a cell states."""
    found: dict[str, float] = {}
    currency, percent, dividing, count, others = None, False, False, 1.0, []
    tokens = _tokens(text)
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        number = _MULTIPLES.get(token) or _number(token)
        if token in _PER:
            dividing, count = True, 1.0
        elif token in _HOURS:
            found["per_hours" if dividing else "hours"] = count * _HOURS[token]
            count = 1.0
        elif token in _PER_HOURS:
            found["per_hours"] = _PER_HOURS[token]
        elif token in MEGAWATTS_IN:
            found["mw"] = MEGAWATTS_IN[token]
        elif token in _MEGAWATT_HOURS:
            found["mwh"] = _MEGAWATT_HOURS[token]
        elif token in CURRENCIES:
            currency = CURRENCIES[token] if token != "$" or currency is None else currency
        elif token in ("%", "percent", "pct"):
            percent = True
        elif number and (following in _HOURS or (dividing and following in _MULTIPLES)):
            count *= number
        elif number and (token in _MULTIPLES or re.fullmatch(r"1?([ ,.']?000)+|(1?e|10\^).*", token)):
            found["multiple"] = number
        elif token not in _FILLERS:
            others.append(token)
    return Unit(currency=currency, percent=percent, others=tuple(others), **found)


def bracketed(text: str) -> str:
    """Return the text that stands in brackets, such as "mm/s" in "Vibration (mm/s)"."""
    return " ".join(each[1:-1] for each in _BRACKETS.findall(text))


def stem(header: str) -> str:
    """Return a header without its unit: "Production loss, k$ per day" is "production loss"."""
    return " ".join(unit_of(_BRACKETS.sub(" ", header)).others)
