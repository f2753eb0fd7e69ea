"""From an outage log to the links between its parts' failures."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.analysis.interactions.consequences import consequences
from ppl_maint.analysis.interactions.findings import linked_plant, with_repairs
from ppl_maint.analysis.interactions.options import InteractionsOptions
from ppl_maint.analysis.interactions.permutation import LEVEL, permutation_test
from ppl_maint.analysis.interactions.posterior import FEWEST_LIVES, LinkPosterior, link_sampling
from ppl_maint.analysis.interactions.reading import read_timeline
from ppl_maint.analysis.interactions.regression import AcceptanceRule, by_regression
from ppl_maint.analysis.interactions.result import INTERACTION_FILES, Interactions
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_choice, check_count, check_number, check_positive
from ppl_maint.core.units import as_hours
from ppl_maint.core.words import quoted
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.programs.links.likelihood import EFFECTS
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_outage_log
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source


@command(INTERACTION_FILES, InteractionsOptions)
def interactions(
    source: "Source | OutageLog",
    *,
    method: str = "bayes",
    effect: str | None = None,
    min_points: int | None = None,
    min_r_squared: float | None = None,
    new_at_start: bool = False,
    planned_renews: bool = False,
    horizon: str | float | None = None,
    calibrate: bool = False,
    runs: int = 1000,
    draws: int | None = None,
    target_accept: float | None = None,
    seed: int = 0,
    progress: bool = True,
    scheduler: Scheduler = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    dates: DateOrder | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    timezone: str | None = None,
    meaning: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    assets: "Source | None" = None,
    replacements: "Source | None" = None,
    parts: "Source | None" = None,
) -> Interactions:
    """Find which parts' failures bring on or put off those of others.

    Returns:
        The Interactions. `summary()` has the evidence for each pair of parts, and `plant` has the links that
        were found.

    Example:
        >>> pairs = ppl_maint.interactions("simulated-links", draws=50, runs=20).summary()
        >>> int(pairs["found"].sum())
        2
    """
    check_choice("--method", method, ("bayes", "paper"))
    check_choice("--effect", effect, EFFECTS)
    if method == "paper":
        flags = {"effect": effect, "draws": draws, "target-accept": target_accept}
        _refuse(flags | {"new-at-start": new_at_start or None}, "bayes")
    else:
        _refuse({"min-points": min_points, "min-r-squared": min_r_squared}, "paper")
        effect = effect or "hazard"
    rule, sampling = _rule(min_points, min_r_squared), link_sampling(draws, target_accept, seed)
    check_count("--runs", runs, 2, limits.RUNS)
    hours: float | None = as_hours(horizon, "--horizon")
    check_positive("--horizon", hours, "a number of operating hours above 0")
    log = read_outage_log(source, given(ReadOptions))
    reading = read_timeline(log, new_at_start, planned_renews)
    timeline, horizon = reading.timeline, float(hours or reading.year)
    if method == "bayes" and timeline.whole_lives.max() < FEWEST_LIVES:
        raise InputError(
            f"{log.source}: no part has the {FEWEST_LIVES} whole lives that it takes to look for its causes; "
            f"the most is {timeline.whole_lives.max()}. Take a longer log, or `fit` the lives alone."
        )
    check_out(dict.fromkeys(INTERACTION_FILES.sometimes, effect))

    for_test, for_method = np.random.default_rng(seed).spawn(2)
    with executor_for(scheduler) as executor:
        posterior = LinkPosterior.of(timeline, effect, sampling, executor, progress) if effect else None
        findings = posterior.findings(for_method) if posterior else by_regression(timeline, rule, for_method)
        plant = linked_plant(findings, timeline)
        simulated = consequences(plant, timeline, horizon, calibrate, runs, seed, executor, progress)
    pairs = findings.pairs.join([permutation_test(timeline, for_test), simulated.changes]).reset_index()
    pairs = pairs.assign(
        **{key: [timeline.parts[part] for part in pairs[key]] for key in ("affected", "cause")}
    )
    pairs = pairs.sort_values(["found", "adjusted_p_value", "p_value"], ascending=[False, True, True])
    by_part = findings.parts.join(simulated.parts).set_axis(pd.Index(timeline.parts, name="part"))
    by_part.insert(0, "failures", timeline.failures)
    return Interactions(
        records=log,
        method=method,
        effect=effect,
        horizon=horizon,
        plant=with_repairs(simulated.plant, timeline, reading.repairs),
        parts=by_part,
        reliability=simulated.reliability,
        notes=(*log.notes, *reading.notes, *findings.notes),
        warnings=(
            *reading.doubts,
            *findings.warnings,
            *_disagreements(pairs, method),
            *simulated.warnings,
            *reading.warnings,
            *log.warnings,
        ),
        _pairs=pairs.reset_index(drop=True),
        _posterior=posterior,
        _seed=seed,
    )


def _refuse(flags: Mapping[str, object], method: str) -> None:
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name} is for --method {method}. Leave it out.")


def _rule(min_points: int | None, min_r_squared: float | None) -> AcceptanceRule:
    chosen: dict[str, Any] = {"min_points": min_points, "min_r_squared": min_r_squared}
    rule = AcceptanceRule()._replace(**{name: value for name, value in chosen.items() if value is not None})
    check_count("--min-points", rule.min_points, 3)
    check_number("--min-r-squared", rule.min_r_squared, "at least 0 and below 1", lambda r: 0 <= r < 1)
    return rule


def _disagreements(pairs: pd.DataFrame, method: str) -> list[str]:
    """Return warnings about the links on which the permutation test and the method disagree."""
    names = pairs["cause"] + " to " + pairs["affected"]
    warnings = []
    if method == "bayes" and (doubted := pairs["found"] & ~(pairs["p_value"] <= LEVEL)).any():
        warnings.append(
            f"The permutation test does not support {quoted(names[doubted])}, even taken alone. Units that "
            "differ, or a life that is not Weibull, can pass for a link."
        )
    if (missed := ~pairs["found"] & (pairs["adjusted_p_value"] <= LEVEL)).any():
        warnings.append(
            f"The permutation test confirms {quoted(names[missed])}, which the method did not find and the "
            "simulation leaves out. There may be a link of another form, or a trend that the parts share."
        )
    return warnings
