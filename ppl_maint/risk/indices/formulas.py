"""The indices from their hours, by the definitions of NERC GADS. NaN marks what cannot be known."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

#: Hours and counts by name, as arrays of one shape whose first dimension is the unit.
Terms: TypeAlias = Mapping[str, NDArray]

HOURS = ("ph", "ah", "sh", "rsh", "foh", "moh", "poh", "pumping", "condensing", "inactive")
DERATED = ("efdh", "emdh", "epdh", "esdh", "esedh", "efdhrs")
COUNTS = ("failures", "starts", "attempted_starts")
TERMS = (*HOURS, *DERATED, *COUNTS)
SHARES = ("af", "eaf", "sf", "for", "efor", "eford")
INDICES = (*SHARES, "mtbf", "mttr")
LABELS = {name: name.upper() for name in INDICES} | {"eford": "EFORd"}
#: The direction of an improvement. More service is a matter of demand, so SF has none.
BETTER = {"af": 1, "eaf": 1, "for": -1, "efor": -1, "eford": -1, "mtbf": 1, "mttr": -1}
#: The causes that make up 1 - EAF, each with the term that holds its hours.
LOSSES = {
    "forced outage": "foh",
    "forced derating": "efdh",
    "maintenance outage": "moh",
    "planned outage": "poh",
    "scheduled derating": "esdh",
    "seasonal derating": "esedh",
}
OTHER_LOSS = "outage of unknown kind"


def ratio(above: NDArray, below: NDArray) -> NDArray:
    """Return `above / below`, or NaN where `below` is not positive."""
    return above / np.where(below > 0, below, np.nan)


def unit_indices(terms: Terms) -> dict[str, NDArray]:
    """Return each index of each unit."""
    return {name: ratio(*parts) for name, parts in _fractions(terms, _demand_factor(terms)).items()}


def fleet_indices(terms: Terms, weighted: Terms) -> dict[str, NDArray]:
    """Return each index of the fleet, as a ratio of sums of the capacity-weighted terms.

    A unit for which an index is not known is left out of that index.
    """
    demand = np.where(np.isnan(sum(weighted[name] for name in COUNTS)), np.nan, _demand_factor(terms))
    return {name: fleet_ratio(*parts) for name, parts in _fractions(weighted, demand).items()}


def fleet_ratio(above: NDArray, below: NDArray) -> NDArray:
    """Return the ratio of two sums over units, leaving out the units for which either term is unknown."""
    known = np.isfinite(above + below)
    return ratio(*(np.where(known, part, 0.0).sum(0) for part in (above, below)))


def lost_hours(terms: Terms) -> dict[str, NDArray]:
    """Return the hours lost to each cause. Hours that a table leaves unexplained are under OTHER_LOSS."""
    lost = {cause: np.nan_to_num(terms[term]) for cause, term in LOSSES.items()}
    rest = terms["ph"] - terms["ah"] - sum(np.nan_to_num(terms[term]) for term in ("foh", "moh", "poh"))
    return lost | {OTHER_LOSS: np.where(rest > 1e-4 * terms["ph"], rest, 0.0)}


def _fractions(terms: Terms, demand: NDArray) -> dict[str, tuple[NDArray, NDArray]]:
    ph, ah, sh, foh, efdh = (terms[name] for name in ("ph", "ah", "sh", "foh", "efdh"))
    running = sh + terms["pumping"] + terms["condensing"]
    in_reserve = terms["efdhrs"]
    foh_in_demand = demand * foh
    efdh_in_demand = np.where(np.isnan(in_reserve), efdh * np.nan_to_num(ratio(sh, ah)), efdh - in_reserve)
    return {
        "af": (ah, ph),
        "eaf": (ah - efdh - terms["esdh"] - terms["esedh"], ph),
        "sf": (sh, ph),
        "for": (foh, foh + running),
        "efor": (foh + efdh, foh + running + np.nan_to_num(in_reserve)),
        "eford": (foh_in_demand + efdh_in_demand, sh + foh_in_demand),
        "mtbf": (sh, terms["failures"]),
        "mttr": (foh, terms["failures"]),
    }


def _demand_factor(terms: Terms) -> NDArray:
    """Return the share of forced outage hours in which the unit was in demand.

    The share is (1/r + 1/T) / (1/r + 1/T + 1/D), where r is the mean forced outage, T the reserve hours per
    attempted start, and D the service hours per start. It is 1 for a unit that was never in reserve, or never
    in service.
    """
    failures, starts, attempts = (terms[name] for name in COUNTS)
    # Forced outage hours in a period with no failure belong to a failure that began earlier.
    ending = ratio(np.maximum(failures, 1), terms["foh"]) + ratio(attempts, terms["rsh"])
    factor = np.nan_to_num(ratio(ending, ending + ratio(starts, terms["sh"])), nan=1.0)
    return np.where(np.isnan(failures + starts + attempts), np.nan, factor)
