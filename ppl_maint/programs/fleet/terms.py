"""The optional terms of the fleet model."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

REPEATS, WEAK, TRIPS, SEASON, UNITS = "repeats", "weak parts", "trips", "season", "units"
DRIFT, FLEET_DRIFT, LATE, LEFT = "drift", "fleet drift", "late entry", "early exit"
#: These terms change the hazard. Any other term is a kind of planned work that renews the part.
HAZARD_TERMS = (REPEATS, WEAK, TRIPS, SEASON, UNITS, DRIFT, FLEET_DRIFT, LATE, LEFT)
#: The two forms of each cause beside wear. A kind of asset has at most one form of each.
FLAWS, ANY_TRIPS = (REPEATS, WEAK), (TRIPS, SEASON)
TITLES = {
    REPEATS: "repeat failures",
    WEAK: "weak parts",
    TRIPS: "random trips",
    SEASON: "seasonal trips",
    UNITS: "unlike units",
    DRIFT: "drift",
    LATE: "late units",
    LEFT: "retired units",
}

#: The terms of each kind of asset.
Terms: TypeAlias = Sequence[frozenset[str]]


def having(terms: Terms, *names: str) -> NDArray[np.bool_]:
    """Return whether each kind of asset has any of these terms."""
    return np.array([not each.isdisjoint(names) for each in terms])


def renewing_work(terms: frozenset[str]) -> list[str]:
    return sorted(terms.difference(HAZARD_TERMS))
