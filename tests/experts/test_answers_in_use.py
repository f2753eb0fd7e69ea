"""Answers of three points under any usual headers, and pooled answers that a plant or a prior names."""

import pandas as pd
import pytest

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.analysis.learn.unknowns import mark_unknowns
from ppl_maint.core.errors import FileWarning
from ppl_maint.experts.pooled_file import read_priors


def answers(headers, values=(3000, 6000, 10_000), **more):
    return pd.DataFrame(
        [{"Expert": "A", "Question": "Life", **dict(zip(headers, values, strict=True)), **more}]
    )


def edges_and_shares(result):
    histogram = result.distribution("Life")
    return histogram.edges.tolist(), histogram.shares.tolist()


@pytest.mark.parametrize(
    "headers",
    [
        ("Low", "Best guess", "High"),
        ("Low", "Best", "High"),
        ("Low", "Median", "High"),
        ("Min", "Most likely", "Max"),
        ("Minimum (h)", "Mode (h)", "Maximum (h)"),
        ("Pessimistic", "Likely", "Optimistic"),
        ("Optimistic", "Realistic", "Pessimistic"),
        ("Worst case", "Base case", "Best case"),
        ("Lower bound", "Best estimate", "Upper bound"),
    ],
)
def test_three_points_are_read_as_quantiles_with_a_note(headers):
    result, plain = (ppl_maint.elicit(answers(each)) for each in (headers, ("q05", "q50", "q95")))
    assert edges_and_shares(result) == edges_and_shares(plain) and not plain.notes
    (note,) = result.notes
    assert all(header in note for header in headers) and "5%, 50% and 95% quantiles" in note


@pytest.mark.parametrize(
    ("headers", "tail"),
    [(("P10", "P50", "P90"), 0.1), (("P90", "P50", "P10"), 0.1), (("25%", "50%", "75%"), 0.25)],
)
def test_other_percentiles_keep_their_own_probabilities(headers, tail):
    bins = {"low": [0, 3000, 6000, 10_000], "high": [3000, 6000, 10_000, 20_000]}
    bins |= {"share": [tail, 0.5 - tail, 0.5 - tail, tail], "question": "Life", "min": 0, "max": 20_000}
    three, same = (
        ppl_maint.elicit(each) for each in (answers(headers, Min=0, Max=20_000), pd.DataFrame(bins))
    )
    assert edges_and_shares(three) == edges_and_shares(same)


def test_a_best_guess_is_never_passed_over_in_silence():
    beside = ppl_maint.elicit(answers(("Low", "Best guess", "High"), Confidence="80%"))
    assert any("Did not use 'Best guess'" in note for note in beside.notes)
    with pytest.raises(InputError, match="must be above 'Best guess'"):
        ppl_maint.elicit(answers(("Low", "Best guess", "High"), (1, 9, 5)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rows = [("Life", "days", 100, 200, 400), ("Repair", "h", 6, 12, 24), ("Shape", "", 1, 2, 3)]
    rows += [("Jobs", "per day", 1, 2, 3), ("Wear", "km", 1, 2, 3)]
    table = pd.DataFrame(rows, columns=["question", "unit", "q05", "q50", "q95"])
    folder = tmp_path_factory.mktemp("answers")
    ppl_maint.elicit(table, out=folder / "pooled")
    return folder


def load(folder, *parts, unit="time_unit: hour"):
    (folder / "p.yaml").write_text(
        "\n".join(["format: 1", unit, "components:", "  pump:", *(f"    {p}" for p in parts)])
    )
    return Plant.load(folder / "p.yaml")


def test_a_plant_names_answers_in_other_units_and_its_copy_stands_alone(folder, tmp_path):
    plant = load(folder, "life: pooled/pooled.yaml:Life", 'repair: {time: "pooled/pooled.yaml:repair"}')
    pump = Plant.load(plant.save(tmp_path)).components["pump"]
    assert (pump.life.edges[1:4], pump.repair.time.edges[1:4]) == ((2400, 4800, 9600), (6, 12, 24))
    assert "pooled" not in (tmp_path / "plant.yaml").read_text()


def test_a_prior_is_converted_as_a_time_a_rate_or_not_at_all(folder):
    prior = '{{prior: "pooled/pooled.yaml:{}"}}'.format
    life = f"life: {{distribution: weibull, shape: {prior('Shape')}, scale: {prior('Life')}}}"
    plant = load(folder, life, f"repair: {{rate: {prior('Jobs')}}}")
    edges = {path: each.bins.edges[1] for path, each in plant.unknowns.items()}
    assert edges == pytest.approx({"pump.life.shape": 1, "pump.life.scale": 2400, "pump.repair.rate": 1 / 24})
    repair = f"{folder}/pooled/pooled.yaml:Repair"
    assert read_priors({"scale": repair}, "days")["scale"].edges[1:4].tolist() == [0.25, 0.5, 1]
    marked = mark_unknowns(plant, None, {"pump.life.location": f"{folder}/pooled/pooled.yaml:Life"})[0]
    assert marked.unknowns["pump.life.location"].bins.edges[1] == 2400


def test_an_answer_that_cannot_be_used_says_why(folder):
    with pytest.raises(InputError, match=r"line 5, components\.pump\.life: .*Did you mean 'Life'"):
        load(folder, "life: pooled/pooled.yaml:Lief")
    with pytest.raises(InputError, match=r"components\.pump\.life: cannot read"):
        load(folder, "life: other.yaml:Life")
    with pytest.raises(InputError, match="Ask the experts in hours"):
        load(folder, "life: pooled/pooled.yaml:Wear")
    with pytest.warns(FileWarning, match="were not converted"):
        assert load(folder, "life: pooled/pooled.yaml:Life", unit="").components["pump"].life.edges[1] == 100
