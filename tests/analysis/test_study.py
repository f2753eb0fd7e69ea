import base64
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import special

import ppl_maint
from ppl_maint import InputError


def study(source, **options):
    return ppl_maint.study(source, progress=False, **options)


@pytest.fixture(scope="module")
def priced(small_fit):
    return study(small_fit, failure_cost=1000, planned_cost=100, failure_downtime=30, planned_downtime=6)


def test_a_part_that_wears_out_is_replaced_and_one_that_does_not_is_left(priced):
    pump, relay, valve = priced.advice
    assert [advice.best.policy for advice in priced.advice] == ["age", "run-to-failure", "run-to-failure"]
    assert relay.reason.startswith("No wear-out")
    assert valve.reason.startswith("No failure of its kind")
    assert "no failure to fit" in valve.warnings[0]
    assert relay.best.interval is None
    assert (
        pump.policies[1].cost_rate.value < pump.policies[2].cost_rate.value < pump.policies[0].cost_rate.value
    )
    assert priced.verdict == "Replace 1 of the 3 components on a schedule, and run the other 2 to failure."


def test_the_figures_follow_from_the_posterior_by_the_textbook_formula(priced):
    posterior = priced.to_arviz().posterior.sel(group="pump")
    shape, scale, best = (
        posterior["shape"].values.ravel(),
        posterior["scale"].values.ravel(),
        priced.advice[0].best,
    )
    hazard, mean_life = (best.interval / scale) ** shape, scale * special.gamma(1 + 1 / shape)
    cycle, failing = mean_life * special.gammainc(1 / shape, hazard), -np.expm1(-hazard)
    cost, downtime = (100 + 900 * failing) / cycle, (6 + 24 * failing) / cycle
    saving, root = 1 - cost * mean_life / 1000, np.sqrt(1000)  # policies are scored on 1,000 of the draws
    assert best.cost_rate.value == pytest.approx(cost.mean(), abs=4 * cost.std() / root)
    assert 1 / best.availability.value - 1 == pytest.approx(downtime.mean(), abs=4 * downtime.std() / root)
    for share, end in ((0.05, best.saving.low), (0.95, best.saving.high)):
        assert (saving < end).mean() == pytest.approx(share, abs=4 * np.sqrt(0.05 * 0.95) / root)
    assert best.probability_better == pytest.approx((saving > 0).mean(), abs=0.002)


def test_without_costs_downtime_is_minimised_and_the_assumptions_are_stated(small_fit):
    result = study(small_fit)
    logged = small_fit.records.episodes.query("component == 'pump'")["hours"]
    assert result.advice[0].failure_cost == pytest.approx(logged.mean(), rel=0.01)
    assert result.advice[0].planned_cost == pytest.approx(logged.mean() / 5, rel=0.01)
    assert result.cost_unit == "hours down per operating hour"
    assert "minimises downtime" in result.assumptions[0]
    assert any("5 times as long" in line for line in result.assumptions)


def test_a_cost_table_overrides_the_flags_and_its_strays_are_named(small_fit):
    costs = pd.DataFrame({"component": ["PUMP", "rely"], "failure cost": [110, 5], "planned cost": [None, 1]})
    result = study(small_fit, costs=costs, failure_cost=900, planned_cost=108)
    assert [(advice.failure_cost, advice.planned_cost) for advice in result.advice] == [
        (110, 108),
        *[(900, 108)] * 2,
    ]
    assert "too gently" in result.advice[0].reason
    assert any("Did you mean 'relay'" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"failure_cost": 5}, "no planned cost. Give --planned-cost"),
        ({"failure_cost": 5, "planned_cost": 0}, "--planned-cost must be a number above zero"),
        ({"failure_cost": float("nan"), "planned_cost": 1}, "--failure-cost must be"),
        (
            {"costs": pd.DataFrame({"group": ["pump"], "failure_cost": 9, "planned_cost": 1})},
            "for 'relay', 'valve'",
        ),
        ({"confidence": 95}, "--confidence"),
        ({"life": "lognormal"}, "already made"),
    ],
)
def test_wrong_costs_and_options_are_explained(small_fit, options, message):
    with pytest.raises(InputError, match=message):
        study(small_fit, **options)


