"""`rank` against figures worked by hand, a simulation, and `study`."""

import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import ppl_maint
from ppl_maint import InputError

YEAR = 8760
HEADERS = ["System", "Component", "Failure mode", "S", "O", "D", "Spares cost", "Downtime (h)"]


def sheet(*rows, **columns):
    return pd.DataFrame(rows, columns=HEADERS).assign(**columns)


def rank(*args, **options):
    return ppl_maint.rank(*args, progress=False, **options)


def by_part(table):
    return table.set_index("part")


def chance(score):
    """Of a failure in a year, at the middle of the band: a 7 is one in 1 to 2 years."""
    return 1 - math.exp(-1 / (math.sqrt(2) * 2.0 ** (7 - score)))


HAND = sheet(
    ["Boiler", "Tube", "Leak", 7, 7, 4, 20_000, 50],
    ["Boiler", "Tube", "Burst", 9, 3, 5, 90_000, 200],
    ["Boiler", "Damper", "Sticks", 3, 6, 2, 1_000, 2],
    ["Turbine", "Blade", "Cracks", 5, 5, 8, 3_000_000, 1_000],
    ["Turbine", "Gauge", "Drifts", 5, 5, 1, 100, 0],
)
PAPER = {"loss_rate": 11_840, "variable_cost": 160, "acceptable_risk": 2_080_000}


@pytest.fixture(scope="module")
def by_hand():
    return rank(HAND, **PAPER)


def test_the_papers_equations_by_hand(by_hand):
    modes, parts = by_hand.modes(), by_part(by_hand.summary())
    assert modes["rpn"].tolist() == [196, 135, 36, 200, 25]
    assert modes.loc[0, ["maintenance_cost", "production_loss"]].tolist() == [28_000, 592_000]
    risk = chance(7) * 620_000 + chance(3) * 2_490_000
    tube = parts.loc["Tube"]
    assert tube[["risk", "risk_index", "mpi"]].tolist() == pytest.approx(
        [risk, risk / 2.08e6, 196 * risk / 2.08e6]
    )
    assert tube["probability"] == pytest.approx(1 - (1 - chance(7)) * (1 - chance(3)))
    assert parts.index.tolist() == ["Blade", "Tube", "Damper", "Gauge"]
    assert parts["priority"].tolist() == parts["priority_high"].tolist() == [1, 2, 3, 4]
    assert parts["critical_by"].tolist() == ["risk", "severity, occurrence", "occurrence", ""]
    assert by_hand.programme()["part"].tolist() == ["Blade", "Tube", "Damper"]


@pytest.mark.parametrize(
    ("options", "critical"),
    [
        ({"critical_severity": 5}, ["Blade", "Tube", "Damper", "Gauge"]),
        ({"critical_occurrence": 7}, ["Blade", "Tube"]),
        ({"critical_risk_index": 1.2}, ["Tube", "Damper"]),
        ({"critical_severity": 11, "critical_occurrence": 11, "critical_risk_index": 9}, []),
    ],
)
def test_thresholds_can_be_changed(options, critical, tmp_path):
    assert rank(HAND, out=tmp_path, **PAPER, **options).programme()["part"].tolist() == critical


def test_risks_add_up_the_tree(by_hand):
    tree, parts = by_hand.rollup().set_index("name"), by_part(by_hand.summary())
    assert tree.index.tolist() == ["All", "Turbine", "Boiler"]
    assert tree.loc["Boiler", "risk"] == pytest.approx(parts.loc[["Tube", "Damper"], "risk"].sum())
    assert tree.loc["Turbine", "probability"] == pytest.approx(1 - (1 - chance(5)) ** 2)
    assert tree["critical_parts"].tolist() == [3, 1, 2]
    assert tree["share_of_risk"].iloc[1:].sum() == pytest.approx(1)


