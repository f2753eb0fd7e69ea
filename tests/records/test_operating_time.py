import numpy as np
import pandas as pd
import pytest

from ppl_maint.core.errors import InputError
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import grouping, life_runs, planned_stops, repair_runs
from ppl_maint.records.tables.options import ReadOptions

ORIGIN = pd.Timestamp("2024-01-01")


def log_of(rows, hours=1000):
    frame = pd.DataFrame(rows, columns=["unit", "component", "type", "start", "end"])
    for edge in ("start", "end"):
        frame[edge] = ORIGIN + pd.to_timedelta(frame[edge], unit="h")
    return read_records(frame, ReadOptions(from_=ORIGIN, to=ORIGIN + pd.Timedelta(hours=hours)))


def lengths(runs, name):
    """A part's runs, with the censored ones negative."""
    rows = np.array(runs.series_names)[runs.series] == name
    return np.where(runs.failed, runs.length, -runs.length)[rows].tolist()


@pytest.fixture(scope="module")
def log():
    return log_of(
        [
            ("A", "pump", "forced", 100, 110),
            ("A", "fan", "forced", 105, 130),
            ("A", "pump", "planned", 300, 400),
            ("A", "pump", "forced derating", 450, 480),
            ("A", "pump", "forced", 500, 520),
            ("B", "fan", "forced", -50, 40),
            ("B", "fan", "forced", 900, 1200),
        ]
    )


def test_a_clock_stops_while_its_unit_is_down_and_only_its_own_failure_renews_it(log):
    runs = life_runs(log, grouping(log, None))
    assert runs.groups == ("fan", "pump")
    assert lengths(runs, "A / pump") == [100, 270, -480]
    assert lengths(runs, "A / fan") == [100, -750]
    assert lengths(runs, "B / pump") == [-860]
    assert lengths(runs, "B / fan") == [860]
    assert np.isnan(runs.start_age).all()


def test_overlapping_failures_of_two_parts_are_one_failure_of_the_unit(log):
    assert lengths(life_runs(log, "unit"), "A") == [100, 270, -480]
    assert repair_runs(log, "unit").length.tolist() == [30, 20, 100]


def test_a_planned_renewal_censors_a_run_and_starts_a_new_part(log):
    runs = life_runs(log, "component", planned_renews=True)
    assert lengths(runs, "A / pump") == [-170, 100, -480]
    assert lengths(runs, "A / fan") == [100, -750]
    assert (runs.skipped, runs.under_way.sum(), runs.renewed_by_plan.tolist()) == (
        {"pump": 1},
        2,
        [False, True],
    )
    assert not life_runs(log, "component", new_at_start=True).under_way.any()


def test_each_units_part_borrows_from_the_same_part_of_other_units(log):
    runs = life_runs(log, "unit+component")
    fleets = {name: runs.fleets[fleet] for name, fleet in zip(runs.groups, runs.fleet, strict=True)}
    assert fleets == {"A / fan": "fan", "A / pump": "pump", "B / fan": "fan", "B / pump": "pump"}


def test_an_unfinished_repair_is_censored_and_an_earlier_one_is_left_out(log):
    runs = repair_runs(log, "component")
    assert runs.failures.tolist() == [1, 2]
    assert runs.length[~runs.failed].tolist() == [100]
    assert planned_stops(log, "component").to_numpy().tolist() == [["pump", 100]]


def test_a_failure_with_no_running_since_the_last_is_counted_but_is_no_new_life():
    log = log_of(
        [("A", "", "forced", 100, 110), ("A", "", "planned", 110, 150), ("A", "", "forced", 150, 160)]
    )
    runs = life_runs(log, "unit")
    assert (lengths(runs, "A"), runs.repeats) == ([100, -840], {"A": 1})
    assert any("1 failure came with no running" in note for note in runs.notes)


