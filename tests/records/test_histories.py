"""Assets' runs on the calendar, and the kinds of planned work."""

import numpy as np
import pandas as pd
import pytest

import ppl_maint
from ppl_maint.records.runs.histories import Histories
from ppl_maint.records.runs.operating_time import life_runs
from ppl_maint.records.runs.planned_work import planned_work, with_renewals

ORIGIN, HOUR = pd.Timestamp("2024-01-01"), pd.Timedelta(hours=1)


def log_of(rows, hours, first=0, **options):
    frame = pd.DataFrame(rows, columns=["unit", "component", "type", "start", "end"])
    for edge in ("start", "end"):
        frame[edge] = ORIGIN + frame[edge] * HOUR
    return ppl_maint.events(frame, from_=ORIGIN + first * HOUR, to=ORIGIN + hours * HOUR, **options)


def test_spells_are_cut_at_the_ends_of_months_and_at_the_last_event():
    # January ends at hour 744, and February at hour 1,440.
    rows = [
        ("A", "pump", "forced", 100, 110),
        ("A", "pump", "planned", 700, 800),
        ("A", "pump", "forced", 1000, 1020),
    ]
    spells = Histories.of(log_of(rows, 1500), "component").spells
    assert spells[["start", "end", "young", "old", "season", "failed", "under_way"]].to_numpy().tolist() == [
        [0, 100, 0, 100, 0, True, True],
        [100, 690, 0, 590, 0, False, False],
        [690, 890, 590, 790, 1, True, False],
        [890, 1310, 0, 420, 1, False, False],
        [1310, 1370, 420, 480, 2, False, False],
    ]
    assert spells["period"].tolist() == [0, 0, 1, 2, 2]


def awkward_log(seed):
    """Stops on whole days, so that many meet each other, the ends of months and the ends of the window."""
    rng, days = np.random.default_rng(seed), [9, 60, 425, 1900][seed % 4]
    start = 24 * rng.integers(-2, days + 2, 50)
    end = start + 24 * rng.choice([1, 1, 2, 1 + days // 9], 50)
    names = (
        rng.choice(each, 50) for each in (list("ABCDE"), ["fan", "pump"], ["forced", "forced", "planned"])
    )
    rows = [*zip(*names, start, end, strict=True), ("Idle", "fan", "planned", -24, 24 * days + 24)]
    return log_of(rows, 24 * days, first=12 * (seed % 2))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("by", "renews"), [("component", False), ("unit+component", True), ("fleet", True)])
def test_spells_keep_the_hours_and_the_failures_of_a_plain_fit(seed, by, renews):
    log = awkward_log(seed)
    histories, plain = Histories.of(log, by, planned_renews=renews), life_runs(log, by, planned_renews=renews)
    runs, spells = histories.runs, histories.spells.eval("hours = end - start")
    by_run = spells.groupby("run")
    assert by_run["hours"].sum().to_numpy() == pytest.approx((runs["end"] - runs["start"]).to_numpy())
    assert by_run["failed"].sum().tolist() == runs["failed"].tolist()
    assert (spells["old"] - spells["young"]).to_numpy() == pytest.approx(spells["hours"].to_numpy())

    by_month = np.zeros((len(histories.assets), len(histories.months) - 1))
    np.add.at(by_month, (spells["asset"], spells["month"]), spells["hours"])
    assert by_month == pytest.approx(np.diff(histories.clock)[histories.unit])

    fitted = runs[runs["fitted"]]
    assert (fitted["end"] - fitted["start"]).to_numpy() == pytest.approx(plain.length)
    assert fitted["failed"].tolist() == plain.failed.tolist()
    assert histories.assets["series_name"][fitted["asset"]].tolist() == [
        plain.series_names[each] for each in plain.series
    ]


def test_long_and_short_planned_work_are_two_kinds_and_only_the_chosen_kind_renews():
    rows = [("A", "pump", "planned", 1000 * n, 1000 * n + (2, 50)[n % 2]) for n in range(1, 9)]
    rows += [("A", "", "planned", 9000, 9100), ("A", "fan", "forced", 9500, 9510)]
    work = planned_work(log := log_of(rows, 10_000), "component")
    assert work.groupby(["component", "work"]).size().to_dict() == {
        ("fan", "unit overhauls"): 1,
        ("pump", "long planned work"): 4,
        ("pump", "short planned work"): 4,
        ("pump", "unit overhauls"): 1,
    }
    histories = Histories.of(with_renewals(log, work, {"pump": ["long planned work"]}), "component")
    renewed = histories.runs.query("after_planned")
    assert set(histories.assets["component"][renewed["asset"]]) == {"pump"}
    assert renewed["start"].tolist() == [1000, 2948, 4896, 6844]
