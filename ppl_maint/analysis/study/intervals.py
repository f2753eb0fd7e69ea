"""The comparison of one group's replacement policies, and the choice of the policy to follow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor

from ppl_maint.analysis.fit.caveats import FEW_FAILURES
from ppl_maint.analysis.fit.curves import band
from ppl_maint.analysis.fit.group_life import GroupLife
from ppl_maint.analysis.study.costs import Prices, Stops
from ppl_maint.engine.sampling.posterior import Estimate
from ppl_maint.policies.intervals import by_asset, replacement
from ppl_maint.policies.intervals.replacement import RUN_TO_FAILURE, Outcome, Rates
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.report.numbers import chance, figure, percent
from ppl_maint.report.plots import CostPicture

#: A smaller expected saving is not worth a change of practice.
LEAST_SAVING = 0.01
#: Among several parts that fail at random, one often shows slight wear-out by chance. So where the expected
#: saving is under this share, the doubt that is borne shrinks in proportion to the saving.
AMPLE_SAVING = 0.1
#: Advice that is less likely than this to pay carries a warning.
DOUBTFUL = 0.8
#: Intervals within this factor of each other are not worth telling apart.
_ALIKE = 1.1


class Range(NamedTuple):
    """An expected value, with its central 90% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class PolicyResult:
    """A policy at its best interval.

    Attributes:
        interval: The operating time to a planned replacement, or None if the part is run to failure.
        cost_rate: The posterior mean cost for each unit of one part's operating time. With a discount
            it is the steady rate that has the same present value.
        availability: The availability if only this group's stops count, or None without downtimes.
        saving: The share of the expected cost of running to failure that is saved.
        probability_better: The posterior probability that the policy costs less than running to failure.
    """

    policy: str
    interval: float | None
    cost_rate: Range
    availability: Range | None
    saving: Range
    probability_better: float


@dataclass(frozen=True)
class Advice:
    """One group's advised policy, with its reason, its warnings and every policy that was compared."""

    name: str
    best: PolicyResult
    reason: str
    warnings: tuple[str, ...]
    policies: tuple[PolicyResult, ...]
    failure_cost: float
    planned_cost: float


class Decision(NamedTuple):
    """One group's advice, with what the report needs beside it.

    `baseline_cost` and `advised_cost` are posterior draws of the cost rates of running to failure and of the
    advised policy. `intervals` has the interval of each asset that has its own, which is NaN for none.
    """

    advice: Advice
    picture: CostPicture
    baseline_cost: Tensor
    advised_cost: Tensor
    planned_downtime: float | None
    intervals: Mapping[str, float]

    @property
    def varies(self) -> bool:
        return _vary(self.intervals)


def _vary(intervals: Mapping[str, float]) -> bool:
    """Return whether the assets' own intervals differ enough to tell apart."""
    ages = [age for age in intervals.values() if not math.isnan(age)]
    return bool(ages) and (max(ages) > _ALIKE * min(ages) or len(ages) < len(intervals))


def decide(life: GroupLife, prices: Prices, confidence: float, unit: str, *, brief: bool = False) -> Decision:
    """Compare the policies for one group, and choose the one to follow.

    `brief` compares running to failure with the cheapest policy alone, which gives the same advice.
    """
    group, part, no_evidence = life.group, life.part, life.no_evidence
    costs = prices.cost.values
    intervals, if_sound = {}, None
    if life.assets is None:
        outcomes = replacement.compare(part, *costs, brief=brief)
    else:
        outcomes, ages, if_sound = by_asset.compare(life.assets, part, *costs, LEAST_SAVING)
        intervals = dict(zip(life.assets.names, ages.tolist(), strict=True))
    results = tuple(_score(outcome, outcomes[0], prices) for outcome in outcomes)
    cheapest = results[1]  # age replacement if there is any: block replacement can at best equal it
    worthwhile = cheapest.saving.value >= LEAST_SAVING and not no_evidence
    sure = group.wear_out_probability >= _needed(confidence, cheapest.saving.value)
    best = cheapest if worthwhile and sure else results[0]
    warnings = list(group.warnings)
    if best.interval is not None and best.interval > life.oldest:
        warnings.append(
            "The interval is longer than any age in the records, so it rests on the model's form."
        )
    if best.interval is not None and best.probability_better < DOUBTFUL:
        warnings.append(
            "The saving is uncertain: at this interval it may well cost more than running to failure."
        )
    if best.interval is None and life.scheduled and group.wear_out_probability > 1 - confidence:
        warnings.append(
            "It is replaced by plan today, which may be what hides its wear. These records are no case for "
            "stopping that."
        )
    remarks = _remarks(intervals, if_sound, outcomes[0], costs, unit) if best.interval is not None else ""
    reason = no_evidence or _reason(life, best, cheapest, costs, confidence, unit)
    return Decision(
        Advice(group.name, best, reason + remarks, tuple(warnings), results, *costs),
        _picture(outcomes, costs),
        outcomes[0].rates.cost(*prices.cost.draws),
        outcomes[results.index(best)].rates.cost(*prices.cost.draws),
        prices.downtime.planned.value if prices.downtime else None,
        intervals if best.interval is not None else {},
    )


def _needed(confidence: float, saving: float) -> float:
    """Return how probable wear-out must be, for a policy that is expected to save this share."""
    return 1 - (1 - confidence) * min(saving / AMPLE_SAVING, 1.0)