def test_risk_by_frequency_counts_every_failure():
    often = sheet(["A", "Filter", "Blocks", 3, 10, 2, 500, 0])
    plain, counted = rank(often), rank(often, risk="frequency", horizon=2 * YEAR)
    assert counted.summary()["risk"][0] == pytest.approx(500 * 2 * 4 * math.sqrt(2))
    assert any("--risk frequency" in text for text in plain.warnings)
    assert plain.acceptable_risk == pytest.approx(500 * -math.expm1(-4 * math.sqrt(2)))
    assert counted.acceptable_risk == pytest.approx(500 * 2 * 4 * math.sqrt(2))


def test_without_costs_it_ranks_by_downtime_and_then_by_rpn(tmp_path):
    timed = rank(HAND.drop(columns="Spares cost"), out=tmp_path)
    assert timed.to_dict()["risk_unit"] == "hours down"
    assert by_part(timed.summary()).loc["Blade", "risk"] == pytest.approx(1000 * chance(5))
    bare = rank(HAND.iloc[:, :6], out=tmp_path)
    assert bare.summary()["rpn"].tolist() == [200, 196, 36, 25]
    assert bare.summary()["mpi"].isna().all() and bare.acceptable_risk is None


def test_a_part_without_a_cost_or_an_occurrence_is_kept_and_named(tmp_path):
    gaps = sheet(
        *HAND.values,
        ["Fuel", "Belt", "Snaps", 9, 8, 9, None, None],
        ["Fuel", "Pin", "Shears", 7, None, 2, 5, 1],
    )
    result = rank(gaps, out=tmp_path, **PAPER)
    assert result.programme()["part"].tolist()[-2:] == ["Belt", "Pin"]
    assert sum("row 6" in text or "row 7" in text for text in result.warnings) == 2


def test_a_stated_life_gives_the_classical_interval_and_the_chance_in_any_year():
    life = stats.weibull_min(3, scale=20_000)
    row = sheet(
        ["A", "Seal", "Wears", 7, None, 9, 50_000, 0], **{"Weibull shape": 3, "Weibull scale (h)": 20_000}
    )
    result = rank(row.assign(**{"Planned cost": 5_000}))

    def cost_rate(age):
        return (50_000 * life.cdf(age) + 5_000 * life.sf(age)) / integrate.quad(life.sf, 0, age)[0]

    best, task = optimize.minimize_scalar(cost_rate, bounds=(1e3, 3e4)), result.programme().iloc[0]
    assert (task["task"], task["policy"]) == ("replace", "age")
    assert [task["interval"], task["cost_replace"]] == pytest.approx([best.x, best.fun * YEAR], rel=2e-3)
    years = np.cumsum(life.rvs(40_000, random_state=0)) // YEAR
    share = len(np.unique(years)) / (years[-1] + 1)
    assert result.summary()["probability"][0] == pytest.approx(share, abs=4 * math.sqrt(0.25 / years[-1]))
    assert result.summary()["occurrence"][0] == 6  # a mean life of just over two years


WATCHED = sheet(["A", "Bearing", "Wears", 7, 7, 2, 10_000, 100], **{"Planned cost": 20_000})


@pytest.mark.parametrize(
    ("columns", "task", "how", "rounds"),
    [
        ({}, "monitor", "offline", None),
        ({"S": 8}, "monitor", "online", None),
        ({"D": 6}, "run-to-failure", "", None),
        ({"Monitoring": "none"}, "run-to-failure", "", None),
        ({"D": 8, "Monitoring": "on-line"}, "monitor", "online", None),
        ({"P-F interval (days)": 60}, "monitor", "offline", 720),
        ({"P-F interval (days)": 3}, "monitor", "online", None),
        ({"Monitoring": "on-line", "Monitoring cost": 60_000}, "run-to-failure", "", None),
    ],
)
def test_whether_and_how_to_monitor(columns, task, how, rounds):
    row = rank(WATCHED.assign(**columns), loss_rate=1000).programme().iloc[0]
    assert (row["task"], row["monitoring"]) == (task, how)
    assert row["interval"] == pytest.approx(rounds or np.nan, nan_ok=True)


