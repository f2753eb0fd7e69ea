"""Plants, pooled answers, fault trees and saved files: a result or an InputError, and round trips."""

import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from generated import CELLS, damaged, edited_text, examples
from hypothesis import given
from hypothesis import strategies as st
from random_plants import random_case

import ppl_maint
from ppl_maint.analysis.saved_lives.known_lives import read_posterior
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.experts.pooled_file import read_priors
from ppl_maint.plant.history import read_history
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.plant.yaml_text import read_yaml, write_yaml

FROZEN = Path(__file__).parents[1] / "frozen"
PLANTS = [bundled("2-out-of-4.yaml"), bundled("thermal.yaml"), bundled("standby.yaml")]
PLANTS += [FROZEN / "format-1.yaml", FROZEN / "format-1-events.yaml"]
YAML_WORDS = CELLS | st.sampled_from(
    [
        *[
            "[]",
            "{}",
            "[[1]]",
            "[0, 0]",
            "[1e299, 1e299]",
            "null",
            "*a",
            "&a",
            "!!binary",
            "<<",
            "? [a]",
            "{a: b}",
        ],
        *[
            "{prior: [1, 2]}",
            "{prior: [1e-320, 1e299]}",
            "{prior: []}",
            "{dirichlet: [1, 1]}",
            '"\\ud800"',
            '"\\0"',
        ],
        *["{distribution: histogram, edges: [0, 1], shares: [1]}", "{edges: [], shares: []}", "1e299", "."],
    ]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("documents")


def written(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def without_comments(path):
    return "\n".join(line for line in path.read_text("utf-8").splitlines() if not line.startswith("#"))


@pytest.mark.parametrize("sample", PLANTS, ids=lambda path: path.stem)
@examples(20)
@given(st.data())
def test_a_plant_with_slips_is_refused_or_else_saved_and_read_again(folder, sample, data):
    shutil.copy(FROZEN / "format-1.draws.parquet", folder)
    text = data.draw(edited_text(without_comments(sample), YAML_WORDS) | damaged(sample.read_bytes()))
    try:
        plant = PlantSpec.load(written(folder / "plant.yaml", text))
    except InputError:
        return
    again = PlantSpec.load(plant.save(folder / "again.yaml"))
    assert again.to_dict() == plant.to_dict()
    assert again.parameters == plant.parameters


@examples(10)
@given(st.integers(0, 10**6))
def test_a_random_plant_and_its_history_come_back_from_their_files(folder, seed):
    plant, _, history = random_case(seed)
    again = PlantSpec.load(plant.save(folder / "random.yaml"))
    assert again.parameters == plant.parameters
    history.to_frame(plant).to_csv(folder / "history.csv", index=False)
    read = read_history(folder / "history.csv", again)
    assert (read.units, list(read.lengths)) == (history.units, list(history.lengths))
    for kind, blank in (("states", -1), ("levels", -1), ("numbers", np.nan), ("replaced", False)):
        for name, values in getattr(history, kind).items():
            np.testing.assert_array_equal(getattr(read, kind).get(name, blank), values)


WORDS = st.text(st.characters(categories=["L", "P", "Nd", "Sm"], max_codepoint=0x24F), min_size=1, max_size=8)
NESTED = st.recursive(
    WORDS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3)
)


@examples(30)
@given(st.dictionaries(WORDS, NESTED, max_size=3))
def test_text_stays_the_same_text_in_yaml(data):
    assert read_yaml(write_yaml(data).encode(), "plant.yaml").data == data


POOLED = without_comments(FROZEN / "format-1-pooled.yaml")


@examples(40)
@given(edited_text(POOLED, YAML_WORDS) | damaged(POOLED.encode()))
def test_pooled_answers_with_slips_are_read_or_refused(folder, text):
    question = next(iter(read_yaml(POOLED.encode(), "").data["questions"]))
    with suppress(InputError):
        prior = read_priors({"scale": f"{written(folder / 'pooled.yaml', text)}:{question}"})["scale"]
        assert float(prior.shares.sum()) == pytest.approx(1)


TREE = bundled("feedwater-tree.xml").read_text("utf-8")
TAGS = st.sampled_from(
    ["not", "xor", "imply", "constant", "div", "log", "pow", "Weibull", "GLM", "histogram"]
)


@examples(60)
@given(edited_text(TREE, CELLS | TAGS) | damaged(TREE.encode()))
def test_a_fault_tree_with_slips_is_solved_or_refused(folder, text):
    with suppress(InputError):
        solved = ppl_maint.tree(written(folder / "tree.xml", text), mission_time=1000, draws=20)
        assert 0 <= solved.probability <= 1


@examples(30)
@given(damaged((FROZEN / "format-1.draws.parquet").read_bytes()))
def test_damaged_draws_are_read_or_refused(folder, data):
    written(folder / "format-1.draws.parquet", data)
    with suppress(InputError):
        plant = PlantSpec.load(shutil.copy(FROZEN / "format-1.yaml", folder))
        assert all(np.isfinite(draws).all() for draws in plant.draws.values())


@examples(10)
@given(damaged((FROZEN / "format-1-posterior.nc").read_bytes()))
def test_a_damaged_posterior_is_read_or_refused(folder, data):
    with suppress(InputError):
        assert len(read_posterior(written(folder / "posterior.nc", data)).groups) == 2
