"""From a plant and its history to what should be replaced or inspected now."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike

import torch

from ppl_maint.analysis.advise.result import RECOMMENDATION_FILES, Recommendation, UnitAdvice
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.shared.deciding import (
    PolicySource,
    as_policy,
    check_horizon,
    cost_caveats,
    name_of,
    policy_warnings,
)
from ppl_maint.analysis.shared.options import AdviseOptions, BeliefOptions
from ppl_maint.analysis.shared.plant import PlantSource, as_plant
from ppl_maint.analysis.shared.plant_keys import in_rules
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.analysis.shared.today import last_beliefs
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import PERIODS_AHEAD
from ppl_maint.core.progress import track
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.plant.times import count_periods
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.planner.policy import Planner, can_plan
from ppl_maint.policies.rules.threshold import watched_by
from ppl_maint.policies.setting import Setting
from ppl_maint.policies.tunable import Tune
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source


@command(RECOMMENDATION_FILES, AdviseOptions)
def advise(
    plant: PlantSource,
    history: Source,
    *,
    policy: PolicySource | None = None,
    periods: str | int | None = None,
    discount: float = 1.0,
    draws: int = BeliefOptions.draws,
    seed: int = 0,
    method: str = "auto",
    memory: float = BeliefOptions.memory,
    device: str | torch.device = "cpu",
    dtype: str | torch.dtype = "float64",
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    dates: DateOrder | None = None,
    timezone: str | None = None,
    outages: "Source | OutageLog | None" = None,
    outages_column: Mapping[str, str] | None = None,
    outages_where: Mapping[str, str | Sequence[str]] | None = None,
    outages_sheet: str | int | None = None,
    meaning: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    planned_renews: bool = False,
    replacements: "Source | None" = None,
    progress: bool = True,
) -> Recommendation:
    """Say what to replace or inspect now, why, and what the next best choice is.

    Returns:
        A Recommendation. `actions()` is what to do now, and `summary()` has every option with its reasons.

    Example:
        >>> ppl_maint.advise("thermal", "thermal-history", policy="scp:0.5").to_dict()["units"][0]["replace"]
        ['condenser', 'temp_gauge_1', 'temp_gauge_2', 'pressure_gauge_1', 'tachometer_1', 'voltmeter']
    """
    plant = as_plant(plant)
    count, rounded = count_periods(periods, plant)
    ahead = PERIODS_AHEAD if count is None else count
    check_horizon(ahead, discount)
    if history is None:
        raise InputError("Advice needs a history: the readings and replacements so far, by period.")
    prepared = PreparedPlant.of(
        plant, history, given(ReadOptions), given(BeliefOptions), outages=given(OutageOptions)
    ).with_draws(draws, seed)
    check_out()
    evidence = prepared.evidence()

    def setting_of(engine: Engine) -> Setting:
        return Setting.of(engine, ahead + 1, float(discount), evidence.observed)

    setting = setting_of(prepared.engine)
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
    warnings += policy_warnings(chosen, setting)
    if isinstance(policy, str) and not isinstance(chosen, Planner) and ".py" not in policy:
        warnings += in_rules(prepared.plant)
    prepared.whole_history()

    with torch.no_grad():
        last: Iterable[tuple[list[int], Belief]] = last_beliefs(prepared, evidence, setting)
        if isinstance(chosen, Planner):
            if prepared.engine.draws:  # the beliefs under all the draws are too large to keep
                at_middle = last_beliefs(prepared, evidence, setting_of(prepared.engine.at_middle()))
                starts = [belief for _, belief in at_middle]
            else:
                last = list(last)
                starts = [belief for _, belief in last]
            with track("Planning", progress) as report:
                notes += chosen.solve(report, starts)
        advice = {
            unit: each
            for units, belief in last
            for unit, each in zip(units, UnitAdvice.of(chosen, belief, prepared.history, units), strict=True)
        }
    return Recommendation(
        plant=prepared.plant,
        policy=name_of(policy),
        periods=count,
        discount=setting.discount,
        method=setting.filter.method,
        notes=(*rounded, *prepared.notes, *notes),
        warnings=(*prepared.warnings(setting.filter.method), *warnings),
        _units=tuple(advice[unit] for unit in sorted(advice)),
    )


def _has_candidates(setting: Setting) -> bool:
    """Return whether the scp rule has any part to choose from."""
    return any(watched_by("scp", setting).values())
