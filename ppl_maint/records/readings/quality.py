"""Telling a reading from a historian's marks of a bad one: words, codes of quality and sentinel numbers."""

import re

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.words import phrases, squash

_BAD = re.compile(
    "bad.*|uncertain.*|questionable|doubtful|suspect|invalid|stale|frozen|error.*|err|fault.*|fail(ed|ure)?|.*timeout|shutdown|.*shut|scanoff|offscan|stopped|off|offline|outofserv.*|oos|notconnect.*|disconnected|no(data|value|sample|result|good.*)|missing|calcfailed|calcoff|ptcreated|configure|comm.*(fail|loss|lost).*|(over|under|outof|inp?outof)range|(sensor|device|unit|equip)(fail|fault|down).*|lastknown.*|lastusable.*|div0|value|ref|num|[+-]?inf(inity)?|schlecht|ungultig|gestort"
)
_GOOD = re.compile("good.*|ok|okay|valid|normal|gut|gultig|raw|running|on|online")
_YES, _NO = ({*phrases("1|true|yes|y|t|wahr")}, {*phrases("0|false|no|n|f|falsch")})
#: Numbers that loggers write where they have no reading.
_SENTINELS = np.array([999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535])
_SENTINELS = np.concatenate([_SENTINELS, -_SENTINELS, [-999, 2**31 - 1, -(2**31), 2**32 - 1]])
_HUGE = 1e20


def is_bad_word(text: str) -> bool:
    """Return whether a cell says that there is no reading, as "Bad Input" and "I/O Timeout" do."""
    return bool(_BAD.fullmatch(squash(re.sub(r"^\[-?\d+\]", "", text))))


def sentinels(numbers: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return which of one tag's numbers stand for no reading. One that other readings come near is real."""
    marks = np.isin(numbers, _SENTINELS)
    for value in np.unique(numbers[marks]):
        if (np.abs(numbers[~marks] - value) < 0.1 * abs(value)).any():
            marks &= numbers != value
    return marks | (np.abs(numbers) >= _HUGE)


def _code(text: str) -> int | None:
    if re.fullmatch(r"-?\d{1,12}([.,]0+)?", text):
        return int(re.split("[.,]", text)[0])
    return int(text, 16) if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", text) else None


def _is_good_code(code: int) -> bool:
    """Return whether a code other than 0 is good: 192 and up in OPC DA, and 100 as a percentage.

    An OPC UA status is good if its top two bits are clear.
    """
    return code == 100 or (0 < code < 1 << 16 and code & 0xC0 == 0xC0) or 1 << 16 <= code < 1 << 30


def zero_is_good(header: str, counts: dict[str, int]) -> bool:
    """Return whether 0 or False marks a good reading, from a column's header and the count of each entry.

    0 is bad in OPC DA and good in OPC UA. Where the only other entry is 1, the commoner of the two is good.
    """
    if any((code := _code(text)) and code < 1 << 16 and _is_good_code(code) for text in counts):
        return False
    if re.search("questionable|bad|error|invalid", squash(header)):
        return True
    if re.search("good|valid", squash(header)):
        return False
    yes, no = (sum(count for text, count in counts.items() if _flag(text) is side) for side in (True, False))
    return no >= yes


def _flag(text: str) -> bool | None:
    word = text.casefold() if (code := _code(text)) is None else str(code)
    return True if word in _YES else False if word in _NO else None


def is_good(text: str, zero_good: bool) -> bool | None:
    """Return whether an entry in a column of quality marks a good reading, or None if it is not known."""
    if (flag := _flag(text)) is not None:
        return flag != zero_good
    if (code := _code(text)) is not None:
        return _is_good_code(code)
    if not text or _GOOD.fullmatch(squash(text)):
        return True
    return False if is_bad_word(text) else None
