import json
import os
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from ppl_maint.cli.app import app
from ppl_maint.cli.flags import key_values
from ppl_maint.cli.output import print_json, print_table
from ppl_maint.core.errors import InputError

LOG = """\
Site;Machine;Went;Came;Type
Süd;[bold]1\x1b[31m;01/02/2024 00:00;03/02/2024 04:30;Leak
Nord;2;01/03/2024 00:00;02/03/2024 00:00;Planned
West;3;01/04/2024 00:00;02/04/2024 00:00;Leak
"""
FLAGS = [
    *["--column", "unit=Site+Machine", "--column", "start=Went", "--column", "end=Came"],
    *["--where", "Site=Süd", "--where", "Site=Nord", "--dates", "day-first", "--meaning", "Leak=forced"],
]


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-8")
    return str(tmp_path / "log.csv")


def run(*arguments, **environment):
    command = [sys.executable, "-m", "ppl_maint", "events", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


def test_json_is_one_object_with_the_counts(log):
    result = json.loads(
        CliRunner().invoke(app, ["events", log, *FLAGS, "--to", "2024-06-01", "--json"]).stdout
    )
    assert [result[key] for key in ("units", "units_listed", "failures", "forced_hours")] == [1, 2, 1, 52.5]
    assert result["window"] == {"from": "2024-02-01T00:00:00", "to": "2024-06-01T00:00:00"}
    assert result["rows"] == {"read": 3, "used": 2, "set_aside": {"not selected by --where": 1}}


def test_users_text_stays_text_in_an_ascii_locale(log):
    result = run(log, *FLAGS, PYTHONIOENCODING="ascii")
    assert r"S\xfcd [bold]1\x1b[31m" in result.stdout
    assert "2 listed, 1 with a full forced outage" in result.stdout


def test_bad_input_exits_with_2_and_one_message(tmp_path):
    result = run(str(tmp_path / "absent.csv"), "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert "absent.csv" in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_help_imports_neither_pandas_nor_torch():
    imported = {
        line.split("|")[-1].strip() for line in run("--help", PYTHONPROFILEIMPORTTIME="1").stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {"pandas", "torch"}


def test_a_narrow_terminal_does_not_cut_numbers(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "20")
    print_table(
        ["Unit", "Forced hours", "Cost"], [["A very long name of a unit", "292,653.5", "1,234,567,890"]]
    )
    printed = capsys.readouterr().out
    assert "292,653.5" in printed
    assert "1,234,567,890" in printed
    assert "A very long name of a unit" not in printed


def test_json_is_strict(capsys):
    print_json({"values": np.array([1.5, np.nan, np.inf]), "count": np.int64(3)})
    assert json.loads(capsys.readouterr().out) == {"values": [1.5, None, None], "count": 3}


def test_a_json_series_takes_one_line_and_reads_back_the_same(capsys):
    series = [1 / (period + 1) for period in range(1000)]
    value = {"a\n": [{"series": series, "states": ["é"] * 100}, [], {}], "notes": ["one", "two"], "no": None}
    print_json(value)
    printed = capsys.readouterr().out
    assert json.loads(printed) == value
    assert printed.isascii()
    assert len(printed.splitlines()) == 15


@pytest.mark.parametrize("items", [["unit"], ["=Site"], ["unit=A", "unit=B"]])
def test_malformed_pairs_name_their_flag(items):
    with pytest.raises(InputError, match="--column"):
        key_values(items, "--column ROLE=HEADER")


def test_out_saves_the_episodes_the_rows_and_a_picture(log, tmp_path):
    CliRunner().invoke(app, ["events", log, *FLAGS, "--out", str(tmp_path / "out")], catch_exceptions=False)
    assert "4,False,not selected" in (tmp_path / "out" / "rows.csv").read_text(encoding="utf-8-sig")
    assert ",52.5," in (tmp_path / "out" / "episodes.csv").read_text(encoding="utf-8-sig")
    assert (tmp_path / "out" / "timeline.png").read_bytes().startswith(b"\x89PNG")