def test_an_exponential_life_is_not_passed_off_as_a_finding():
    result = study(pd.DataFrame({"hours": [9, 10, 11, 12]}), life="exponential", method="laplace", horizon=5)
    assert "assumed, not found" in result.advice[0].reason
    assert any("--horizon was not used" in warning for warning in result.warnings)


@pytest.mark.slow
def test_groups_with_and_without_downtimes_are_costed_in_one_unit(small_log):
    costs = pd.DataFrame({"group": ["pump"], "failure_downtime": 80, "planned_downtime": 10})
    result = study(small_log, costs=costs, repair_time="none", method="laplace")
    assert [(advice.failure_cost, advice.planned_cost) for advice in result.advice] == [
        (8, 1),
        (5, 1),
        (5, 1),
    ]
    assert [advice.best.availability is None for advice in result.advice] == [False, True, True]


def test_sampler_trouble_stands_beside_the_advice(tmp_path):
    result = study(pd.DataFrame({"hours": [3, 5, 6, 8, 9, 12]}), chains=2, draws=20, warmup=20, out=tmp_path)
    assert any("ESS" in warning for warning in result.to_dict()["groups"][0]["advice"]["warnings"])
    assert "ESS" in pd.read_csv(tmp_path / "advice.csv")["warnings"][0]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("weakens all of this advice") < page.index("What was made of the records")


@pytest.mark.parametrize("repair", ["minimal", "imperfect"])
def test_an_ageing_engine_is_replaced_periodically(public_data, repair, tmp_path):
    options = {"failure_cost": 1, "planned_cost": 20, "repair": repair, "out": tmp_path}
    result = study(public_data / "life" / "halfbeak.csv", **options)
    assert [policy.policy for policy in result.advice[0].policies] == ["run-to-failure", "block"]
    if repair == "minimal":
        assert result.advice[0].best.interval == pytest.approx(
            5.4473 * (20 / 1.7603) ** (1 / 2.7603), rel=0.05
        )
    assert result.advice[0].best.policy == "block"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_in_a_self_contained_report(small_log, tmp_path):
    names = {
        "pump": "<script>alert('水泵')</script> $\\frac{x$",
        "relay": "=HYPERLINK(1)",
        "valve": "../../@v & co",
    }
    log = small_log.assign(component=small_log["component"].map(names))
    result = study(log, method="laplace", out=tmp_path)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert all(name in page.text for name in names.values())
    assert all(address.startswith(("data:image/svg+xml;base64,", "#")) for address in page.addresses)
    pictures = [
        base64.b64decode(address.partition(",")[2]) for address in page.addresses if address[0] == "d"
    ]
    assert any("=HYPERLINK(1)" in "".join(ElementTree.fromstring(picture).itertext()) for picture in pictures)
    assert not any(b"<script" in picture for picture in pictures)
    assert not re.search(r"\b(nan|None|inf)\b", page.text)
    for name, column in (
        ("advice", "group"),
        ("policies", "group"),
        ("parameters", "group"),
        ("episodes", "component"),
    ):
        assert "'=HYPERLINK(1)" in set(pd.read_csv(tmp_path / f"{name}.csv")[column])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["groups"][0]["name"] in names.values()
    assert len(result.plot().axes) == len(result.fit.plot().axes) == 3


def test_results_never_overwrite_their_input(tmp_path):
    (tmp_path / "rows.csv").write_text("hours\n5\n9\n")
    with pytest.raises(InputError, match="would overwrite"):
        study(tmp_path / "rows.csv", out=tmp_path)
    assert (tmp_path / "rows.csv").read_text() == "hours\n5\n9\n"


def test_the_report_does_not_give_unknown_hours_as_zero(small_log, tmp_path):
    dates = small_log.loc[small_log["type"] == "forced", ["unit", "component", "start"]]
    ppl_maint.study(dates, method="laplace", draws=20, plots=0, out=tmp_path, progress=False)
    assert "<b>Unknown</b>hours of full forced outage" in (tmp_path / "report.html").read_text("utf-8")
