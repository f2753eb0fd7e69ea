"""The capacities that a user gives for units whose records have none."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_number
from ppl_maint.core.words import as_text, fold, quoted

#: One capacity in MW for all units, or a mapping from each unit to its capacity.
Capacity: TypeAlias = float | Mapping[str, float]


def given_capacities(capacity: Capacity | None, units: Iterable[str]) -> pd.Series:
    """Return the capacity in MW that the user gave for each unit, or NaN where none was given."""
    given = pd.Series(math.nan, index=pd.Index(list(dict.fromkeys(units)), dtype=object))
    if not isinstance(capacity, Mapping):
        return given if capacity is None else given.fillna(_checked(capacity))
    spellings = {fold(unit): unit for unit in given.index}
    for name, size in capacity.items():
        if fold(as_text(name)) not in spellings:
            raise InputError(f"--capacity: there is no unit {name!r}. The units are {quoted(given.index)}.")
        given[spellings[fold(as_text(name))]] = _checked(size)
    return given


def _checked(size: float) -> float:
    check_number("--capacity", size, "a number of MW above zero", lambda mw: mw > 0)
    return float(size)
