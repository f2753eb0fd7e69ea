"""The time left, on a clock that the tests move."""

from types import SimpleNamespace

import pytest

from ppl_maint.core import progress
from ppl_maint.core.progress import TimeLeft


def after(reports):
    left = TimeLeft()
    for now, share in reports:
        left.note(share, now)
    return left.words(now)


@pytest.mark.parametrize(
    ("reports", "words"),
    [
        ([(60, 0.01)], ""),
        ([(0, 0.0), (1, 0.5)], ""),
        ([(0, 0.0), (20, 0.001)], ""),
        ([(0, 0.0), (20, 1.0)], ""),
        ([(500 + second, second / 60) for second in range(21)], "about 40 s left"),
        ([(second, second / 700) for second in range(101)], "about 10 min left"),
        ([(second, second / 8200) for second in range(1001)], "about 2.0 h left"),
        ([(0, 0.0), (10, 0.9), (11, 0.45)], "more work was needed"),
        ([(0, 0.0), (10, 0.9), (11, 0.5), (16, 0.6)], "more work was needed, about 20 s left"),
    ],
)
def test_the_time_left_is_given_once_the_pace_is_known(reports, words):
    assert after(reports) == words


def test_the_estimate_follows_a_change_of_pace():
    slow = [(second, second / 1000) for second in range(100)]
    assert after(slow + [(100 + second, 0.1 + second / 100) for second in range(41)]) == "about 50 s left"


@pytest.mark.parametrize(
    ("terminal", "shown"), [("0", "Fitting: 22% (about 40 s left)\n"), ("1", "about 40 s left")]
)
def test_lines_and_bars_show_the_time_left(terminal, shown, monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress.track("Fitting", True) as report:
        for second in range(12):
            clock.monotonic = lambda second=second: second
            report(second, 50)
    assert shown in capsys.readouterr().err
