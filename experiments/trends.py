"""How often does the 90% interval of the time to an alert hold the truth, and how often is an alarm false?

    python experiments/trends.py [SERIES] [--seed N] [--only WORDS]

Every series is simulated here, by code that the library's model does not share. Time is in years. The
readings cover the first year, unless a case says otherwise. A curve's alert level is its own value at a
stated time ahead. A random path's alert level is fixed, and the truth is when that path first passes it.
"""

import argparse
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.risk.fmea.trends import Trend, trend_of

START = pd.Timestamp("2020-01-01")
Curve = Callable[[NDArray], NDArray]
Noise = Callable[[Generator, NDArray], NDArray]


class Simulated(NamedTuple):
    """One series, with its alert level and the true years from the last reading to the alert."""

    years: NDArray
    values: NDArray
    alert: float | None
    left: float


Case = Callable[[Generator], Simulated]


def white(rng: Generator, true: NDArray) -> NDArray:
    return 0.3 * rng.normal(size=len(true))


def quiet(rng: Generator, true: NDArray) -> NDArray:
    return white(rng, true) / 4


def relative(rng: Generator, true: NDArray) -> NDArray:
    return true * white(rng, true) / 3


def correlated(memory: float) -> Noise:
    def noise(rng: Generator, true: NDArray) -> NDArray:
        shocks = white(rng, true)
        shocks[1:] *= np.sqrt(1 - memory**2)
        return signal.lfilter([1], [1, -memory], shocks)

    return noise


def spiky(rng: Generator, true: NDArray) -> NDArray:
    """One reading in twenty is out by 5 to 15 standard deviations, and most of those are too high."""
    count = len(true)
    sizes = rng.uniform(5, 15, count) * rng.choice([1, 1, 1, -1], count) * (rng.random(count) < 0.05)
    return 0.1 * (rng.normal(size=count) + sizes)


def cyclic(cycles: float) -> Noise:
    """This many cycles, from any phase. They swing by 0.6 either way, and are no pure sine."""

    def noise(rng: Generator, true: NDArray) -> NDArray:
        angle = 2 * np.pi * (cycles * np.linspace(0, 1, len(true)) + rng.random())
        return 0.6 * np.sin(angle) + 0.1 * np.sin(2 * angle + rng.uniform(0, 7)) + white(rng, true) / 2

    return noise


def both(one: Noise, other: Noise) -> Noise:
    return lambda rng, true: one(rng, true) + other(rng, true)


def line(years: NDArray) -> NDArray:
    return 2 + 3 * years


def knee(onset: float, rise: float, law: Curve = lambda age: age) -> Curve:
    """Flat at 2, and then up by `rise` at the end of the year. The law's age runs from 0 to 1 meanwhile."""
    return lambda years: 2 + rise * law(np.maximum(years - onset, 0) / (1 - onset)) / law(np.ones(()))


def paris(age: NDArray) -> NDArray:
    """The growth of a crack under Paris's law with an exponent of 3. It would run away at age 1.6."""
    return (1 - age / 1.6) ** -2 - 1


def curve(count: int, truth: Curve, noise: Noise = white, left: float = 0.5, span: float = 1) -> Case:
    def simulate(rng: Generator) -> Simulated:
        years = np.linspace(0, span, count)
        return Simulated(years, truth(years) + noise(rng, truth(years)), truth(np.array(span + left)), left)

    return simulate


def flat(count: int, noise: Noise = white, span: float = 1, alert: float | None = 4) -> Case:
    def simulate(rng: Generator) -> Simulated:
        return Simulated(np.linspace(0, span, count), 2 + noise(rng, np.full(count, 2.0)), alert, np.inf)

    return simulate


def path(
    count: int, onset: float, steps: Callable[[Generator, int], NDArray], alert: float, noise: Noise
) -> Case:
    """A sum of random steps from the onset. A path that has passed the alert already is drawn again."""

    def simulate(rng: Generator) -> Simulated:
        years = np.arange(30 * count) / (count - 1)
        while True:
            true = 2 + (steps(rng, len(years)) * (years > onset)).cumsum()
            if (first := int(np.argmax(true >= alert))) >= count:
                seen = true[:count]
                return Simulated(years[:count], seen + noise(rng, seen), alert, years[first] - 1)

    return simulate


def wiener(rng: Generator, count: int) -> NDArray:
    return rng.normal(0.03, 0.06, count)


def gamma(shape: float) -> Callable[[Generator, int], NDArray]:
    return lambda rng, count: rng.gamma(shape, 0.07 / shape, count)


