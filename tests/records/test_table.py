import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from ppl_maint.core.errors import InputError
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.numbers import read_numbers
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.table import read_table

PRICES = Vocabulary({"part": ["component"], "price": ["unit price"]})
CLEAN = "Part,Price\nLüfter,1200.5\nPump,80\n"
EXPECTED = {"Lüfter": 1200.5, "Pump": 80.0}


def prices(source, **options):
    table = read_table(source, PRICES, ReadOptions(**options))
    columns = table.match(PRICES, required=["part", "price"])
    return dict(zip(table.text(columns["part"]), read_numbers(table, columns["price"]), strict=True))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"],
)
def test_usual_encodings_need_no_flag(text_file, encoding):
    assert prices(text_file(CLEAN, encoding)) == EXPECTED


def test_a_guessed_code_page_is_a_warning_and_the_flag_settles_it(text_file):
    path = text_file("Part,Price\nŁódź,3\n", "cp1250")
    assert "--encoding" in read_table(path, PRICES).warnings[0]
    assert prices(path, encoding="cp1250") == {"Łódź": 3}


def test_a_stray_byte_in_utf8_is_named_and_does_not_garble_the_rest(tmp_path):
    (tmp_path / "a.csv").write_bytes(CLEAN.encode() + b"Caf\xe9,4\n")
    with pytest.raises(InputError, match=r"row 4.*--encoding"):
        prices(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Part;Price\nLüfter;1.200,5\nPump;80\n",
        "Part\tPrice\r\nLüfter\t1 200,5\r\nPump\t80\r\n",
        "Part|Price\rLüfter|1'200.5\rPump|80",
        "sep=;\nPart;Price\nLüfter;1200,5\nPump;80\n",
        'COMPONENT , unit_price (EUR)\n Lu\u0308fter\u00a0, "€1,200.50" \nPump,€80\n',
        "Prices, by part, for 2024\n\n,Part,,Price\n,Lüfter,,1200.5\n,,,\n,Pump,,80\n\n",
        "Part,Price\n,[EUR]\nLüfter,1200.5\nPart,Price\nPump,8e1\nTotal,1280.5\nSource: stores, 2024\n",
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(text_file, text):
    assert prices(text_file(text)) == EXPECTED


def test_parquet_gzip_and_frames_read_like_the_clean_file(tmp_path):
    frame = pd.DataFrame({"Part": pd.Categorical(EXPECTED), "Price": pd.array([1200.5, 80], "Float64")})
    original = frame.copy()
    frame.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(CLEAN.encode()))
    titled = pd.DataFrame([["Part", "Price"], *EXPECTED.items()], columns=["Stores", "Unnamed: 1"])
    for source in (frame, frame.set_index("Part"), titled, tmp_path / "a.parquet", tmp_path / "a.csv.gz"):
        assert prices(source) == EXPECTED
    pd.testing.assert_frame_equal(frame, original)


def test_the_ledger_numbers_rows_as_a_spreadsheet_does(text_file):
    path = text_file("Prices\nPart,Price\nFan,1\n\nPump,2\nTotal Energies valve,3\nTotal,6\n")
    table = read_table(path, PRICES, ReadOptions(where={"part": ["FAN", "total energies valve"]}))
    assert table.ledger().to_numpy().tolist() == [
        [3, True, ""],
        [5, False, "not selected by --where"],
        [6, True, ""],
        [7, False, "total"],
    ]


def test_the_sheet_and_header_row_are_found(workbook):
    path = workbook(
        Notes=[["Price"], ["In euros"]], Data=[["Stores"], [], ["Part", "Price"], *EXPECTED.items()]
    )
    assert prices(path) == EXPECTED


def test_like_sheets_need_the_flag(workbook):
    path = workbook(Old=[["Part", "Price"], ["Fan", 1]], New=[["Part", "Price"], ["Fan", 2]])
    with pytest.raises(InputError, match=r"'Old', 'New'.*--sheet"):
        prices(path)
    assert prices(path, sheet="new") == prices(path, sheet=2) == {"Fan": 2}


def test_a_merged_cell_fills_its_rows_in_a_large_workbook(workbook):
    path = workbook(merged=["B2:B3"], Data=[["Part", "Price"], ["Fan", 1], ["Pump"]])
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/media/image1.png", bytes(3_000_000))
    assert prices(path) == {"Fan": 1, "Pump": 1}


def test_a_number_that_would_overflow_is_refused(text_file):
    with pytest.raises(InputError, match="row 2: '1e308' in 'Price' is too large"):
        prices(text_file("Part,Price\nFan,1e308\n"))


