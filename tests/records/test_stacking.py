"""Several files, folders, archives and sheets as one table. All the values are invented."""

import gzip
import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import ppl_maint
from ppl_maint.cli.app import app
from ppl_maint.core.errors import InputError
from ppl_maint.core.places import Places
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.read import read_records
from ppl_maint.records.tables.table import read_table


def rows(year, unit="A", months=(1, 5, 9)):
    """A header and stops of two hours. With no `unit` there is no such column."""
    stops = [[unit, f"{year}-{m:02}-01 00:00", f"{year}-{m:02}-01 02:00", "forced"] for m in months]
    return [row[not unit :] for row in [["Unit", "Start", "End", "Type"], *stops]]


def csv(table):
    return "".join(",".join(row) + "\n" for row in table)


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def folder(tmp_path):
    """Writes files, given as text or bytes by name, into the folder "logs"."""

    def write(files):
        for name, content in files.items():
            (path := tmp_path / "logs" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "logs"

    return write


YEARS = {"2023.csv": csv(rows(2023)), "2024.csv": csv(rows(2024))}


def test_a_list_a_folder_and_an_archive_read_like_one_file(folder, tmp_path):
    logs = folder(YEARS)
    (one := tmp_path / "one.csv").write_text(csv(rows(2023) + rows(2024)[1:]))
    inner = zipped({"2024.csv.gz": gzip.compress(YEARS["2024.csv"].encode())})
    litter = {"__MACOSX/._2023.csv": "\0", "old/": ""}
    (archive := tmp_path / "logs.zip").write_bytes(
        zipped({"a/2023.csv": YEARS["2023.csv"], "b.zip": inner} | litter)
    )
    frames = [pd.read_csv(logs / "2023.csv", parse_dates=["Start"]), pd.read_csv(logs / "2024.csv")]
    expected = ppl_maint.events(one)
    assert expected.failures == 6
    for source in (sorted(logs.iterdir()), logs, archive, frames, (frames[0], str(logs / "2024.csv"))):
        log = ppl_maint.events(source)
        pd.testing.assert_frame_equal(log.episodes, expected.episodes)
        assert log.warnings == ()


@pytest.mark.parametrize("command", ["events", "indices"])
def test_several_files_on_the_command_line(folder, command):
    files = map(str, sorted(folder(YEARS).iterdir()))
    result = json.loads(CliRunner().invoke(app, [command, *files, "--json"]).stdout)
    assert result["rows"]["used"] == 6


def test_headers_may_differ_in_order_case_and_a_missing_column(folder):
    later = [[*row[::-1], "x"] for row in rows(2024)]
    later[0] = ["TYPE", "end", "Start ", "unit", "Crew"]
    log = ppl_maint.events(folder({"2023.csv": YEARS["2023.csv"], "2024.csv": csv(later)}))
    assert (log.units, log.failures, log.forced_hours) == (("A",), 6, 12)
    assert "There is no column 'Crew' in '2023.csv', so those cells were taken as empty." in log.warnings


def test_a_renamed_column_is_not_taken_for_a_missing_one(folder):
    logs = folder(
        {
            "a.csv": "Unit,Start,Type,Crew,Duration (h)\nA,2023-01-01,forced,x,2\n",
            "b.csv": "Unit,Start,Type,Crew,Duration (min)\nA,2024-01-01,forced,x,120\n",
        }
    )
    with pytest.raises(
        InputError, match=r"only a.csv has 'Duration \(h\)', and only b.csv has 'Duration \(min"
    ):
        ppl_maint.events(logs)


def test_other_files_are_named_in_a_folder_and_refused_in_a_list(folder):
    others = {
        "costs.csv": "Part,Price\nFan,3\n",
        "photo.png": b"\x89PNG",
        "settings.xml": "<settings/>",
        "2025.csv": "Unit,Start,End,Type\n",
        "copy of 2024.csv": YEARS["2024.csv"],
        "~$2024.xlsx": "lock",
    }
    logs = folder(YEARS | others)
    log = ppl_maint.events(logs)
    assert log.failures == 6
    assert set(log.warnings) == {
        "Passed over 'costs.csv' (other columns).",
        "Passed over 'photo.png' (not a table, by its name).",
        "Passed over 'settings.xml' (not a table that can be read).",
        "Passed over '2025.csv' (no rows).",
        "Passed over 'copy of 2024.csv' (a copy of an earlier file).",
    }
    with pytest.raises(InputError, match=r"2023\.csv and costs\.csv cannot be read as one table"):
        ppl_maint.events([logs / "2023.csv", logs / "costs.csv"])


def test_a_damaged_file_in_a_folder_is_refused(folder):
    with pytest.raises(InputError, match=r"2025\.xlsx is not an xlsx workbook.*To leave 2025\.xlsx out"):
        ppl_maint.events(folder(YEARS | {"2025.xlsx": b"PK\x03\x04cut"}))


@pytest.mark.parametrize(
    ("source", "message"), [([], "list of tables is empty"), ("", "name .* is empty"), ([3], "not a int")]
)
def test_a_source_that_names_nothing(source, message):
    with pytest.raises(InputError, match=message):
        ppl_maint.events(source)


def test_rows_are_named_by_their_file(folder):
    later = "Stops\n" + YEARS["2024.csv"].replace("2024-05-01 02:00", "2024-04-01 02:00") + "Total,,,\n"
    log = ppl_maint.events(logs := folder(YEARS | {"2024.csv": later}))
    assert log.ledger.loc[~log.ledger["used"], ["file", "source_row", "reason"]].to_numpy().tolist() == [
        ["2024.csv", 4, "ends before it starts"],
        ["2024.csv", 6, "total"],
    ]
    assert set(log.entries["row"]) == set(log.ledger.loc[log.ledger["used"], "row"])
    assert any("(ends before it starts): row 4 of 2024.csv." in warning for warning in log.warnings)
    folder({"2024.csv": later.replace("2024-09-01 00:00", "row 2")})
    with pytest.raises(InputError, match=r"^Row 5 of 2024\.csv: 'row 2' in 'Start' is not a date"):
        ppl_maint.events(logs)


@pytest.mark.parametrize(
    ("message", "located"),
    [
        ("See rows 3, 10, 11 and 1,200 more.", "See rows 3, 10 of a, row 1 of b and 1,200 more."),
        ("logs, rows 12 and 14: 3 rows differ", "rows 2, 4 of b: 3 rows differ"),
        ("The log's row 12, 3 days on, isn't 'row 12'", "The log's row 2 of b, 3 days on, isn't 'row 12'"),
    ],
)
def test_locating_rows_in_a_message(message, located):
    assert Places("logs", ("a", "b"), (0, 10)).locate(message) == located


def test_facts_that_differ_become_columns(folder):
    files = {
        f"status {number}-{year}.csv": f"# Turbine: T{number}\n# Site: Hill\n# Exported: {year}-12-31\n"
        + csv(rows(year, ""))
        for number in (1, 2)
        for year in (2023, 2024)
    }
    table = read_table(logs := folder(files), LOG_HEADERS)
    assert (table.facts, table.headers) == ({"Site": "Hill"}, ["Start", "End", "Type", "Turbine"])
    assert ppl_maint.events(logs).summary()["failures"].tolist() == [6, 6]
    assert ppl_maint.events(logs, where={"Exported": "2024-12-31"}).failures == 6


def test_the_intervals_that_files_state_are_joined_and_a_gap_is_a_warning(folder):
    def status(year, zone="UTC"):
        interval = f"{year}-01-01 00:00:00 - {year + 1}-01-01 00:00:00 (365 days)"
        return {f"{year}.csv": f"# Time zone: {zone}\n# Time interval: {interval}\n{csv(rows(year))}"}

    table = read_table(folder(status(2021) | status(2022)), LOG_HEADERS)
    assert table.facts == {"Time zone": "UTC", "Time interval": "2021-01-01 00:00:00 - 2023-01-01 00:00:00"}
    assert table.warnings == []
    zone, gap = read_table(folder(status(2025, "CET")), LOG_HEADERS).warnings
    assert "different values of 'Time zone', 'UTC', 'CET'" in zone
    assert "no file covers 2023-01-01 to 2025-01-01" in gap


@pytest.mark.parametrize("names", [("T1", "T2"), ("2001", "2002")])
def test_files_that_cover_the_same_dates_are_not_one_unit_unasked(folder, names):
    logs = folder({f"{name}.csv": csv(rows(2024, "", (1 + n, 5, 9))) for n, name in enumerate(names)})
    with pytest.raises(InputError, match=r'cover the same dates.*--column "unit=File".*--column unit='):
        ppl_maint.events(logs)
    apart = ppl_maint.events(logs, column={"unit": "File"})
    assert (apart.units, apart.failures) == (names, 6)
    assert ppl_maint.events(logs, column={"unit": ""}).failures == 4


@pytest.mark.parametrize(
    ("names", "warned"),
    [(("log 2023", "log 2024"), False), (("Dec 23", "Jan 24"), False), (("T_1_2023", "T_2_2024"), True)],
)
def test_files_that_follow_each_other_are_one_log(folder, names, warned):
    log = ppl_maint.events(folder({f"{name}.csv": csv(rows(2023 + n, "")) for n, name in enumerate(names)}))
    assert (len(log.units), log.failures) == (1, 6)
    assert any('--column "unit=File"' in warning for warning in log.warnings) == warned


def test_files_of_the_same_name_are_told_apart_by_their_folders(folder):
    logs = folder({"T1/log.csv": csv(rows(2023, "")), "T2/log.csv": csv(rows(2024, ""))})
    for source in (logs, sorted(logs.glob("*/log.csv"))):
        assert ppl_maint.events(source, column={"unit": "File"}).units == ("T1/log", "T2/log")


def test_a_single_file_has_its_name_and_facts_as_columns_too(text_file):
    path = text_file("# Site: Hill\n" + csv(rows(2024, "")) + "Total,,\n", name="T1.csv")
    assert ppl_maint.events(path, column={"unit": "Site+File"}).units == ("Hill T1",)


def test_life_tables_are_not_pooled_unsaid(folder):
    lives = read_records(
        folder({"fans.csv": "Age,Failed\n5,1\n9,0\n", "pumps.csv": "Age,Failed\n7,1\n8,1\n"})
    )
    assert any('--column "group=File"' in warning for warning in lives.warnings)


def test_sheets_of_different_years_or_units_are_stacked_unasked(workbook):
    assert ppl_maint.events(workbook(**{"2023": rows(2023), "2024": rows(2024)})).failures == 6
    path = workbook(Notes=[["Invented"], ["stops"]], Presses=rows(2024, "P1"), Lathes=rows(2024, "L1"))
    log = ppl_maint.events(path)
    assert (log.units, log.failures) == (("L1", "P1"), 6)
    assert log.ledger["sheet"].tolist() == ["Presses"] * 3 + ["Lathes"] * 3
    assert (
        ppl_maint.events(path, sheet="Lathes").units == ppl_maint.events(path, sheet="la*").units == ("L1",)
    )
    assert "Passed over 'book.xlsx [Notes]' (other columns)." in ppl_maint.events(path, sheet="all").warnings


def test_sheets_that_share_units_are_stacked_only_if_asked(workbook):
    path = workbook(merged=["A2:A4"], North=rows(2024, "M1"), South=rows(2024, "M1", (2, 6, 10)))
    with pytest.raises(InputError, match=r"'North', 'South' could each be the table.*--sheet all"):
        ppl_maint.events(path)
    log = ppl_maint.events(path, sheet="all")
    assert (log.units, log.failures) == (("M1",), 6)
    assert any('--column "unit=Sheet+Unit"' in warning for warning in log.warnings)
    assert ppl_maint.events(path, sheet="all", column={"unit": "Sheet+Unit"}).units == (
        "North M1",
        "South M1",
    )


def test_a_sheet_named_all_is_still_picked_by_its_name(workbook):
    path = workbook(All=rows(2023), Other=rows(2024))
    with pytest.raises(InputError, match=r"--sheet '\*'"):
        ppl_maint.events(path)
    assert [ppl_maint.events(path, sheet=sheet).failures for sheet in ("all", "*")] == [3, 6]


def test_results_in_the_folder_are_not_read_and_every_input_is_recorded(folder, tmp_path):
    logs = folder(YEARS)
    ppl_maint.events(logs, out=logs)
    again = ppl_maint.events(logs, out=logs)
    assert (len(again.ledger), again.warnings) == (6, ())
    assert any("episodes.csv" in note and "ppl-maint saved" in note for note in again.notes)
    assert [each["name"] for each in again.provenance["inputs"]] == list(YEARS)
    (archive := tmp_path / "all.zip").write_bytes(
        zipped({f"x/{p.name}": p.read_bytes() for p in logs.glob("[!.]*")})
    )
    assert len(ppl_maint.events(archive).ledger) == 6


def test_no_file_of_a_folder_is_overwritten(folder):
    logs = folder({"2023.csv": YEARS["2023.csv"], "rows.csv": YEARS["2024.csv"]})
    with pytest.raises(InputError, match=r"would overwrite 'rows\.csv', which this run reads"):
        ppl_maint.events(logs, out=logs, force=True)
    assert Path(logs, "rows.csv").read_text() == YEARS["2024.csv"]


def test_edp_s_two_logbooks_stack(public_data):
    files = [public_data / "maintenance" / f"edp_failures_{year}.csv" for year in (2016, 2017)]
    table = read_table(files, LOG_HEADERS)
    assert (len(table.cells), table.text("Turbine_ID").nunique(), table.warnings) == (28, 5, [])