STEADY = {
    "Straight, 6 readings": curve(6, line),
    "Straight, 24": curve(24, line),
    "Falling, 24": curve(24, lambda years: 8 - 3 * years),
    "Exponential, 24, noise in proportion": curve(24, lambda years: 2 * np.exp(years), relative),
    "Exponential, 100": curve(100, lambda years: 2 * np.exp(years)),
    "Exponential decay, 52": curve(52, lambda years: 10 * np.exp(-1.2 * years), relative),
    "Straight, 365, correlation 0.9": curve(365, line, correlated(0.9)),
    "Straight, 2,000, correlation 0.99 and gauge error": curve(2000, line, both(correlated(0.99), white)),
    "Straight, 30, correlation 0.9": curve(30, line, correlated(0.9)),
    "Random walk with drift, 100: when its mean line alerts": curve(
        100, line, lambda rng, true: white(rng, true).cumsum() / 5
    ),
    "Random walk with drift, 100: when the walk alerts": path(100, 0, wiener, 6.5, lambda _, true: 0 * true),
    "Slowing as a square root, 24": curve(24, lambda years: line(np.sqrt(years))),
    "Speeding up as a cube, 50": curve(50, lambda years: line(years**3)),
}
KNEES = {
    "Straight for the last 30%, 24": curve(24, knee(0.7, 2.4)),
    "Straight and early, last 80%, 52": curve(52, knee(0.2, 3), left=0.3),
    "Straight and late, last 7%, 365": curve(365, knee(0.93, 4), left=0.02),
    "Straight and late, last 3%, 20,000": curve(20_000, knee(0.97, 3), left=0.01),
    "Straight and weak, last 30%, 100": curve(100, knee(0.7, 0.9), left=0.4),
    "Straight and strong, last 25%, 26": curve(26, knee(0.75, 4), quiet, left=0.08),
    "Straight, last 20%, 365, correlation 0.9": curve(365, knee(0.8, 3), correlated(0.9), left=0.1),
    "Straight, last 30%, 100, outliers": curve(100, knee(0.7, 2), spiky, left=0.3),
    "Straight, last 15% of 3 years, 156, seasonal": curve(
        156, lambda years: knee(0.85, 3)(years / 3), cyclic(3), left=0.3, span=3
    ),
    "Falling, last 30%, 52": curve(52, lambda years: 6 + knee(0.7, -3)(years), left=0.15),
    "Quadratic, last 40%, 52": curve(52, knee(0.6, 3, np.square), left=0.15),
    "Quadratic and late, last 10%, 365": curve(365, knee(0.9, 3, np.square), relative, left=0.04),
    "Exponential, last 40%, 100": curve(100, knee(0.6, 3, lambda age: np.expm1(3 * age)), relative, 0.1),
    "Exponential and strong, last 50%, 52": curve(
        52, knee(0.5, 5, lambda age: np.expm1(4.5 * age)), quiet, 0.08
    ),
    "A step, then straight, last 30%, 100": curve(100, knee(0.7, 3, lambda age: (age > 0) + age), left=0.3),
    "Two knees, at 40% and 85%, 100": curve(
        100, lambda years: knee(0.4, 1.5)(years) + knee(0.85, 2)(years) - 2, left=0.1
    ),
    "Gamma process, last 40%, 100": path(100, 0.6, gamma(1), 6.5, quiet),
    "Gamma process in rare jumps, last 40%, 100": path(100, 0.6, gamma(0.2), 6.5, quiet),
    "Paris's law, last 60%, 100": curve(100, knee(0.4, 3, paris), left=0.12),
    "Paris's law and strong, last 60%, 100": curve(100, knee(0.4, 5, paris), quiet, left=0.12),
}
FLAT = {
    "Flat, 8": flat(8),
    "Flat, 24": flat(24),
    "Flat, 365, correlation 0.9": flat(365, correlated(0.9)),
    "Flat, 52, correlation 0.7": flat(52, correlated(0.7)),
    "Flat, 100, correlation 0.9": flat(100, correlated(0.9)),
    "Flat, 52, one year of seasons": flat(52, cyclic(1)),
    "Flat, 130, two and a half years of seasons": flat(130, cyclic(2.5), span=2.5),
    "Flat, 720 hourly, a daily cycle": flat(720, cyclic(719 / 24), span=719 / COMMON_YEAR),
    "Flat, 20,000": flat(20_000),
    "Flat, 100, outliers": flat(100, spiky),
    "Flat, 100, rounded to 0.1": flat(100, lambda rng, true: (white(rng, true) / 10).round(1)),
}
CASES = STEADY | KNEES | FLAT


def dated(years: NDArray) -> pd.Series:
    return pd.Series(START + pd.to_timedelta(np.round(np.asarray(years) * COMMON_YEAR * 3600), unit="s"))


def outcome(trend: Trend, truth: Simulated) -> dict[str, float]:
    """Compare the interval that `rank` would print with the truth. A date, or "reached", is an alarm."""
    draws = [0.0] if trend.reached else [np.nan] if trend.hours_left is None else trend.hours_left
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], method="nearest") / COMMON_YEAR
    per = truth.left if np.isfinite(truth.left) else np.nan
    return {
        "covered": low <= truth.left <= high,
        "sooner": truth.left < low,
        "alarm": np.isfinite(middle),
        "warned": trend.departure != "" or trend.hinges,
        "spiked": len(trend.outliers) > 0,
        "false reset": trend.readings + len(trend.outliers) < len(truth.years),
        **{"low": low / per, "median": middle / per, "high": high / per},
    }


def measure(case: Case, series: int, seed: int) -> pd.Series:
    """Return the share of series with each outcome, and each time's median as a multiple of the truth."""
    rows = []
    for number in range(series):
        rng = np.random.default_rng([seed, number])
        truth = case(rng)
        rows.append(outcome(trend_of(dated(truth.years), truth.values, truth.alert, rng), truth))
    table, times = pd.DataFrame(rows), ["low", "median", "high"]
    return pd.concat([table.drop(columns=times).mean(), table[times].quantile(0.5, interpolation="lower")])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("series", type=int, nargs="?", default=120, help="the number of series of each kind")
    parser.add_argument("--seed", type=int, default=1000, help="the priors were chosen on seeds below 1000")
    parser.add_argument("--only", nargs="+", default=[""], help="run the cases whose names hold any of these")
    options = parser.parse_args()
    print(
        "Series | holds | sooner | alarm | warned | spiked | false reset | low | median | high | seconds each"
    )
    for number, (name, case) in enumerate(CASES.items()):
        if any(words in name for words in options.only):
            began = time.process_time()
            row = measure(case, options.series, options.seed + number)
            cells = [f"{share:.1%}" for share in row.iloc[:6]] + [f"{ratio:.2f}" for ratio in row.iloc[6:]]
            print(
                name, *cells, f"{(time.process_time() - began) / options.series:.2f}", sep=" | ", flush=True
            )


if __name__ == "__main__":
    main()
