"""The engine on random small plants."""

import numpy as np
import torch
from dense_loop import Dense
from generated import examples
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from random_plants import random_case

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import Limits
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import Network

EXACT = {"rtol": 0, "atol": 1e-9}
#: The arguments of `random_case`: a seed, and the counts of components, processes, gauges and periods.
CASES = st.tuples(
    st.integers(0, 10**6), st.integers(1, 3), st.integers(0, 3), st.integers(0, 2), st.integers(2, 6)
)
MODES = st.sampled_from(["filter", "smooth"])


def beliefs(plant, history, mode="filter", units=(0, 1, 2), method="auto"):
    """For each unit, its log-likelihood by period and each node's marginals."""
    network, nodes = Network(plant), [*plant.ageing, *plant.processes]
    evidence = Evidence.of(network, history, "cpu", torch.float64).of_units(list(units))
    found = Engine(network, limits=Limits(method)).beliefs(evidence, nodes, mode)
    arrays = {**found.marginals, "likelihood": found.log_likelihood}
    return {
        unit: {name: np.asarray(array[0, place, : history.lengths[unit]]) for name, array in arrays.items()}
        for place, unit in enumerate(units)
    }


def assert_same(found, expected):
    for unit, arrays in found.items():
        for name, array in arrays.items():
            assert_allclose(array, expected[unit][name], **EXACT, err_msg=name)


@examples(15)
@given(CASES, MODES, st.sampled_from(["exact", "factored"]))
def test_marginals_are_probabilities_that_sum_to_one(case, mode, method):
    plant, _, history = random_case(*case)
    for arrays in beliefs(plant, history, mode, method=method).values():
        assert np.isfinite(arrays.pop("likelihood")).all()
        for marginals in arrays.values():
            assert (marginals >= 0).all()
            assert_allclose(marginals.sum(-1), 1, **EXACT)


@examples(15)
@given(CASES)
def test_filtering_matches_the_dense_twin_and_smoothing_ends_where_it_does(case):
    plant, twin, history = random_case(*case)
    filtered, smoothed = (beliefs(plant, history, mode) for mode in ("filter", "smooth"))
    for unit, length in enumerate(history.lengths):
        dense = Dense.start(twin)
        for period in range(length):
            readings = {**history.levels, **history.numbers}
            dense = dense.read({name: values[unit, period] for name, values in readings.items()})
            for name, states in history.states.items():
                dense = dense.given(name, states[unit, period]) if states[unit, period] >= 0 else dense
            for node in dense.nodes:
                assert_allclose(filtered[unit][node][period], dense.marginal(node), **EXACT)
            dense = dense.after(
                [name for name, marks in history.replaced.items() if marks[unit, period]]
            ).aged()
        for node in dense.nodes:
            assert_allclose(smoothed[unit][node][-1], filtered[unit][node][-1], **EXACT)


@examples(12)
@given(CASES, MODES, st.permutations([0, 1, 2]), st.integers(1, 3))
def test_a_unit_is_the_same_in_any_batch(case, mode, order, count):
    plant, _, history = random_case(*case)
    assert_same(beliefs(plant, history, mode, order[:count]), beliefs(plant, history, mode))


@examples(12)
@given(CASES, MODES, st.randoms())
def test_the_order_of_the_nodes_in_the_file_changes_nothing(case, mode, chance):
    plant, _, history = random_case(*case)
    sections = {
        section: dict(chance.sample(list(nodes.items()), len(nodes)))
        for section, nodes in plant.to_dict().items()
        if section in ("components", "processes", "gauges")
    }
    assert_same(beliefs(PlantSpec(step=plant.step, **sections), history, mode), beliefs(plant, history, mode))
