"""Tables in xls, ods, JSON and ENTSO-E's XML. All the values are invented."""

import json
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import pytest
from spreadsheets import write_ods

import ppl_maint
from ppl_maint.core.errors import InputError
from ppl_maint.records.outages.vocabulary import LOG_HEADERS
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.table import read_table

CASES = Path(__file__).parents[1] / "cases" / "records"
STOPS = [
    {"unit": "A", "start": "2024-01-01 00:00", "end": "2024-01-01 06:00"},
    {"unit": "B", "start": "2024-02-01 00:00", "end": "2024-02-01 02:00"},
]


def totals(source, **options):
    log = ppl_maint.events(source, **options)
    return len(log.units), log.failures, round(log.forced_hours, 4)


def test_an_xls_workbook_has_the_cells_that_an_xlsx_one_would():
    table = read_table(CASES / "stops.xls", LOG_HEADERS)
    assert table.cells.to_numpy().tolist() == [
        ["Lüfter", datetime(2024, 3, 1, 6, 30), time(6, 30), timedelta(hours=6), False, 1200.5],
        ["Lüfter", datetime(2024, 4, 2), time(0), timedelta(hours=36), False, "#DIV/0!"],
        [7, datetime(2024, 5, 3, 8), time(8), timedelta(hours=3), True, ""],
    ]
    assert list(table.cells.index) == [3, 4, 5]
    assert "Read the sheet 'Stops', and not 'Notes', 'Old copy'" in table.notes[0]


def test_a_damaged_xls_workbook_is_refused(tmp_path):
    data = (CASES / "stops.xls").read_bytes()
    for size in (8, 600, 2000):
        (tmp_path / "cut.xls").write_bytes(data[:size])
        with pytest.raises(InputError, match="it is damaged"):
            ppl_maint.events(tmp_path / "cut.xls")


def cell(inside="", **attributes):
    spaces = {"number": "table", "formula": "table", "error": "calcext"}
    written = " ".join(
        f'{spaces.get(key.split("_")[0], "office")}:{key.removeprefix("error_").replace("_", "-")}="{value}"'
        for key, value in attributes.items()
    )
    return f"<table:table-cell {written}>{inside}</table:table-cell>"


def text(words, **attributes):
    return cell(f"<text:p>{words}</text:p>", value_type="string", **attributes)


def test_an_ods_workbook_has_the_cells_that_an_xlsx_one_would(tmp_path):
    comment = "<office:annotation><text:p>Ask stores</text:p></office:annotation>"
    header = "".join(map(text, ["Unit", "Start", "Clock", "Duration", "Planned", "Cost", "Price"]))
    rows = [
        (2, cell(number_columns_repeated=1024)),
        (1, header),
        (
            1,
            cell(f"{comment}<text:p>Fan<text:s/><text:span>1</text:span></text:p>", number_rows_spanned=2)
            + cell("<text:p>1.3.24</text:p>", value_type="date", date_value="2024-03-01T06:30:00")
            + cell(value_type="time", time_value="PT06H30M00S")
            + cell(value_type="time", time_value="PT36H00M00S")
            + cell(value_type="boolean", boolean_value="false")
            + cell(
                "<text:p>1.200,50</text:p>", value_type="currency", value=1200.5, number_columns_repeated=2
            ),
        ),
        (
            1,
            "<table:covered-table-cell/>"
            + cell(value_type="date", date_value="2024-04-02")
            + cell(number_columns_repeated=3)
            + text("#DIV/0!", error_value_type="error", formula="of:=1/0")
            + cell(formula="of:=F4"),
        ),
        (1_048_000, cell(number_columns_repeated=16_384)),
    ]
    table = read_table(write_ods(tmp_path / "stops.ods", Stops=rows, Hidden=rows), LOG_HEADERS)
    assert table.cells.to_numpy().tolist() == [
        ["Fan 1", datetime(2024, 3, 1, 6, 30), time(6, 30), timedelta(hours=36), False, 1200.5, 1200.5],
        ["Fan 1", datetime(2024, 4, 2), "", "", "", "#DIV/0!", ""],
    ]
    assert list(table.cells.index) == [4, 5]
    assert "such as G5" in table.warnings[0]


