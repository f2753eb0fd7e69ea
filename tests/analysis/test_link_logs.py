"""What `interactions` makes of units that are silent or hold one part, and of repair times."""

import numpy as np
import pandas as pd
import pytest

import ppl_maint
from ppl_maint.analysis.interactions.reading import read_timeline
from ppl_maint.core.bundled import bundled
from ppl_maint.core.errors import InputError
from ppl_maint.examples.linked_log import START, LinkedPart, linked_log

PARTS = {"Fan": LinkedPart(1.0, 900), "Mill": LinkedPart(1.5, 1200), "Pump": LinkedPart(2.0, 1500)}
HOURS = 70_000
CUT, END = pd.Timestamp("2008-01-01"), START + pd.Timedelta(hours=HOURS)


@pytest.fixture(scope="module")
def log():
    return linked_log(PARTS, HOURS, np.random.default_rng(0), units=["A", "B"])


def read(source, **options):
    return read_timeline(ppl_maint.events(source, **options), False, False)


def found(frame):
    return ppl_maint.interactions(frame, method="paper", min_points=99, runs=20, progress=False)


def with_row(frame, unit, kind, start, end):
    row = {"unit": unit, "component": "", "type": kind, "start": start, "end": end}
    return pd.concat([frame, pd.DataFrame([row])], ignore_index=True)


def test_a_unit_whose_log_ends_early_is_refused_until_a_row_explains_it(log):
    short = log[log["unit"].eq("A") | (log["start"] < CUT)]
    last = short.loc[short["unit"].eq("B"), "end"].max()
    with pytest.raises(InputError, match=f"unit 'B' has no row after {last:%Y-%m-%d}.*'retired'"):
        found(short)
    assert not read(with_row(short, "B", "retired", CUT, END)).doubts
    assert not read(short, to=CUT).doubts
    assert not read(short, where={"unit": "A"}).doubts
    assert "may be wrong: unit 'B'" in found(with_row(short, "B", "reserve", END, END)).warnings[0]


def test_a_unit_whose_log_begins_late_is_refused(log):
    late = log[log["unit"].eq("A") | (log["start"] > CUT)]
    with pytest.raises(InputError, match="unit 'B' has no row before 2008-0"):
        read(late)
    assert not read(with_row(late, "B", "inactive", START, CUT)).doubts


def test_a_hole_in_a_units_log_gets_a_warning(log):
    hole = log["unit"].eq("B") & log["start"].between(CUT, pd.Timestamp("2010-01-01"))
    (doubt,) = read(log[~hole]).doubts
    assert "unit 'B' has no row from 2007-" in doubt


def test_a_unit_with_no_failures_beside_busy_ones_is_refused(log):
    with pytest.raises(InputError, match="unit 'C' has 0 failures"):
        read(with_row(log, "C", "planned", CUT, CUT + pd.Timedelta(days=2)))
    assert read(with_row(log, "C", "reserve", END, END)).doubts


@pytest.mark.parametrize(
    ("parts", "hours", "units"),
    [
        (PARTS, 1_500, 60),
        (dict.fromkeys("ab", LinkedPart(0.6, 500)), 50_000, 5),
        (dict.fromkeys("abcdefghijklmnopqrst", LinkedPart(5.0, 3000)), 12_000, 2),
    ],
    ids=["sparse", "bunched", "new"],
)
def test_complete_logs_raise_no_doubt(parts, hours, units):
    frame = linked_log(parts, hours, np.random.default_rng(0), units=[f"U{n}" for n in range(units)])
    assert not read(frame, from_=START).doubts


def test_the_bundled_logs_raise_no_doubt():
    assert not any(read(bundled(f"simulated-{name}.csv")).doubts for name in ("links", "outages"))


@pytest.mark.parametrize(
    ("joint", "words"), [(" / ", "no unit holds two parts"), (" ", "no unit has failures")]
)
def test_a_log_with_a_unit_for_each_part_is_refused(log, joint, words):
    with pytest.raises(InputError, match=words):
        read(log.assign(unit=log["unit"] + joint + log["component"]))


def test_units_of_one_part_are_left_out_of_a_mixed_log(log):
    alone = log[log["unit"].eq("B") & log["component"].eq("Fan")].assign(unit="C / Fan")
    mixed = found(pd.concat([log, alone], ignore_index=True))
    assert mixed.parts["observed"].tolist() == found(log).parts["observed"].tolist()
    assert any("Left out 1 unit" in note and "'C / Fan'" in note for note in mixed.notes)


def test_the_plant_has_the_repair_times_of_the_log(log):
    hours = (log["end"] - log["start"]) / pd.Timedelta(hours=1)
    lengths = {"Mill": 5.0, "Pump": 0.0}
    ends = log["start"] + pd.to_timedelta(log["component"].map(lengths).fillna(hours / 10), unit="h")
    plant = found(log.assign(end=ends)).plant
    value = {path: each.value for path, each in plant.parameters.items()}
    assert {part: value[f"{part}.repair.time.mean"] for part in lengths} == lengths
    mean = value["Fan.repair.time.scale"] * np.exp(value["Fan.repair.time.shape"] ** 2 / 2)
    assert mean == pytest.approx(hours[log["component"].eq("Fan")].mean() / 10, rel=1e-3)
