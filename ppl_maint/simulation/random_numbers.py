"""Common random numbers: each depends on the seed, the run and the period alone."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor


class Stream(IntEnum):
    """The two streams of random numbers. The runs that tune a policy are never the runs that score it."""

    SCORING = 0
    TUNING = 1


@dataclass(frozen=True)
class PeriodRandomNumbers:
    """The random numbers of a range of runs, which do not depend on how the runs are batched."""

    seed: int
    stream: Stream
    runs: range

    @property
    def policy_seed(self) -> int:
        """A seed for torch's generator, in case a user's policy draws from it."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.stream, self.runs.start))
        return int(sequence.generate_state(1)[0])

    def bits(self, count: int) -> NDArray[np.uint64]:
        """Return random 64-bit words, (run, count), with which to seed other generators."""
        philox, width = self._philox(count, 0, 0)
        return philox.random_raw((len(self.runs), width))[:, :count]

    def uniform(self, period: int, count: int, like: Tensor, turn: int = 0) -> Tensor:
        """Return uniform numbers strictly between 0 and 1, (run, count).

        Each `turn` of a period has numbers of its own.
        """
        philox, width = self._philox(count, period, turn)
        numbers = np.random.Generator(philox).random((len(self.runs), width))[:, :count]
        margin = torch.finfo(like.dtype).eps
        return torch.from_numpy(numbers).to(like).clamp(margin, 1 - margin)

    def _philox(self, count: int, period: int, turn: int) -> tuple[np.random.Philox, int]:
        """Return the generator, set at the first run, and how many numbers each run takes from it."""
        blocks = math.ceil(count / 4)  # Philox makes four numbers for each value of its counter
        counter = [self.runs.start * blocks, period, turn, self.stream]
        return np.random.Philox(key=self.seed, counter=counter), 4 * blocks
