"""Repeatable draws from torch."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch inside the block, and leave its generators as they were."""
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        yield
