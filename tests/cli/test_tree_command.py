import json
import subprocess
import sys

import pandas as pd
import pytest
from commands import assert_refused, lines, run
from fault_trees import open_psa

from ppl_maint.analysis.tree.result import TREE_FILES


@pytest.fixture
def file(tmp_path):
    odd = "=1+$x^$[bold]"
    path = tmp_path / "tree.opsa"
    path.write_text(open_psa({"top": ("and", odd, ("or", "a", "b"))}, {odd: 0.5, "a": 0.1, "b": 0.2}))
    return path


def test_json_has_exact_figures_and_names_what_is_infinite(file):
    result = json.loads(run("tree --json --cut-sets 1", file))
    assert (result["probability"], result["cut_set_count"], result["low"]) == (pytest.approx(0.14), 2, None)
    assert [each["events"] for each in result["cut_sets"]] == [["=1+$x^$[bold]", "b"]]
    first, second, _ = result["events"]
    assert (first["risk_reduction"], first["infinite"], first["top_without"]) == (None, ["risk_reduction"], 0)
    assert (second["risk_reduction"], second["infinite"]) == (pytest.approx(2.8), [])


def test_it_prints_and_saves_users_text_as_text(file, tmp_path):
    printed = lines("tree --out", tmp_path / "out", file)
    assert printed[:2] == ["Probability of top: 0.140000", "Minimal cut sets: 2 (2 of order 2)"]
    assert "=1+$x^$[bold] 0.500 0.280 1.00 2.00 infinite" in printed
    assert {path.name for path in (tmp_path / "out").iterdir()} == {*TREE_FILES.always, "tree.run.json"}
    assert pd.read_csv(tmp_path / "out/cut_sets.csv")["events"][0] == "'=1+$x^$[bold] & b"


@pytest.mark.parametrize("formula", ['<constant value="true"/>', '<constant value="false"/>'])
def test_a_tree_with_no_events_is_printed_and_saved(tmp_path, formula):
    (tmp_path / "t.xml").write_text(open_psa({"top": "x"}, {}).replace('<event name="x"/>', formula))
    printed = lines("tree --out", tmp_path, tmp_path / "t.xml")
    assert printed[1].startswith(f"Minimal cut sets: {int('true' in formula)}")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("feedwater --mission-time 720", "no-feedwater at a mission time of 720 (hour): 0.011"),
        ("thermal", "high_voltage being down at a mission time of 1 (year)"),
        ("steam-unit --mission-time 24", "failing at a mission time of 24 (hour)"),
    ],
)
def test_bundled_examples(command, words):
    assert words in lines(f"tree {command}")[0]


def test_bad_input_exits_with_2(monkeypatch, capsys):
    assert_refused("tree feedwater", ["feedwater-tree.xml, line", "--mission-time"], monkeypatch, capsys)


def test_an_xml_tree_loads_neither_torch_nor_matplotlib(file):
    code = "import sys, ppl_maint; ppl_maint.tree(sys.argv[1]).to_dict(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code, file], capture_output=True, text=True, check=True)
    assert {"pandas"} == {"pandas", "torch", "matplotlib"} & set(loaded.stdout.split())
