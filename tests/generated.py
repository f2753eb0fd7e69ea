"""What the property tests share. `EXAMPLES=50 pytest tests/properties` tries fifty times as many cases."""

import os
import re

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

#: Cells that have broken readers, or could.
AWKWARD = [
    *[
        "",
        " ",
        "-",
        "n/a",
        "nan",
        "inf",
        "-inf",
        "#DIV/0!",
        "TRUE",
        "yes",
        "?",
        '"',
        "''",
        "x" * 300,
        "Total",
    ],
    *["0", "-0", "-1", "1", "2", "0.5", "1,5", "1.234", "1,234", "1 000", "100%", "0%", "1e-320", "1e308"],
    *[
        "1e999",
        "-1e308",
        "9" * 19,
        "9" * 400,
        "1" * 5000,
        "²",
        "٣",
        "½",
        "1/0",
        "3-5",
        "<5",
        "5 h",
        "$5",
        "5 k€",
    ],
    *["2024", "2024-02", "2024-Q1", "2024-02-30", "2024-01-01", "01/02/2024", "13/13/13", "0001-01-01"],
    *[
        "9999-12-31",
        "9999-12-31T23:59:59-12:00",
        "0001-01-01T00:00+14:00",
        "1800-01-01",
        "2024-03-31 02:30 CET",
    ],
    *[
        "2024-01-01T00:00Z",
        "2024-01-01 00:00 +99:99",
        "24:00",
        "99:99",
        "9" * 30 + ":00",
        "45000",
        "1700000000",
    ],
    *[
        "forced",
        "planned",
        "failed",
        "suspended",
        "truth",
        "ditto",
        "a / b",
        "/",
        "+",
        "(",
        "\\",
        "é",
        "\u200b",
    ],
]
CELLS = st.sampled_from(AWKWARD) | st.text(max_size=6) | st.floats().map(repr) | st.integers().map(str)


def examples(count):
    return settings(
        max_examples=count * int(os.environ.get("EXAMPLES", "1")),
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def edited_rows(draw, rows):
    """A table after a few slips: in a cell, in a whole column, or in its shape."""
    rows = [list(row) for row in rows]
    for _ in range(draw(st.integers(1, 4))):
        row = draw(st.integers(0, len(rows) - 1))
        column = draw(st.integers(0, len(rows[0]) - 1))
        other = draw(st.integers(0, len(rows[0]) - 1))
        match draw(
            st.sampled_from(["cell"] * 5 + ["column", "swap", "copy", "drop", "repeat", "cut", "only"])
        ):
            case "cell":
                rows[row][column] = draw(CELLS)
            case "column":
                cell = draw(CELLS)
                for each in rows[1:]:
                    each[column] = cell
            case "swap":
                rows[0][column], rows[0][other] = rows[0][other], rows[0][column]
            case "copy":
                rows[row][column] = rows[row][other]
            case "drop" if len(rows[0]) > 1:
                rows = [each[:column] + each[column + 1 :] for each in rows]
            case "repeat":
                rows.insert(draw(st.integers(0, len(rows))), list(rows[row]))
            case "cut":
                rows[row][column:] = [""] * (len(rows[0]) - column)
            case "only":
                rows = [rows[0], list(rows[row])]
    return rows


@st.composite
def damaged(draw, data):
    """Bytes after a bad copy."""
    data = bytearray(data)
    for _ in range(draw(st.integers(1, 4))):
        place = draw(st.randoms(use_true_random=True)).randrange(len(data) + 1)
        piece = draw(st.binary(min_size=1, max_size=4) | st.sampled_from([b"\0", b"\xff" * 4, b'"', b"\r"]))
        match draw(st.sampled_from(["overwrite"] * 4 + ["insert", "delete", "truncate"])):
            case "overwrite":
                data[place : place + len(piece)] = piece
            case "insert":
                data[place:place] = piece
            case "delete":
                del data[place : place + len(piece)]
            case "truncate":
                del data[place:]
    return bytes(data)


@st.composite
def edited_text(draw, text, words=CELLS):
    """YAML or XML with a few words replaced, by others of its own or by new ones, or lines lost or moved."""
    lines, chance = text.splitlines(), draw(st.randoms(use_true_random=True))
    own = sorted(set(re.findall(r"[\w.-]+", text)))
    for _ in range(draw(st.integers(1, 3))):
        line = chance.randrange(len(lines))
        edit = draw(st.sampled_from(["number", "number", "word", "word", "value", "lose", "repeat"]))
        if edit == "lose" and len(lines) > 1:
            del lines[line]
        elif edit == "repeat":
            lines.insert(chance.randrange(len(lines)), lines[line])
        else:
            pattern = {"number": r"\b\d[\d.e-]*", "value": r"(?<=: ).+|(?<==\")[^\"]*"}.get(edit, r"[\w.-]+")
            spots = [(n, found) for n, each in enumerate(lines) for found in re.finditer(pattern, each)]
            if spots:
                line, found = chance.choice(spots)
                word = draw(words | st.sampled_from(own))
                lines[line] = lines[line][: found.start()] + word + lines[line][found.end() :]
    return "\n".join(lines)