def test_a_number_that_nothing_could_be_divided_by_is_zero(text_file):
    assert prices(text_file("Part,Price\nFan,1e-320\nPump,1e-30\n")) == {"Fan": 0, "Pump": 1e-30}


@pytest.mark.parametrize("cell", [10**400, 1j])
def test_a_cell_that_is_no_float_is_refused(cell):
    with pytest.raises(InputError, match="in 'Price' is not a"):
        prices(
            pd.DataFrame(
                {"Part": ["Fan"], "Price": pd.Series([cell], dtype=object if cell.real else complex)}
            )
        )


def test_a_formula_without_a_result_is_a_warning(workbook):
    path = workbook(Data=[["Part", "Price"], ["Fan", 1], ["Pump", "=B2*2"]])
    assert "B3" in read_table(path, PRICES).warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "price"),
    [
        ("Part;Price\nFan;1.234\n", {"decimal": "comma"}, 1234),
        ("Part;Price\nFan;1.234\n", {"decimal": "."}, 1.234),
        ("Part;Price;Mass\nFan;1.234;0,5\n", {}, 1234),
        ("Part;Price\nFan;1,234\nPump;0,5\n", {}, 1.234),
        ("Part,Price\nFan,1.234\n", {}, 1.234),
        ('Part,Price\nFan,"1,234"\nPump,80\n', {}, 1234),
    ],
)
def test_what_settles_the_decimal_mark(text_file, text, options, price):
    assert prices(text_file(text), **options)["Fan"] == price


def test_missing_markers_are_empty(text_file):
    assert np.isnan(list(prices(text_file("Part,Price\nFan,NA\nPump,-\nMill,\n")).values())).all()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Part;Price\nFan;1.234\n", {}, r"row 2: '1.234' in 'Price'.*--decimal"),
        ("Part;Price\nFan;1,5\nPump;2,5\nMill;3.5\n", {}, r"row 4: '3.5'.*decimal comma"),
        ("Part,Price\nFan,1\nPump,#DIV/0!\n", {}, r"table.csv, row 3: '#DIV/0!' in 'Price' is not a number"),
        ("Part,Price\nFan,$1\nPump,€2\n", {}, r"row 3: '€2'"),
        ("Part,Price\nFan,inf\n", {}, "not a finite number"),
        ("Part,Price\nFan,1\nPump,1,200\n", {}, "row 3: more cells than the header"),
        ('Part,Price\nFan,1\n"Pump,2\nMill,3\n', {}, "row 3: a quotation mark"),
        ("Part,Price,Price\nFan,1,2\n", {}, "could each be the price column"),
        ("Part,Mass\nFan,1\n", {}, "no price column among 'Part', 'Mass'"),
        ("Fan,1\nPump,2\n", {}, "no header"),
        ("Part,Price\n", {}, "no rows of data"),
        ("", {}, "no rows of data"),
        ("<html><table></table></html>", {}, "Save it as CSV"),
        ("PK\x03\x04broken", {}, "not an xlsx workbook"),
        ("PAR1broken", {}, "damaged Parquet"),
        (CLEAN, {"where": {"Part": "Fan"}}, "no row has 'Fan' in 'Part'.*'Pump'"),
        (CLEAN, {"column": {"price": "Cost"}}, "no column 'Cost'.*'Part', 'Price'"),
        (CLEAN, {"column": {"cost": "Price"}}, "The roles are part, price"),
        (CLEAN, {"sheet": "Data"}, "not a workbook"),
        (CLEAN, {"encoding": "nonesuch"}, "--encoding"),
        (CLEAN, {"timezone": "Europe"}, "--timezone"),
        (CLEAN, {"dates": "iso"}, "day-first or month-first"),
    ],
)
def test_bad_input_is_named(text_file, text, options, message):
    with pytest.raises(InputError, match=message):
        prices(text_file(text), **options)


def test_facts_above_the_header_are_kept(text_file):
    lines = [
        "# Exported at 2020-06-02 10:15:00",
        "#",
        "# Turbine: Hilltop 3, north row",
        "#Time zone=UTC",
        "# Time interval: 2020-04-01 00:00:00 - 2020-06-01 00:00:00 (61 days)",
        "# See https://example.org",
        "Title: not a fact",
    ]
    table = read_table(text_file("\n".join([*lines, CLEAN])), Vocabulary({"part": [], "price": []}))
    assert table.facts == {
        "Turbine": "Hilltop 3, north row",
        "Time zone": "UTC",
        "Time interval": "2020-04-01 00:00:00 - 2020-06-01 00:00:00 (61 days)",
    }
