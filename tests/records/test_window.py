import numpy as np
import pandas as pd
import pytest

from ppl_maint.core.errors import InputError
from ppl_maint.records.outages.window import choose_window

HOUR = pd.Timedelta(hours=1)


def scattered(count, first, last, seed=0):
    first, last = pd.Timestamp(first), pd.Timestamp(last)
    return [
        (first + share * (last - first)).round("min") for share in np.random.default_rng(seed).random(count)
    ]


def window_of(starts, ends=(), from_=None, to=None):
    starts = pd.Series(starts)
    return choose_window(starts, pd.Series([*(starts + HOUR), *map(pd.Timestamp, ends)]), from_, to)


@pytest.mark.parametrize("count", [3, 30, 100, 1000])
def test_an_even_log_keeps_its_extremes_without_a_warning(count):
    for seed in range(20):
        starts = scattered(count, "2020", "2024", seed)
        window = window_of(starts)
        assert (window.start, window.end, window.warnings) == (min(starts), max(starts) + HOUR, ())


def test_long_thin_edges_are_trimmed_with_a_warning():
    starts = scattered(2000, "2022", "2024") + scattered(8, "2015", "2021") + scattered(5, "2025", "2028")
    window = window_of(starts)
    assert abs(window.start - pd.Timestamp("2022")) <= 48 * HOUR
    assert abs(window.end - pd.Timestamp("2024")) <= 48 * HOUR
    assert ["--from" in window.warnings[0], "--to" in window.warnings[1]] == [True, True]


def test_a_short_thin_edge_is_kept_with_a_warning():
    window = window_of(scattered(2000, "2020", "2024"), ["2024-05-01"])
    assert window.end == pd.Timestamp("2024-05-01")
    assert "much thinner" in window.warnings[0]


def test_a_small_log_is_not_trimmed_for_thinness():
    assert window_of([pd.Timestamp("2010"), *scattered(40, "2022", "2024")]).start == pd.Timestamp("2010")


@pytest.mark.parametrize("count", [2, 40, 2000])
def test_a_lone_closure_does_not_stretch_the_window(count):
    starts = scattered(count, "2022", "2024")
    window = window_of(starts, ["2060"])
    assert window.end == max(starts) + HOUR
    assert "2060" in window.warnings[0]


def test_a_gap_in_the_middle_is_a_warning():
    before, after = scattered(300, "2020", "2021"), scattered(300, "2022", "2023")
    (warning,) = window_of(before + after).warnings
    assert f"from {max(before):%Y-%m-%d} to {min(after):%Y-%m-%d}: 0 episodes" in warning


def test_a_given_window_is_kept_even_beyond_the_log():
    window = window_of(scattered(300, "2020", "2021"), from_=pd.Timestamp("2018"))
    assert window.start == pd.Timestamp("2018")
    assert "much thinner from 2018-01-01" in window.warnings[0]
    with pytest.raises(InputError, match="is empty"):
        window_of(scattered(300, "2020", "2021"), from_=pd.Timestamp("2022"))