def test_the_cost_of_monitoring_by_hand_and_the_cheaper_task_wins():
    row = rank(WATCHED.assign(**{"Monitoring cost": 3_000}), loss_rate=1000).programme().iloc[0]
    assert row["cost_monitor"] == pytest.approx((0.8 * 20_000 + 0.2 * 110_000) / math.sqrt(2) + 3_000)
    worn = WATCHED.assign(**{"Weibull shape": 6, "Weibull scale (h)": 12_000, "Monitoring": "yes"})
    chosen = [rank(worn.assign(D=score), loss_rate=1000).programme().iloc[0] for score in (1, 5)]
    assert [row["task"] for row in chosen] == ["monitor", "replace"]
    assert all("would save less" in row["reason"] for row in chosen)


def test_a_hazardous_failure_is_not_left_to_happen_in_silence():
    row = rank(WATCHED.assign(S=9, D=10), loss_rate=1000).programme().iloc[0]
    assert row["task"] == "run-to-failure" and "redesign" in row["warnings"]


def test_time_until_the_trend_reaches_its_alert(tmp_path):
    days = np.arange(0, 200, 5)
    noise = np.random.default_rng(0).normal(0, 0.02, len(days))
    times = pd.Timestamp("2025-01-01") + pd.to_timedelta(days, "D")
    readings = pd.DataFrame({"part": "bearing", "date": times, "value": 2 + 0.01 * days + noise})
    watched = WATCHED.assign(**{"Indicator": "Vibration (mm/s)", "Alert level": 5})
    row = rank(watched, readings=readings, loss_rate=1000, out=tmp_path).programme().iloc[0]
    assert row["hours_to_alert_low"] < 24 * (300 - 195) < row["hours_to_alert_high"] < 24 * 115
    assert (row["indicator"], row["alert"]) == ("Vibration (mm/s)", 5)
    beyond = rank(watched, readings=readings.assign(value=readings["value"] + 4))
    assert any("If higher is worse, act now" in text for text in beyond.warnings)
    with pytest.raises(InputError, match="none of its parts"):
        rank(watched, readings=readings.assign(part="fan"))


@pytest.mark.parametrize(
    ("reading", "trend", "hours", "words"),
    [
        (3, 0.5, 96, "in 4.0 days"),
        (6, 0.5, 0, "act now"),
        (3, 0, np.inf, "not heading"),
        (3, -1, np.nan, "If lower"),
    ],
)
def test_a_trend_in_the_sheet(reading, trend, hours, words):
    columns = {"Alert level": 5, "Present reading": reading, "Trend (per day)": trend}
    row = rank(WATCHED.assign(**columns)).trends().iloc[0]
    assert row["hours_to_alert"] == pytest.approx(hours, nan_ok=True) and words in row["outlook"]


LOGGED = sheet(
    ["Feed", "Pump", "Seizes", 7, 2, 9, 100_000, 0],
    ["Control", "Relay", "Sticks", 6, 6, 9, 30_000, 0],
    ["Control", "Relay", "Chatters", 4, 5, 9, 30_000, 0],
    ["Control", "Cable", "Chafes", 7, 7, 9, 150_000, 0],
    **{"Planned cost": 10_000},
)


@pytest.fixture(scope="module")
def logged(small_fit):
    return rank(LOGGED, posterior=small_fit)


