"""The engine against pyAgrum, against Pyro's own enumeration of the same program, and against brute force."""

from itertools import product

import numpy as np
import pyro
import pytest
import torch
from pyro.infer import TraceEnum_ELBO
from random_plants import random_case

from ppl_maint.engine.filtering import batches, beliefs
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import Limits
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import Network
from ppl_maint.programs.plant.unrolled import UnrolledProgram

EXACT = {"rtol": 0, "atol": 1e-9}


def prepared(plant, history, **options):
    network = Network(plant)
    return Engine(network, **options), Evidence.of(network, history, "cpu", torch.float64)


@pytest.mark.parametrize("seed", range(30))
def test_filtering_and_smoothing_match_pyagrum(seed):
    plant, twin, history = random_case(seed)
    engine, evidence = prepared(plant, history)
    nodes = [*plant.ageing, *plant.processes]
    filtered, smoothed = (engine.beliefs(evidence, nodes, mode) for mode in ("filter", "smooth"))
    assert filtered.method == "exact"
    for unit, length in enumerate(history.lengths):
        for last in range(length):
            peer, log_likelihood = twin.solve(history, unit, last + 1)
            np.testing.assert_allclose(
                filtered.log_likelihood[0, unit, : last + 1].sum(), log_likelihood, **EXACT
            )
            for node in nodes:
                expected = peer.posterior(f"{node}@{last}").tolist()
                np.testing.assert_allclose(filtered.marginals[node][0, unit, last], expected, **EXACT)
        for node in nodes:
            expected = [peer.posterior(f"{node}@{period}").tolist() for period in range(length)]
            np.testing.assert_allclose(smoothed.marginals[node][0, unit, :length], expected, **EXACT)


@pytest.mark.parametrize("seed", range(12))
def test_a_supposed_state_matches_pyagrum(seed):
    plant, twin, history = random_case(seed)
    engine, evidence = prepared(plant, history)
    state = int(engine.beliefs(evidence, ["p2"], "smooth").marginals["p2"][0, 0, 2].argmax())
    result = engine.beliefs(evidence, list(plant.ageing), "smooth", supposed={"p2": state})
    peer, log_joint = twin.solve(history, 0, 5, {"p2@2": state})
    np.testing.assert_allclose(
        result.log_supposed[0, 0, 2], log_joint - twin.solve(history, 0, 5)[1], **EXACT
    )
    for node in plant.ageing:
        np.testing.assert_allclose(
            result.marginals[node][0, 0, 2], peer.posterior(f"{node}@2").tolist(), **EXACT
        )


@pytest.mark.parametrize("seed", range(12))
def test_the_likelihood_matches_pyro_enumerating_the_unrolled_program(seed):
    plant, _, history = random_case(seed, components=2, processes=2, periods=4)
    engine, evidence = prepared(plant, history)
    program = UnrolledProgram(engine.network, evidence, "cpu", torch.float64, draw=False)
    expected = -TraceEnum_ELBO(max_plate_nesting=1).loss(program, lambda: None)
    np.testing.assert_allclose(engine.beliefs(evidence).log_likelihood.sum(), expected, **EXACT)
    np.testing.assert_allclose(engine.unit_log_likelihood(evidence).sum(), expected, **EXACT)


@pytest.mark.parametrize("seed", range(6))
def test_marginals_match_pyro_enumerating_the_unrolled_program(seed):
    plant, _, history = random_case(seed, components=2, processes=2, periods=3)
    engine, evidence = prepared(plant, history)
    evidence = evidence.of_units([0])
    program = UnrolledProgram(engine.network, evidence, "cpu", torch.float64, draw=False)
    elbo = TraceEnum_ELBO(max_plate_nesting=1)
    ours = engine.beliefs(evidence, ["c0", "p1"], "smooth").marginals
    for node, period in (("c0", 0), ("p1", 1)):
        clamped = (
            pyro.condition(program, {f"{node}[{period}]": torch.tensor([state])})
            for state in range(len(plant.states(node)))
        )
        joint = [
            -elbo.loss(each, lambda: None) if ours[node][0, 0, period, state] > 0 else -np.inf
            for state, each in enumerate(clamped)
        ]
        total = -elbo.loss(program, lambda: None)
        np.testing.assert_allclose(ours[node][0, 0, period], np.exp(np.array(joint) - total), **EXACT)


