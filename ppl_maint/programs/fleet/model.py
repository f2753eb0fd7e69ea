"""The failure model of a real fleet, as one Pyro program.

A part fails of one of three causes, whose hazards add up:

    wear       a Weibull life, whose hazard may differ from unit to unit
    trips      a hazard that ignores age, and may follow the season
    flaws      the hazard of a repair that did not hold, or of a weak part

The sum is multiplied by the unit's condition in that period, which may drift, and by a drift that the whole
fleet shares. A unit may enter service after the records begin, and may leave it before they end.

Three things are hidden and discrete: the cause of each failure, when each unit entered service, and each
unit's condition in each period. The engine sums them out. Each kind of asset has only the terms that
`records.terms` gives it, and with none the model is the plain Weibull. Every continuous site is normal.
"""

import math
from dataclasses import replace

import numpy as np
import pyro
import pyro.distributions as dist
import torch
from numpy.typing import ArrayLike
from pyro import poutine
from torch import Tensor

from ppl_maint.programs.fleet.condition import Condition, Drift
from ppl_maint.programs.fleet.hazards import ABSENT, Hazards, nodes
from ppl_maint.programs.fleet.records import MONTHS, FleetRecords
from ppl_maint.programs.fleet.terms import (
    ANY_TRIPS,
    DRIFT,
    FLAWS,
    FLEET_DRIFT,
    LATE,
    LEFT,
    SEASON,
    UNITS,
    WEAK,
    having,
)
from ppl_maint.programs.hidden import hidden, in_state, log_linear_factor
from ppl_maint.programs.lives.flaw import Flaw
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.programs.reparameterise import Normal

#: A repeat typically comes this many hours after the repair, or sooner in a part that fails very often.
_REPEAT_HOURS, _REPEATS_IN_A_LIFE = 120.0, 30.0
#: The log of a flaw's shape stays within this many of its prior's standard deviations.
_SHAPE_REACH = 3.0
_ENTRY_NODES = 6
_IMPOSSIBLE = -1e4


def fleet(wear: Weibull, records: FleetRecords) -> tuple[Hazards, Condition]:
    """The whole model, given each asset's `wear` in a typical unit."""
    wear, log_proneness = unit_effects(wear, records)
    hazards = Hazards(records, wear, trips(log_proneness, records), season(records), flaws(records))
    condition = drift(records)
    late = shared("logit_late_share", records, -1.5, 1.2).sigmoid() if records.has(LATE) else None

    if poutine.get_mask() is False:  # only the parameters are wanted
        return hazards, condition
    if len(records.failures):
        with pyro.plate("failure: cause", len(records.failures)):
            log_hazards = hazards.at_failures()
            cause = hidden("cause", dist.Categorical(records.tensor(np.ones(len(log_hazards)))).mask(False))
            pyro.factor("failed", in_state(log_hazards, cause))
    if len(records.first_runs):
        first_runs(hazards, late, records)
    if len(records.spells):
        later_runs(hazards, condition, records)
    return hazards, condition


def unit_effects(wear: Weibull, records: FleetRecords) -> tuple[Weibull, Tensor]:
    """Let each asset wear at its own pace. Return its life, and the log of how prone it is to fail."""
    kind = records.histories.kind
    mean = records.total(wear.log_scale, kind, len(records.terms)) / records.tensor(np.bincount(kind))
    proneness = records.pick(mean, kind) - wear.log_scale
    if not records.has(UNITS):
        return wear, proneness
    spread = by_kind("log_unit_spread", records, math.log(0.6), 0.6).exp()
    with pyro.plate("asset: score", len(kind)):
        score = pyro.sample("unit_score", Normal(records.tensor(0.0), records.pick(spread, kind)))
    effect = score.sinh() * records.tensor(records.assets_with(UNITS))  # heavy tails, for one very bad unit
    return Weibull(wear.log_shape, wear.log_scale - effect / wear.log_shape.exp()), proneness + effect


def trips(log_proneness: Tensor, records: FleetRecords) -> Tensor | None:
    """Return the log of each asset's rate of trips. An asset that is prone to wear may trip more too."""
    if not records.has(*ANY_TRIPS):
        return None
    rate = by_kind("log_trip_share", records, math.log(0.35), 1.0) + records.tensor(records.log_rate)
    follows = by_kind("logit_trips_follow", records, 0.0, 1.6).sigmoid()
    rate, follows = (records.pick(each, records.histories.kind) for each in (rate, follows))
    return _only(rate + follows * log_proneness, records.assets_with(*ANY_TRIPS), records)


def season(records: FleetRecords) -> Tensor | None:
    """Return the log of the multiplier of trips in each month: one peak a year, of any sharpness."""
    if not records.has(SEASON):
        return None
    angle = records.tensor((np.arange(MONTHS) + 0.5) * 2 * math.pi / MONTHS)
    winter, spring = (by_kind(name, records, 0.0, 4.0)[:, None] for name in ("winter", "spring"))
    seasonal = records.tensor(having(records.terms, SEASON))[:, None]
    wave = seasonal * (winter * angle.cos() + spring * angle.sin())
    return wave.log_softmax(-1) + math.log(MONTHS)


