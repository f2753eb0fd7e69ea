import pytest

from ppl_maint.core.errors import InputError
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


def test_a_unit_and_a_component_name_one_part_and_unused_columns_are_said(tmp_path):
    table = read(tmp_path, "Unit,Component,Repair time (h),Colour\nU1,Pump,30,red\n,Pump,20,blue\n")
    assert table.rows["failure_downtime"].to_dict() == {"U1 / Pump": 30, "Pump": 20}
    assert "did not use 'Colour'" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("group,failure_cost\npump,5\nPump,6\n", "row 3.*listed twice"),
        ("group,failure_cost\npump,-5\n", "row 2.*above zero"),
        ("group,failure_cost\npump,lots\nfan,3\n", "row 2.*not a number"),
        ("group,Failure cost (k$),Planned cost ($)\npump,5,900\n", "different units"),
        ("group,colour\npump,red\n", "no column of costs"),
    ],
)
def test_a_wrong_table_names_its_row(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
