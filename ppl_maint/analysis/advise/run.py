"""From a plant and its history to what should be replaced or inspected now."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike

import torch

from ppl_maint.analysis.advise.result import RECOMMENDATION_FILES, Recommendation, UnitAdvice
from ppl_maint.analysis.shared.command import check_out, command
from ppl_maint.analysis.shared.deciding import (
    PolicySource,
    as_policy,
    check_horizon,
    cost_caveats,
    name_of,
)
from ppl_maint.analysis.shared.inquiry import DRAWS, Inquiry
from ppl_maint.analysis.shared.plant import PlantSource
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import PERIODS_AHEAD
from ppl_maint.core.progress import track
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.partition import MEMORY, Limits
from ppl_maint.policies.belief import Belief, Controller
from ppl_maint.policies.planner.policy import Planner, can_plan
from ppl_maint.policies.rules.threshold import watched_by
from ppl_maint.policies.setting import Setting
from ppl_maint.policies.tunable import Tune
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import READING
from ppl_maint.records.tables.options import ReadOptions, Source


@command(RECOMMENDATION_FILES)
def advise(
    plant: PlantSource,
    history: Source,
    *,
    policy: PolicySource | None = None,
    periods: int | None = None,
    discount: float = 1.0,
    draws: int = DRAWS,
    seed: int = 0,
    method: str = "auto",
    memory: float = MEMORY,
    device: str | torch.device = "cpu",
    dtype: str | torch.dtype = "float64",
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    progress: bool = True,
) -> Recommendation:
    """The actions for each unit's last period, the reasons for them, and the next best choice.

    Args:
        policy: As in `compare`. By default the planner or, for a plant without costs, scp:0.5 or corrective.
        periods: How many the plant is to run after the history. By default it runs on for good.
        discount: What a cost one period later is worth.

    The other arguments are those of `diagnose`.

    Raises:
        InputError: The plant, the history or an option cannot be used, or the plant rules a reading out.
    """
    ahead = PERIODS_AHEAD if periods is None else periods
    check_horizon(ahead, discount)
    if history is None:
        raise InputError("Advice needs a history: the readings and replacements so far, by period.")
    reading = ReadOptions(column, where, decimal=decimal, encoding=encoding, sheet=sheet)
    inquiry = Inquiry.of(plant, history, reading, Limits(method, memory), device, dtype)
    inquiry = inquiry.with_draws(draws, seed)
    check_out()
    evidence = inquiry.evidence()

    def setting_of(engine: Engine) -> Setting:
        return Setting.of(engine, ahead + 1, float(discount), evidence.observed)

    setting = setting_of(inquiry.engine)
    notes, warnings = cost_caveats(setting)
    if policy is None:
        policy = "planner" if can_plan(setting) else "scp:0.5" if _has_candidates(setting) else "corrective"
        notes += (
            [] if policy == "planner" else [f"The planner needs losses and costs, so the policy is {policy}."]
        )
    chosen = as_policy(policy, setting)
    if isinstance(chosen, Tune):
        raise InputError(
            f"--policy {name_of(policy)}: tune it with `compare`, and then give its values here."
        )
    inquiry.whole_history()

    with torch.no_grad():
        last: Iterable[tuple[list[int], Belief]] = _last_beliefs(inquiry, evidence, setting)
        if isinstance(chosen, Planner):
            if inquiry.engine.draws:  # those of all the draws are too large to keep
                at_middle = _last_beliefs(inquiry, evidence, setting_of(inquiry.engine.at_middle()))
                starts = [belief for _, belief in at_middle]
            else:
                last = list(last)
                starts = [belief for _, belief in last]
            with track("Planning", progress) as report:
                notes += chosen.solve(report, starts)
            notes += ["The planner looks ahead with each unknown at its median."] * bool(inquiry.engine.draws)
        advice = {
            unit: each
            for units, belief in last
            for unit, each in zip(units, UnitAdvice.of(chosen, belief, inquiry.history, units), strict=True)
        }
    return Recommendation(
        plant=inquiry.plant,
        policy=name_of(policy),
        periods=periods,
        discount=setting.discount,
        method=setting.filter.method,
        notes=(*inquiry.notes, *notes),
        warnings=(*inquiry.warnings(setting.filter.method), *warnings),
        _units=tuple(advice[unit] for unit in sorted(advice)),
    )


def _has_candidates(setting: Setting) -> bool:
    return any(watched_by("scp", setting).values())


def _last_beliefs(
    inquiry: Inquiry, evidence: Evidence, setting: Setting
) -> Iterator[tuple[list[int], Belief]]:
    """Units whose histories end together, and the belief about them then."""
    lengths, size, like = evidence.lengths, setting.filter.runs_at_once, setting.filter.tables.one.values
    by_length = sorted(range(len(lengths)), key=lengths.__getitem__)
    for units in (by_length[first : first + size] for first in range(0, len(lengths), size)):
        given, controller = evidence.of_units(units), Controller(setting, len(units))
        blank = {
            name + READING: like.new_full((len(units),), -1).long()
            if gauge.levels
            else like.new_full((len(units),), math.nan)
            for name, gauge in inquiry.plant.gauges.items()
        }
        replaced = {
            name: torch.as_tensor(marks[units], device=like.device)
            for name, marks in inquiry.history.replaced.items()
        }
        for period in range(max(given.lengths)):
            belief = controller.read(blank | dict(given.during(period).observed))
            if ending := [place for place, length in enumerate(given.lengths) if length == period + 1]:
                last = replace(
                    belief._of_runs(ending), _setting=replace(setting, periods=period + setting.periods)
                )
                yield [units[place] for place in ending], last
            controller.advance(belief, {name: marks[:, period] for name, marks in replaced.items()})
