"""The notes that say what was made of a log's free text, so that the table of parts can be improved."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from ppl_maint.core.messages import first_few
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.free_text.matching import Assignment, PartWords
from ppl_maint.records.free_text.ordinary import FILLERS
from ppl_maint.records.free_text.spelling import words_of

_SHOWN = 12


def account(
    column: str, rows: Mapping[str, int], assigned: Mapping[str, Assignment], parts: PartWords
) -> Iterator[str]:
    """Yield the notes on a column of text. `rows` has the number of rows that have each distinct text."""
    by_part: Counter[str] = Counter()
    left: Counter[str] = Counter()
    ties: Counter[str] = Counter()
    guesses: Counter[str] = Counter()
    for text, count in rows.items():
        each = assigned[text]
        by_part[each.part] += count
        if not each.part:
            words = [w for w in words_of(text) if len(w) > 2 and w.isalpha() and w not in FILLERS]
            left.update(dict.fromkeys(map(repr, words), count))
        if each.tied:
            ties[f"{each.part!r} over {quoted(each.tied)}"] += count
        guesses.update({f"{typed!r} as {word!r}": count for typed, word in each.guesses})

    total, unnamed = by_part.total(), by_part.pop("", 0)
    named = _commonest((repr(part), count) for part, count in by_part.items())
    yield (
        f"The words of {column!r} gave a part to {total - unnamed:,} of {counted(total, 'row')} "
        f"({1 - unnamed / total:.0%}){f': {named}' * bool(named)}."
    )
    if unnamed:
        yield (
            f"Left over: {counted(unnamed, 'row')} with no part, kept as the group '(no component)'."
            + f" The commonest words there are {_commonest(left.items())}." * bool(left)
        )
    if ties:
        yield (
            f"In {counted(ties.total(), 'row')} several parts tied, and the one that the table of parts "
            f"lists first was taken: {_commonest(ties.items(), 4)}."
        )
    if guesses:
        yield (
            f"Abbreviations and slips were read: {_commonest(guesses.items())}. To stop one, list it in the "
            "table of parts under the part 'ignore'."
        )
    found = {phrase.written for each in assigned.values() for phrase in each.found}
    if idle := [written for part in parts for written in parts[part] or [part] if written not in found]:
        yield f"These words of the table of parts matched nothing: {quoted(idle, 2 * _SHOWN)}."


def _commonest(counts: Iterable[tuple[str, int]], limit: int = _SHOWN) -> str:
    ranked = sorted(counts, key=lambda each: (-each[1], each[0]))
    return first_few([f"{label} ({count:,})" for label, count in ranked], limit)