def flaws(records: FleetRecords) -> Flaw | None:
    """Return the failures of flawed parts: those fitted in a repair, and then those fitted by planned work.

    A repair that did not hold fails soon, at random. A weak part wears out well before the others.
    """
    if not records.has(*FLAWS):
        return None
    weak, life = having(records.terms, WEAK), -records.log_rate
    soon = np.minimum(life - math.log(_REPEATS_IN_A_LIFE), math.log(_REPEAT_HOURS / records.unit))
    weight = planned = by_kind("log_flaws", records, np.log(np.where(weak, 0.4, 0.2)), 0.8)
    if records.renewed_by_plan.any():
        planned = weight + by_kind("log_planned_flaws", records, 0.0, np.where(weak, 0.3, 1.5))
    scale = by_kind("log_flaw_scale", records, np.where(weak, life - 1, soon), np.where(weak, 0.5, 1.0))
    usual, sd = np.where(weak, 1.1, -0.1), np.where(weak, 0.4, 0.2)
    shape = by_kind("log_flaw_shape", records, usual, sd)
    # With no limit on its shape, a flaw would become a spike on lives that are tied, as whole days are.
    centre, reach = records.tensor([usual, _SHAPE_REACH * sd])
    shape = centre + reach * ((shape - centre) / reach).tanh()
    weights = _only(torch.cat([weight, planned]), np.tile(having(records.terms, *FLAWS), 2), records)
    return Flaw(weights, Weibull(shape.repeat(2), scale.repeat(2)))


def drift(records: FleetRecords) -> Condition:
    """Sample how a unit's condition moves from period to period, and the drift of the whole fleet."""
    condition = Condition(records)
    if records.has(DRIFT):
        spread = shared("log_drift", records, math.log(0.7), 0.5).exp()
        own = Drift(spread, shared("log_forgetting", records, math.log(0.4), 0.8).exp())
        condition = replace(condition, unit_drift=own)
    if records.has(FLEET_DRIFT):
        spread = shared("log_fleet_drift", records, math.log(0.15), 0.7).exp()
        common = Drift(spread, shared("log_fleet_forgetting", records, math.log(0.5), 1.0).exp())
        with pyro.plate("period: shock", records.periods):
            shocks = pyro.sample("shock", Normal(records.tensor(0.0), condition.shock_sizes(common)))
        trend = shared("yearly_trend", records, 0.0, 0.1)
        condition = replace(condition, fleet_drift=common, shocks=shocks, trend=trend)
    if records.has(LEFT):
        condition = replace(condition, exit_share=shared("logit_exit_share", records, -2.0, 1.2).sigmoid())
    return condition


def first_runs(hazards: Hazards, late: Tensor | None, records: FleetRecords) -> None:
    """Score the runs that began before the records did, unless the unit is among the `late` share."""
    histories = records.histories
    unit = histories.unit[records.first_runs["asset"]]
    in_service = records.total(hazards.first_runs(), unit, records.units)
    if late is None:
        with pyro.plate("unit: first runs", records.units):
            pyro.factor("first runs", in_service)
        return
    # A late unit is as likely to enter at one time as at another, and must have entered by its first event.
    late = late * records.tensor(records.units_with(LATE))
    places, weights = nodes(_ENTRY_NODES)
    silence = histories.seen[:, 0]
    shares = weights[:, None] * silence / np.maximum(histories.clock[:, -1], 1e-9)
    chances = torch.cat([(1 - late)[None], late * records.tensor([*shares, 1 - shares.sum(0)])])
    entered = records.total(
        hazards.first_runs_from((1 - places[:, None]) * silence[unit]), unit, records.units
    )
    likelihoods = torch.cat(
        [in_service[None], entered, records.tensor(np.full((1, records.units), _IMPOSSIBLE))]
    )
    with pyro.plate("unit: first runs", records.units):
        entry = hidden("entry", dist.Categorical(logits=chances.clamp(min=1e-30).log().T))
        pyro.factor("first runs", in_state(likelihoods, entry))


def later_runs(hazards: Hazards, condition: Condition, records: FleetRecords) -> None:
    """Score the time that the parts survived, under their unit's condition in each period."""
    spells, failures, drifts = records.spells, records.failures, records.assets_with(DRIFT)
    survived = hazards.over_spells()
    if records.periods == 1:
        with pyro.plate("asset: survived", len(drifts)):
            pyro.factor("survived", -records.total(survived, spells["asset"], len(drifts)))
        return
    count = records.by_period(records.tensor(np.ones(len(failures))), failures, drifts)
    drifting, steady = (records.by_period(survived, spells, assets) for assets in (drifts, ~drifts))
    common = condition.fleet[:, None]
    with pyro.plate("period", records.periods, dim=-2), pyro.plate("unit", records.units, dim=-1):
        state = hidden("condition", condition.chain())
        level, present = condition.levels[state], condition.present[state]
        log_linear_factor(
            "survived",
            (present * level, count),  # the level multiplies the hazard of each failure,
            (-present * level.exp(), drifting * common.exp()),  # and the hazard that was survived
            (present, count * common - steady),
            (1 - present, _IMPOSSIBLE * records.tensor(records.stays)),  # a unit that is seen again is there
        )


def by_kind(name: str, records: FleetRecords, mean: ArrayLike, sd: ArrayLike) -> Tensor:
    with pyro.plate(f"kind: {name}", len(records.terms)):
        return pyro.sample(name, Normal(records.tensor(mean), records.tensor(sd)))


def shared(name: str, records: FleetRecords, mean: float, sd: float) -> Tensor:
    return pyro.sample(name, Normal(records.tensor(mean), sd))


def _only(log_values: Tensor, present: np.ndarray, records: FleetRecords) -> Tensor:
    return log_values if present.all() else log_values.where(records.tensor(present) > 0, ABSENT)
