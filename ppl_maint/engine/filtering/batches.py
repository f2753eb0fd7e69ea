"""How many draws, units and periods of a section to work on at once."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from ppl_maint.engine.filtering.partition import Section
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import Network

#: On a CPU, the beliefs of one step are kept to this many numbers, so that they stay in the cache.
CACHED_NUMBERS = 1 << 18
LONGEST_STRETCH = 2048
#: A stretch of periods has room for this many of the largest tables, as it holds few copies of each.
STRETCH_TABLES = 3
#: Whatever is kept has room for this many of the largest tables. That applies to the transition matrices, to
#: one level of checkpoints, and to the periods that a gradient goes back through.
KEPT_TABLES = 4


class SweepBatch(NamedTuple):
    """The draws and the units that are swept together.

    `stretch` periods are in memory at a time, and smoothing keeps `checkpoints` beliefs at each level.
    """

    draws: slice
    units: list[int]
    stretch: int
    checkpoints: int


def batches(
    section: Section,
    network: Network,
    evidence: Evidence,
    draws: int,
    numbers: int,
    *,
    cached: bool,
    equal_lengths: bool,
    for_gradient: bool,
) -> Iterator[SweepBatch]:
    """Yield batches that cover every draw and unit, each small enough for the memory.

    Units of about the same length go together, or of exactly the same length with `equal_lengths`. `numbers`
    is the size of the largest table that is allowed.
    """
    lengths = evidence.lengths
    states = [size for block in section.blocks for size in block.states] or [1]
    matrices = {name: network.sites[name].size ** 2 for name in section.carried}
    varying = {name for each in evidence.on_ageing for name in each}
    changing = sum(size for name, size in matrices.items() if name in varying)
    room = numbers // max(section.width, changing)  # in periods of one history
    histories = min(
        room,
        CACHED_NUMBERS // max(states) if cached else room,
        KEPT_TABLES * room // max(lengths) if for_gradient else room,
    )
    # A batch is filled with draws first, since they share every table that does not depend on the draw.
    draw_count = max(min(draws, histories, KEPT_TABLES * numbers // max(sum(matrices.values()), 1)), 1)
    unit_count = max(histories // draw_count, 1)

    by_length = sorted(range(len(lengths)), key=lengths.__getitem__)
    groups = (
        [list(group) for _, group in groupby(by_length, lengths.__getitem__)]
        if equal_lengths
        else [by_length]
    )
    for first in range(0, draws, draw_count):
        last = min(first + draw_count, draws)
        for units in (
            group[start : start + unit_count]
            for group in groups
            for start in range(0, len(group), unit_count)
        ):
            size = (last - first) * len(units)
            stretch = min(max(STRETCH_TABLES * room // size, 1), LONGEST_STRETCH)
            yield SweepBatch(
                slice(first, last), units, stretch, max(KEPT_TABLES * numbers // (size * sum(states)), 4)
            )
