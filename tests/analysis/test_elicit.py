"""`elicit` against Zulkarnain (2000), and its priors against numerical integration."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch

import ppl_maint
from ppl_maint import InputError, Plant
from ppl_maint.core.bundled import bundled

ROOT = Path(__file__).parents[2]
thesis = SimpleNamespace(**runpy.run_path(str(ROOT / "experiments" / "experts_thesis.py")))

# From an independent implementation: levels, and for how many unit cells each holds.
MINIMUM = ([0.01125, 0.57375, 0.12375, 0.01125, 0.005], [3, 1, 3, 1, 2])
DENSITIES = {
    "e1": ([0.01125, 0.225536, 0.075536, 0.005], [1, 3, 4, 2]),
    "e2": ([0.01, 0.5725, 0.1225, 0.01], [3, 1, 3, 3]),
    "average": ([0.010625, 0.080268, 0.530268, 0.080268, 0.042768, 0.0075], [1, 2, 1, 3, 1, 2]),
    "disjunctive": ([0.01, 0.224286, 0.074286, 0.01], [1, 3, 4, 2]),
    **dict.fromkeys(["conjunctive", "trade-off", "priority"], MINIMUM),
}


@pytest.fixture(scope="module")
def example():
    return ppl_maint.elicit(thesis.answers())


@pytest.fixture(scope="module")
def mill():
    return ppl_maint.elicit(bundled("experts.csv"))


def intervals(*rows, **options):
    columns = ["expert", "question", "low", "high", "confidence", "truth"]
    frame = pd.DataFrame(rows, columns=columns[: len(rows[0])])
    return ppl_maint.elicit(frame.assign(minimum=0, maximum=100), **options)


def test_the_scores_of_the_thesis(example):
    table = thesis.side_by_side(example)
    errata = {"e1 quality_sd": 0.1035, "e2 accuracy_sd": 0.336749, "e2 quality_sd": 0.227306}
    assert table["ours"][~table["reproduced"]].to_dict() == pytest.approx(errata, abs=5e-7)
    rest = table.drop(index=list(errata))
    assert rest["ours"].to_numpy() == pytest.approx(rest["published"].to_numpy(), abs=1e-12)
    assert list(example.ranking()["expert"]) == ["e2", "e1"]
    assert example.to_dict()["reliable_experts"] == pytest.approx(0.7885)
    assert example.warnings == ("On 10 test questions, luck could have put 'e2' above 'e1'.",)
    assert "0.4842 and 0.7105" in " ".join(thesis.findings(example, table))


@pytest.mark.parametrize("name", DENSITIES)
def test_the_pooled_densities(example, name):
    expected = np.repeat(*DENSITIES[name])
    assert thesis.densities(example)[name].to_numpy() == pytest.approx(expected, abs=5e-7)
    steps = example.curves().query("question == 'v1' and name == @name")
    assert np.repeat(steps["density"], (steps["high"] - steps["low"]).astype(int)).to_numpy() == (
        pytest.approx(expected, abs=5e-7)
    )


def test_possibility_and_necessity(example):
    assert example.possibility("v1", 4.5, expert="e1") == pytest.approx(0.55)
    assert example.necessity("V1", 1, 8, expert="e1") == pytest.approx(0.9)
    assert example.necessity("v1", high=8) == pytest.approx(1 - 0.075)
    assert example.possibility("v1", high=2, rule="conjunctive") == pytest.approx(0.1)
    for wrong, message in (
        ({"question": "v11"}, "no question 'v11'"),
        ({"expert": "e3"}, "no answer from 'e3'"),
        ({"rule": "min"}, "--rule must be"),
        ({"low": 3, "high": 2}, "the lower first"),
    ):
        with pytest.raises(InputError, match=message):
            example.possibility(**{"question": "v1", **wrong})


def test_priority_follows_the_ranking_or_else_the_rows():
    asked = [("Ann", "life", 10, 20, 1, None), ("Bo", "life", 60, 80, 1, None)]
    tests = [("Ann", "test", 0, 50, 1, 30), ("Bo", "test", 25, 35, 1, 30)]
    assert intervals(*asked, rule="priority").summary().at[0, "median"] == pytest.approx(15)
    result = intervals(*asked, *tests, ("Cy", "life", 0, 100, 1, None), rule="priority")
    assert result.summary().at[0, "median"] == pytest.approx(70)
    assert result.ranking()[["expert", "rank"]].to_numpy().tolist() == [["Bo", 1], ["Ann", 2], ["Cy", 3]]
    assert result.conflicts()["conflict"].tolist() == [1, 0, 0, 0]
    assert result.rules()["median"].isna().tolist()[:5] == [False, True, False, False, False]
    for words in ("'Cy' answered no test", "rests on that order", "conflict on 'life'"):
        assert words in " ".join(result.warnings)
    with pytest.raises(InputError, match="leaves nothing"):
        intervals(*asked, rule="conjunctive")


def test_a_sliver_of_overlap_is_flagged():
    (warning,) = intervals(("Ann", "life", 10, 50, 1), ("Bo", "life", 49, 90, 1)).warnings
    assert "51% of the probability from 49 to 50" in warning


def quantiles(rows, maximum, **options):
    frame = pd.DataFrame(rows, columns=["expert", "q05", "q50", "q95"])
    return ppl_maint.elicit(frame.assign(question="time", minimum=0, maximum=maximum), **options)


def test_a_mean_that_the_domain_sets_is_flagged(mill):
    assert not quantiles([("Ann", 10, 24, 72)], 300).warnings
    (warning,) = quantiles([("Ann", 10, 24, 72)], 10_000).warnings
    assert "the domain sets much of the mean: it is 278" in warning
    assert "range of 10 to 72" in warning
    assert not any("domain" in warning for warning in mill.warnings)


def test_a_pool_of_tails_is_said_to_reflect_the_domain():
    (warning,) = quantiles([("Ann", 1, 2, 3), ("Bo", 20, 22, 25)], 30, rule="conjunctive").warnings
    assert "reflects the domain and none of the experts" in warning
    shared = [("Ann", "life", 10, 20, 0.6), ("Ann", "life", 10, 50, 1), ("Bo", "life", 30, 60, 1)]
    assert "as if it were sure" in intervals(*shared, rule="conjunctive").warnings[0]


def test_a_crowd_is_drawn_thin_under_the_pool():
    figure = quantiles([(f"e{n}", 10 + n, 60 + n, 120 + n) for n in range(40)], 200).plot()
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["e0", "e1", "e2", "Pooled: average", "Other experts"]
    pool, *experts = figure.axes[0].patches
    assert sum(line.get_linewidth() < 1 for line in experts) == 37
    assert pool.get_zorder() > max(line.get_zorder() for line in experts)


def test_names_stay_text_and_snippets_paste_into_a_plant(tmp_path):
    name = "=$\\bad{$ ../life: #1"
    result = intervals(("_$\\x$", name, 10, 50, 0.9), out=tmp_path)
    assert result.plot().legends[0].get_texts()[0].get_text() == "_$\\x$"
    assert pd.read_csv(tmp_path / "summary.csv").at[0, "question"] == f"'{name}"
    snippet = (
        "{distribution" + (tmp_path / "pooled.yaml").read_text("utf-8").partition("{distribution")[2].strip()
    )
    (tmp_path / "plant.yaml").write_text(
        f"format: 1\ncomponents:\n  pump:\n    life: {snippet}\n"
        f"    repair: {{time: {{distribution: exponential, mean: {{prior: {snippet}}}}}}}\n"
    )
    plant = Plant.load(tmp_path)
    assert plant.components["pump"].life.shares == pytest.approx([0.01, 0.94, 0.05])
    assert plant.unknowns["pump.repair.time.mean"].value == pytest.approx(result.summary().at[0, "median"])


def on_a_grid(prior, count=1100):
    edges = torch.linspace(*prior.edges[[0, -1]], count + 1, dtype=torch.float64)
    return ((edges[1:] + edges[:-1]) / 2).numpy(), prior.cdf(edges).diff().numpy()


def assert_follows(row, grid, weights):
    """The exact posterior has 5%, 50% and 95% below the estimate's three numbers."""
    reached = np.interp(row[["low", "median", "high"]].to_numpy(float), grid, weights.cumsum() - weights / 2)
    levels = np.array([0.05, 0.5, 0.95])
    assert np.all(np.abs(reached / weights.sum() - levels) < 4 * np.sqrt(levels * (1 - levels) / 400))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "scale", "method", "words"),
    [(15, 7000, "nuts", "overrule the experts"), (30, 45_000, "laplace", "against 30,000")],
)
def test_fit_matches_numerical_integration(mill, count, scale, method, words):
    times = np.random.default_rng(1).weibull(3, count) * scale
    prior = {name: mill.distribution(f"Mill {name}") for name in ("shape", "scale")}
    fit = ppl_maint.fit(pd.DataFrame({"time": times, "event": 1}), prior=prior, method=method, progress=False)
    (shapes, shape_shares), (scales, scale_shares) = map(on_a_grid, prior.values())
    hazards = ((time / scales) ** shapes[:, None] for time in times)
    log_likelihood = sum(np.log(shapes[:, None] * hazard) - hazard for hazard in hazards)
    weights = np.exp(log_likelihood - log_likelihood.max()) * shape_shares[:, None] * scale_shares
    rows = fit.summary().set_index("parameter")
    assert_follows(rows.loc["shape"], shapes, weights.sum(1))
    assert_follows(rows.loc["scale"], scales, weights.sum(0))
    warning, *checks = fit.warnings
    assert words in warning
    # A scale that its prior cuts off cannot fit the records, and the checks say so too.
    assert ["fails a check" in each for each in checks] == [True] * (scale > 30_000)


