"""experiments/blower.py against constants for the plant of Dahia, Bellaouar and Dron (2021).

The constants come from a separate program, which is not distributed.
"""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

script = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "experiments" / "blower.py")))

# Prior and posterior under perfect, imperfect and no repair.
DIAGNOSIS = {
    "chucks": [0.075570, 0.299270, 0.076408, 0.294461, 0.115448, 0.243706],
    "furnace": [0.052308, 0.207150, 0.055559, 0.214113, 0.267134, 0.563910],
    "wheel": [0.023422, 0.092757, 0.023565, 0.090815, 0.037961, 0.080134],
    "plc": [0.015249, 0.060389, 0.015298, 0.058956, 0.022346, 0.047171],
    "compressed_air": [0.012751, 0.050498, 0.012793, 0.049300, 0.019471, 0.041103],
    "blowing_wheel": [0.007569, 0.029975, 0.007597, 0.029277, 0.013996, 0.029544],
    "cooling": [0.005270, 0.020870, 0.005296, 0.020409, 0.012686, 0.026780],
}


def six_digits(values):
    return pytest.approx(values, abs=5e-7)


def reproduced(table):
    return (table["verdict"] == script.REPRODUCED).tolist()


def test_table_5_is_reproduced():
    table = script.gate_table()
    works = np.outer([1, 0.96, 0.925, 0], [1, 0.95, 0.92, 0]).ravel()
    assert table["recomputed"].tolist() == pytest.approx(1 - works, abs=1e-12)
    assert reproduced(table) == [True] * 16


@pytest.mark.parametrize(
    ("jumps", "expected"),
    [
        ("one", [0.714066, 0.689921, 0.018691, 0.527566, 0.497765, 0.030523]),
        ("any", [0.715676, 0.691662, 0.018592, 0.529242, 0.499509, 0.030345]),
    ],
)
def test_only_the_curves_without_repair_are_reproduced(jumps, expected):
    curves = script.curves(jumps)
    table = script.curve_points(curves)
    assert table["recomputed"].tolist() == six_digits(expected)
    assert reproduced(table) == [False, False, True] * 2
    assert script.draw(curves).axes[1].lines[0].get_ydata()[650] == six_digits(expected[3])


def test_the_ranking_is_reproduced_with_either_repair():
    causes = script.diagnosis()
    assert list(causes.index) == list(DIAGNOSIS)
    assert causes.to_numpy() == six_digits(np.array(list(DIAGNOSIS.values())))
    assert reproduced(script.rankings(causes)) == [True, True, False]


@pytest.mark.parametrize(
    ("repair", "hour", "expected"),
    [
        ("none", 100, [0.473718, 0.483482, 0.506349, 0.509016, 0.510568]),
        ("perfect", 100, [0.252514, 0.261757, 0.267734, 0.270331, 0.272020]),
        ("imperfect", 100, [0.259485, 0.268851, 0.275465, 0.278069, 0.279755]),
        ("imperfect", 292, [0.423604, 0.435764, 0.439704, 0.444131, 0.447320]),
    ],
)
def test_the_cumulative_steps_are_not_reproduced(repair, hour, expected):
    table = script.cumulative_steps(repair, hour)
    assert table["recomputed"].tolist() == six_digits(expected)
    assert reproduced(table) == [hour == script.FITTED_HOUR, False, False, False, False]


def test_autograd_agrees_with_the_steps_and_with_the_published_order():
    table = script.sensitivity()
    assert tuple(table["part"][:4]) == script.RANKING
    assert table["at +10%"].iloc[0] == six_digits(0.261757)
    central = (table["at +10%"] - table["at -10%"]) / 2
    assert table["by autograd"].tolist() == pytest.approx(central.tolist(), rel=3e-3)


@pytest.mark.parametrize(
    ("published", "recomputed", "decimals", "expected"),
    [
        (0.1212, 0.12125, 4, "reproduced"),
        (0.1212, 0.12126, 4, "NO (same to 0.001)"),
        (0.42, 0.4249, 2, "reproduced"),
        (0.42, 0.5276, 2, "NO"),
    ],
)
def test_a_verdict_goes_by_the_published_precision(published, recomputed, decimals, expected):
    assert script.verdict(published, recomputed, decimals) == expected
