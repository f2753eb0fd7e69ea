"""What the report of a study says and shows. The page itself is report/templates/study.html."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray

from ppl_maint.analysis.compare import words as policy_words
from ppl_maint.analysis.compare.result import Comparison
from ppl_maint.analysis.fit.caveats import listed_together
from ppl_maint.analysis.fit.curves import fit_picture, probability_picture
from ppl_maint.analysis.fit.fleet_posterior import FleetPosterior
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.indices.result import Indices
from ppl_maint.analysis.study.costs import PriceList
from ppl_maint.analysis.study.indices import index_section
from ppl_maint.analysis.study.intervals import Advice, Decision
from ppl_maint.analysis.study.present import Present
from ppl_maint.core.units import MEAN_YEAR
from ppl_maint.engine.sampling.posterior import ESS_LIMIT, Estimate
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.tables.table import account
from ppl_maint.report import plots
from ppl_maint.report.html import fill
from ppl_maint.report.numbers import figure, percent
from ppl_maint.report.plots import CostPicture, data_address

_NOUNS = {"unit": "unit", "component": "component", "unit+component": "part"}
_YEAR = pd.Timedelta(hours=MEAN_YEAR)


@dataclass(frozen=True, eq=False)
class Findings:
    """What a study adds to its fit: the decisions, their assumptions and the log's indices.

    `last_year` makes the report's check of the model on the last year of a log, which takes another fit.
    Only the demo fills `truth`, with each group's true shape and scale, and `policy_meanings`, which says
    what each policy does.
    """

    decisions: Sequence[Decision]
    measure: str
    cost_unit: str
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    confidence: float
    indices: Indices | None
    price_list: PriceList
    present: Present
    last_year: Callable[[], Any] | None = None
    truth: Mapping[str, tuple[float, float]] | None = None
    policy_meanings: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def advice(self) -> tuple[Advice, ...]:
        return tuple(decision.advice for decision in self.decisions)

    @property
    def currency(self) -> str | None:
        return self.price_list.currency if self.price_list.in_money else None

    @property
    def objective(self) -> str:
        return "cost" if self.measure == "cost" else "downtime"


def by_stake(fit: Fit, advice: Sequence[Advice]) -> list[int]:
    """Return the groups' indices, ordered by what can be saved and then by what their failures cost."""
    before, after = _expected_costs(fit, advice)
    return np.lexsort((-before, after - before)).tolist()


def _expected_costs(fit: Fit, advice: Sequence[Advice]) -> NDArray:
    """Return each group's cost over its recorded operating time, when run to failure and as advised."""
    rates = np.array([(each.policies[0].cost_rate.value, each.best.cost_rate.value) for each in advice])
    return rates.T * [group.operating_time for group in fit.groups]


def headline(fit: Fit, findings: Findings) -> str:
    """Return the verdict in one sentence."""
    verdict = _verdict(fit, findings)
    if any(each.best.interval is not None and each.name in fit._doubted for each in findings.advice):
        return f"{verdict.removesuffix('.')}, if the model is right: it fails a check."
    return verdict


def _verdict(fit: Fit, findings: Findings) -> str:
    noun = _NOUNS.get(fit.by, "group")
    advice, differs = findings.advice, findings.decisions[0].varies
    early = [each for each in advice if each.best.interval is not None]
    if len(advice) == 1:
        best = advice[0].best
        if early and differs:
            return "Replace each unit's part at an age of its own."
        when = "at an age of" if best.policy == "age" else "every"
        return f"Replace {when} {figure(best.interval)} {fit.time_unit}." if early else "Run to failure."
    every = f"both {noun}s" if len(advice) == 2 else f"all {len(advice):,} {noun}s"
    if not early:
        return f"Run {every} to failure: the records give no case for early replacement."
    if len(early) == len(advice):
        return f"Replace {every} before they fail."
    rest = len(advice) - len(early)
    others = "the other" if rest == 1 else f"the other {rest:,}"
    return (
        f"Replace {len(early):,} of the {len(advice):,} {noun}s on a schedule, and run {others} to failure."
    )


