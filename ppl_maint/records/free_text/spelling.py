"""Which words of a table of parts a word of a log may stand for: as a plural, an abbreviation or a slip."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from enum import IntEnum

from ppl_maint.records.free_text.ordinary import ORDINARY

# Chinese and Japanese have no spaces, so each of their characters is a word. A comma stays, to end a phrase.
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff"
_WORD = re.compile(rf"[{_UNSPACED}]|[^\W\d_{_UNSPACED}]+|\d+|[,;]")
_TAG = re.compile(r"\b([a-z]{3,})[-#]?\d")
_ENDINGS = (("ies", "y"), ("ves", "f"), ("eeth", "ooth"), ("feet", "foot"))
_VOWELS = re.compile("(?<=.)[aeiouy]")
_SHORTEST_ABBREVIATION, _SHORTEST_WITH_SLIP, _SHORTEST_WITH_WRONG_LETTER = 3, 5, 6
# A word is the log's own if this many texts have it, and this share of the number that have the table's word.
_OWN_TEXTS, _OWN_SHARE = 3, 0.2


class Likeness(IntEnum):
    """How a word of the log is like a word of the table, from the surest to the least sure."""

    SAME = 0
    PLURAL = 1
    ABBREVIATION = 2
    SLIP = 3


def words_of(text: str) -> tuple[str, ...]:
    """Return the words and numbers of a text, without case or accents."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return tuple(_WORD.findall(text.casefold()))


def singulars(word: str) -> set[str]:
    """Return a word and the words of which it may be the English plural."""
    forms = {word.removesuffix(plural) + singular for plural, singular in _ENDINGS if word.endswith(plural)}
    if word.endswith("s") and not word.endswith("ss"):
        forms.add(word[:-1])
    if word.endswith(("sses", "uses", "xes", "zes", "ches", "shes")):
        forms.add(word[:-2])
    return {word} | {form for form in forms if len(form) > 2}


class Spelling:
    """The words of a table, indexed so that a word of the log is compared with few of them.

    Attributes:
        counts: For each word of the log, the number of distinct texts that have it.
    """

    def __init__(self, known: Iterable[str], texts: Iterable[str], *, guess: bool = True) -> None:
        """`texts` are the log's distinct texts. Without `guess`, abbreviations and slips are not read."""
        self._guess = guess
        self.counts: Counter[str] = Counter()
        self._tags: Counter[str] = Counter()
        for text in texts:
            self.counts.update(set(words_of(text)))
            self._tags.update(set(_TAG.findall(text.casefold())))
        self._by_singular: dict[str, set[str]] = defaultdict(set)
        self._by_deletion: dict[str, set[str]] = defaultdict(set)
        self._by_start: dict[str, set[str]] = defaultdict(set)
        self._by_consonants: dict[str, set[str]] = defaultdict(set)
        for word in known:
            for form in singulars(word):
                self._by_singular[form].add(word)
        for form in filter(str.isalpha, self._by_singular):
            for short in _deletions(form) if len(form) >= _SHORTEST_WITH_SLIP else ():
                self._by_deletion[short].add(form)
            for length in range(_SHORTEST_ABBREVIATION, len(form) - 1):
                self._by_start[form[:length]].add(form)
            bare = _VOWELS.sub("", form)
            for short in _deletions(bare) if len(form) > _SHORTEST_ABBREVIATION else ():
                if len(short) >= _SHORTEST_ABBREVIATION and (short[0], short[-1]) == (bare[0], bare[-1]):
                    self._by_consonants[short].add(form)

    def readings(self, word: str) -> dict[str, Likeness]:
        """Return the table's words that a word may stand for. A word of the table is never guessed at."""
        forms = singulars(word)
        if same := self._known(forms):
            return {each: Likeness.SAME if each == word else Likeness.PLURAL for each in same}
        if not (self._guess and word.isalpha()) or forms & ORDINARY:
            return {}
        longer = {each for form in forms for each in self._by_start.get(form, ())}
        # Consonants before a number, as in "SHD24", are a machine's tag and no abbreviation.
        if not longer and 2 * self._tags[word] <= self.counts[word]:
            longer = {each for form in forms for each in self._by_consonants.get(form, ())}
        if longer:
            return dict.fromkeys(self._known(longer), Likeness.ABBREVIATION)
        meant = {
            each
            for form in forms
            for short in _deletions(form)
            for each in self._by_deletion.get(short, ())
            if _is_slip(form, each) and not self._is_own(word, each)
        }
        return dict.fromkeys(self._known(meant), Likeness.SLIP)

    def _known(self, forms: Iterable[str]) -> set[str]:
        return {each for form in forms for each in self._by_singular.get(form, ())}

    def _is_own(self, word: str, meant: str) -> bool:
        """Return whether a word is too common in the log to be a slip for the word `meant`."""
        rightly = sum(self.counts[each] for each in {meant, f"{meant}s", *self._by_singular[meant]})
        return self.counts[word] >= max(_OWN_TEXTS, _OWN_SHARE * rightly)


def _deletions(word: str) -> set[str]:
    """Return a word, and that word without each one of its letters. Words one slip apart share one."""
    return {word, *(word[:place] + word[place + 1 :] for place in range(len(word)))}


def _is_slip(typed: str, meant: str) -> bool:
    """Return whether two words that share a deletion are one slip apart. The first letter must be right."""
    if typed[0] != meant[0] or (typed.endswith("ed") and not meant.endswith("ed")):  # "cooled" is no "cooler"
        return False
    if len(typed) != len(meant):
        return typed != f"{meant}r"  # and a "driver" is no "drive"
    wrong = [place for place in range(len(meant)) if typed[place] != meant[place]]
    if len(wrong) == 1:
        return len(meant) >= _SHORTEST_WITH_WRONG_LETTER
    return len(wrong) == 2 and typed[wrong[0] : wrong[1] + 1] == meant[wrong[1]] + meant[wrong[0]]
