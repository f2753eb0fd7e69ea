import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from fault_trees import COHERENT, EVERY, TruthTable, open_psa, random_tree, solve
from scipy import stats

import ppl_maint
from ppl_maint.risk.trees import diagram, passes
from ppl_maint.risk.trees.open_psa import read_open_psa
from ppl_maint.risk.trees.solution import Measure, Solution


def close(value, rel=1e-9):
    return pytest.approx(float(value), rel=rel, abs=0, nan_ok=True)


def ratio(above, below):
    return above / below if below else math.inf if above else math.nan


@pytest.mark.parametrize("connectives", [COHERENT, EVERY], ids=["coherent", "with negations"])
@pytest.mark.parametrize("seed", range(30))
def test_random_trees_match_their_truth_tables_in_exact_fractions(tmp_path, seed, connectives):
    gates, chances = random_tree(seed, connectives)
    truth = TruthTable(gates, chances)
    result = solve(tmp_path, open_psa(gates, chances), top="g0", cut_sets=200)
    top = truth.probability()
    assert result.probability == close(top, 1e-13)
    assert (result.cut_set_count, result.coherent) == (len(truth.cut_sets), truth.coherent)
    assert dict(result.orders().to_numpy()) == Counter(map(len, truth.cut_sets))

    listed = result.cut_sets()
    assert Counter(map(frozenset, listed["events"])) == Counter(truth.cut_sets)
    assert all(first >= second for first, second in pairwise(listed["probability"]))
    for row in listed.itertuples():
        alone = math.prod(truth.chances[name] for name in row.events)
        assert row.probability == close(alone)
        assert row.share == close(ratio(alone * truth.probability(**dict.fromkeys(row.events, 1)), top))

    for row in result.summary().itertuples():
        happens, never = (truth.probability(**{row.event: value}) for value in (1, 0))
        assert row.birnbaum == close(happens - never)
        assert row.fussell_vesely == close(ratio(top - never, top) if top or not never else math.nan)
        assert row.risk_achievement == close(ratio(happens, top))
        assert row.risk_reduction == close(ratio(top, never))
        assert row.given_top == close(ratio(truth.chances[row.event] * happens, top))
        assert row.relevant == any(case ^ {row.event} not in truth.cases for case in truth.cases)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_gives_the_most_probable_sets_first_and_every_gate_has_its_probability(tmp_path, seed):
    gates, chances = random_tree(seed, COHERENT, events=9, gates=5)
    chances = dict(zip(chances, np.random.default_rng(seed).random(9).tolist(), strict=True))
    result = solve(tmp_path, open_psa(gates, chances), top="g0", cut_sets=3)
    ranked = sorted(math.prod(map(chances.get, each)) for each in TruthTable(gates, chances).cut_sets)
    assert result.cut_sets()["probability"].tolist() == pytest.approx(ranked[::-1][:3])
    for row in result.gates().itertuples():
        assert row.probability == close(TruthTable(gates, chances, row.gate).probability())


@pytest.mark.parametrize(
    ("name", "probability", "count"),
    [
        ("chinese", 1.170581810759e-03, 392),
        ("baobab1", 1.017080778384e-04, 46_188),
        ("das9201", 1.342366772728e-02, 14_217),
        ("das9204", 2.169415951216e-11, 16_704),
        ("das9209", 1.058001885474e-13, 82_000_000_000),
        ("das9601", 4.234402887369e-03, 4_259),
    ],
)
def test_aralia_trees_match_their_published_figures(public_data, name, probability, count):
    result = ppl_maint.tree(public_data / f"fault_trees/{name}.xml")
    assert (result.probability, result.cut_set_count) == (close(probability, 1e-11), count)
    assert (len(result.cut_sets()), result.coherent, result.warnings) == (10, name != "das9601", ())


def test_nothing_cancels_beside_an_event_that_dominates(tmp_path):
    gates = {"top": ("or", ("and", "a", "b"), ("and", "big", "c", "d"))}
    events = {"a": 1e-15, "b": 1e-15, "big": 0.5, "c": 0.5, "d": 0.5}
    table = solve(tmp_path, open_psa(gates, events)).summary().set_index("event")
    assert table.at["a", "birnbaum"] == close(1e-15 * 0.875, 1e-13)
    assert table.at["big", "risk_reduction"] == close(0.125 / 1e-30, 1e-13)


def test_an_or_of_2000_events(tmp_path):
    events = {f"e{index}": 1e-6 * (index + 1) for index in range(2000)}
    result = solve(tmp_path, open_psa({"top": ("or", *events)}, events), cut_sets=2)
    assert result.probability == close(-np.expm1(np.log1p(-np.array([*events.values()])).sum()))
    assert (result.cut_set_count, list(result.cut_sets()["events"])) == (2000, [("e1999",), ("e1998",)])