@pytest.mark.parametrize("evidence", ["records", "history"])
def test_learn_matches_numerical_integration(mill, tmp_path, evidence):
    prior, life = mill.distribution("Mill scale"), {"distribution": "exponential", "mean": 1}
    plant, (means, shares) = Plant(step=3000, components={"mill": {"life": life}}), on_a_grid(prior)
    if evidence == "records":
        given = {"records": pd.DataFrame({"time": [4000] * 30, "event": 1})}
        likelihood = (np.exp(-4000 / means) * 4000 / means) ** 30
    else:
        states = ["working", "working", "failed"] * 6
        given = {
            "history": pd.DataFrame({"unit": np.arange(18) // 3, "period": [0, 1, 2] * 6, "mill": states})
        }
        likelihood = (np.exp(-3000 / means) * -np.expm1(-3000 / means)) ** 6
    learned = ppl_maint.learn(plant, prior={"mill.life.mean": prior}, progress=False, **given)
    assert_follows(learned.summary().iloc[0], means, likelihood * shares)
    assert any("overrule" in warning for warning in learned.warnings) == (evidence == "records")
    assert Plant.load(learned.plant.save(tmp_path)).unknowns["mill.life.mean"].bins.edges[0] == 2000


def test_records_leave_a_histogram_life_alone_and_say_so(mill):
    parts = {"mill": {"life": mill.distribution("Mill life")}}
    parts["fan"] = {"life": {"distribution": "exponential", "mean": 50}}
    records = pd.DataFrame({"group": ["mill", "fan"], "time": [90_000, 40], "event": 1})
    learned = ppl_maint.learn(Plant(components=parts), records=records, method="laplace", progress=False)
    assert list(learned.summary()["parameter"]) == ["fan.life.mean"]
    assert any("Records cannot change 'mill.life'" in warning for warning in learned.warnings)


@pytest.mark.slow
def test_in_the_example_records_shorten_the_experts_interval(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "inference" / "from_experts.py"))
    printed = capsys.readouterr().out
    by_experts, after_a_year, after_ten = map(int, re.findall(r"age:(\d+) is cheapest", printed))
    assert by_experts == after_a_year > after_ten  # the first year's three failures agree with the experts
    assert printed.count("overrule the experts") == 1