def _remarks(
    intervals: Mapping[str, float],
    if_sound: Rates | None,
    baseline: Outcome,
    costs: tuple[float, float],
    unit: str,
) -> str:
    """Return what a reader must know of advice that was worked out asset by asset."""
    text, ages = "", [age for age in intervals.values() if not math.isnan(age)]
    if _vary(intervals):
        text += (
            f" Each unit has an interval of its own, from {figure(min(ages))} to {figure(max(ages))} {unit}."
        )
    if if_sound is not None:
        saving = 1 - float(if_sound.cost(*costs).mean() / baseline.rates.cost(*costs).mean())
        text += (
            " The saving assumes that planned replacements fail early as often as repairs do, which the log "
            f"cannot show. If they never do, it is {percent(saving)}. The interval suits either case."
        )
    return text


def _picture(outcomes: list[Outcome], costs: tuple[float, float]) -> CostPicture:
    """Return the curves of cost against interval, relative to running to failure.

    The band divides each draw by that draw's own cost of running to failure, as the saving does.
    """
    baseline = outcomes[0].rates.cost(*costs)
    curves, points = {}, {}
    for policy, interval, rates, curve, _ in outcomes:
        if curve is not None:
            draws = curve.rates.cost(*costs)
            curves[policy] = band(curve.intervals.cpu().numpy(), draws / baseline[:, None])
            curves[policy]["middle"] = (draws.mean(0) / baseline.mean()).cpu().numpy()
        if interval is not None:
            points[policy] = interval, float(rates.cost(*costs).mean() / baseline.mean())
    return CostPicture(curves, points)


def _range(value: float, draws: Tensor) -> Range:
    estimate = Estimate.of(draws.nan_to_num(posinf=1e300, neginf=-1e300).cpu().numpy())
    return Range(value, estimate.low, estimate.high)


def _score(outcome: Outcome, baseline: Outcome, prices: Prices) -> PolicyResult:
    def rate(rates: Rates, stops: Stops) -> tuple[float, Tensor]:
        return float(rates.cost(*stops.values).mean()), rates.cost(*stops.draws)

    expected, cost = rate(outcome.rates, prices.cost)
    expected_baseline, baseline_cost = rate(baseline.rates, prices.cost)
    availability = None
    if prices.downtime is not None:
        expected_down, down = rate(outcome.actual, prices.downtime)
        availability = _range(1 / (1 + expected_down), 1 / (1 + down))
    return PolicyResult(
        policy=outcome.policy,
        interval=outcome.interval,
        cost_rate=_range(expected, cost),
        availability=availability,
        saving=_range(1 - expected / expected_baseline, 1 - cost / baseline_cost),
        probability_better=float((cost < baseline_cost).double().mean()),
    )


def _reason(
    life: GroupLife,
    best: PolicyResult,
    cheapest: PolicyResult,
    costs: tuple[float, float],
    confidence: float,
    unit: str,
) -> str:
    group, part, probability = life.group, life.part, life.group.wear_out_probability
    wears_out = (
        "The model finds wear-out, but fails a check"
        if life.doubted
        else f"It wears out ({chance(probability)} sure)"
    )
    if (shape := group.life.get("shape")) and shape.low == shape.high:
        wears_out = f"It is taken to wear out (its shape is fixed at {shape.low:g})"
    if best.policy != RUN_TO_FAILURE:
        if life.doubted:
            return f"{wears_out}. If it is right, replacing it early saves {percent(best.saving.value)}."
        if best.saving.low <= 0 and group.failures:
            saving = percent(best.saving.value)
            return f"{wears_out}. Replacing it early is expected to save {saving}, but may not pay."
        if group.failures == 0:
            return (
                f"It never failed, but others like it wear out ({chance(probability)} sure that it does too)."
            )
        return f"{wears_out}, so replacing it early pays."
    if group.failures == 0:
        return "It never failed in the records, so they make no case for replacing it early."
    if life.doubted and probability < confidence:
        return "The model finds no clear wear-out, but fails a check."
    if probability >= confidence and cheapest.saving.value >= LEAST_SAVING:
        return (
            f"{wears_out if life.doubted else 'It probably wears out'}. {cheapest.policy.capitalize()} "
            f"replacement at {figure(cheapest.interval)} {unit} is expected to save only "
            f"{percent(cheapest.saving.value)}, which is too little for the doubt that is left."
        )
    if life.doubted:
        return f"{wears_out}. If it is right, early replacement saves next to nothing."
    if probability <= 1 - confidence:
        early = part.renews and isinstance(part.life, ShapeScale) and group.life["shape"].high < 1
        if group.failures < FEW_FAILURES:
            return "No sign of wear-out."
        return f"No wear-out ({chance(1 - probability)} sure)" + (
            "; it fails soonest when fresh." if early else "."
        )
    if probability < confidence:
        reason = f"No clear wear-out: its probability is {chance(probability)}."
        if cheapest.saving.value >= LEAST_SAVING:
            reason += (
                f" If you accept the doubt, {cheapest.policy} replacement at {figure(cheapest.interval)} "
                f"{unit} is expected to save {percent(cheapest.saving.value)}."
            )
        return reason
    if not part.renews:
        return (
            f"{wears_out}, but for the next {figure(part.horizon)} {unit} replacement saves next to nothing."
        )
    if costs[1] >= costs[0]:
        return f"{wears_out}, but a planned replacement costs as much as a failure."
    return (
        f"{wears_out}, but too gently for early replacement to save {percent(LEAST_SAVING)} at these costs."
    )
