"""How often each failure mode occurs: by the posterior where there is one, and by the sheet elsewhere."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray

from ppl_maint.analysis.fit.group_life import GroupLife
from ppl_maint.analysis.saved_lives.known_lives import KnownLives
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.risk.fmea.matching import Claim, shares_of
from ppl_maint.risk.fmea.priorities import Uncertain, log_complement, scores_of

RECORDS = "records"


class Recorded(NamedTuple):
    """A life, with the failure modes that share its failures.

    `unit` is the life's unit of time, and `hours` is the number of hours in that unit.
    """

    life: GroupLife
    modes: NDArray
    unit: str = "hours"
    hours: float = 1.0


@dataclass(frozen=True, eq=False)
class Occurrences:
    """How often each failure mode occurs.

    Attributes:
        rate: The failures in an hour.
        probability: The probability of a failure in the horizon.
        score: The occurrence score.
        basis: "records", or the column of the sheet that the rate is from.
    """

    rate: Uncertain
    probability: Uncertain
    score: Uncertain
    basis: NDArray
    recorded: tuple[Recorded, ...]


def occurrences(
    modes: pd.DataFrame, lives: KnownLives | None, claims: list[Claim], horizon: float, seed: int
) -> Occurrences:
    """Return how often each mode occurs, by its recorded life if it has one, and otherwise by the sheet.

    Modes that share a recorded life divide its hazard in proportion to their rates in the sheet.
    """
    recorded = tuple(
        Recorded(lives.groups[claim.name], claim.modes, lives.time_unit or "hours", lives.hours or 1.0)
        for claim in claims
        if lives
    )
    draws = recorded[0].life.part.life.batch_shape[0] if recorded else 1
    stated = modes["rate"].to_numpy(float)
    rate, probability = (np.tile(each, (draws, 1)) for each in (stated, _stated_probability(modes, horizon)))
    basis = modes["rate_from"].to_numpy(object).copy()
    for life, rows, _, hours in recorded:
        failures, chance = _outlook(life.part, horizon / hours)
        shares = shares_of(stated[rows])
        rate[:, rows] = failures / horizon * shares
        probability[:, rows] = -np.expm1(log_complement(chance) * shares)
        basis[rows] = RECORDS
    given = modes["occurrence"].to_numpy(float)
    kept = (basis != RECORDS) & ~np.isnan(given)
    score = Uncertain(*(np.where(kept, given, each) for each in scores_of(rate)))
    best_rate, best_probability = (Uncertain.mean_of(each).value for each in (rate, probability))
    if draws > 1:  # beside a posterior, a score taken as exact would seem surer than any records
        scored = basis == "occurrence"
        rate[:, scored] *= 2 ** np.random.default_rng(seed).uniform(-0.5, 0.5, (draws, scored.sum()))
        probability[:, scored] = -np.expm1(-rate[:, scored] * horizon)
    return Occurrences(
        Uncertain(best_rate, rate), Uncertain(best_probability, probability), score, basis, recorded
    )


def stated_life(modes: pd.DataFrame) -> ReplaceablePart:
    """Return the Weibull lives that these rows state, with the rows in place of draws: (row, 1)."""
    shape, scale = (torch.tensor(modes[name].to_numpy(float))[:, None] for name in ("shape", "scale"))
    return ReplaceablePart(Weibull.of(shape, scale))


def _outlook(part: ReplaceablePart, horizon: float) -> tuple[NDArray, NDArray]:
    """Return the expected failures in the horizon, and the probability of any failure, each (draw, 1).

    If each repair renews the part, the horizon starts at a random moment of its life, as it does for a
    programme that runs year after year.
    """
    life = part.life
    if part.ages is None:
        failures = horizon * (-life.log_mean).exp()
        chance = life.mean_until(life.tensor(horizon)) * failures / horizon
    else:
        failures = part.failures_by(horizon, 1, from_new=False)
        gained = life.log_survival(part.ages + horizon) - life.log_survival(part.ages)
        chance = -gained.expm1().mean(1, keepdim=True)
    return failures.nan_to_num(0.0).cpu().numpy(), chance.nan_to_num(0.0).clamp(0, 1).cpu().numpy()


def _stated_probability(modes: pd.DataFrame, horizon: float) -> NDArray:
    probability = -np.expm1(-modes["rate"].to_numpy(float) * horizon)
    yearly, worn = (modes["rate_from"].eq(name).to_numpy() for name in ("probability", "life"))
    probability[yearly] = -np.expm1(
        log_complement(modes["probability"].to_numpy()[yearly]) * horizon / COMMON_YEAR
    )
    probability[worn] = _outlook(stated_life(modes[worn]), horizon)[1][:, 0]
    return probability
