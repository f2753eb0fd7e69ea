"""What weakens a group's estimates, in plain words."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy import special

from ppl_maint.analysis.fit.items import ItemPosterior
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.core.words import counted, quoted
from ppl_maint.programs.lifetime.priors import linked_moments, prior_range
from ppl_maint.programs.lives.histogram import Histogram
from ppl_maint.records.runs.runs import Runs
from ppl_maint.report.numbers import amount, figure

#: The prior dominates where the posterior keeps more than this share of its variance.
DOMINANT = 0.5
FEW_FAILURES = 5
#: The nominal chance of a false warning of a trend, in any of the groups.
FALSE_TREND = 0.02
#: A posterior is cut off if this share of it is within half a standard deviation of its prior's end.
_CROWDED = 0.1
#: Experts are overruled if this share of the posterior lies to one side of their 90% range.
_OVERRULED = 0.9
#: A posterior contradicts a prior that is known by 1,000 draws if its median is beyond this normal score.
_FAR_OUT = 2.7
#: A group that stands this far apart owes more to its prior than to its fleet.
_MOSTLY_APART = 0.25
_ROUGH_TABLE = 0.02
_TAKEN_FOR_GRANTED = 0.8


def group_caveats(fitted: LifePosterior) -> list[list[str]]:
    """Return each group's warnings. One trouble has one wording, so that groups can be listed together."""
    if isinstance(fitted, ItemPosterior):
        names, by_mode = fitted.modes.runs.groups, group_caveats(fitted.modes)
        return [
            [
                line.replace("Every group: ", "Every mode: ")
                for line in listed_together({names[mode]: by_mode[mode] for mode in fitted.modes_of(group)})
            ]
            for group in range(len(fitted.runs.groups))
        ]
    runs, likelihood, program = fitted.runs, fitted.likelihood, fitted.program
    pooled = program.groups.pooled and not fitted.own
    no_mle = ~program.mle.exists.cpu().numpy() if program.mle else np.zeros(len(runs.groups), bool)
    decider = "the rest of the fleet" if pooled else "the prior"
    none, few = runs.failures == 0, runs.failures < FEW_FAILURES
    no_peak = no_mle & ~none & ~(few & pooled)  # in a fleet, "few failures" says enough
    at_largest = no_peak & ~runs.outlasted & likelihood.renews
    at_location = no_peak & ~at_largest & (program.life == "weibull3")
    no_estimate = "there is no maximum-likelihood estimate"
    repeats = np.array([runs.repeats.get(name, 0) for name in runs.groups])
    checks = {
        f"With no failure to fit, {no_estimate} and {decider} decides.": none,
        f"No run is known to outlast a failure, so {no_estimate} and {decider} decides the shape.": (
            at_largest
        ),
        f"The likelihood has no peak before the location meets the first failure, so {no_estimate} and the "
        "location leans on its prior. Two parameters are safer.": at_location,
        f"The likelihood has no peak, so {no_estimate}, and the fit leans on {decider}.": (
            no_peak & ~at_largest & ~at_location
        ),
        f"With under {FEW_FAILURES} separate failures, the fit leans on {decider}.": few & ~none & ~no_peak,
        "It often fails again while the log has it down. If several machines share this name, tell them "
        "apart with --column unit=HEADER.": repeats > np.maximum(2, runs.failures / 10),
        **prior_caveats(fitted),
        **own_model_caveats(fitted),
        **_covariate_caveats(fitted),
    }
    if len(likelihood.unknown_ages) and "start_age" not in program.given_priors:
        checks[
            "The shape and scale depend on the age at the window's start, which the records hardly show. "
            "If you know it, give --prior start_age=LOW..HIGH in operating hours."
        ] = ~none
    if runs.recurrent and likelihood.renews:
        plain = [not fitted.terms_of(group) for group in range(len(runs.groups))]
        score = trend_score(runs) * ~runs.renewed_by_plan * plain  # the test needs an unbroken history
        limit = -special.ndtri(FALSE_TREND / 2 / len(runs.groups))
        remedy = "which perfect repair cannot explain. Try --compare, or a shorter window."
        checks[f"Failures grow more frequent through the record, {remedy}"] = score > limit
        checks[f"Failures grow rarer through the record, {remedy}"] = score < -limit
    return [[text for text, applies in checks.items() if applies[group]] for group in range(len(runs.groups))]