def test_records_replace_the_sheets_occurrence(logged, small_fit):
    life = small_fit.to_arviz().posterior.sel(group="relay")
    rates = YEAR / stats.weibull_min(life["shape"], scale=life["scale"]).mean()
    relay, modes = by_part(logged.summary()).loc["Relay"], logged.modes()
    ours = relay[["failures_per_year_low", "failures_per_year", "failures_per_year_high"]].tolist()
    assert ours == pytest.approx([np.quantile(rates, 0.05), rates.mean(), np.quantile(rates, 0.95)], rel=0.03)
    assert modes["failures_per_year"][1] == pytest.approx(2 * modes["failures_per_year"][2])
    assert modes["basis"].tolist() == ["records"] * 3 + ["occurrence"]
    assert (modes["occurrence"][0], modes["sheet_occurrence"][0]) == (9, 2)
    assert any("far more failures" in text and "'Pump'" in text for text in logged.warnings)
    assert any("'valve'" in text for text in logged.warnings)


def test_the_interval_is_that_of_study(logged, small_fit):
    advice = ppl_maint.study(small_fit, failure_cost=1e5, planned_cost=1e4, progress=False).summary()
    pump, tasks = advice.set_index("group").loc["pump"], by_part(logged.programme())
    names = ["interval", "saving", "probability_better"]
    assert tasks.loc["Pump", names].tolist() == pytest.approx(pump[names].tolist())
    assert tasks.loc["Relay", "task"] == "run-to-failure" and "No wear-out" in tasks.loc["Relay", "reason"]


def test_parts_that_the_draws_cannot_tell_apart_share_their_places(small_fit):
    parts = by_part(rank(LOGGED, posterior=small_fit).summary())
    level = LOGGED.copy()
    level.loc[3, "Spares cost"] = round(150_000 * parts.loc["Pump", "mpi"] / parts.loc["Cable", "mpi"])
    tied = by_part(rank(level, posterior=small_fit).summary())
    assert tied[["priority_low", "priority_high"]].loc[["Pump", "Cable", "Relay"]].values.tolist() == [
        [1, 2],
        [1, 2],
        [3, 3],
    ]
    cable = parts.loc["Cable"]  # its score of 7 is a failure in 1 to 2 years
    assert [cable["failures_per_year_low"], cable["failures_per_year_high"]] == pytest.approx(
        [2**-0.95, 2**-0.05], rel=0.02
    )


@pytest.mark.slow
def test_every_form_of_a_posterior_gives_the_same_ranking(logged, small_fit, tmp_path):
    study = ppl_maint.study(small_fit, progress=False)
    small_fit.save(tmp_path / "fit")
    study.plant.save(tmp_path / "plant.yaml")
    for source in (study, tmp_path / "fit", tmp_path / "fit" / "posterior.nc", tmp_path / "plant.yaml"):
        again = rank(LOGGED, posterior=source)
        assert again.summary()["mpi"].tolist() == pytest.approx(logged.summary()["mpi"].tolist())
        assert again.programme()["interval"][0] == pytest.approx(logged.programme()["interval"][0])


def test_a_plant_in_days_gives_hours():
    def ranked(unit, scale):
        life = {"distribution": "weibull", "shape": 3, "scale": scale}
        return rank(LOGGED, posterior=ppl_maint.Plant(time_unit=unit, components={"pump": {"life": life}}))

    days, hours = ranked("day", 500), ranked("hour", 12_000)
    pd.testing.assert_frame_equal(days.summary(), hours.summary())
    assert by_part(days.programme())["interval"]["Pump"] == pytest.approx(
        by_part(hours.programme())["interval"]["Pump"]
    )
    with pytest.raises(InputError, match="cycles"):
        ranked("cycles", 500)


def test_under_minimal_repair_the_present_age_counts():
    pump = {"life": {"distribution": "weibull", "shape": 2, "scale": 40_000}, "age": 30_000}
    pump["repair"] = {"time": 1, "effectiveness": 0}
    result = rank(LOGGED, posterior=ppl_maint.Plant(time_unit="hour", components={"pump": pump}))
    gained, row = (38_760**2 - 30_000**2) / 40_000**2, by_part(result.summary()).loc["Pump"]
    assert [row["failures_per_year"], row["probability"]] == pytest.approx([gained, 1 - math.exp(-gained)])
    # The classical block interval: scale x (planned / (failure x (shape - 1))) ** (1 / shape).
    assert by_part(result.programme())["interval"]["Pump"] == pytest.approx(40_000 * math.sqrt(0.1), rel=1e-3)