def test_a_chain_5000_deep(tmp_path):
    gates = {f"g{i}": ("and" if i % 2 else "or", f"g{i + 1}", f"e{i}") for i in range(5000)}
    events = {f"e{i}": 0.999 if i % 2 else 0.0005 for i in range(5000)} | {"g5000": 0.5}
    expected = 0.5
    for i in reversed(range(5000)):
        expected = expected * 0.999 if i % 2 else 0.0005 + 0.9995 * expected
    result = solve(tmp_path, open_psa(gates, events))
    assert (result.probability, result.cut_set_count) == (close(expected), 2501)


def test_a_formula_nested_3000_deep(tmp_path):
    text = open_psa({"top": "a"}, {"a": 0.25})
    nested = "<not>" * 3001 + '<event name="a"/>' + "</not>" * 3001
    assert solve(tmp_path, text.replace('<event name="a"/>', nested)).probability == 0.75


def test_40_of_100_is_binomial_and_its_count_passes_64_bits(tmp_path):
    events = {f"e{index}": 0.1 for index in range(100)}
    result = solve(tmp_path, open_psa({"top": ("atleast", 40, *events)}, events))
    assert result.probability == close(stats.binom.sf(39, 100, 0.1))
    assert result.to_dict()["orders"] == [{"order": 40, "count": math.comb(100, 40)}]


def crossed(pairs):
    """Small branches first puts every a before every b, which takes 2 ** pairs nodes."""
    every = [f"a{i}" for i in range(pairs)]
    gates = {"top": ("or", ("and", *every, "z"), ("or", *(("and", f"a{i}", f"b{i}") for i in range(pairs))))}
    return open_psa(gates, dict.fromkeys([*every, *(f"b{i}" for i in range(pairs)), "z"], 0.1))


def test_another_order_is_taken_where_the_first_explodes(tmp_path):
    result = solve(tmp_path, crossed(40))
    assert (result.probability, result.cut_set_count) == (close(1 - 0.99**40), 41)


def test_a_ring_whose_gates_are_shuffled_is_followed_round(tmp_path):
    pairs = [("and", f"e{i}", f"e{(i + 1) % 150}") for i in np.random.default_rng(0).permutation(150)]
    result = solve(tmp_path, open_psa({"top": ("or", *pairs)}, {f"e{i}": 0.1 for i in range(150)}))
    no_pair = np.linalg.matrix_power([[0.9, 0.1], [0.9, 0]], 150).trace()
    assert (result.probability, result.cut_set_count) == (close(1 - no_pair), 150)


def test_a_tree_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(diagram, "MOST_NODES", 500)
    events = {f"e{index}": 0.1 for index in range(100)}
    with pytest.raises(ppl_maint.InputError, match=r"tree.xml: 'top' is too tangled.* 500 nodes.*--top"):
        solve(tmp_path, open_psa({"top": ("atleast", 40, *events)}, events))


def test_a_difference_with_no_room_to_be_exact_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr(diagram, "_FOR_SIDE_WORK", 0)
    gates = {"top": ("or", ("and", "a", "b"), ("and", "c", "d", "e"))}
    result = solve(tmp_path, open_psa(gates, {"a": 1e-9, "b": 1e-9, "c": 0.5, "d": 0.5, "e": 0.5}))
    assert "'a', 'b' are tiny" in result.warnings[0]
    assert result.summary().set_index("event").at["a", "birnbaum"] == close(0.875e-9, 1e-6)


@pytest.mark.parametrize("seed", [3, 4, 6])
def test_draws_in_chunks_condition_as_a_mixture_of_truth_tables_does(seed, monkeypatch):
    monkeypatch.setattr(passes, "_CHUNK", 30)
    gates, chances = random_tree(seed, EVERY)
    tree = read_open_psa(open_psa(gates, chances).encode(), "t", "g0", None, 2, 0).tree
    draws = dict(zip(chances, np.random.default_rng(seed).random((len(chances), 5)), strict=True))
    truths = [TruthTable(gates, {name: each[draw] for name, each in draws.items()}) for draw in range(5)]
    solution, top = Solution(tree, draws), sum(truth.probability() for truth in truths)
    assert top > 0
    assert solution.top.tolist() == [close(truth.probability()) for truth in truths]
    for name, given_top in zip(solution.events, solution.measures["given_top"].value, strict=True):
        assert given_top == close(sum(t.chances[name] * t.probability(**{name: 1}) for t in truths) / top)
    for each in solution.most_probable(5):
        both = (
            math.prod(t.chances[name] for name in each.events)
            * t.probability(**dict.fromkeys(each.events, 1))
            for t in truths
        )
        assert each.share == close(sum(both, Fraction()) / top)


def test_an_interval_keeps_infinity_and_skips_what_is_undefined():
    above = np.r_[np.arange(1.0, 102), np.zeros(50)]
    below = np.r_[np.ones(90), np.zeros(61)]
    assert Measure.of(above, below) == (close(5151 / 90), 6, math.inf)
