"""The benchmarks' runner, on tiny problems. No test here looks at a time."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[1] / "experiments" / "benchmarks"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks need Linux or macOS")


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


def run(*arguments):
    command = [sys.executable, BENCHMARKS / "run.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)


@pytest.mark.slow
def test_the_runner_prints_its_tables_and_writes_them_between_their_markers(module, tmp_path):
    page, manual = tmp_path / "page.md", module("run").PAGE.read_text("utf-8")
    page.write_text(manual, "utf-8")
    names = ["filtering", "closed_loop", "events", "trees", "commands", "reading", "historian", "growth"]
    result = run(*names, "--quick", "--write", page)
    assert result.returncode == 0, result.stderr

    blocks = r"<!-- (\w+) -->\n(.*?)<!-- /\1 -->"
    printed, before, after = (
        dict(re.findall(blocks, text, re.DOTALL)) for text in (result.stdout, manual, page.read_text("utf-8"))
    )
    assert list(printed) == ["machine", *names]
    assert after == before | printed
    assert re.sub(blocks, "", page.read_text("utf-8"), flags=re.DOTALL) == re.sub(
        blocks, "", manual, flags=re.DOTALL
    )
    for name in names:
        rows = [line for line in printed[name].splitlines() if line.startswith("|")]
        assert len(rows) > 2
        assert len({row.count("|") for row in rows}) == 1


def test_the_page_has_a_place_for_every_benchmark(module):
    runner = module("run")
    places = re.findall(r"<!-- /(\w+) -->", runner.PAGE.read_text("utf-8"))
    assert places == ["machine", *runner.BENCHMARKS]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["tree"], "no benchmark 'tree'"),
        (["--quick", "--write"], "not written into the manual"),
        (["--trees", str(BENCHMARKS)], "no .xml file"),
        (["--write", __file__], "add the lines"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(arguments, words):
    result = run(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr


def test_the_published_trees_come_from_the_folder_of_public_data(module, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["run.py"])
    monkeypatch.setenv("PPL_MAINT_DATA", str(tmp_path))
    assert module("run").parse().trees is None
    (tmp_path / "fault_trees").mkdir()
    assert module("run").parse().trees == tmp_path.resolve() / "fault_trees"
    monkeypatch.setenv("PPL_MAINT_DATA", str(tmp_path / "absent"))
    with pytest.raises(SystemExit):
        module("run").parse()
    assert "which is not a folder" in capsys.readouterr().err


@pytest.mark.parametrize(("shift", "width", "words"), [(0.5, 1, "a median"), (0, 1.5, "width")])
def test_samplers_that_disagree_are_not_compared(module, shift, width, words):
    answer, ones = module("sampler").Answer, np.ones(3)
    ours = answer(0 * ones, 3.29 * ones, 1000 * ones, None)
    ours.check(ours._replace(median=0.1 * ones), "the peer")
    with pytest.raises(SystemExit, match=words):
        ours.check(ours._replace(median=shift * ones, width=width * ours.width), "the peer")


def test_figures_have_two_digits_and_a_win_for_the_peer_is_bold(module):
    harness = module("harness")
    assert list(map(harness.figure, [0.01234, 0.999, 9.96, 1234.5])) == ["0.012", "1.0", "10", "1,234"]
    assert [harness.ratio(3, 2), harness.ratio(1, 2)] == ["1.5", "**0.50**"]
