"""Matching the names in other tables, such as outage records or readings, to an FMEA's failure modes."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.messages import nearest
from ppl_maint.core.names import Names
from ppl_maint.core.words import loosely, quoted

#: The owner of a name that the sheet's own Record column gives.
_STATED = object()


class Claim(NamedTuple):
    """The failure modes whose failures are recorded together under one name.

    `name` is a position in the list of names, and `modes` has positions in the sheet.
    """

    name: int
    modes: NDArray


class Matches(NamedTuple):
    """The names that were matched to failure modes, with warnings about the names that were not."""

    claims: list[Claim]
    warnings: list[str]


def match_names(
    modes: pd.DataFrame, names: Sequence[str], source: str, units: Iterable[str] = (), branches: bool = True
) -> Matches:
    """Match each failure mode to the nearest of `names`.

    A mode is tried by its `record`, then its part's tag, then its part, and then the branches above the part.
    Branches that are named in `units` are copies of each other, and a name is matched in each copy.
    """
    find, key = cache(Names(names, source).find), cache(loosely)
    places, copies = {name: index for index, name in enumerate(names)}, set(map(key, units))
    found: dict[tuple[int, tuple[str, ...]], dict[object, list[int]]] = {}
    for mode, (path, tag, record) in enumerate(
        zip(modes["path"], modes["tag"], modes["record"], strict=True)
    ):
        copy = next((path[: depth + 1] for depth, name in enumerate(path) if key(name) in copies), ())
        for name, owner in _names(path, tag, record, branches):
            if match := find(name):
                found.setdefault((places[match], copy), {}).setdefault(owner, []).append(mode)
                break

    claims, unclear = [], []
    for (index, _), owners in found.items():
        rows = owners.pop(_STATED, [])
        if len(owners) == 1:
            rows += owners.popitem()[1]
        if rows:
            claims.append(Claim(index, np.array(sorted(rows))))
        else:
            unclear.append(names[index])
    warnings = []
    if unclear:
        warnings.append(
            f"{source}: {quoted(dict.fromkeys(unclear), 5)} could each be several items of the FMEA, and "
            "were not used. Name the items by their tags, or put the name in a Record column of the FMEA, "
            "in the rows that it covers."
        )
    used = {index for index, _ in found}
    if unused := [name for index, name in enumerate(names) if index not in used]:
        close = nearest(unused[0], modes["part"].unique(), cutoff=0.8)
        hint = f" Did {unused[0]!r} mean {close!r}?" if close else ""
        warnings.append(
            f"{source}: no row of the FMEA goes by {quoted(unused, 5)}. These were not used.{hint}"
        )
    return Matches(claims, warnings)


def shares_of(rates: NDArray) -> NDArray:
    """Return each mode's share of a common hazard, in proportion to the modes' own rates.

    A mode with no rate is given the average rate.
    """
    known = (rates >= 0) & np.isfinite(rates)
    weights = np.where(known, rates, rates[known].mean() if known.any() else 1.0)
    return weights / weights.sum() if weights.any() else np.full(len(rates), 1 / len(rates))


def _names(path: tuple[str, ...], tag: str, record: str, branches: bool) -> Iterator[tuple[str, object]]:
    """Yield each name that a mode may go by, with the item so named, nearest item and longest name first."""
    yield record, _STATED
    yield tag, path
    for depth in range(len(path), 0 if branches else len(path) - 1, -1):
        item = path[:depth]
        yield from ((" / ".join(item[start:]), item) for start in range(depth - 1))
        yield from ((f"{above} / {item[-1]}", item) for above in item[:-2])
        yield item[-1], item
