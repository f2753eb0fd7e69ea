import json
import subprocess
import sys

import pandas as pd
import pytest
from commands import assert_refused, lines, run

from ppl_maint.core.bundled import bundled

PAPER = bundled("pariaman-hours.csv")


@pytest.fixture
def log(tmp_path):
    rows = [
        "unit,type,start,end,MW lost",
        "=A1,forced,2023-01-01,2023-01-04,50",
        "$[b]x^,forced,2023-02-01,2023-02-07,200",
    ]
    (tmp_path / "log.csv").write_text("\n".join(rows))
    return tmp_path / "log.csv"


def test_json_and_files_of_a_log(log, tmp_path):
    flags = "--from 2023 --to 2023-03-02 --every month --capacity 200 --json"
    result = json.loads(run(f"indices {flags} --out", tmp_path / "out", log))
    assert [result["units"]["$[b]x^"][name] for name in ("af", "eaf", "for", "efor")] == [0.9, 0.9, 0.1, 0.1]
    assert result["fleet"].keys() == result["units"]["=A1"].keys()
    assert result["fleet"]["eaf"] == pytest.approx(1 - 6.75 / 120)
    assert "The window takes in only part of 2023-03." in result["notes"]
    assert pd.read_csv(tmp_path / "out/indices.csv")["unit"].tolist() == ["$[b]x^", "'=A1", "(fleet)"]
    assert (tmp_path / "out/indices.png").stat().st_size > 10_000


def test_the_printed_table_says_which_rule_was_used(log):
    printed = lines("indices --from 2023 --to 2023-03-02 --capacity $[b]x^=200", log)
    assert "$[b]x^ 200 90.00% 90.00% 90.00% 10.00% 10.00% 1,300 144 1" in printed
    assert any("add their MW lost" in line for line in printed)


def test_the_papers_table_is_printed_with_its_change():
    printed = "\n".join(lines("indices --change 2013", PAPER))
    assert all(text in printed for text in ("EAF 76.96% 94.59% +17.64", "Before 81.36% 76.95%", "5701.47"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--every week", ["--every", "month, year"]),
        ("--overlap most", ["--overlap", "gads, least, add"]),
        ("--capacity big", ["--capacity big", "number of MW"]),
        ("--capacity 0", ["above zero"]),
        ("--change 2030", ["--change 2030", "not inside the window"]),
        ("--horizon 100", ["--horizon", "--change"]),
    ],
)
def test_bad_flags(log, flags, words, monkeypatch, capsys):
    assert_refused(f"indices {log} {flags}", words, monkeypatch, capsys)


def test_only_the_curves_need_torch(log):
    code = (
        "import sys, ppl_maint;"
        f"ppl_maint.indices({str(log)!r}, change='2023-01-20', curves=False).to_dict();"
        "print({'torch', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
