import json
import zipfile

import openpyxl
import pandas as pd
import pytest
from commands import assert_refused, lines, run
from openpyxl.utils.escape import unescape

import ppl_maint
from ppl_maint.core.bundled import bundled

FMEA = bundled("steam-unit-fmea.csv")
TRICKY = [
    "=SUM(A1:A9)",
    "+1",
    "@cmd",
    "#REF!",
    "007",
    "<script>alert(1)</script>",
    r"$\frac{$",
    "a\x01b",
    "泵",
]


@pytest.mark.slow
def test_the_worked_example_end_to_end(tmp_path):
    result = json.loads(run("rank steam-unit --method laplace --json --out", tmp_path))
    assert result["illustrative"] and result["acceptable_risk"] == 2_080_000
    tasks = pd.DataFrame(result["programme"])
    assert set(tasks["task"]) == {"replace", "monitor", "run-to-failure"}
    assert set(tasks["monitoring"]) == {"online", "offline", ""}
    assert tasks["priority"].is_monotonic_increasing and tasks["reason"].all()
    assert tasks["part"].tolist() == [part["part"] for part in result["parts"] if part["critical"]]
    page = (tmp_path / "programme.html").read_text("utf-8")
    assert "illustrative" in page and "Pareto" in page and "Risk matrix" in page
    book = pd.read_excel(tmp_path / "programme.xlsx", sheet_name=None)
    assert book["Parts"]["MPI"].tolist() == pytest.approx([part["mpi"] for part in result["parts"]])
    assert len(book["FMEA as read"]) == len(result["modes"])

    again = json.loads(run("rank --json --acceptable-risk 2080000", FMEA, "--posterior", tmp_path))
    assert [part["mpi"] for part in again["parts"]] == pytest.approx(
        [part["mpi"] for part in result["parts"]]
    )


def test_the_table_ends_with_the_verdict():
    printed = lines("rank --where System=Boiler --critical-severity 7", FMEA)
    assert "Priority (90%) Part RPN Risk Risk index MPI Task, if critical" in printed
    assert "of 8 parts are critical" in printed[-2]


def test_users_text_stays_text(tmp_path):
    table = pd.DataFrame(
        {"System": "=A1", "Component": TRICKY, "Failure mode": TRICKY, "S": 7, "O": 5, "D": 3}
    )
    ppl_maint.rank(table.assign(**{"Task": TRICKY, "=B2": TRICKY, "Spares cost": 10}), out=tmp_path)
    book = openpyxl.load_workbook(tmp_path / "programme.xlsx")
    assert {cell.data_type for page in book for row in page.iter_rows() for cell in row} <= {"s", "n", "b"}
    assert [unescape(cell.value) for cell in book["Programme"]["B"][1:]] == TRICKY
    assert "=B2" in [cell.value for cell in book["FMEA as read"][1]]
    with zipfile.ZipFile(tmp_path / "programme.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    page = (tmp_path / "programme.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page


def test_the_workbook_never_overwrites_the_sheet_that_it_is_made_from(tmp_path, monkeypatch, capsys):
    source = tmp_path / "programme.xlsx"
    pd.read_csv(FMEA, skiprows=2).to_excel(source, index=False)
    assert_refused(f"rank {source} --out {tmp_path}", ["would overwrite"], monkeypatch, capsys)
