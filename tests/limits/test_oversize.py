"""Each input here is past a limit as it ships, or would be if it were read naively. None is run uncapped."""

import gzip
import io
import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ppl_maint.core import limits

FROZEN = Path(__file__).parents[1] / "frozen"
LOG = [["unit", "start", "end"], ["A", "2024-01-01 00:00", "2024-01-01 06:00"]]
SHEET = "xl/worksheets/sheet1.xml"
PART = "life: {distribution: exponential, mean: 9}"


def sparse(path, size):
    with path.open("wb") as file:
        file.truncate(size)


def workbook(path, *changes):
    """A small log. Each change is a part, a text in it, and the pieces to put before that text."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in LOG:
        book.active.append(row)
    book.save(saved)
    with (
        zipfile.ZipFile(saved) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        parts = {name: old.read(name) for name in old.namelist()}
        if "xl/sharedStrings.xml" not in parts:
            kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
            entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
            parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", entry.encode())
            space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
            parts["xl/sharedStrings.xml"] = b'<sst xmlns="%s"></sst>' % space
        for name, rest in parts.items():
            with new.open(name, "w") as part:
                for mark, pieces in (change[1:] for change in changes if change[0] == name):
                    part.write(rest[: rest.index(mark)])
                    part.writelines(pieces)
                    rest = rest[rest.index(mark) :]
                part.write(rest)


@pytest.mark.parametrize(
    ("command", "name", "size"),
    [
        ("events", "log.csv", 500),
        ("indices", "hours.xlsx", 500),
        ("diagnose thermal", "history.xlsx", 500),
        ("elicit", "answers.csv", 500),
        ("rank", "fmea.csv", 500),
        ("check", "plant.yaml", 50),
        ("tree", "tree.xml", 50),
    ],
)
def test_a_large_file_is_refused_unread(refusal, tmp_path, command, name, size):
    sparse(tmp_path / name, size * 10**6 + 1)
    assert f"{name} is over {size} MB, which is the limit" in refusal(f"{command} {name}", megabytes=40)


def test_an_export_of_any_size_is_refused_at_its_first_endless_line(refusal, tmp_path):
    sparse(tmp_path / "history.csv", 500 * 10**6 + 1)
    assert "a line of many megabytes" in refusal("diagnose thermal history.csv", megabytes=60)


def test_large_files_that_an_option_or_a_plant_names(refusal, tmp_path):
    sparse(tmp_path / "pooled.yaml", 10**10)
    assert "pooled.yaml is over 50 MB" in refusal("fit simulated-outages --prior scale=pooled.yaml")
    shutil.copy(FROZEN / "format-1.yaml", tmp_path)
    sparse(tmp_path / "format-1.draws.parquet", 10**10)
    assert "format-1.draws.parquet is over 500 MB" in refusal("check format-1.yaml")


@pytest.mark.parametrize("command", ["events", "check", "tree", "tree feedwater --posterior"])
def test_an_endless_device(refusal, command):
    assert "it is a device" in refusal(f"{command} /dev/zero")


def test_an_endless_pipe(refusal, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    ends = os.open(pipe, os.O_RDWR)
    with subprocess.Popen(["yes"], stdout=ends) as writer:
        try:
            assert "pipe is over 50 MB" in refusal("check pipe")
        finally:
            writer.kill()
            os.close(ends)


def test_a_pipe_with_no_writer(refusal, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "nothing was written to it" in refusal("events pipe")


def test_gzip_expansion(refusal, tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress(b"1" * 10**7) * 1000)  # 10 GB
    assert "log.gz expands to over 500 MB" in refusal("events log.gz")
    assert "log.gz expands to over 50 MB" in refusal("check log.gz")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: "time\n" + "1\n" * limits.ROWS, "over 5,000,000 rows"),
        (lambda: "time\r" + "1\r" * limits.ROWS, "over 5,000,000 rows"),
        (lambda: "time,event" + ",x" * limits.COLUMNS + "\n1,1\n", "over 20,000 columns"),
        (lambda: "time,event\n1,1" + ",1" * 10**7, "over 20,000 columns"),
        (lambda: "time,event" + ",x" * 10_000 + "\n1,1" * 10_000, "over 100,000,000 cells"),
        (lambda: "time,event\n" + ("1," + "," * 999 + "\n") * 100_001, "over 100,000,000 cells"),
        (lambda: "time,note\n1,x\n2," + "x" * 131_073, "row 3: a cell has over 131,072 characters"),
    ],
    ids=["rows", "rows ended by CR", "header", "one line", "short rows", "empty cells", "one cell"],
)
def test_a_text_table(refusal, tmp_path, text, words):
    (tmp_path / "lives.csv").write_bytes(text().encode())
    assert words in refusal("fit lives.csv", megabytes=400)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([(SHEET, b"</sheetData>", [b" " * 10**6] * 501)], "log.xlsx expands to over 500 MB"),
        ([(SHEET, b"</row>", [b"<c/>" * 10**6] * 41)], "over 40,000,000 XML elements"),
        ([("xl/sharedStrings.xml", b"</sst>", [b"<si/>" * 10**6] * 41)], "over 40,000,000 XML elements"),
        ([("xl/styles.xml", b"</cellXfs>", [b"<xf/>" * 10**6] * 11)], "styles and names in log.xlsx expand"),
        (
            [(SHEET, b"</sheetData>", [b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'])],
            "over 100,000,000 cells, which is the limit. It reaches XFD1048576",
        ),
        ([(SHEET, b"</sheetData>", [b'<row r="999999999999"><c><v>1</v></c></row>'])], "over 5,000,000 rows"),
        (
            [
                ("xl/sharedStrings.xml", b"</sst>", [b"<si><t>" + b"x" * 10**6 + b" </t></si>"] * 9),
                (SHEET, b"</sheetData>", [b'<row><c t="s"><v>8</v></c></row>'] * 100_000),
            ],
            "log.xlsx expands to over 500 MB",
        ),
        ([(SHEET, b"<worksheet", [b'<!DOCTYPE a [<!ENTITY a "aaaa">]>'])], "defines XML entities"),
        (
            [
                (SHEET, b"</sheetData>", [b'<row r="9000"><c r="CV9000"><v>1</v></c></row>']),
                (
                    SHEET,
                    b"<pageMargins",
                    [b"<mergeCells>", b'<mergeCell ref="A2:CV9000"/>' * 9000, b"</mergeCells>"],
                ),
            ],
            "merged cells that overlap",
        ),
    ],
    ids=["zip", "cells", "strings", "styles", "far cell", "far row", "shared string", "entity", "merges"],
)
def test_a_workbook(refusal, tmp_path, changes, words):
    workbook(tmp_path / "log.xlsx", *changes)
    assert words in refusal("events log.xlsx")


@pytest.mark.parametrize(
    "change",
    [
        (SHEET, b"<sheetViews", [b'<dimension ref="A1:XFD1048576"/>']),
        (SHEET, b"</sheetData>", [b'<row r="1048576"><c r="XFD1048576" s="0"/></row>']),
        (SHEET, b"<pageMargins", [b'<mergeCells><mergeCell ref="A3:XFD1048576"/></mergeCells>']),
        (
            SHEET,
            b"<pageMargins",
            [b'<hyperlinks><hyperlink ref="A1:XFD1048576" location="A1"/></hyperlinks>'],
        ),
    ],
    ids=["declared size", "format", "merge", "link"],
)
def test_a_small_table_is_read_however_far_its_sheet_is_formatted(capped, tmp_path, change):
    workbook(tmp_path / "log.xlsx", change)
    status, out, errors = capped("events log.xlsx --json")
    assert status == 0, errors
    assert json.loads(out)["forced_hours"] == 6


@pytest.mark.parametrize(
    "text",
    [
        "Path,Failure mode,S,O,D\n" + " > ".join(f"a{n}" for n in range(5000)) + ",leak,1,2,3",
        "Item,Parent,Failure mode,S,O,D\na0,,leak,1,2,3\n"
        + "".join(f"a{n + 1},a{n},leak,1,2,3\n" for n in range(5000)),
    ],
    ids=["path", "parents"],
)
def test_an_fmea_that_is_too_deep(refusal, tmp_path, text):
    (tmp_path / "fmea.csv").write_text(text)
    assert "the part has over 50 levels" in refusal("rank fmea.csv")


def repeated(text, rows):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [text])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (lambda: {"time": pa.nulls(limits.ROWS + 1, pa.int8())}, "over 5,000,000 rows"),
        (lambda: {str(n): pa.nulls(1, pa.int8()) for n in range(20_001)}, "over 20,000 columns"),
        (lambda: dict.fromkeys(map(str, range(101)), pa.nulls(10**6, pa.int8())), "over 100,000,000 cells"),
        (lambda: {"time": repeated("x" * 10**6, 10**5)}, "expands to over 500 MB"),
        (
            lambda: {"time": pa.ListArray.from_arrays([0, 10**5], repeated("x" * 10**6, 10**5))},
            "expands to over 500 MB",
        ),
    ],
    ids=["rows", "columns", "cells", "repeated text", "repeated text in a list"],
)
def test_a_parquet_file(refusal, tmp_path, columns, words):
    # Without Arrow's own schema, a reader gives each row its own copy of a text.
    pq.write_table(
        pa.table(columns()),
        tmp_path / "lives.parquet",
        store_schema=False,
        write_statistics=False,
        dictionary_pagesize_limit=10**7,
    )
    assert words in refusal("fit lives.parquet")


@pytest.mark.parametrize(("group", "refused"), [("posterior", True), ("log_likelihood", False)])
def test_a_posterior_is_measured_by_the_arrays_that_are_read(capped, tmp_path, group, refused):
    shutil.copy(FROZEN / "format-1-posterior.nc", tmp_path / "posterior.nc")
    with h5py.File(tmp_path / "posterior.nc", "r+") as file:
        file[group].create_dataset("vast", (10**6, 10**6), "f8", chunks=(100, 100))
    (tmp_path / "tree.xml").write_text(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or><basic-event name="pump"/>'
        '<basic-event name="fan"/></or></define-gate></define-fault-tree></opsa-mef>'
    )
    status, _, errors = capped("tree tree.xml --mission-time 100 --posterior posterior.nc --json")
    assert (status, "posterior.nc expands to over 2,000 MB" in errors) == (2 * refused, refused), errors


def test_a_posterior_with_a_lost_sector_does_not_hang(refusal, tmp_path):
    data = bytearray((FROZEN / "format-1-posterior.nc").read_bytes())
    sector = data.index(b"GCOL") + 512
    data[sector : sector + 512] = bytes(512)
    (tmp_path / "posterior.nc").write_bytes(data)
    assert "it is damaged" in refusal("tree feedwater --mission-time 1 --posterior posterior.nc")


def aliases(first, levels):
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, levels)]
    return "\n".join([f"a0: &a0 {first}", *lines])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: aliases("x", 12), "line 9: with its aliases written out, it has over 3,000,000 entries"),
        (lambda: aliases("x" * 10**6, 6), "over 50,000,000 characters"),
        pytest.param(
            lambda: "name: [" + "1," * 10**7 + "]", "over 3,000,000 entries", marks=pytest.mark.slow
        ),
        (lambda: f"crews: 1e30\ncomponents: {{c: {{{PART}}}}}", "crews: 1e+30 is too large for a count"),
        (lambda: "name: " + "[" * 10**6, "nested over 20 deep"),
        (
            lambda: "name:\n- &a0 x\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(1500)),
            "nested too deeply",
        ),
        (
            lambda: f"components:\n  c: &c {{{PART}}}\n" + "".join(f"  c{n}: *c\n" for n in range(50_000)),
            "over 50,000 nodes",
        ),
        (lambda: f"components:\n  c: {{states: {list(range(10_001))}}}", "at most 10,000 names"),
        (
            lambda: (
                f"components:\n  c: &c {{{PART}}}\n"
                + "".join(f"  c{n}: *c\n" for n in range(60))
                + f"processes:\n  p:\n    parents: {[f'c{n}' for n in range(60)]}\n    p_available: {{}}"
            ),
            "is missing, and so are 1152921504606846975 more",
        ),
    ],
    ids=[
        "aliases",
        "long alias",
        "entries",
        "crews",
        "nesting",
        "nested aliases",
        "nodes",
        "states",
        "table",
    ],
)
def test_a_plant(refusal, tmp_path, text, words):
    (tmp_path / "plant.yaml").write_text("format: 1\n" + text())
    assert words in refusal("check plant.yaml", megabytes=500, seconds=20)


def test_a_belief_that_is_too_large(refusal, tmp_path):
    names = [f"c{n}" for n in range(40)]
    parts = "".join(f"  {name}: {{{PART}}}\n" for name in names)
    gate = f"processes:\n  p: {{parents: {names}, gate: or}}\n"
    (tmp_path / "plant.yaml").write_text(f"format: 1\ncomponents:\n{parts}{gate}")
    (tmp_path / "history.csv").write_text("period,p\n0,available\n1,available\n")
    message = refusal("diagnose plant.yaml history.csv --method exact")
    assert "the limit is 256 MB" in message
    assert "leave out --method exact" in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: "<label/>" * 5 * 10**6, "over 1,000,000 elements"),
        (lambda: "<not>" * 10**5, "nested over 10,000 deep"),
    ],
    ids=["elements", "nesting"],
)
def test_a_fault_tree(refusal, tmp_path, text, words):
    (tmp_path / "tree.xml").write_text("<opsa-mef>" + text())
    assert words in refusal("tree tree.xml")


def test_xml_entities_are_not_expanded(refusal, tmp_path):
    entities = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(12))
    (tmp_path / "tree.xml").write_text(f'<!DOCTYPE a [<!ENTITY a0 "x">{entities}]><opsa-mef>&a12;</opsa-mef>')
    assert "entities are never expanded" in refusal("tree tree.xml")


@pytest.mark.parametrize(
    "rows", [f"A,{10**12},low", "A,1e99,low", "\n".join(f"U{n},9999,low" for n in range(2000))], ids=range(3)
)
def test_a_history_with_too_many_periods(refusal, tmp_path, rows):
    (tmp_path / "history.csv").write_text(f"unit,period,voltmeter\n{rows}\n")
    assert "units times periods may be at most 10,000,000" in refusal("diagnose thermal history.csv")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("forecast thermal --periods HUGE", "the limit of 10,000,000"),
        ("diagnose thermal --suppose pump=failed --at HUGE", "10,000,000"),
        ("diagnose thermal thermal-history --draws HUGE", "--draws must be at most 100,000"),
        ("advise thermal thermal-history --periods HUGE", "--periods must be at most 100,000"),
        ("compare thermal --policy corrective --periods HUGE", "--periods must be at most 100,000"),
        ("compare thermal --policy corrective --periods 5 --runs HUGE", "--runs must be at most 10,000,000"),
        ("availability standby --horizon 9 --runs HUGE", "--runs must be at most 10,000,000"),
        ("availability standby --horizon HUGE --runs 2", "more than 1,000,000 events"),
        ("interactions simulated-links --runs HUGE", "--runs must be at most 10,000,000"),
        ("fit simulated-outages --draws HUGE", "--draws must be at most 100,000"),
        ("fit simulated-outages --warmup HUGE", "--warmup must be at most 100,000"),
        ("fit simulated-outages --chains HUGE", "--chains must be at most 1,000"),
        ("tree feedwater --draws HUGE", "--draws must be at most 100,000"),
    ],
)
def test_an_absurd_option(refusal, command, words):
    assert words in refusal(command.replace("HUGE", str(10**12)) + " --json")


def test_indices_of_too_many_months(refusal, tmp_path):
    rows = (f"U{n},2024-01-01,2024-01-02,forced\n" for n in range(1000))
    (tmp_path / "log.csv").write_text("unit,start,end,type\n" + "".join(rows))
    message = refusal("indices log.csv --every month --from 1950 --to 2150")
    assert "over 2,000,000 units times months" in message


def test_running_out_of_memory_below_the_limits_is_one_message(capped, tmp_path):
    (tmp_path / "lives.csv").write_text("time,event\n" + "123,failed\n" * 4_000_000)
    status, out, errors = capped("fit lives.csv", megabytes=200)
    assert (status, out) == (1, "")
    (message,) = errors.splitlines()
    assert message.startswith("Error: There is not enough memory for this job.")
