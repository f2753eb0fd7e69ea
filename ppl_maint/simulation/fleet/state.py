"""The state of a fleet at one moment, which is all that its simulation reads."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd
import torch
from torch import Tensor

from ppl_maint.core.repairs import PERFECT
from ppl_maint.programs.lives.distribution import LifeDistribution

_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Risk:
    """One of the independent hazards that compete to fail a part.

    Attributes:
        life: The lives under this hazard alone, (draw, asset). Only `log_survival`, `time_at` and `map` are
            used, and `time_at` may be infinite.
        after_planned: The lives that apply in place of `life` while the part was fitted by planned work.
        factor: Given a moment and a slice of the assets, it returns the multiplier of the hazard in that
            moment's calendar month, (draw, asset in the slice).
    """

    life: LifeDistribution
    after_planned: LifeDistribution | None = None
    factor: Callable[[pd.Timestamp, slice], Tensor] | None = None


class Repair(NamedTuple):
    """What a repair does to a part's age.

    Attributes:
        model: PERFECT, MINIMAL, KIJIMA_1 or KIJIMA_2.
        effectiveness: The share of age that an imperfect repair removes, (draw, asset).
        real_age: The operating time since the part was new, (draw, asset). None if that is its age.
    """

    model: str = PERFECT
    effectiveness: Tensor | None = None
    real_age: Tensor | None = None


class Durations(NamedTuple):
    """Equally likely lengths of time for each asset.

    Draw d of asset a picks from the `size[a]` columns from `first[a]` on, in row d of the `table`. The rows
    differ by what is not known about the lengths, and are used again if there are more draws than rows.
    """

    table: Tensor
    first: Tensor
    size: Tensor

    def at(self, draw: Tensor, asset: Tensor, uniform: Tensor) -> Tensor:
        """Return the length that each uniform number picks."""
        size = self.size[asset]
        return self.table[
            draw % len(self.table), self.first[asset] + (uniform * size).long().minimum(size - 1)
        ]


class Period(NamedTuple):
    """A stretch in which no factor changes. `begin` and `end` are times from the start."""

    moment: pd.Timestamp | None
    begin: float
    end: float


@dataclass(frozen=True, eq=False)
class FleetState:
    """Each asset's hazards and present state, in each posterior draw. Tensors are (draw, asset).

    Attributes:
        age: The operating age at which the hazards are read, once any repair under way is over.
        after_planned: Whether the present part was fitted by planned work.
        in_service: Whether the asset is in service. One that is not has no failures and no downtime.
        start: The present moment, which a risk with a factor needs. Times are then in hours.
        share: The operating time in each unit of calendar time in which the asset's own failure does not
            stop it, (asset,). None if it always runs.
        repair_times: How long a failure stops an asset, or None if it takes no time.
        down_for: The calendar time until an asset that stands still now can run again.
        repair_left: How much of `down_for` is the repair of the asset's own failure.
        planned: The real age at which planned work renews a part, or None if it never does.
    """

    risks: Sequence[Risk]
    age: Tensor
    after_planned: Tensor
    in_service: Tensor
    start: pd.Timestamp | None = None
    repair: Repair = field(default_factory=Repair)
    share: Tensor | None = None
    repair_times: Durations | None = None
    down_for: Tensor | None = None
    repair_left: Tensor | None = None
    planned: LifeDistribution | None = None

    def periods(self, horizon: float) -> list[Period]:
        """Return the horizon as one period, or as its calendar months if any risk has a factor."""
        if all(risk.factor is None for risk in self.risks):
            return [Period(self.start, 0.0, horizon)]
        if self.start is None:
            raise ValueError("A risk with a factor needs the fleet's start.")
        last = self.start + horizon * _HOUR
        months = pd.date_range(self.start.normalize(), last, freq="MS")
        moments = [self.start, *months[(months > self.start) & (months < last)]]
        times = [(moment - self.start) / _HOUR for moment in moments]
        return list(map(Period, moments, times, [*times[1:], horizon]))

    def chunks(self, paths: int, cells: int) -> Iterator[slice]:
        """Yield slices of the assets, each with about so many `cells` of paths, draws and assets."""
        draws, assets = self.age.shape
        step = max(1, cells // (paths * draws))
        return (slice(first, min(first + step, assets)) for first in range(0, assets, step))

    def lives(self, life: LifeDistribution, assets: slice) -> LifeDistribution:
        """Return the lives of some of the assets, (draw, asset in the slice)."""
        return life.map(lambda values: values.expand(self.age.shape)[:, assets])

    def values(self, tensor: Tensor | None, assets: slice, default: float = 0.0) -> Tensor:
        """Return the values for some of the assets, (draw, asset in the slice), or else the default."""
        if tensor is None:
            return torch.full_like(self.age[:, assets], default)
        return tensor.expand(self.age.shape)[:, assets]


def exponentials(like: Tensor, generator: torch.Generator, *leading: int) -> Tensor:
    """Return standard exponential numbers in the shape of `like`, after any leading dimensions."""
    return -(-uniforms(like, generator, *leading)).log1p()


def uniforms(like: Tensor, generator: torch.Generator, *leading: int) -> Tensor:
    """Return numbers from 0 up to 1 in the shape of `like`, after any leading dimensions."""
    return like.new_empty((*leading, *like.shape)).uniform_(generator=generator)


def time_to_gain(life: LifeDistribution, age: Tensor, gain: Tensor) -> Tensor:
    """Return the operating time from `age` in which the cumulative hazard grows by `gain`."""
    reached = -life.log_survival(age)
    time = (life.time_at(reached + gain) - age).clamp(min=0)
    # A part that is too old to have survived at all fails at once.
    return time.where(reached.isfinite() & ~time.isnan(), 0.0).where(gain.isfinite(), torch.inf)
