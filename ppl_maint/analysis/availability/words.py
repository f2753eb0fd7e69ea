"""What a search for maintenance ages found, in words."""

import math
from collections.abc import Mapping

import pandas as pd

from ppl_maint.report.numbers import amount, with_error

AXES = {"opportunistic": "opportunistic", "age_limit": "age limit"}


def multiple(value: float, suffix: str = "") -> str:
    """Return a multiple of the mean life, or a time with its unit's `suffix`, or "never" for infinity."""
    return (f"{value:,.6g} {suffix}" if suffix else amount(value)) if math.isfinite(value) else "never"


def verdict(surface: pd.DataFrame, goal: str, change: float, se: float, suffixes: Mapping[str, str]) -> str:
    """Return sentences on the best policy of a search, what it gains, and whether others are as good.

    The best policy is the first row of `surface`. `change` is how far it moves the goal from its value with
    no maintenance, on fresh runs, and `se` is the standard error of that change.
    """
    varied = [axis for axis in AXES if surface[axis].nunique() > 1]
    best = " and ".join(f"{AXES[axis]} {multiple(surface[axis].iloc[0], suffixes[axis])}" for axis in varied)
    sentences = [
        f"Best of {len(surface)}: {best}.",
        _gain(goal, change, se),
        _rivals(surface, varied, suffixes),
    ]
    return " ".join([*sentences, *_edges(surface, varied)])


def _gain(goal: str, change: float, se: float) -> str:
    if not change and not se > 0:
        return "That is the same as no maintenance."
    size = with_error(abs(change), se, share=goal == "availability").replace("%", "")
    moves = f"{'raises' if change > 0 else 'lowers'} {goal} by {size}{' points' * (goal == 'availability')}"
    noise = "" if abs(change) > 2 * se else ", which is within noise"
    return f"On fresh runs it {moves} against no maintenance{noise}."


def _rivals(surface: pd.DataFrame, varied: list[str], suffixes: Mapping[str, str]) -> str:
    level = surface[surface["plateau"]]
    if surface["within_noise"].all():
        return "All that were tried are within noise of it, so the choice says nothing."
    if len(level) == 1:
        return "It beats each of the others by more than noise."
    spans = " and ".join(
        f"{AXES[axis]} {_span(level[axis], surface[axis], suffixes[axis])}" for axis in varied
    )
    close = "within noise of it" if level["within_noise"].all() else "within noise of it or all but as good"
    others = f"{len(level) - 1} other{' is' if len(level) == 2 else 's are'}"
    return f"It lies on a plateau: {others} {close}, with {spans}."


def _span(level: pd.Series, tried: pd.Series, suffix: str) -> str:
    low, high = level.min(), level.max()
    if (low, high) == (tried.min(), tried.max()):
        return "over the whole range tried"
    return (
        multiple(low, suffix) if low == high else f"from {multiple(low, suffix)} to {multiple(high, suffix)}"
    )


def _edges(surface: pd.DataFrame, varied: list[str]) -> list[str]:
    """Return advice to look further for each setting whose only good value is at an end of those tried."""
    edges = []
    for axis in varied:
        good = surface.loc[surface["plateau"], axis].unique()
        if (
            len(good) == 1
            and 0 < good[0] < math.inf
            and good[0] in (surface[axis].min(), surface[axis].max())
        ):
            edges.append(f"The best {AXES[axis]} value is at an end of those tried: look beyond it.")
    return edges
