import pytest

from ppl_maint.errors import InputError
from ppl_maint.records.costs import read_costs


def read(tmp_path, text):
    (tmp_path / "costs.csv").write_text(text, encoding="utf-8")
    return read_costs(tmp_path / "costs.csv")


def test_a_table_as_engineers_head_it(tmp_path):
    table = read(
        tmp_path, "Part;Corrective cost (EUR);PM cost;Planned downtime (days)\nPump;1.200,5;300;0,5\n"
    )
    assert table.rows.loc["Pump"].to_dict() == {
        "failure_cost": 1200.5,
        "planned_cost": 300,
        "planned_downtime": 12,
    }
    assert table.in_hours == ("planned_downtime",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("group,failure_cost\npump,5\nPump,6\n", "row 3.*listed twice"),
        ("group,failure_cost\npump,-5\n", "row 2.*above zero"),
        ("group,failure_cost\npump,lots\nfan,3\n", "row 2.*not a number"),
        ("group,colour\npump,red\n", "no column of costs"),
    ],
)
def test_a_wrong_table_names_its_row(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
