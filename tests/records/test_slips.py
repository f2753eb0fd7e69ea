"""Slips of the pen, and headers that look like others, are said rather than misread."""

import pandas as pd
import pytest

from ppl_maint.records.read import read_records
from ppl_maint.records.tables.options import ReadOptions

DAYS = ["2023-01-13", "2023-03-13", "2023-05-13", "2023-08-13", "2023-11-13"]


def log_of(starts=DAYS, ends=None, **columns):
    ends = ends or [f"{day} 10:00" for day in starts]
    return read_records(
        pd.DataFrame({"unit": "G1", "start": starts, "end": ends, **(columns or {"type": "forced"})})
    )


def test_a_short_log_is_advised_to_state_its_window():
    log = log_of()
    assert log.warnings == ()
    assert any("--from and --to" in note for note in log.notes)


def test_a_mistyped_year_is_a_warning():
    assert "on 2003-05-13" in log_of([*DAYS, "2003-05-13"]).warnings[0]
    assert "row 2 lasts about a year" in log_of(ends=[DAYS[0], "2024-03-14", *DAYS[2:]]).warnings[-1]


def test_lost_energy_is_not_lost_power():
    log = log_of(**{"type": "forced", "Capacity (MW)": 300, "Lost (MWh)": 150})
    assert (log.failures, "lost" in log.columns) == (5, False)


def test_work_orders_tell_corrective_from_preventive():
    assert log_of(**{"Work type": ["CM", "PM", "Corrective", "Preventive", "PM"]}).failures == 2


@pytest.mark.parametrize("header", ["Age (1000 h)", "Age (kh)", "Thousand hours", "Hours x1000"])
def test_thousands_of_hours_are_not_hours(header):
    table = read_records(pd.DataFrame({header: [1.5, 2.5]}), ReadOptions(column={"time": header}))
    assert table.time_unit == "thousand hours"
