import json
import shutil

import pytest
from commands import assert_refused, lines, run

from ppl_maint.core.bundled import bundled


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experts")
    shutil.copy(bundled("experts.csv"), folder)
    (folder / "lives.csv").write_text("time,event\n" + "".join(f"{5000 + 100 * n},1\n" for n in range(30)))
    run("elicit", folder / "experts.csv", "--out", folder)
    return folder


def test_the_table_and_the_json_agree(folder):
    printed = lines("elicit --rule priority", folder / "experts.csv")
    result = json.loads(run("elicit --rule priority --json", folder / "experts.csv"))
    assert [expert["name"] for expert in result["experts"]] == ["Fitter", "Planner", "Vendor"]
    best, life = result["experts"][0], result["questions"][0]
    assert any(line.startswith("1 Fitter 5") and f"{best['quality']:.3f}" in line for line in printed)
    assert any(line.startswith(f"priority * {round(life['median'], -2):,.0f}") for line in printed)
    assert any(
        line.startswith("priority *") and f" {round(life['mean'], -2):,.0f} " in line for line in printed
    )
    assert any("Median Mean" in line for line in printed)
    assert (len(life["rules"]), len(life["conflicts"])) == (5, 3)
    assert sum(life["distribution"]["shares"]) == pytest.approx(1)


def test_fit_takes_a_saved_answer(folder):
    prior = f"scale={folder / 'pooled.yaml'}:mill scale"
    result = json.loads(run("fit --method laplace --json", folder / "lives.csv", "--prior", prior))
    assert any("overrule the experts" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("elicit experts.csv --rule min", ["--rule", "conjunctive"]),
        ("elicit lives.csv", ["lives.csv", "no question column"]),
        ("fit lives.csv --prior scale=pooled.yaml", ["add a colon", "'Mill life'"]),
        ("fit lives.csv --prior scale=pooled.yaml:Mill_scal", ["Did you mean 'Mill scale'"]),
        ("fit lives.csv --prior scale=none.yaml:x", ["cannot read none.yaml"]),
        ("fit lives.csv --prior scale=experts.csv", ["1.5..4", "pooled.yaml:QUESTION"]),
    ],
)
def test_refusals(folder, command, words, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    assert_refused(command, words, monkeypatch, capsys)
