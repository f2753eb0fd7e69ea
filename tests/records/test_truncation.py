"""A log as it stood at a cut is the same whatever came after the cut."""

import pandas as pd
import pytest

import ppl_maint
from ppl_maint.records.outages.truncation import log_as_of

CUT = pd.Timestamp("2022-01-01")
COLUMNS = ["unit", "component", "type", "start", "end", "cost"]
PAST = [
    ("A", "pump", "forced", "2020-03-01", "2020-03-03", 10),
    ("A", "pump", "forced", "2021-02-01", None, 20),
    ("A", "fan", "planned", "2021-06-01", "2021-06-20", 30),
    ("B", "fan", "forced", "2020-08-01", "2020-08-02", 40),
    ("C", "pump", "forced", "2021-12-30", None, 50),
    ("C", "fan", "forced", "2020-12-01", "2020-12-05", 50),
]


def read(rows, to="2024", **more):
    return ppl_maint.events(
        pd.DataFrame(rows, columns=COLUMNS), from_="2020", to=to, column={"cost": "cost"}, **more
    )


def assert_same(one, other):
    assert (one.units, one.window) == (other.units, other.window)
    pd.testing.assert_frame_equal(one.episodes, other.episodes)
    pd.testing.assert_frame_equal(one.entries, other.entries)
    pd.testing.assert_series_equal(one._background.costs, other._background.costs)


@pytest.mark.parametrize("to", ["2022", "2024"])
def test_later_rows_and_ends_change_nothing(to):
    quiet = [
        *PAST,
        ("B", "pump", "forced", "2021-12-20", "2022-01-02", 5),
        ("B", "fan", "forced", "2023-01-01", "2023-01-02", 1),
    ]
    busy = [
        *PAST,
        ("B", "pump", "forced", "2021-12-20", "2023-05-01", 9000),
        ("C", "pump", "forced", "2022-01-01", "2022-02-01", 60),
        ("A", "valve", "forced", "2022-05-01", "2022-05-02", 70),
        ("D", "pump", "forced", "2022-06-01", "2022-06-02", 80),
    ]
    one, other = (log_as_of(read(rows, to), CUT) for rows in (quiet, busy))
    assert_same(one, other)
    assert one.units == ("A", "B", "C") and one.failures == 6
    assert one.episodes.query("open")["unit"].tolist() == ["B", "C"]
    assert one.episodes["hours"].isna().sum() == 1


def test_it_is_what_the_reader_makes_of_the_earlier_rows(small_log):
    past = ppl_maint.events(small_log[small_log["start"] < CUT], from_="2020", to="2022")
    whole = ppl_maint.events(small_log, from_="2020", to="2025")
    cut = log_as_of(log_as_of(whole, pd.Timestamp("2023-01-01")), CUT)
    pd.testing.assert_frame_equal(cut.episodes, past.episodes)
    assert cut.ledger["used"].sum() == past.ledger["used"].sum()
    assert log_as_of(past, CUT) is past


def test_later_replacements_installations_and_retirements_change_nothing():
    def with_sides(retired, more_assets, more_replacements):
        assets = [("A", "2010-01-01", retired), ("B", "2010-01-01", "2021-03-01"), ("C", "2020-06-01", None)]
        replacements = [("A", "pump", "2020-09-01"), ("C", "fan", "2021-09-01"), *more_replacements]
        return read(
            [*PAST, ("A", "fan", "forced", "2022-02-01", "2022-02-02", 1)],
            assets=pd.DataFrame(
                [*assets, ("Q", "2015-01-01", None), *more_assets], columns=["Unit", "Installed", "Retired"]
            ),
            replacements=pd.DataFrame(replacements, columns=["Unit", "Component", "Date"]),
        )

    one = log_as_of(with_sides(None, [], []), CUT)
    later = [("A", "fan", "2022-01-15"), ("F", "pump", "2023-01-01")]
    other = log_as_of(with_sides("2022-03-01", [("E", "2022-07-01", None)], later), CUT)
    assert_same(one, other)
    pd.testing.assert_frame_equal(one._background.renewals, other._background.renewals)
    assert other.units == ("A", "B", "C", "Q")
    assert other.episodes.query("kind == 'inactive'")["unit"].tolist() == ["B", "C"]


def test_whether_a_silent_machines_orders_resume_is_not_known_at_the_cut():
    def orders(*later):
        months = [
            ("P", "2020-01-01", "2024-01-01"),
            ("Q", "2020-01-01", "2021-01-01"),
            ("R", "2021-01-01", "2024-01-01"),
        ]
        rows = [
            (unit, day)
            for unit, *span in months
            for day in pd.date_range(*span, freq="20D", inclusive="left")
        ]
        table = pd.DataFrame([*rows, *later], columns=["Equipment", "Actual start"])
        return ppl_maint.events(table.assign(**{"Order type": "PM01"}), from_="2020", to="2024")

    stopped, resumed = orders(), orders(("Q", pd.Timestamp("2023-12-01")))
    assert stopped.episodes.query("kind == 'inactive'")["unit"].tolist() == ["Q", "R"]
    one, other = log_as_of(stopped, CUT), log_as_of(resumed, CUT)
    pd.testing.assert_frame_equal(one.episodes, other.episodes)
    assert one.episodes.query("kind == 'inactive'")["unit"].tolist() == ["R"]
