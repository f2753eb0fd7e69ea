import numpy as np
import pandas as pd
import pytest

from ppl_maint.analysis.interactions.reading import read_timeline
from ppl_maint.records.read import read_outage_log
from ppl_maint.records.tables.options import ReadOptions

#: Unit, component, type, and the hours of its start and end.
ROWS = [
    ("A", "pump", "forced", 10, 12),
    ("A", "fan", "forced", 20, 25),
    ("A", "pump", "forced", 22, 23),  # while the unit is down for the fan
    ("A", "", "forced", 30, 33),
    ("A", "fan", "forced", 40, 41),
    ("A", "pump", "planned", 50, 54),
    ("A", "fan", "forced", 60, 61),
    ("A", "fan", "forced", 70, 71),
    ("A", "pump", "forced", 80, 81),
    ("B", "fan", "forced", 5, 6),
    ("B", "valve", "planned", 50, 51),
]


def read(new_at_start=False, planned_renews=False):
    origin = pd.Timestamp("2020-01-01")
    frame = pd.DataFrame(ROWS, columns=["unit", "component", "type", "start", "end"])
    for edge in ("start", "end"):
        frame[edge] = origin + pd.to_timedelta(frame[edge], unit="h")
    log = read_outage_log(frame, ReadOptions(from_="2020-01-01", to="2020-01-05"))
    return read_timeline(log, new_at_start, planned_renews)


def test_clocks_stop_in_every_outage_of_their_own_unit():
    reading = read()
    timeline = reading.timeline
    assert timeline.parts == ("fan", "pump")
    assert timeline.end == pytest.approx([10, 18, 30, 45, 54, 63, 78, 5, 94])
    assert timeline.age_after[1] == pytest.approx([10, 8, 12, 27, 36, 45, 15, 5, 94])
    assert reading.year == pytest.approx((78 + 94) / 2 / 96 * 8766)


def test_a_failure_counts_only_later_and_only_in_its_unit():
    timeline = read().timeline
    assert timeline.counts(1)[0].tolist() == [0, 0, 0, 1, 2, 3, 0, 0, 1]
    assert timeline.counts(0)[1].tolist() == [0, 1, 0, 0, 0, 0, 1, 0, 0]


def test_first_runs_are_known_only_if_parts_were_new():
    assert read().timeline.whole_lives.tolist() == [3, 2]
    assert read(new_at_start=True).timeline.whole_lives.tolist() == [5, 3]


def test_a_planned_renewal_restarts_the_age_and_the_counts():
    timeline = read(planned_renews=True).timeline
    last = np.flatnonzero(timeline.failed[1])[-1]
    assert (timeline.age_after[1, last], timeline.counts(1)[0, last]) == (pytest.approx(63 - 39), 2)


def test_runs_are_censored_by_the_record_and_marked_if_under_way():
    runs = read().timeline.runs(np.array([1]))
    assert runs.lower == pytest.approx([10, 8, 45, 15, 94])
    assert runs.failed.tolist() == [True, True, True, False, False]
    assert runs.under_way.tolist() == [True, False, False, False, True]


def test_what_is_left_out_is_said():
    reading = read()
    notes = " ".join(reading.notes)
    assert "1 failure with no component" in notes
    assert "1 part with no failure: 'valve'" in notes
    assert "2 of 8 failures came together" in reading.warnings[0]