def test_the_failure_that_opens_the_window_is_counted_but_not_fitted():
    log = log_of([("A", "", "forced", 0, 10), ("A", "", "forced", 400, 410)])
    runs = life_runs(log, "unit")
    assert (lengths(runs, "A"), runs.skipped, runs.under_way.any()) == ([390, -590], {"A": 1}, False)
    with pytest.raises(InputError, match="--from"):
        life_runs(log, "unit", new_at_start=True)
    with pytest.raises(InputError, match="--from and --to"):
        life_runs(log_of([("A", "", "forced", 0, 1000)]), "unit")


def test_an_overhaul_of_the_whole_unit_is_no_component():
    log = log_of(
        [
            ("A", "pump", "forced", 5, 10),
            ("A", "Whole unit", "planned", 50, 90),
            ("A", "fan", "planned", 95, 99),
        ]
    )
    assert life_runs(log, "component").groups == ("fan", "pump")


def test_a_unit_that_never_ran_is_named_and_left_out():
    runs = life_runs(log_of([("A", "", "forced", 10, 20), ("B", "", "planned", -5, 2000)]), "unit")
    assert runs.groups == ("A",)
    assert any("never ran" in note and "'B'" in note for note in runs.notes)


@pytest.mark.parametrize("seed", range(5))
def test_clocks_match_an_hour_by_hour_count(seed):
    rng = np.random.default_rng(seed)
    starts = rng.choice(np.arange(-20, 300), 25, replace=False)
    rows = [
        (
            "A",
            rng.choice(["x", "y"]),
            rng.choice(["forced", "forced", "planned"]),
            start,
            start + rng.integers(1, 15),
        )
        for start in starts
    ]
    runs = life_runs(log_of(rows, hours=300), "component")
    for part in ("x", "y"):
        own = [(start, end) for _, name, kind, start, end in rows if (name, kind) == (part, "forced")]
        expected, clock = [], 0
        for hour in range(300):
            if any(start == hour for start, _ in own) and not any(start < hour <= end for start, end in own):
                expected, clock = expected + [clock] * (clock > 0), 0
            clock += not any(start <= hour < end for *_, start, end in rows)
        assert lengths(runs, f"A / {part}") == expected + [-clock] * (clock > 0)


def test_recurrent_ages_become_the_runs_between_them():
    table = pd.DataFrame(
        {
            "unit": list("aaabb"),
            "hours": [10, 25, 40, 5, 30],
            "event": ["failure", "failure", "end", "start", "end"],
        }
    )
    runs = life_runs(read_records(table), "group")
    assert (lengths(runs, "a"), lengths(runs, "b")) == ([10, 15, -15], [-25])
    assert runs.start_age.tolist() == [0, 5]


def test_zeros_and_ties_are_read_as_rounded_and_noted(make_runs):
    zeros, ties = make_runs([0, 8, 20]), make_runs([10, 10, 4], [10, 10, np.inf])
    assert (zeros.lower[0], zeros.upper[0]) == (0, 4)
    assert (ties.lower[0], ties.upper[0]) == (9.5, 10.5)
    assert "length of zero" in zeros.notes[0]
    assert "rounded" in ties.notes[0]
    assert make_runs([10, 10, 4]).exact.all()


def test_a_grouping_that_the_records_lack_is_refused():
    with pytest.raises(InputError, match="--column component=HEADER"):
        grouping(log_of([("A", "", "forced", 10, 20)]), "component")


def test_a_unit_named_after_its_component_is_that_part_alone():
    rows = [
        ("A / pump", "pump", "forced", 100, 110),
        ("A / pump", "", "reserve", 200, 500),
        ("A / spare", "", "reserve", 0, 900),
        ("B / fan", "fan", "forced", 100, 110),
        ("B / fan", "pump", "forced", 300, 310),
    ]
    runs = life_runs(log_of(rows), "component")
    assert sorted(runs.series_names) == ["A / pump / pump", "B / fan / fan", "B / fan / pump"]
    assert lengths(runs, "A / pump / pump") == [100, -590]