def test_a_machines_records_are_shared_and_set_no_interval(small_fit):
    parts = sheet(["Pump", "Seal", "Leaks", 7, 7, 9, 9e4, None], ["Pump", "Shaft", "Cracks", 7, 5, 9, 9e4, 5])
    result = rank(parts, posterior=small_fit, loss_rate=1000)
    modes, whole = result.modes(), rank(LOGGED, posterior=small_fit).modes()["failures_per_year"][0]
    assert modes["failures_per_year"].tolist() == pytest.approx([0.8 * whole, 0.2 * whole])
    assert set(result.programme()["task"]) == {"run-to-failure"}
    repairs = small_fit.records.episodes.query("component == 'pump'")["hours"]
    assert modes["downtime"].tolist() == pytest.approx([repairs.mean(), 5], rel=0.05)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (HAND.assign(**{"Lost MW": 200}), {}, "--price"),
        (HAND.drop(columns="O"), {}, "how often"),
        (HAND, {"acceptable_risk": 0}, "--acceptable-risk"),
        (HAND, {"price": -1}, "--price"),
        (HAND, {"horizon": float("nan")}, "--horizon"),
        (HAND, {"critical_severity": None}, "--critical-severity"),
        (HAND, {"risk": "worst"}, "--risk"),
        (HAND, {"by": "unit"}, "--records"),
        (HAND, {"readings_sheet": "A"}, "--readings"),
        (HAND, {"records": HAND, "posterior": "standby"}, "not both"),
        (HAND, {"records": HAND}, "--records-column"),
        (HAND, {"posterior": "standby"}, "none of its groups"),
        (HAND, {"posterior": "missing.nc"}, "no posterior"),
        (HAND, {"posterior": "log.csv"}, "not a posterior"),
    ],
)
def test_bad_input_is_refused(table, options, words):
    with pytest.raises(InputError, match=words):
        rank(table, **options)


def test_a_damaged_or_newer_posterior_is_refused(small_fit, tmp_path):
    import h5py

    small_fit.save(tmp_path)
    file = tmp_path / "posterior.nc"
    with h5py.File(file, "r+") as saved:
        saved["posterior"].attrs["format"] = 2
    with pytest.raises(InputError, match="newer"):
        rank(LOGGED, posterior=tmp_path)
    file.write_bytes(file.read_bytes()[:3000])
    with pytest.raises(InputError, match="Cannot read"):
        rank(LOGGED, posterior=tmp_path)


def test_with_several_tables_a_warning_names_its_own(tmp_path):
    sheet(["Boiler", "Tube", "Leak", 7, 7, 4, 20_000, 50]).to_csv(tmp_path / "sheet.csv", index=False)
    days = [f"Tube,2024-01-0{day},{day}" for day in range(1, 8)]
    (tmp_path / "wall.csv").write_text("\n".join(["part,date,value", *days, "Total,,28"]))
    result = rank(tmp_path / "sheet.csv", readings=tmp_path / "wall.csv")
    (line,) = [line for line in result.warnings if "Set aside" in line]
    assert line.startswith("wall.csv: Set aside 1 row")