def test_an_xlsb_workbook_has_the_cells_that_an_xlsx_one_would():
    table = read_table(CASES / "stops.xlsb", LOG_HEADERS)  # SheetJS wrote it
    first = ["Pümpe 1", datetime(2024, 1, 1), datetime(2024, 1, 1, 6), timedelta(hours=6), 12.5, True, "seal"]
    assert table.cells.iloc[0].tolist() == first
    assert table.cells["Unit"].tolist() == ["Pümpe 1", "Pümpe 1", "B"]
    assert table.cells["MW"].tolist() == [12.5, -3, 1234567.891]
    assert table.cells["Note"].tolist() == ["seal", "seal", "#DIV/0!"]
    assert "and not 'Old'" in table.notes[0]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (b"\x05\x10\x00", "damaged"),  # a cell that is cut short
        (b"\x00\x04\xff\xff\x0f\x00\x04\x09\xff\x3f" + bytes(6) + b"\x01", "XFD1048576"),  # the last cell
    ],
)
def test_a_damaged_or_vast_xlsb_sheet_is_refused(tmp_path, more, message):
    with zipfile.ZipFile(CASES / "stops.xlsb") as old, zipfile.ZipFile(tmp_path / "log.xlsb", "w") as new:
        for part in old.namelist():
            new.writestr(part, old.read(part) + more * part.endswith("sheet2.bin"))
    with pytest.raises(InputError, match=message):
        ppl_maint.events(tmp_path / "log.xlsb")


def test_elexon_json():
    assert totals(CASES / "elexon.json") == (2, 10, 30)


def nested(stop):
    return {"asset": {"name": stop["unit"]}, "outage": {"start": stop["start"], "end": stop["end"]}}


@pytest.mark.parametrize(
    "document",
    [
        json.dumps(STOPS),
        json.dumps(STOPS, indent=2),
        "\n".join(map(json.dumps, STOPS)),
        json.dumps({"count": 2, "id": 9, "status": "ok", "start": 0, "data": STOPS}),
        json.dumps({"result": {"fields": [{"id": "unit", "type": "text"}], "records": STOPS}}),
        "\n".join(json.dumps({"page": 1, "data": [stop]}) for stop in STOPS),
        json.dumps(list(map(nested, STOPS))),
        json.dumps({"type": "FeatureCollection", "features": [{"properties": stop} for stop in STOPS]}),
        json.dumps([{"unit": s["unit"], "stops": [{"start": s["start"], "end": s["end"]}]} for s in STOPS]),
    ],
    ids=["list", "indented", "lines", "wrapper", "deep wrapper", "pages", "nested", "features", "by unit"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_shapes_of_json(text_file, document, encoding):
    assert totals(text_file(document, encoding, "log.json")) == (2, 2, 8)


def test_a_folder_of_json_messages_keeps_each_as_a_row_and_names_their_details(tmp_path):
    profile = [{"startTime": "2024-01-01 00:00", "endTime": "2024-01-01 01:00", "capacity": 0}]
    for number, stop in enumerate(STOPS):
        more = {"mrid": number, "revision": 1, "type": "forced", "status": "active", "profile": profile}
        (tmp_path / f"{number}.json").write_text(json.dumps(stop | more))
    log = ppl_maint.events(tmp_path)
    assert (log.failures, log.forced_hours) == (2, 8)
    assert any("The lists under 'profile' were not read" in warning for warning in log.warnings)


def test_what_a_wrapper_states_beside_its_records_is_kept_as_facts(text_file):
    path = text_file(json.dumps({"Turbine": "T3", "next": None, "data": STOPS}))
    assert read_table(path, LOG_HEADERS).facts == {"Turbine": "T3"}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (json.dumps(STOPS, indent=1)[:-9], r"line \d+: this is not valid JSON"),
        (json.dumps({"forced": STOPS, "planned": STOPS}), "'forced', 'planned' could each be the table"),
        ('[{"unit": "A", "unit": "B"}]', "the key 'unit' twice"),
        ('[["unit", "start"], ["A", 1]]', "not a list of records"),
        ('{"unit": {"0": "A", "1": "B"}}', "has no list of records"),
        ('{"data": []}', "no rows of data"),
        ("[]", "no rows of data"),
        (json.dumps([STOPS[0], STOPS[1] | {"end": "soon"}]), "row 2: 'soon' in 'end' is not a date"),
        (
            "<?xml version='1.0'?><!-- <a> --><orders/>",
            "XML or HTML that starts <orders>, and not an ENTSO-E",
        ),
        ("<Acknowledgement_MarketDocument/>", "answer that it has no data"),
        ("<Unavailability_MarketDocument><type>", "not valid XML"),
    ],
)
def test_other_documents_are_refused(text_file, document, message):
    with pytest.raises(InputError, match=message):
        ppl_maint.events(text_file(document))


