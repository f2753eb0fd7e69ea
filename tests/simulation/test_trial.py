"""A result depends on the seed, and on nothing else."""

import random
from functools import partial

import numpy as np
import pyro
import pytest
import torch
from dense_loop import priced_case
from pandas.testing import assert_frame_equal
from scipy import stats

import ppl_maint
from ppl_maint import Actions, Plant
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers, Stream

compare = partial(ppl_maint.compare, progress=False)
RULES = ["scp:0.7", "fem:0.7", "fel:0.7", "rem:0.7,by_cost", "rel:0.7", "mcp:0.7"]


def identical_parts(life):
    meter = {"levels": ["high", "low"], "p_level": {"available": [0.83, 0.17], "unavailable": [0.13, 0.87]}}
    names = [f"c{index}" for index in range(5)]
    return Plant(
        output="flow",
        critical={"flow": names},
        setup_cost=0.3,
        components={name: {"life": life, "initial": 0.9, "replace_cost": 1.1} for name in names},
        processes={"flow": {"parents": names, "gate": {"at_least": 4}, "loss": 9.7}},
        gauges={"meter": {"measures": "flow", **meter}},
    )


TIED = identical_parts({"distribution": "exponential", "mean": 7})
FITTED = identical_parts(
    {"distribution": "weibull", "shape": 1.7, "scale": {"prior": [3, 9], "name": "scale"}}
).with_draws({"scale": [3, 5, 9]})


def assert_same(left, right):
    for table in ("by_run", "summary", "plan", "plan_by_period", "example_run", "differences"):
        assert_frame_equal(getattr(left, table)(), getattr(right, table)(), check_exact=True)


@pytest.mark.parametrize(
    ("plant", "policies", "options"),
    [
        (TIED, RULES, {}),
        (FITTED, RULES[::2], {}),
        (TIED, ["scp:0.7", "mcp:0.7"], {"protocol": "published"}),
        (priced_case(2)[0], ["none", "mcp:0.6", "age:1"], {}),
        ("2-out-of-4", ["corrective:0.5,inspect=2", "rel:0.9"], {"dtype": "float32"}),
    ],
)
def test_the_chunk_changes_no_bit(plant, policies, options):
    run = partial(compare, plant, policies, periods=4, runs=6, discount=0.93, **options)
    whole = run()
    for chunk in (1, 4):
        assert_same(whole, run(chunk=chunk))


def test_the_chunk_changes_no_bit_of_many_runs_or_of_tuning():
    run = partial(compare, TIED, ["fem:0.7", "rel:0.7", "age:tune"], periods=3, runs=2100, discount=0.93)
    whole, split = run(), run(chunk=333)
    assert_same(whole, split)
    assert whole.to_dict()["policies"][2]["tuned"] == split.to_dict()["policies"][2]["tuned"]


def test_a_policy_meets_the_same_runs_in_any_company_and_others_with_another_seed():
    def costs(others=(), runs=40, seed=3):
        result = compare(TIED, [*others, "fel:0.7"], periods=6, runs=runs, seed=seed)
        return result.by_run().cost.to_numpy()[-runs:][:40]

    alone = costs()
    assert (costs(["rel:0.9", "fel:0.9", "none"]) == alone).all()
    assert (costs(runs=60) == alone).all()
    assert (costs(seed=4) != alone).mean() > 0.5


def test_policies_share_their_random_numbers():
    result = compare(TIED, ["none", lambda belief: Actions({"c0": belief.period == 3})], periods=6, runs=300)
    untouched, renewed = result.by_run()["loss"].to_numpy().reshape(2, -1)
    assert (renewed <= untouched).all()
    assert (renewed < untouched).any()


def test_no_number_is_used_twice_and_all_are_uniform():
    like = torch.zeros((), dtype=torch.float64)
    numbers = torch.cat(
        [
            PeriodRandomNumbers(seed, stream, runs).uniform(period, 5, like, turn).flatten()
            for seed in (0, 1)
            for stream in Stream
            for runs in (range(30), range(30, 50))
            for period in range(3)
            for turn in range(2)
        ]
    )
    assert len(numbers.unique()) == len(numbers)
    assert stats.kstest(numbers, "uniform").pvalue > 0.001


def test_global_state_is_left_alone():
    def state():
        numpy = np.random.get_state()  # noqa: NPY002
        return (
            (torch.get_rng_state().tolist(), numpy[1].tolist(), numpy[2], random.getstate()),
            (list(pyro.get_param_store()), list(pyro.poutine.runtime._PYRO_STACK)),
            (torch.get_default_dtype(), torch.is_grad_enabled(), torch.get_num_threads(), np.geterr()),
        )

    unfitted = TIED.with_values({"c0.life.mean": {"prior": [3, 9]}})
    before = state()
    compare(unfitted, ["scp:0.7", "age:tune"], periods=3, runs=5, tuning_runs=4).to_dict()
    compare(TIED, "scp:0.7", periods=2, runs=2, protocol="published")
    assert state() == before


def test_an_outer_pyro_handler_sees_no_site():
    with pyro.poutine.trace() as tracing:
        compare(TIED, "scp:0.7", periods=2, runs=2)
    assert not tracing.trace.nodes
