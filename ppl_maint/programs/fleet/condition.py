"""A unit's hidden condition: a level that multiplies its hazards, or else having left service."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ppl_maint.programs.fleet.records import MONTHS, FleetRecords
from ppl_maint.programs.hidden import MarkovChain

#: The levels, in standard deviations of the log of the multiplier.
_SCORES = np.linspace(-2.6, 2.6, 9)
#: This share of the forgetting is by jumps to any level, as when a unit's duty changes.
_JUMPS = 0.2


class Drift(NamedTuple):
    """A log multiplier that wanders about zero. It keeps `exp(-forgetting)` of its value over a year."""

    spread: Tensor
    forgetting: Tensor


@dataclass(frozen=True, eq=False)
class Condition:
    """How the units' conditions and the fleet's drift move. `exit_share` of the units leave in the window."""

    records: FleetRecords
    unit_drift: Drift | None = None
    fleet_drift: Drift | None = None
    shocks: Tensor | None = None
    trend: Tensor | None = None
    exit_share: Tensor | None = None

    def log_kept(self, drift: Drift) -> Tensor:
        """Return the log of the share of its value that a drift keeps over one period."""
        return -drift.forgetting * (self.records.histories.months_in_period / MONTHS)

    @property
    def present(self) -> Tensor:
        """1 in each state in which a unit is in service. The last state is that of a unit that has left."""
        return self.records.tensor([1] * (len(_SCORES) if self.unit_drift else 1) + [0])

    @property
    def levels(self) -> Tensor:
        """The log multiplier of each state."""
        if self.unit_drift is None:
            return self.records.tensor([0, 0])
        return self.unit_drift.spread * self.records.tensor([*_SCORES, 0])

    @property
    def fleet(self) -> Tensor:
        """The log multiplier that all units share in each period: a trend, and an autoregression about it."""
        if self.fleet_drift is None or self.shocks is None:
            return self.records.tensor([0])
        lag, tensor = np.subtract.outer(*[np.arange(len(self.shocks))] * 2), self.records.tensor
        memory = (self.log_kept(self.fleet_drift) * tensor(lag.clip(0))).exp() * tensor(lag >= 0)
        return (memory * self.shocks).sum(-1) + self.trend_line

    @property
    def trend_line(self) -> Tensor:
        """The fleet's yearly `trend` in each period, counted from the middle of the window."""
        periods, years = np.arange(self.records.periods), self.records.histories.months_in_period / MONTHS
        return self.records.tensor((periods - periods.mean()) * years) * (
            0 if self.trend is None else self.trend
        )

    def shock_sizes(self, drift: Drift) -> Tensor:
        """Return the standard deviation of each period's shock, such that the drift keeps its spread."""
        later = self.records.tensor(np.arange(self.records.periods) > 0)
        return drift.spread * (1 - later * (2 * self.log_kept(drift)).exp()).sqrt()

    def chain(self) -> MarkovChain:
        tensor = self.records.tensor
        initial, moves = tensor([1]), tensor([[1]])
        if self.unit_drift is not None:
            scores, log_kept = tensor(_SCORES), self.log_kept(self.unit_drift)
            initial, kept = (-scores * scores / 2).softmax(0), ((1 - _JUMPS) * log_kept).exp()
            steps = (-((scores - kept * scores[:, None]) ** 2) / (2 - 2 * kept * kept)).softmax(1)
            moves = initial + (_JUMPS * log_kept).exp() * (steps - initial)
        stays = tensor(1) if self.exit_share is None else (1 - self.exit_share) ** (1 / self.records.periods)
        rows = torch.cat([moves * stays, (1 - stays).expand(len(moves), 1)], 1)
        gone = tensor([[0] * len(moves) + [1]])
        return MarkovChain(torch.cat([initial, tensor([0])]), torch.cat([rows, gone]))
