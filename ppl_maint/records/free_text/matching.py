"""Which part a text names, by a table of parts and their words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from ppl_maint.records.free_text.spelling import Likeness, Spelling, words_of

#: Each part's words and phrases, with the parts in the order of the table.
PartWords: TypeAlias = Mapping[str, Sequence[str]]
#: What a table calls the words that name no part.
IGNORE = "ignore"


class Phrase(NamedTuple):
    """A word or phrase of the table, as it is `written` there and as `words`."""

    part: str
    written: str
    words: tuple[str, ...]


class Match(NamedTuple):
    """A phrase in a text, from the word at `start` to the one before `stop`."""

    phrase: Phrase
    start: int
    stop: int
    likeness: Likeness
    guesses: tuple[tuple[str, str], ...]


class Assignment(NamedTuple):
    """What was made of a text.

    Attributes:
        part: The part that it names, or "".
        tied: The other parts that it names by a phrase that is as long.
        guesses: Each abbreviation or slip on which the part rests, with the word that it was taken for.
        found: Every phrase of the table that is in the text, whether it won or not.
    """

    part: str = ""
    tied: tuple[str, ...] = ()
    guesses: tuple[tuple[str, str], ...] = ()
    found: frozenset[Phrase] = frozenset()


class Matcher:
    """A table of parts, ready to be matched with the texts of one log.

    Attributes:
        phrases: The table's words and phrases. A part's own name is one, unless the table lists that name.
    """

    def __init__(self, parts: PartWords, texts: Sequence[str], *, guess: bool = True) -> None:
        """`texts` are the log's distinct texts. Without `guess`, abbreviations and slips are not read."""
        listed = [(part, written) for part in parts for written in parts[part]]
        by_words: dict[tuple[str, ...], Phrase] = {}
        for part, written in [*listed, *((part, part) for part in parts if part != IGNORE)]:
            if words := words_of(written):
                by_words.setdefault(words, Phrase(part, written, words))
        self.phrases = list(by_words.values())
        self._rank = {part: rank for rank, part in enumerate(parts)}

        # "Hand rail" may be typed as one word, and "gearbox" as two.
        spellings = dict(by_words)
        for words, phrase in by_words.items():
            if len(words) > 1 and len(joined := "".join(words)) > 4:
                spellings.setdefault((joined,), phrase)
        self._joined = {words[0] for words in spellings.keys() - by_words.keys()}
        self._by_first: dict[str, list[tuple[tuple[str, ...], Phrase]]] = defaultdict(list)
        for words, phrase in spellings.items():
            self._by_first[words[0]].append((words, phrase))
        self._spelling = Spelling({word for words in spellings for word in words}, texts, guess=guess)
        self._readings = cache(self._read)
        self._halves = {
            (word[:cut], word[cut:] + plural): phrase
            for (word, *more), phrase in by_words.items()
            for cut in range(3, len(word) - 2)
            for plural in ("", "s", "es")
            if not more
        }

    def assign(self, text: str) -> Assignment:
        """Return the part that a text names. The longest phrase wins, and then the part listed first."""
        matches = list(self._matches(words_of(text)))
        ignored = [each for each in matches if each.phrase.part == IGNORE]
        named = [
            each
            for each in matches
            if not any(other.start <= each.start and each.stop <= other.stop for other in ignored)
        ]
        found = frozenset(each.phrase for each in matches)
        if not named:
            return Assignment(found=found)
        longest = max(len(each.phrase.words) for each in named)
        rivals = [each for each in named if len(each.phrase.words) == longest]
        best = min(rivals, key=lambda each: (self._rank[each.phrase.part], each.likeness))
        tied = {each.phrase.part for each in rivals} - {best.phrase.part}
        return Assignment(best.phrase.part, tuple(sorted(tied)), best.guesses, found)

    def _read(self, word: str) -> dict[str, Likeness]:
        """Return a word's readings. A phrase that is typed as one word cannot be abbreviated too."""
        readings = self._spelling.readings(word).items()
        return {
            known: likeness
            for known, likeness in readings
            if likeness != Likeness.ABBREVIATION or known not in self._joined
        }

    def _matches(self, words: tuple[str, ...]) -> Iterator[Match]:
        readings = list(map(self._readings, words))
        split = {
            start: phrase
            for start in range(len(words) - 1)
            if (phrase := self._halves.get((words[start], words[start + 1])))
        }
        for start, phrase in split.items():
            yield Match(phrase, start, start + 2, Likeness.SAME, ())
        for start, firsts in enumerate(readings):
            by_stop: dict[int, list[Match]] = defaultdict(list)
            for known, phrase in (each for first in firsts for each in self._by_first.get(first, ())):
                stop = start + len(known)
                if stop > len(words) or (len(known) == 1 and (start in split or start - 1 in split)):
                    continue
                if all(word in readings[place] for place, word in enumerate(known, start)):
                    likes = [readings[place][word] for place, word in enumerate(known, start)]
                    trios = zip(words[start:stop], known, likes, strict=True)
                    guesses = tuple((typed, word) for typed, word, like in trios if like > Likeness.PLURAL)
                    by_stop[stop].append(Match(phrase, start, stop, max(likes), guesses))
            for matches in by_stop.values():
                surest = min(each.likeness for each in matches)
                kept = sorted(each for each in matches if each.likeness == surest)
                # A guess that fits two parts, as "com" fits a compressor and a computer, names neither.
                if surest <= Likeness.PLURAL or len({each.phrase.part for each in kept}) == 1:
                    yield from kept