def _covariate_caveats(fitted: LifePosterior) -> dict[str, NDArray]:
    """Return warnings of missing covariates and of unknown slopes, each with a mask of its groups."""
    runs, mle = fitted.runs, fitted.program.mle
    if not (covariates := runs.covariates):
        return {}
    checks = dict.fromkeys(covariates.warnings, np.ones(len(runs.groups), bool))
    unknown = ~covariates.varies
    if mle:
        unknown = unknown | (mle.exists[:, None] & (mle.slope_precision == 0)).cpu().numpy()
    for term, groups in zip(covariates.terms, unknown.T, strict=True):
        checks[
            f"The slope of {term!r} leans on its prior. That term may not vary here, may move in step with "
            "another, or may mark items that never failed."
        ] = groups
    return checks


def model_notes(fitted: LifePosterior) -> list[str]:
    """Return what a reader should know about a fit's covariates and its fixed shape."""
    runs, shape, notes = fitted.runs, fitted.program.groups.shape, []
    if covariates := runs.covariates:
        items = {
            ", ".join(
                f"{key} = {each if isinstance(each, str) else figure(each, 4)}" for key, each in item.items()
            )
            for item in covariates.typical_items
        }
        which = f"with {items.pop()}" if len(items) == 1 else "of each group"
        notes.append(
            f"The life and its figures are those of a typical item {which}. That item has the mean of each "
            "number and the commonest of each label. A slope is the change in the log of the scale for one "
            "unit of its column, or against the commonest label, so -0.1 shortens life by about 10%."
        )
    if shape is not None:
        notes.append(f"The shape is fixed at {shape:g}. The intervals allow for no doubt about it.")
        classical = fitted.family == "weibull" and fitted.likelihood.renews and not covariates
        for group in np.flatnonzero((runs.failures == 0) & (runs.exposure > 0) & classical):
            rows, oldest = runs.group == group, runs.longest[group]
            worn = runs.count[rows] @ (
                (runs.lower[rows] / oldest) ** shape - (runs.entry[rows] / oldest) ** shape
            )
            usual, safe = (figure(oldest * (worn / hazard) ** (1 / shape)) for hazard in (1, np.log(20)))
            where = f" in {runs.groups[group]!r}" * (len(runs.groups) > 1)
            notes.append(
                f"With no failure{where}, the records set only a lower limit on the scale. The classical "
                f"Weibayes limit is {safe} at 95% confidence, and {usual} at 63%."
            )
    return notes


def prior_caveats(fitted: LifePosterior, prefix: str = "") -> dict[str, NDArray]:
    """Return warnings of priors that dominate or contradict the records, each with a mask of its groups."""
    program, draws = fitted.program, fitted.posterior.flat()
    checks = {}
    for name in ("shape", "scale", "mtbf", "effectiveness"):
        if name not in program.priors or (fitted.own and name in fitted.own.own.sampled):
            continue
        is_share = name == "effectiveness"
        mean, sd = linked_moments(program.priors[name], "probability" if is_share else "positive")
        values = draws[name]
        if program.groups.pooled:  # the prior acts through the fleet, unless a group stands apart
            apart = program.groups.apart.get(f"log_{name}")
            direct = apart is not None and apart.share.cpu().numpy() > _MOSTLY_APART
            values = np.where(direct, values, draws[f"fleet_{name}"][:, fitted.runs.fleet])
        linked = special.logit(values.clip(1e-12, 1 - 1e-12)) if is_share else np.log(values)
        conflict = np.abs(linked.mean(0) - mean) > 3 * sd
        if isinstance(given := program.priors[name], Histogram):
            ceiling = 1 if is_share else np.inf
            clashes = histogram_caveats(given, values, f"the {name}", (0, ceiling))
            conflict = np.any(list(clashes.values()), 0)
        else:
            clashes = {
                f"The records pull the {name} far outside its prior, and the estimate is a compromise. "
                f"Widen the prior (--prior {prefix}{name}=LOW..HIGH).": conflict
            }
        checks[
            f"The prior dominates the {name}: the records hardly narrow it. "
            f"Check that it is what you believe (--prior {prefix}{name}=LOW..HIGH)."
        ] = (linked.var(0) > DOMINANT * sd**2) & ~conflict
        checks |= clashes
    return checks


def own_model_notes(fitted: LifePosterior) -> list[str]:
    """Return what a reader should know about a fit with a user's own life."""
    if not fitted.own:
        return []
    notes = [
        f"The life is your model {fitted.own.life}, with ages in {fitted.runs.time_unit or 'time units'}. "
        "That model alone decides what the groups' lives share, and it has no maximum-likelihood fit."
    ]
    if (share := fitted.own.prior_wear_out) >= _TAKEN_FOR_GRANTED:
        notes.append(
            f"Your model expects wear-out before it sees the records: {share:.0%} of its prior draws wear "
            "out. A high probability of wear-out is therefore no finding of the records. Go by the saving "
            "instead."
        )
    return notes