def test_a_header_in_brackets_is_not_json(text_file):
    assert totals(text_file("[Unit],Start,End\nA,2024-01-01 00:00,2024-01-01 06:00")) == (1, 1, 6)


def test_entsoe_documents():
    log = ppl_maint.events(CASES / "entsoe-documents.zip")
    result = log.to_dict()
    assert (len(log.units), log.failures, log.forced_hours, log.utc) == (2, 3, 17, True)
    assert (result["episodes"]["forced derating"], result["episodes"]["planned"]) == (1, 1)
    aside = log.ledger[~log.ledger["used"]]
    assert dict(zip(aside["file"], aside["reason"], strict=True)) == {
        "002.xml": "superseded revision",
        "003.xml": "document for a whole plant",
        "006.xml": "cancelled",
    }
    assert any("--where Level=plant" in warning for warning in log.warnings)
    plants = ppl_maint.events(CASES / "entsoe-documents.zip", where={"Level": "plant"})
    assert (plants.units, plants.to_dict()["episodes"]["forced derating"]) == (("Lakeside",), 1)


def document(name):
    with zipfile.ZipFile(CASES / "entsoe-documents.zip") as archive:
        return archive.read(name).decode()


def test_each_period_has_its_own_resolution_and_a_point_holds_until_the_next(text_file):
    points = [(31, 0), (1, 50), (11, 50)]
    period = (
        "<Available_Period><timeInterval><start>2023-03-02T00:00Z</start><end>2023-03-02T01:00Z</end>"
        "</timeInterval><resolution>PT1M</resolution>"
        + "".join(f"<Point><position>{at}</position><quantity>{mw}</quantity></Point>" for at, mw in points)
        + "</Available_Period></TimeSeries>"
    )
    table = read_table(text_file(document("004.xml").replace("</TimeSeries>", period)), LOG_HEADERS)
    rows = table.cells[["Start", "End", "Available capacity (MW)"]].to_numpy()
    assert [(start[8:16], end[8:16], mw) for start, end, mw in rows] == [
        ("01T00:00", "01T04:00", "0"),
        ("01T04:00", "01T12:00", "120"),
        ("02T00:00", "02T00:30", "50"),
        ("02T00:30", "02T01:00", "0"),
    ]


def test_a_cancellation_with_no_series_supersedes_its_outage(tmp_path):
    first = document("001.xml")
    head = first[: first.index("<TimeSeries>")].replace("<revisionNumber>2", "<revisionNumber>3")
    files = {
        "1.xml": first,
        "2.xml": head + "<docStatus><value>A13</value></docStatus></Unavailability_MarketDocument>",
        "3.xml": document("007.xml"),
        "grid.xml": first.replace(">A80<", ">A78<"),
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    log = ppl_maint.events(tmp_path)
    assert (log.failures, log.forced_hours) == (1, 3)
    assert "Passed over 'grid.xml' (no outage of a unit or a plant)." in log.warnings


def test_a_plant_that_has_no_documents_for_units_is_named(tmp_path):
    (tmp_path / "1.xml").write_text(document("001.xml"))
    (tmp_path / "2.xml").write_text(document("003.xml").replace("Lakeside", "Hillside"))
    assert "leaves out 'Hillside'" in read_table(tmp_path, LOG_HEADERS).warnings[0]
    assert len(read_table(tmp_path, LOG_HEADERS, ReadOptions(where={"Plant": "Hillside"})).cells) == 1


@pytest.mark.parametrize(
    ("where", "expected"), [(None, (10, 8, 225.9667)), ({"Level": "plant"}, (7, 5, 49.1333))]
)
def test_hungary_s_documents(public_data, where, expected):
    assert totals(public_data / "outages" / "entsoe_hu_documents.zip", where=where) == expected
