"""The fleet model's causes of failure as risks, with each unit's condition carried on into the future."""

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.fleet_posterior import FleetPosterior
from ppl_maint.programs.fleet.records import MONTHS
from ppl_maint.programs.fleet.terms import ANY_TRIPS, DRIFT, FLAWS, SEASON
from ppl_maint.simulation.fleet.state import Risk, uniforms


def fleet_risks(
    posterior: FleetPosterior, assets: pd.DataFrame, draws: NDArray, generator: torch.Generator
) -> tuple[list[Risk], Tensor]:
    """Return the assets' risks in some thinned draws, and whether each is in service, (draw, asset)."""
    records, causes = posterior.records, posterior.causes
    places = posterior.places(assets["series_name"])
    rows, columns = records.index(draws)[:, None], records.index(places)
    wear, trips, repaired, planned = (
        life.map(lambda values: values[rows, columns])
        for life in (causes.wear, causes.trips, causes.after_repair, causes.after_planned)
    )
    future = _Future(posterior, places, draws, generator)
    level = future.level if records.has(DRIFT) else None
    risks = [Risk(wear, None, level)]
    if records.has(*ANY_TRIPS):
        risks.append(Risk(trips, None, future.seasonal if records.has(SEASON) else level))
    if records.has(*FLAWS):
        risks.append(Risk(repaired, planned, level))
    return risks, future.in_service


class _Future:
    """One path of every unit's level, and of the fleet's, for each draw. It grows as it is asked for.

    A unit that is in service today is taken to stay in service.
    """

    def __init__(
        self, posterior: FleetPosterior, places: NDArray, draws: NDArray, generator: torch.Generator
    ) -> None:
        records, histories, rows = (
            posterior.records,
            posterior.records.histories,
            posterior.records.index(draws),
        )
        self._generator, self._histories = generator, histories
        self._values = {
            name: each[rows]
            for name, each in posterior.values.items()
            if name in ("levels", "transition", "fleet_drift", "trend")
        }
        self._unit, self._kind = records.index(histories.unit[places]), records.index(histories.kind[places])
        self._drifts, self._season = (
            records.tensor(records.assets_with(DRIFT)[places]),
            posterior.causes.season[rows],
        )
        today = posterior.condition[rows]
        self.in_service = (uniforms(today[..., -1], generator) >= today[..., -1])[:, self._unit]
        self._states = [self._drawn(today[..., :-1])]
        self._fleet = [
            self._values["fleet_drift"][:, :1]
            if "fleet_drift" in self._values
            else today.new_zeros(len(rows), 1)
        ]

    def _drawn(self, chances: Tensor) -> Tensor:
        totals = chances.cumsum(-1)
        return (totals[..., :-1] < uniforms(totals[..., -1:], self._generator) * totals[..., -1:]).sum(-1)

    def _step(self) -> None:
        state, fleet = self._states[-1], self._fleet[-1]
        draw = torch.arange(len(state), device=state.device)[:, None]
        self._states.append(self._drawn(self._values["transition"][draw, state, :-1]))
        if "fleet_drift" in self._values:
            _, spread, log_kept = self._values["fleet_drift"][:, :, None].unbind(1)
            shock = torch.empty_like(fleet).normal_(generator=self._generator)
            before, line = self._values["trend"][:, :, None].unbind(1)
            last, ahead = (line + (line - before) * (len(self._fleet) + step) for step in (-1, 0))
            fleet = (
                ahead + (fleet - last) * log_kept.exp() + spread * (-(2 * log_kept).expm1()).sqrt() * shock
            )
        self._fleet.append(fleet)

    def level(self, moment: pd.Timestamp, assets: slice) -> Tensor:
        end = self._histories.months[-1]
        period = (
            1
            + int(np.maximum((moment.year - end.year) * MONTHS + moment.month - end.month, 0))
            // self._histories.months_in_period
        )
        while len(self._states) <= period:
            self._step()
        own = self._values["levels"].gather(1, self._states[period][:, self._unit[assets]])
        return ((own + self._fleet[period]) * self._drifts[assets]).exp()

    def seasonal(self, moment: pd.Timestamp, assets: slice) -> Tensor:
        return self.level(moment, assets) * self._season[:, self._kind[assets], moment.month - 1]
