"""One group's policies side by side, and the one to follow."""

from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor

from ppl_maint.analysis.curves import band
from ppl_maint.analysis.fit_result import GroupFit
from ppl_maint.analysis.pricing import Prices
from ppl_maint.engine.posterior import Estimate
from ppl_maint.policies import replacement
from ppl_maint.policies.replacement import RUN_TO_FAILURE, Outcome, Part
from ppl_maint.report.numbers import chance, figure, percent
from ppl_maint.report.plots import CostPicture

#: A smaller expected saving is not worth a change of practice.
LEAST_SAVING = 0.01


class Range(NamedTuple):
    """A posterior's centre, with its central 90% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class PolicyResult:
    """A policy at its best interval.

    Attributes:
        interval: In operating time. None if the part is never replaced before it fails.
        cost_rate: The posterior mean cost for each unit of one part's operating time.
        availability: The posterior median, from this group's stops alone. None without downtimes.
        saving: The share of the expected cost of running to failure that is saved.
        probability_better: The posterior probability that it costs less than running to failure.
    """

    policy: str
    interval: float | None
    cost_rate: Range
    availability: Range | None
    saving: Range
    probability_better: float


@dataclass(frozen=True)
class Advice:
    """The policy to follow for one group, why, what weakens it, and every policy that was compared."""

    name: str
    best: PolicyResult
    reason: str
    warnings: tuple[str, ...]
    policies: tuple[PolicyResult, ...]
    failure_cost: float
    planned_cost: float


def advise(
    group: GroupFit, part: Part, prices: Prices, *, confidence: float, oldest: float, unit: str
) -> tuple[Advice, CostPicture]:
    """`oldest` is the greatest age in the group's records."""
    costs = prices.cost.typical
    outcomes = replacement.compare(part, *costs)
    results = tuple(_score(outcome, outcomes[0], prices) for outcome in outcomes)
    cheapest = min(results, key=lambda result: result.cost_rate.value)
    worthwhile = cheapest.saving.value >= LEAST_SAVING
    best = cheapest if worthwhile and group.wear_out_probability >= confidence else results[0]
    warnings = list(group.warnings)
    if best.interval is not None and best.interval > oldest:
        warnings.append(
            "The interval is longer than any age in the records, so it rests on the model's form."
        )
    reason = _reason(group, part, best, cheapest, costs, confidence, unit)

    baseline = results[0].cost_rate.value
    curves = {}
    for outcome in outcomes:
        if outcome.curve is not None:
            rates = outcome.curve.rates.cost(*costs) / baseline
            curves[outcome.policy] = band(outcome.curve.intervals.cpu().numpy(), rates).assign(
                middle=rates.mean(0).cpu().numpy()
            )
    points = {r.policy: (r.interval, r.cost_rate.value / baseline) for r in results if r.interval is not None}
    return Advice(group.name, best, reason, tuple(warnings), results, *costs), CostPicture(curves, points)


def _range(draws: Tensor, value: float | None = None) -> Range:
    estimate = Estimate.of(draws.nan_to_num(posinf=1e300, neginf=-1e300).cpu().numpy())
    return Range(estimate.median if value is None else value, estimate.low, estimate.high)


def _score(outcome: Outcome, baseline: Outcome, prices: Prices) -> PolicyResult:
    expected, expected_baseline = (
        float(o.rates.cost(*prices.cost.typical).mean()) for o in (outcome, baseline)
    )
    cost, baseline_cost = outcome.rates.cost(*prices.cost), baseline.rates.cost(*prices.cost)
    return PolicyResult(
        policy=outcome.policy,
        interval=outcome.interval,
        cost_rate=_range(cost, expected),
        availability=None
        if prices.downtime is None
        else _range(1 / (1 + outcome.rates.cost(*prices.downtime))),
        saving=_range(1 - cost / baseline_cost, 1 - expected / expected_baseline),
        probability_better=float((cost < baseline_cost).double().mean()),
    )


def _reason(
    group: GroupFit,
    part: Part,
    best: PolicyResult,
    cheapest: PolicyResult,
    costs: tuple[float, float],
    confidence: float,
    unit: str,
) -> str:
    probability = group.wear_out_probability
    odds = f"probability of wear-out {chance(probability)}"
    if best.policy != RUN_TO_FAILURE:
        return f"It wears out ({odds}), so replacing it early pays."
    if probability <= 1 - confidence:
        clustered = " Failures come most often early in life or soon after a repair."
        clusters = part.repair == "perfect" and group.life["shape"].high < 1
        return (
            f"There is no wear-out ({odds}): a new part is no safer than an old one." + clustered * clusters
        )
    if probability < confidence:
        reason = f"The records do not show wear-out ({odds}, short of {percent(confidence)})."
        if cheapest.saving.value >= LEAST_SAVING:
            reason += (
                f" If you accept that doubt, {cheapest.policy} replacement at {figure(cheapest.interval)} {unit} "
                f"is expected to save {percent(cheapest.saving.value)}."
            )
        return reason
    if part.repair != "perfect":
        return f"It wears out ({odds}), but over the next {figure(part.horizon)} {unit} repairs cost less than replacement."
    if costs[1] >= costs[0]:
        return f"It wears out ({odds}), but a planned replacement costs as much as a failure."
    return f"It wears out ({odds}), but too gently for early replacement to save {percent(LEAST_SAVING)} at these costs."