def own_model_caveats(fitted: LifePosterior) -> dict[str, NDArray]:
    """Return warnings about the priors and the tables of a user's own model, each with a mask of its groups.

    The model's priors are known only by their draws.
    """
    if not (fitted.own and fitted.tables):
        return {}
    program, count = fitted.own, len(fitted.runs.groups)
    checks: dict[str, NDArray] = defaultdict(lambda: np.zeros(count, bool))
    for group in range(count):
        for site, index in program.group_parameters(group).values():
            if site not in program.own.sampled:
                continue
            place: Any = (slice(None), *index)
            prior = np.sort(program.prior_draws[site][place].cpu().numpy())
            # On this scale the prior is standard normal.
            scores = special.ndtri(
                (np.searchsorted(prior, fitted.thinned[site][place]) + 0.5) / (len(prior) + 1)
            )
            conflict = abs(np.median(scores)) > _FAR_OUT
            checks[
                f"The records pull {site!r} far outside its prior, and the estimate is a compromise. Widen "
                "the prior, and check that it is in the records' unit "
                f"({fitted.runs.time_unit or 'not stated'})."
            ][group] |= conflict
            checks[
                f"The prior dominates {site!r}: the records hardly narrow it. Check that it is what you "
                "believe."
            ][group] |= scores.var() > DOMINANT and not conflict
    checks[
        "The hazard changes so abruptly that its table, on which policies and a saved plant rest, is out by "
        f"over {_ROUGH_TABLE:.0%} at some ages. Smooth the steps in the cumulative hazard."
    ] = fitted.tables.errors.cpu().numpy() > _ROUGH_TABLE
    return checks


def histogram_caveats(
    prior: Histogram, draws: NDArray, label: str, limits: tuple[float, float]
) -> dict[str, NDArray]:
    """Return warnings that draws, (draw, ...), contradict the experts' prior, each with a mask.

    `limits` are the parameter's natural bounds, at which a prior may end without a warning.
    """

    def below(values: NDArray) -> NDArray:
        return prior.cdf(torch.tensor(values)).cpu().numpy()

    checks, reach = {}, draws.std(0) / 2
    for end in sorted(set(prior.edges[[0, -1]].tolist()) - set(limits)):
        crowd = (np.abs(draws - end) < reach).mean(0)
        checks[
            f"The records press {label} against {amount(end)}, where its prior ends, so the estimate is cut "
            "off there. Check the units, and widen the question's minimum and maximum."
        ] = crowd > np.maximum(_CROWDED, 2 * (below(end + reach) - below(end - reach)))
    low, high = prior_range(prior)
    outside = np.maximum((draws < low).mean(0), (draws > high).mean(0)) > _OVERRULED
    checks[
        f"The records overrule the experts: they put {label} outside the prior's 90% range, {figure(low)} to "
        f"{figure(high)}. Check that both speak of the same thing, in the same unit."
    ] = outside & ~np.any(list(checks.values()), 0)
    return checks


def trend_score(runs: Runs) -> NDArray:
    """Return the Lewis-Robinson statistic of each group: about standard normal for a renewal process."""
    ends = runs.elapsed + runs.length
    span = ends[runs.last][runs.series]
    counts = runs.failed & (ends < span)
    complete = runs.failed & ~runs.under_way
    number = runs.sum_by_group(complete)
    with np.errstate(divide="ignore", invalid="ignore"):
        laplace = runs.sum_by_group(counts * (ends - span / 2)) / np.sqrt(
            runs.sum_by_group(counts * span**2 / 12)
        )
        mean, square = (runs.sum_by_group(complete * runs.length**power) / number for power in (1, 2))
        variation = np.sqrt((square / mean**2 - 1) * number / (number - 1))
        return np.where((number >= 10) & (variation > 0.01), laplace / variation, 0.0)


def listed_together(caveats: Mapping[str, Sequence[str]]) -> list[str]:
    """Return one line for each distinct caveat, which names the groups that have it."""
    groups: dict[str, list[str]] = {}
    for name, texts in caveats.items():
        for text in texts:
            groups.setdefault(text, []).append(name)

    def label(names: list[str]) -> str:
        if len(names) == len(caveats):
            return "" if len(names) == 1 else "Every group: "
        return (
            f"{quoted(names)}: "
            if len(names) <= 3
            else f"{counted(len(names), 'group')} ({quoted(names, 3)}): "
        )

    return [label(names) + text for text, names in groups.items()]