def _overall_saving(fit: Fit, findings: Findings) -> str:
    before, after = _expected_costs(fit, findings.advice).sum(1)
    if not after < before:
        return ""
    weighted = [
        (each, group.operating_time) for each, group in zip(findings.decisions, fit.groups, strict=True)
    ]
    baseline = torch.stack([each.baseline_cost * time for each, time in weighted]).sum(0)
    advised = torch.stack([each.advised_cost * time for each, time in weighted]).sum(0)
    share = Estimate.of((1 - advised / baseline).nan_to_num().cpu().numpy())
    sentence = (
        f"That is expected to save {percent(1 - after / before)} of the {findings.objective} of running to "
        f"failure (90% interval: {percent(share.low)} to {percent(share.high)})"
    )
    if isinstance(fit.records, OutageLog) and findings.measure in ("cost", "hours down"):
        years = (fit.records.window[1] - fit.records.window[0]) / _YEAR
        unit = " hours" if findings.objective == "downtime" else f" {findings.currency or ''}".rstrip()
        sentence += (
            f", or about {figure((before - after) / years, 2)}{unit} a year at the log's running hours"
        )
    return sentence + "."


def _context(fit: Fit, findings: Findings) -> Iterator[str]:
    """Yield the sentences that keep a reader from taking the headline for more, or less, than it is."""
    advice, noun = findings.advice, _NOUNS.get(fit.by, "group")
    if len(advice) == 1:
        yield advice[0].reason
    elif fit._life.family == "weibull" and fit._life.likelihood.renews:
        early = sum(group.life["shape"].high < 1 for group in fit.groups if group.life)
        if early > len(advice) / 2:
            yield (
                f"In {'all' if early == len(advice) else early} of them, failures come soonest after a "
                "repair rather than with age. The quality of repairs and restarts is the place to look."
            )
    if len(advice) >= 10:
        costs, worst = np.sort(_expected_costs(fit, advice)[1]), len(advice) // 5
        yield (
            f"The worst {worst:,} {noun}s account for {percent(costs[-worst:].sum() / costs.sum())} of the "
            f"expected {findings.objective}."
        )
    if isinstance(fit.records, OutageLog) and any(each.best.interval is None for each in advice):
        inside = "" if "component" in fit.by else " Single parts inside a unit may still wear out."
        yield f"The log reflects today's maintenance, so this is no case for doing less of it.{inside}"
    if findings.objective == "downtime":
        yield "No costs were given, so this minimises downtime, under the assumptions below."


def render(
    fit: Fit,
    findings: Findings,
    compared: Comparison | None,
    *,
    due: pd.DataFrame,
    run: Mapping[str, Any],
    files: Sequence[str],
    most_plots: int,
) -> str:
    """Return the report's HTML, with pictures of at most `most_plots` groups."""
    life, log = fit._life, fit.records if isinstance(fit.records, OutageLog) else None
    advice, items = findings.advice, fit._items
    order = by_stake(items, advice)
    # The groups to be replaced early are drawn first, and then the groups with the most failures.
    drawn = sorted(
        order, key=lambda index: -np.inf if advice[index].best.interval else -items.groups[index].failures
    )
    rows: dict[int, dict[str, Any]] = {
        index: {"group": items.groups[index], "advice": advice[index], "anchor": f"group-{index}"}
        | {"varies": findings.decisions[index].varies}
        for index in order
    }
    for index in drawn[:most_plots]:
        rows[index]["picture"] = _group_picture(items, index, findings.decisions[index].picture)
    return fill(
        "study.html",
        fit=fit,
        log=log,
        findings=findings,
        noun=_NOUNS.get(fit.by, "group"),
        headline=headline(items, findings),
        explanation=[*filter(None, [_overall_saving(items, findings), *_context(items, findings)])],
        rows=list(rows.values()),
        due=due.to_dict("records"),
        last_year=findings.last_year() if findings.last_year else None,
        checks=fit.checks(),
        further=isinstance(life, FleetPosterior),
        fitted=list(rows.values()) if items is fit else [{"group": group} for group in fit.groups],
        drawn=[rows[index] for index in drawn[:most_plots]],
        computation_warnings=fit._computation_warnings,
        record_warnings=[*fit.records.warnings, *findings.warnings],
        group_warnings=listed_together({each.name: each.warnings for each in advice}),
        account=account(fit.records.ledger),
        failures=fit.records.failures,
        survivors=round(float(items._life.runs.count @ ~items._life.runs.failed)),
        pooled=life.program.groups.pooled and not life.own,
        own_model=life.own and life.program.life,
        kijima=life.likelihood.kijima,
        lognormal=life.family == "lognormal",
        repair_model=fit._repair_time.name if fit._repair_time else None,
        timeline=data_address(plots.timeline(log.episodes, log.window)) if log else None,
        shapes=_shapes(fit, findings.confidence),
        traces=_traces(life),
        diagnostics={
            name.replace("_", " "): part.posterior.diagnostics() for name, part in fit._parts.items()
        },
        limits={"r_hat": life.posterior.r_hat_limit, "ess": ESS_LIMIT},
        priors=life.program.prior_ranges().items(),
        run=run,
        files=files,
        indices=index_section(findings.indices) if findings.indices else None,
        policies=_policies(compared, findings.policy_meanings) if compared else None,
    )