@pytest.mark.parametrize("seed", range(8))
def test_the_most_probable_history_beats_every_other(seed):
    plant, twin, history = random_case(seed, components=2, processes=2, gauges=1, periods=4)
    engine, evidence = prepared(plant, history)
    best = engine.beliefs(evidence, list(plant.ageing), "best").marginals
    for unit in (1, 2):
        length = int(history.lengths[unit])
        peer, _ = twin.solve(history, unit, length)
        names = [f"{node}@{period}" for node, period in product(plant.ageing, range(length))]
        hidden = {name for name in names if not peer.hasHardEvidence(name)}
        peer.addJointTarget(hidden)
        joint = peer.jointPosterior(hidden)
        path = {
            f"{node}@{period}": int(best[node][0, unit, period].argmax())
            for node, period in product(plant.ageing, range(length))
        }
        assert joint[{name: path[name] for name in hidden}] == pytest.approx(joint.max(), rel=1e-9)


@pytest.mark.parametrize("mode", ["filter", "smooth", "best"])
@pytest.mark.parametrize("seed", range(4))
def test_batches_stretches_and_checkpoints_change_nothing(seed, mode, monkeypatch):
    plant, _, history = random_case(seed, periods=23)
    engine, evidence = prepared(plant, history)
    nodes = [*plant.ageing, *plant.processes]
    whole = engine.beliefs(evidence, nodes, mode)
    monkeypatch.setattr(batches, "LONGEST_STRETCH", 2)
    monkeypatch.setattr(batches, "CACHED_NUMBERS", 1)
    monkeypatch.setattr(batches, "KEPT_TABLES", 0)
    pieces = engine.beliefs(evidence, nodes, mode)
    for node, (unit, length) in product(nodes, enumerate(history.lengths)):
        np.testing.assert_allclose(
            pieces.marginals[node][0, unit, :length], whole.marginals[node][0, unit, :length], **EXACT
        )


@pytest.mark.parametrize("seed", range(8))
def test_logarithms_give_what_probabilities_give(seed, monkeypatch):
    plant, _, history = random_case(seed)
    engine, evidence = prepared(plant, history)
    nodes = [*plant.ageing, *plant.processes]
    quick = engine.beliefs(evidence, nodes, "smooth")
    monkeypatch.setattr(beliefs, "_nothing_lost", lambda *_: False)
    safe = engine.beliefs(evidence, nodes, "smooth")
    np.testing.assert_allclose(safe.log_likelihood, quick.log_likelihood, **EXACT)
    for node, (unit, length) in product(nodes, enumerate(history.lengths)):
        np.testing.assert_allclose(
            safe.marginals[node][0, unit, :length], quick.marginals[node][0, unit, :length], **EXACT
        )


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5])  # seed 2 has no block worth splitting
def test_the_factored_filter_is_exact_in_the_first_period_and_rules_out_nothing_possible(seed):
    plant, _, history = random_case(seed, components=7, processes=4, gauges=5)
    nodes = [*plant.ageing, *plant.processes]
    exact, factored = (
        engine.beliefs(evidence, nodes)
        for engine, evidence in (
            prepared(plant, history, limits=Limits(method, 4000)) for method in ("exact", "factored")
        )
    )
    assert (exact.method, factored.method) == ("exact", "factored")
    np.testing.assert_allclose(factored.log_likelihood[..., 0], exact.log_likelihood[..., 0], **EXACT)
    for node in nodes:
        np.testing.assert_allclose(factored.marginals[node][:, :, 0], exact.marginals[node][:, :, 0], **EXACT)
        assert (factored.marginals[node][0, 0] > 0)[exact.marginals[node][0, 0] > 1e-12].all()