@pytest.mark.parametrize(
    ("header", "alert", "reading", "trend", "hours"),
    [
        ("Alarm", "> 7.1", 9, -0.1, 0),
        ("Alarm", "> 7.1", 9, None, 0),
        ("Alarm", "< 5", 4, 0.01, 0),
        ("Alarm", "< 2", 3, 0.05, np.inf),
        ("Limit", "min 2", 3, -0.5, 48),
        ("Limit", "2 mm min", 3, 0.5, np.inf),
        ("Limit", "7 max", 9, 0, 0),
        ("Limit", "< 7", 6, 0.5, 48),  # what it should be, as likely as when it alerts
        ("Alarm", "7 min", 6, 0.5, 48),  # minutes
    ],
)
def test_an_alert_can_say_which_side_is_bad(header, alert, reading, trend, hours):
    columns = {header: alert, "Present reading": reading, "Trend (per day)": trend}
    row = rank(WATCHED.assign(**columns)).trends().iloc[0]
    assert row["hours_to_alert"] == pytest.approx(hours) and "is worse" not in row["outlook"]


def test_a_side_that_was_guessed_is_said():
    columns = {"Alert level": 7.1, "Present reading": 9, "Trend (per day)": -0.1}
    assert "if higher is, act now" in rank(WATCHED.assign(**columns)).trends()["outlook"][0]


def test_an_alert_is_not_held_against_readings_in_another_unit():
    watched = WATCHED.assign(**{"Indicator": "Vibration (mm/s)", "Alert level": "> 0.1"})
    readings = pd.DataFrame({"part": "Bearing", "date": pd.date_range("2025", periods=6), "value": 0.3})
    same = rank(watched, readings=readings.assign(indicator="Vibration (mm/s RMS)"))
    assert same.trends()["hours_to_alert"][0] == 0
    for other in (readings.assign(indicator="Vibration (in/s)"), readings.assign(UOM="in/s")):
        result = rank(watched, readings=other)
        assert np.isnan(result.trends()["alert"][0])
        assert any("are in 'in/s' and the alert of row" in text for text in result.warnings)


def test_one_interval_guards_against_two_ways_of_wearing_out():
    modes = [["A", "Seal", mode, 7, None, 9, 10_000, 0] for mode in ("Wears", "Hardens")]
    lives = {"Weibull shape": [3, 4], "Weibull scale (h)": [3000, 2500], "Planned cost": 1000}
    task = rank(sheet(*modes, **lives)).programme().iloc[0]

    def yearly(interval):  # a second failure of one mode in so short an interval is negligible
        chances = stats.weibull_min([3, 4], scale=[3000, 2500]).cdf(interval)
        return (1000 + 10_000 * chances.sum()) * YEAR / interval

    best = optimize.minimize_scalar(yearly, bounds=(300, 1500))
    assert task["policy"] == "block"
    assert [task["interval"], task["cost_replace"]] == pytest.approx([best.x, best.fun], rel=0.02)


def test_a_record_name_covers_only_the_rows_that_have_it():
    plant = ppl_maint.Plant(
        time_unit="hours", components={"Pump": {"life": {"distribution": "exponential", "mean": YEAR / 3}}}
    )
    modes = [["A", "BFP", mode, 7, None, 9, 1000, 0] for mode in ("Leaks", "Bursts")]
    for records, rates, expected in [(["Pump", ""], [0.5, 0.02], [3, 0.02]), ("Pump", [0.5, 0], [3, 0])]:
        table = sheet(*modes, **{"Record": records, "Failures per year": rates})
        assert rank(table, posterior=plant).modes()["failures_per_year"].tolist() == pytest.approx(expected)


def test_the_workbook_shows_the_digits_of_a_small_number_among_large_ones(tmp_path):
    parts = [["A", name, "Wears", 7, 7, 2, 10_000, 0] for name in "XYZ"]
    result = rank(sheet(*parts, Alert=[0.3, 540, 540]), out=tmp_path)
    assert "check the planned cost" in result.programme()["reason"][0]
    column = next(
        each
        for each in openpyxl.load_workbook(tmp_path / "programme.xlsx")["Trends"].columns
        if each[0].value == "Alert"
    )
    assert {cell.value: cell.number_format for cell in column[1:]} == {0.3: "#,##0.000", 540: "#,##0"}
