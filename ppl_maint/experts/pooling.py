"""Five rules for pooling several possibility distributions into one, and a measure of their conflict."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ppl_maint.experts.steps import Steps, aligned

RULES = ("average", "conjunctive", "disjunctive", "trade-off", "priority")


def conflict(curves: Sequence[Steps]) -> float:
    """Return how far the curves conflict, from 0 to 1.

    The conflict is 0 if some range is fully possible for everyone, and 1 if no range is possible for
    everyone.
    """
    return 1 - float(aligned(curves)[1].min(0).max())


def pool(rule: str, classes: Sequence[Sequence[Steps]]) -> Steps:
    """Return the pooled curve, which stays below 1 where the experts conflict.

    Each of `classes` holds equally reliable experts, and the best class comes first. Only the "priority" rule
    tells the classes apart.
    """
    if rule == "priority":
        return reduce(_refined, (pool("trade-off", [equals]) for equals in classes))
    curves = [curve for equals in classes for curve in equals]
    edges, levels = aligned(curves)
    if rule == "average":
        return Steps.of(edges, levels.mean(0))
    caution = {"conjunctive": 0.0, "disjunctive": 1.0, "trade-off": conflict(curves)}[rule]
    return Steps.of(edges, caution * levels.max(0) + (1 - caution) * levels.min(0))


def _refined(better: Steps, worse: Steps) -> Steps:
    """Return the better source's curve, narrowed by the worse source only as far as the two agree."""
    edges, (first, second) = aligned([better, worse])
    return Steps.of(edges, np.minimum(first, np.maximum(second, conflict([better, worse]))))
