"""Common random numbers for events: a part's n-th life in a run is the same under every policy."""

from enum import IntEnum

import numpy as np

from ppl_maint.plant.layout import Floats, Places
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers

# The constants of SplitMix64 (Steele, Lea and Flood 2014).
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))


class Use(IntEnum):
    """What a random number is used for. Each use has generators of its own."""

    LIFE = 0
    REPAIR = 1
    MAINTENANCE = 2
    STATE = 3
    #: OVERHAUL and DRAW belong to the whole plant, and use the generators of part 0.
    OVERHAUL = 4
    DRAW = 5


class EventRandomNumbers:
    """A random number generator for each use, part and run.

    Each generator's state is one word, so that any subset of the generators can be advanced.
    """

    def __init__(self, random: PeriodRandomNumbers, parts: int) -> None:
        self._states = random.bits(len(Use) * parts).T.reshape(len(Use), parts, -1).copy()

    def uniform(self, use: Use, part: Places, run: Places) -> Floats:
        """Return the next number, strictly between 0 and 1, for each pair of a part and a run.

        No pair may be given twice.
        """
        states, place = self._states[use].reshape(-1), part * self._states.shape[2] + run
        states[place] = word = states[place] + _STRIDE
        for shift, factor in _ROUNDS:
            word = (word ^ (word >> shift)) * factor
        return (((word ^ (word >> 31)) >> 12) + 0.5) * 2.0**-52

    def hazard(self, use: Use, part: Places, run: Places) -> Floats:
        """Return the cumulative hazard at which a life or a job ends, which is a unit exponential."""
        return -np.log(self.uniform(use, part, run))
