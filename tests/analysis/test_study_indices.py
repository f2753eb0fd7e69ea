"""The indices in a study."""

import pytest

from ppl_maint import study

QUICK = {"by": "fleet", "method": "laplace", "repair_time": "none", "progress": False}
WINDOW = {"from_": "2020", "to": "2025"}


def test_a_study_of_a_log_has_its_indices(small_log, tmp_path):
    log = small_log.replace({"unit": {"A": "<i>A</i>"}})
    result = study(log, out=tmp_path, plots=0, **QUICK, **WINDOW)
    figures = result.to_dict()["indices"]
    available = 1 - (result.fit.records.forced_hours + 1) / (3 * 1827 * 24)  # and one planned hour
    assert figures["fleet"]["af"] == pytest.approx(available)
    assert [each["period"] for each in figures["periods"]] == ["2020", "2021", "2022", "2023", "2024"]
    section = (
        (tmp_path / "report.html")
        .read_text("utf-8")
        .split('<section id="indices">')[1]
        .split("</section>")[0]
    )
    assert f"{available:.2%}" in section and "&lt;i&gt;A" in section and "<i>" not in section


def test_a_mistake_that_only_concerns_the_indices_does_not_stop_a_study(small_log):
    result = study(small_log.assign(dominant="boiler"), **QUICK, **WINDOW)
    assert result.indices is None and result.to_dict()["indices"] is None
    assert any("indices are left out" in text and "'boiler'" in text for text in result.warnings)
