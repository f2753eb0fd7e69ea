"""Archives, JSON, ods and XML that are past a limit, each read under a cap on memory and CPU time."""

import gzip
import io
import struct
import zipfile

import pytest
from spreadsheets import write_ods

from ppl_maint.core import limits

LOG = "unit,start,end\nA,2024-01-01 00:00,2024-01-01 06:00\n"
ENTSOE = "<Unavailability_MarketDocument>"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def altered(data, offset, form, value):
    """The archive with one field of each member's entry in its directory changed."""
    before, *entries = data.split(b"PK\x01\x02")
    field = struct.pack(form, value)
    changed = (entry[: offset - 4] + field + entry[offset - 4 + len(field) :] for entry in entries)
    return b"PK\x01\x02".join([before, *changed])


def nested(levels):
    data = zipped({"log.csv": LOG})
    for _ in range(levels - 1):
        data = zipped({"inner.zip": data})
    return data


@pytest.mark.parametrize(
    ("archive", "words"),
    [
        (lambda: zipped({f"{n}.csv": "" for n in range(limits.FILES + 1)}, 0), "over 50,000 files"),
        (
            lambda: altered(zipped({"a.csv": LOG, "b.csv": LOG}), 24, "<I", 3 * 10**8),
            "expands to over 500 MB",
        ),
        (lambda: altered(zipped({"a.csv": bytes(2 * 10**8)}), 24, "<I", 10), "damaged zip archive"),
        (lambda: zipped({"a.csv.gz": gzip.compress(b"1" * 10**7) * 1000}), "a.csv.gz expands to over 500 MB"),
        (lambda: nested(limits.ARCHIVE_LEVELS + 1), "over 3 levels of zip archives"),
        (lambda: altered(zipped({"a.csv": LOG}), 8, "<H", 1), "'a.csv' has a password"),
        (lambda: zipped({"a.csv": LOG}, zipfile.ZIP_BZIP2), "compressed in a way that is not read"),
    ],
    ids=["members", "total size", "false size", "gzip inside", "nesting", "password", "method"],
)
def test_an_archive(refusal, tmp_path, archive, words):
    (tmp_path / "logs.zip").write_bytes(archive())
    assert words in refusal("events logs.zip", megabytes=150)


def test_nothing_in_an_archive_is_written_to_disk(capped, tmp_path):
    (work := tmp_path / "work").mkdir()
    (work / "logs.zip").write_bytes(zipped({"../log.csv": LOG, "b.zip": nested(limits.ARCHIVE_LEVELS - 1)}))
    status, _, errors = capped("events work/logs.zip --json")
    assert status == 0, errors
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["logs.zip", "work"]
    assert not (tmp_path.parent / "log.csv").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: "[" + "{}," * (limits.JSON_VALUES // 2) + "{}]", "over 20,000,000 JSON values"),
        (lambda: '{"a":' * 10**6, "over 50 levels of nesting"),
        (lambda: '{"a":' * 51 + "1" + "}" * 51, "over 50 levels of nesting"),
        (lambda: "\n".join(f'{{"{n}": 1}}' for n in range(15_000)), "over 100,000,000 cells"),
        (lambda: ENTSOE + "<a/>" * 2 * 10**6, "over 1,000,000 elements"),
        (lambda: ENTSOE + "<a>" * 10**5, "nested over 10,000 deep. Download it again"),
        (lambda: ENTSOE + " " * limits.DOCUMENT_BYTES, "is over 50 MB"),
        (lambda: f'<!DOCTYPE a [<!ENTITY a "aaaa">]>{ENTSOE}&a;', "entities are never expanded"),
    ],
    ids=["values", "depth", "just too deep", "sparse", "elements", "nesting", "size", "entity"],
)
def test_a_document(refusal, tmp_path, text, words):
    (tmp_path / "log").write_text(text())
    assert words in refusal("events log")


def filled(columns):
    attributes = f'table:number-columns-repeated="{columns}" office:value-type="string"'
    return f"<table:table-cell {attributes}><text:p>unit</text:p></table:table-cell>"


@pytest.mark.parametrize(
    ("prologue", "rows", "words"),
    [
        ("", [(10**12, filled(1))], "over 5,000,000 rows"),
        ("", [(1, filled(10**12))], "over 20,000 columns"),
        ("", [(10**6, filled(1000))], "over 100,000,000 cells"),
        ("", [(1, "<table:table-cell>" + "<text:p>" * 10**5)], "over 10,000 levels of XML"),
        ('<!DOCTYPE a [<!ENTITY a "aaaa">]>', [(2, filled(1))], "defines XML entities"),
    ],
    ids=["rows", "columns", "cells", "nesting", "entity"],
)
def test_an_ods_workbook(refusal, tmp_path, prologue, rows, words):
    write_ods(tmp_path / "log.ods", prologue, Stops=rows)
    assert words in refusal("events log.ods")
