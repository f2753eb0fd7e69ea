"""How the tests find the public data sets."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from data_folder import VARIABLE, data_folder

ROOT = Path(__file__).resolve().parents[1]


def run_life_tables(folder):
    test = "tests/records/test_public_data.py::test_life_tables"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test]
    environment = os.environ | {VARIABLE: str(folder)}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("blank", [False, True])
def test_without_the_variable_the_folder_is_beside_the_checkout(blank, monkeypatch):
    monkeypatch.setenv(VARIABLE, "")
    if not blank:
        monkeypatch.delenv(VARIABLE)
    assert data_folder() == ROOT.parent / "shared" / "data"


def test_a_file_in_the_named_folder_is_read_and_a_missing_one_is_skipped_by_name(tmp_path):
    (tmp_path / "life").mkdir()
    (tmp_path / "life" / "fan.csv").write_text("hours,event\n" + "9,failed\n" * 12 + "9,censored\n" * 58)
    printed = run_life_tables(tmp_path).stdout
    assert "1 passed, 5 skipped" in printed
    assert str(tmp_path.resolve() / "life" / "halfbeak.csv") in printed


def test_a_variable_that_names_no_folder_is_an_error(tmp_path):
    result = run_life_tables(tmp_path / "absent")
    assert result.returncode == pytest.ExitCode.USAGE_ERROR
    assert re.search(f"{VARIABLE} names .*absent, which is not a folder", result.stderr)
