"""Possibility distributions, their scores and their pools, against closed forms and slow twins."""

import numpy as np
import pytest

from ppl_maint.experts.pooling import RULES, conflict, pool
from ppl_maint.experts.possibility import from_density, from_intervals, necessity, possibility, to_density
from ppl_maint.experts.questions import Vague
from ppl_maint.experts.scoring import score
from ppl_maint.experts.steps import Steps, density_of

CELLS = np.arange(11.0)
NESTED = [(4, 5, 0.05), (3, 6, 0.5), (1, 8, 0.95)]


def on_cells(*levels):
    return Steps.of(np.arange(len(levels) + 1), levels)


def test_nested_intervals_have_the_levels_of_the_thesis():
    curve = from_intervals(NESTED, (0, 10))
    assert curve.on(CELLS) == pytest.approx([0.05, 0.5, 0.5, 0.95, 1, 0.95, 0.5, 0.5, 0.05, 0.05])
    assert [necessity(curve, low, high) for low, high, _ in NESTED] == pytest.approx([0.05, 0.5, 0.95])


def test_an_edge_takes_the_higher_side_and_nothing_is_possible_outside_the_domain():
    curve = from_intervals(NESTED, (0, 10))
    assert [possibility(curve, x, x) for x in (-1, 0, 1, 4, 5, 8, 10, 11)] == pytest.approx(
        [0, 0.05, 0.5, 1, 1, 0.5, 0.05, 0]
    )
    assert necessity(curve, 0, 10) == 1


@pytest.mark.parametrize("unit", [1, 0.1, 1e-7, 3.3e9])
def test_tails_that_tie_do_so_in_any_unit(unit):
    edges = np.array([0, 3, 4, 7, 10]) * unit
    density = density_of(list(zip(edges, edges[1:], [0.05, 0.45, 0.45, 0.05], strict=False)), (0, edges[-1]))
    assert from_density(density).levels == pytest.approx([0.1, 1, 0.55, 0.1])


@pytest.mark.parametrize("seed", range(5))
def test_the_transforms_match_their_definitions_and_bound_every_probability(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 6, 10) + np.eye(10, dtype=int)[0]
    density = on_cells(*counts / counts.sum())
    curve = from_density(density)
    levels = curve.on(CELLS)
    assert levels == pytest.approx([counts[counts <= own].sum() / counts.sum() for own in counts])

    cuts = (np.arange(counts.sum()) + 0.5) / counts.sum()
    back = np.mean([(levels >= cut) / (levels >= cut).sum() for cut in cuts], axis=0)
    assert to_density(curve).on(CELLS) == pytest.approx(back)
    for low in range(10):
        for high in range(low + 1, 11):
            for shares in (density.on(CELLS), back):
                bounds = necessity(curve, low, high) - 1e-12, possibility(curve, low, high) + 1e-12
                assert bounds[0] <= shares[low:high].sum() <= bounds[1]


def test_five_rules_under_conflict():
    one, other = on_cells(1, 0.6, 0.2, 0.1), on_cells(0.1, 0.3, 1, 0.9)
    assert conflict([one, other]) == pytest.approx(0.7)
    pooled = {rule: pool(rule, [[one], [other]]).on(CELLS[:5]) for rule in RULES}
    assert pooled == {
        "average": pytest.approx([0.55, 0.45, 0.6, 0.5]),
        "conjunctive": pytest.approx([0.1, 0.3, 0.2, 0.1]),
        "disjunctive": pytest.approx([1, 0.6, 1, 0.9]),
        "trade-off": pytest.approx([0.73, 0.51, 0.76, 0.66]),
        "priority": pytest.approx([0.7, 0.6, 0.2, 0.1]),
    }
    assert to_density(pool("conjunctive", [[one, other]])).areas.sum() == pytest.approx(1)


def test_total_conflict_leaves_the_better_expert_and_equals_trade_off():
    one, other, third = on_cells(1, 0.5, 0), on_cells(0, 0, 1), on_cells(0.2, 1, 0)
    assert pool("priority", [[one], [other]]).on(CELLS[:4]) == pytest.approx([1, 0.5, 0])
    assert pool("priority", [[one], [other], [third]]).on(CELLS[:4]) == pytest.approx([0.5, 0.5, 0])
    assert pool("priority", [[one, other]]).on(CELLS[:4]) == pytest.approx([1, 0.5, 1])


def test_scores_against_each_kind_of_truth():
    answer = on_cells(0.1, 1, 0.5, 0)
    assert score(answer, 2.5) == pytest.approx((0.5, 0.6, 0.3))
    assert score(answer, Vague(on_cells(0, 0.2, 0.4, 0.4), True)) == pytest.approx((0.4, 0.6, 0.24))
    assert score(answer, Vague(on_cells(0, 0.3, 1, 0.2), False)) == pytest.approx((0.5, 0.625, 0.3125))
    assert score(answer, Vague(answer, False)) == pytest.approx((1, 1, 1))
