import numpy as np
from scipy import stats

from ppl_maint.simulation.events.random_numbers import EventRandomNumbers, Use
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers, Stream


def test_the_generator_is_splitmix64():
    random, first = EventRandomNumbers(PeriodRandomNumbers(0, Stream.SCORING, range(1)), 1), np.zeros(1, int)
    random._states[:] = 1234567
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    drawn = [random.uniform(Use.LIFE, first, first)[0] for _ in published]
    assert drawn == [((word >> 12) + 0.5) / 2**52 for word in published]


def test_uses_parts_turns_and_streams_are_exponential_and_uncorrelated():
    runs, columns = np.arange(4000), []
    for stream in Stream:
        random = EventRandomNumbers(PeriodRandomNumbers(5, stream, range(len(runs))), 2)
        columns += [random.hazard(use, 0 * runs + part, runs) for use in Use for part in (0, 1, 1)]
    assert stats.kstest(np.ravel(columns), "expon").pvalue > 0.001
    assert abs(np.corrcoef(columns) - np.eye(len(columns))).max() < 4.5 / np.sqrt(len(runs))
