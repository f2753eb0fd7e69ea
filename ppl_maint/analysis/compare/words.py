"""What a comparison of policies shows, in words for the terminal and the report alike."""

import math
from collections.abc import Sequence

import pandas as pd
from scipy import stats

from ppl_maint.policies.bound.lower_bound import Bound
from ppl_maint.policies.bound.renewal import READINGS, RENEWALS
from ppl_maint.report.numbers import DASH, amount, chance, figure, percent, with_error

HEADERS = ("Policy", "Cost", "Availability", "Over the best", "P(best)")
#: A paired difference is within noise unless a two-sided t test shows it at this level.
_LEVEL = 0.05
_MOST_RIVALS = 3


def cells(summary: pd.DataFrame) -> list[list[str]]:
    """Return a row of text cells for each policy, to go under `HEADERS`."""
    best = summary["cost"].argmin()
    return [
        [
            row.policy,
            with_error(row.cost, row.cost_se),
            with_error(row.availability, row.availability_se, share=True),
            DASH if place == best else with_error(row.over_best, row.over_best_se),
            chance(row.p_best),
        ]
        for place, row in enumerate(summary.itertuples())
    ]


def verdict(summary: pd.DataFrame, runs: int, currency: str | None = None) -> str:
    """Return a sentence that says which policy is cheapest, and whether the runs can tell."""
    best, *others = summary.sort_values("cost", kind="stable").itertuples()
    money = f" {currency}" if currency else ""
    if not others:
        return (
            f"{best.policy} costs {with_error(best.cost, best.cost_se)}{money}. There is no other to compare."
        )
    if runs == 1:
        return "One run cannot tell policies apart."
    same = [row for row in others if row.over_best == 0 and row.over_best_se == 0]
    others = [row for row in others if row not in same]
    leaders = _listed([best.policy, *(row.policy for row in same)])
    if not others:
        return f"{leaders} cost the same in every run."
    lead = f"{leaders} cost the same in every run, and are" if same else f"{leaders} is"
    reach = stats.t.isf(_LEVEL / 2, runs - 1)
    if rivals := [row.policy for row in others if row.over_best <= reach * row.over_best_se]:
        return f"{lead} cheapest here, but within noise of {_listed(rivals)}: more runs may reverse that."
    second = others[0]
    saving = with_error(second.over_best, second.over_best_se) + money
    return f"{lead} cheapest, by {saving} ({_share(second.over_best / second.cost)}) against {second.policy}."


def headroom(summary: pd.DataFrame, bound: Bound) -> str:
    """Return sentences on the lower bound, and on the most that could be gained over the cheapest policy."""
    best = summary.iloc[summary["cost"].argmin()]
    name, gap, se = best["policy"], best["cost"] - bound.cost, math.hypot(best["cost_se"], bound.se)
    least = with_error(bound.cost, bound.se) if bound.se else figure(bound.cost, 4)
    words = f"Lower bound: no policy has an expected cost below {least} ({bound.method})."
    if abs(gap) <= 1e-9 * bound.cost and not se > 1e-9 * bound.cost:
        return f"{words} {name} reaches it."
    if gap < 0:
        return (
            f"{words} The mean of {name} is {with_error(-gap, se)} below that, by sampling error. "
            "It takes more runs to show what is left to gain."
        )
    words += f" At most {with_error(gap, se)} ({_share(gap / best['cost'])}) could be gained over {name}."
    if bound.method.endswith(("in pieces", RENEWALS, READINGS)):
        words += " That gap may be mostly slack in the bound."
    return words


def horizon(periods: int, discount: float) -> str:
    """Return the length of a run and any discount, in words."""
    length = f"{periods:,} period{'' if periods == 1 else 's'}"
    return length if discount == 1 else f"{length} at discount {amount(discount)}"


def _share(value: float) -> str:
    return "under 0.1%" if value < 0.001 else percent(value, 1 if value < 0.1 else 0)


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_RIVALS + 1:
        names = [*names[:_MOST_RIVALS], f"{len(names) - _MOST_RIVALS} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