def _policies(compared: Comparison, meanings: Mapping[str, str]) -> dict[str, Any]:
    summary, bound = compared.summary(), compared._bound
    return {
        "runs": compared.runs,
        "periods": compared.periods,
        "verdict": compared.verdict,
        "headroom": policy_words.headroom(summary, bound) if bound else None,
        "rows": policy_words.cells(summary),
        "cheapest": summary["cost"].argmin(),
        "meanings": meanings,
        "picture": data_address(compared.plot()),
    }


def _group_picture(fit: Fit, index: int, costs: CostPicture) -> str:
    repairs, renews = fit._repair_time, fit._life.likelihood.renews
    count = 2 + renews + bool(repairs)
    columns = 3 if count == 3 else 2
    figure, axes = plots.panels(count, columns, 10.8 / columns, 3.1)
    plots.draw_fit(axes[0], fit_picture(fit._life, index), "The fit against the records", fit.time_unit)
    plots.draw_costs(axes[1], costs, "Cost against interval", fit.time_unit)
    if renews:
        plots.draw_probability(
            axes[2], probability_picture(fit._life, index), "Probability plot", fit.time_unit
        )
    if repairs:
        picture = fit_picture(repairs, repairs.runs.groups.index(fit.groups[index].name))
        plots.draw_fit(axes[-1], picture, "Repairs", fit.time_unit, repair_time=True)
    return data_address(figure)


def _shapes(fit: Fit, confidence: float) -> str | None:
    life = fit._life.family
    if len(fit.groups) == 1 or life == "exponential" or fit._life.own:
        return None
    table = pd.DataFrame(
        [group.life["shape"] for group in fit.groups], index=[group.name for group in fit.groups]
    )
    table["mle"] = [group.mle["shape"] if group.mle else np.nan for group in fit.groups]
    table["wears_out"] = [group.wear_out_probability >= confidence for group in fit.groups]
    return data_address(plots.shapes(table, reference=None if life == "lognormal" else 1.0))


def _traces(life: LifePosterior) -> str | None:
    """Return a picture of the traces on which the chains agree least, or None without NUTS.

    It shows a shape and a scale, or two of a user's own parameters.
    """
    posterior, chains = life.posterior, []
    if not posterior.r_hat:
        return None
    own = sorted(life.own.own.sampled, key=lambda name: -posterior.r_hat[name].max())[:2] if life.own else ()
    for name in own or [name for name in ("shape", "scale") if name in posterior.r_hat]:
        worst: Any = np.unravel_index(posterior.r_hat[name].argmax(), posterior.r_hat[name].shape)
        place = dict(zip(life.program.dimensions(name), worst, strict=True))
        label = name + (
            f" of {life.runs.groups[place['group']]}"
            if "group" in place and len(life.runs.groups) > 1
            else ""
        )
        draws = posterior.draws[name][..., *worst]
        chains.append((f"Log {label}", np.log(draws)) if (draws > 0).all() else (label, draws))
    return data_address(plots.traces(chains))
