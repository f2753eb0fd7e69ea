"""Rows of a table of hours that do not add up, each with the cell that is most likely wrong."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core.words import quoted
from ppl_maint.records.hours.vocabulary import DERATED_ROLES, STATE_ROLES, STATED_ROLES
from ppl_maint.risk.indices.formulas import LABELS, unit_indices
from ppl_maint.risk.indices.identities import ROUNDING, complete, gaps, label, sums


class Flag(NamedTuple):
    """A row whose hours break an identity, or disagree with an index that the row states.

    `gap` is the identity's left side less its right. `cell` is the cell most likely to be wrong, or None if
    no one cell stands out.
    """

    row: int
    unit: str
    period: str
    identity: str
    gap: float
    cell: str | None
    stated: float | None
    likely: float | None
    touches: tuple[str, ...]
    message: str


class _Remedy(NamedTuple):
    cell: str
    stated: float
    value: float
    touches: tuple[str, ...]


def find_flags(rows: pd.DataFrame) -> list[Flag]:
    """Return a flag for each identity that a row breaks, and each stated index that its hours contradict."""
    sides, places = sums(rows), _places(rows)
    missed = gaps(sides)
    wrong = missed[missed.any(axis=1)]
    remedies = _remedies(rows.loc[wrong.index], wrong) if len(wrong) else {}
    flags = []
    for row, by_identity in wrong.to_dict("index").items():
        options = remedies.get(row, [])
        slips = [each for each in options if _is_slip(each.stated, each.value)]
        options = slips or options
        best = options[0] if len(options) == 1 else None
        touches = tuple(name for name in LABELS if any(name in each.touches for each in options))
        for identity, gap in (pair for pair in by_identity.items() if pair[1]):
            left, right = (_hours(side[row]) for side in sides[identity])
            text = f"{identity} does not hold: {left} against {right}, a gap of {_hours(abs(gap))}."
            cell, stated, likely = (best.cell, best.stated, best.value) if best else (None, None, None)
            unit, period, place = places[row]
            message = f"{place}: {text} {_advice(options, touches)}"
            flags.append(Flag(row, unit, period, identity, gap, cell, stated, likely, touches, message))
    return sorted(flags + _stated_flags(rows, places), key=lambda flag: flag.row)


def _places(rows: pd.DataFrame) -> dict[int, tuple[str, str, str]]:
    """Return each row's unit and period, and how a message names them."""
    several = rows["unit"].nunique() > 1
    return {
        row: (unit, period, f"Row {row} ({f'{quoted([unit])}, ' * several}{period})")
        for row, unit, period in rows[["unit", "period"]].itertuples()
    }


def _hours(value: float) -> str:
    return f"{value:.2f}".removesuffix(".00")


def _advice(options: list[_Remedy], touches: tuple[str, ...]) -> str:
    if not options:
        return "No one cell explains it, so check the whole row. Its hours were used as they stand."
    values = " or ".join(
        f"{label(each.cell)} {_hours(each.stated)} should be {_hours(each.value)}" for each in options
    )
    affected = ", ".join(LABELS[name] for name in touches) or "no index"
    how, verb = ("Probably", "touches") if len(options) == 1 else ("Either", "may touch")
    return f"{how} {values}. The hours were used as they stand, which {verb} {affected}."


def _indices(rows: pd.DataFrame) -> dict[str, NDArray]:
    return unit_indices({str(name): hours.to_numpy(float) for name, hours in complete(rows).items()})


def _remedies(rows: pd.DataFrame, missed: pd.DataFrame) -> dict[int, list[_Remedy]]:
    """Return, for each row, the changes to a single cell after which every identity holds."""
    cells = [name for name in (*STATE_ROLES, *DERATED_ROLES) if name in rows]
    equalities = missed[[name for name in missed if "<=" not in name]]
    stated = rows[cells].fillna(dict.fromkeys(set(cells) - {"ah", "sh", "rsh", "ph"}, 0.0))
    trials = pd.DataFrame(
        [
            (row, cell, value, round(value + sign * gap, 2))
            for row, gap, values in zip(
                rows.index, equalities.abs().max(axis=1), stated.to_numpy().tolist(), strict=True
            )
            for cell, value in zip(cells, values, strict=True)
            for sign in (1, -1)
            if gap and value + sign * gap >= -ROUNDING
        ],
        columns=["row", "cell", "stated", "value"],
    )
    if trials.empty:
        return {}
    trials["value"] = trials["value"].clip(lower=0)
    before = rows.loc[trials["row"]].reset_index(drop=True)
    after = before.assign(
        **{cell: before[cell].mask(trials["cell"] == cell, trials["value"]) for cell in cells}
    )
    old, new = _indices(before), _indices(after)
    moved = {name: ~np.isclose(old[name], new[name], rtol=0, atol=1e-9, equal_nan=True) for name in old}
    found: dict[int, list[_Remedy]] = {}
    for place, row, cell, value, remedy in trials[~gaps(sums(after)).any(axis=1)].itertuples():
        touches = tuple(name for name in moved if moved[name][place])
        found.setdefault(row, []).append(_Remedy(cell, value, remedy, touches))
    return found


def _is_slip(stated: float, meant: float) -> bool:
    """Return whether a typing slip explains the difference between two numbers.

    A slip is one digit dropped, added, mistyped or swapped, or a misplaced decimal point.
    """
    written = f"{stated:.2f}"
    for near in (meant + step / 100 for step in range(-2, 3)):  # the other cells are rounded
        short, long = sorted((written, f"{near:.2f}"), key=len)
        if len(short) < len(long):
            slipped = any(long[:place] + long[place + 1 :] == short for place in range(len(long)))
        else:
            unlike = [place for place, pair in enumerate(zip(short, long, strict=True)) if len(set(pair)) > 1]
            swapped = len(unlike) == 2 and unlike[1] - unlike[0] == 1 and sorted(short) == sorted(long)
            slipped = len(unlike) == 1 or swapped
        if stated and (slipped or any(abs(stated * 10.0**shift - near) < 1e-6 for shift in (-2, -1, 1, 2))):
            return True
    return False


def _stated_flags(rows: pd.DataFrame, places: dict[int, tuple[str, str, str]]) -> list[Flag]:
    """Return flags for the indices that the table states and its hours do not give to the last digit."""
    if not (names := [name for name in STATED_ROLES if name in rows]):
        return []
    flags, ours, hours = [], _indices(rows), complete(rows)["ph"]
    for name in names:
        stated, value = rows[name], pd.Series(ours[name], index=rows.index)
        scale = min((100, 1), key=lambda scale: (stated / scale - value).abs().sum())  # per cent or not
        digits = next((n for n in range(6) if ((stated.round(n) - stated).dropna().abs() < 1e-9).all()), 6)
        digits = max(digits, 2 if scale == 1 else 0)
        gap = stated / scale - value
        for row in rows.index[gap.abs() > 0.5 * 10.0**-digits / scale + ROUNDING / hours]:
            said, identity = stated[row] / scale, f"stated {LABELS[name]}"
            unit, period, place = places[row]
            message = (
                f"{place}: the {identity} is {said:.2%}, but the hours give {value[row]:.2%}, which was used."
            )
            flags.append(
                Flag(row, unit, period, identity, gap[row], name, said, value[row], (name,), message)
            )
    return flags
