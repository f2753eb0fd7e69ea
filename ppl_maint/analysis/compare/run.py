"""From a plant and some policies to what each would cost."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import torch

from ppl_maint.analysis.compare.result import COMPARISON_FILES, Comparison, PolicyEntry
from ppl_maint.analysis.shared.command import check_out, command, given, until_saved
from ppl_maint.analysis.shared.deciding import (
    PolicySource,
    as_policy,
    check_horizon,
    cost_caveats,
    name_of,
    policy_warnings,
)
from ppl_maint.analysis.shared.options import BeliefOptions, CompareOptions, RunOptions
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.plant_caveats import plant_notes
from ppl_maint.analysis.shared.plant_keys import in_events, with_age_limit
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.analysis.shared.simulating import FEW_RUNS, few_runs_warning
from ppl_maint.analysis.shared.today import from_today, simulating, start_notes
from ppl_maint.analysis.shared.variants import PlantSources, apart_from_history, side_by_side, variants_of
from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_count
from ppl_maint.core.progress import track
from ppl_maint.core.units import has_unit
from ppl_maint.core.words import counted, quoted
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.execution.checkpoints import resuming
from ppl_maint.execution.executor import Executor
from ppl_maint.execution.scheduler import Scheduler, executor_for
from ppl_maint.plant.running import operating_keys
from ppl_maint.plant.times import count_periods
from ppl_maint.policies.belief import Policy
from ppl_maint.policies.bound.lower_bound import Bound, lower_bound
from ppl_maint.policies.bound.renewal import renewal_bound
from ppl_maint.policies.planner.policy import Planner
from ppl_maint.policies.setting import Setting
from ppl_maint.policies.tunable import Tune
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.tables.options import DateOrder, Moment
from ppl_maint.records.tables.sources import Source
from ppl_maint.simulation.closed_loop.example_run import ExampleRun
from ppl_maint.simulation.closed_loop.ledger import MEASURES, measures_of, tasks_of
from ppl_maint.simulation.closed_loop.tally import Tally
from ppl_maint.simulation.closed_loop.trial import PROTOCOLS, Trial
from ppl_maint.simulation.closed_loop.tuning import tune


@command(COMPARISON_FILES, CompareOptions)
def compare(
    plant: PlantSources,
    policy: PolicySource | Sequence[PolicySource] | Mapping[str, PolicySource],
    *,
    periods: str | int,
    history: "Source | None" = None,
    vary: Mapping[str, Any] | None = None,
    runs: int = 1000,
    discount: float = 1.0,
    protocol: str = "closed-loop",
    tuning_runs: int | None = None,
    bound: bool = False,
    seed: int = 0,
    chunk: int | None = None,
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
    scheduler: Scheduler = None,
    checkpoint: str | PathLike[str] | None = None,
) -> Comparison:
    """Simulate maintenance policies side by side, on the same random failures.

    Returns:
        A Comparison. `summary()` has each policy's cost and availability, and `verdict` names the cheapest.
        With several plants or `vary`, those are of the first variant, and `variants` compares them all.

    Example:
        >>> compared = ppl_maint.compare("thermal", ["none", "block:3"], periods=10, runs=50)
        >>> compared.summary()["policy"].tolist()
        ['none', 'block:3']
    """
    check_count("--runs", runs, 1, limits.RUNS)
    if tuning_runs is not None:
        check_count("--tuning-runs", tuning_runs, 1, limits.RUNS)
    if chunk is not None:
        check_count("--chunk", chunk, 1)
    if protocol not in list(PROTOCOLS):
        raise InputError(f"--protocol must be closed-loop or published, not {protocol!r}.")
    plant, history = apart_from_history(plant, history)
    variants = variants_of(plant, vary)
    if len({each.plant.step for each in variants.values()}) > 1 and (discount != 1 or not has_unit(periods)):
        raise InputError(
            "The variants differ in their step. Give --periods as a time, such as 5y, and no --discount."
        )
    asked, running = given(CompareOptions), given(RunOptions)
    return side_by_side(variants, lambda each: _simulate(each, history, asked, discount, running), progress)


def _simulate(
    plant: Plant, history: "Source | None", asked: CompareOptions, discount: float, running: RunOptions
) -> Comparison:
    """Return the comparison of the policies on one plant."""
    runs, protocol, seed, progress = asked.runs, asked.protocol, running.seed, running.progress
    periods, rounded = count_periods(asked.periods, plant)
    check_horizon(periods, discount)
    prepared, start = from_today(plant, history, given(BeliefOptions), seed)
    if start and protocol == "published":
        raise InputError("--protocol published begins as the plant file says. Leave it out, or the history.")
    truth = prepared.engine if protocol == "published" else simulating(prepared.engine)
    setting = Setting.of(truth.at_middle(), periods, float(discount), start=start)
    _check_protocol(setting, protocol)
    notes, warnings = _caveats(prepared, setting, protocol)
    named = _named(asked.policy)
    found = [as_policy(each, setting) for _, each in named]
    check_out()

    trial = Trial(setting, truth, int(seed), PROTOCOLS[protocol], asked.chunk)
    tuning_runs = asked.tuning_runs or min(max(runs // 4, 100), 2000)
    names, job = [name for name, _ in named], (trial, found, runs, tuning_runs)
    with executor_for(running.scheduler) as executor:
        executor = executor.keeping(until_saved(resuming(job, running.checkpoint, running.out)))
        policies, entries, more = _made_ready(names, found, trial, tuning_runs, executor, progress)
        warnings += [text for each in policies for text in policy_warnings(each, setting)]
        with track("Comparing", progress) as report:
            tally = trial.run(policies, runs, executor, report, [entry.example for entry in entries])

        least = None
        if protocol != "published" and (asked.bound or any(isinstance(each, Planner) for each in policies)):
            least, on_bound = _bound(truth, setting)
            more += on_bound
        return Comparison(
            plant=prepared.plant,
            periods=int(periods),
            runs=int(runs),
            discount=setting.discount,
            protocol=protocol,
            seed=int(seed),
            method=setting.filter.method,
            notes=tuple(dict.fromkeys(rounded + notes + more)),
            warnings=tuple(dict.fromkeys([*warnings, *_result_warnings(tally, names, setting)])),
            _bound=least,
            _entries=tuple(entries),
            _tasks=tuple(tasks_of(setting)),
            _measures=tuple(measures_of(setting)),
            _tally=tally,
        )


def _made_ready(
    names: Sequence[str],
    found: Sequence[Policy | Tune],
    trial: Trial,
    runs: int,
    executor: Executor,
    progress: bool,
) -> tuple[list[Policy], list[PolicyEntry], list[str]]:
    """Tune or solve the policies that need it, and return the policies, their entries and notes.

    Tuning takes `runs` runs for each value that it tries.
    """
    policies, entries, notes = [], [], []
    for place, (name, each) in enumerate(zip(names, found, strict=True)):
        entries.append(PolicyEntry(name, ExampleRun(trial.setting)))
        if isinstance(each, Tune):
            with track(f"Tuning {name}", progress) as report:
                tuned = tune(each, trial, runs, executor, report, f"tuning {place}")
            entries[-1], each = replace(entries[-1], tuned=tuned), each.make(**tuned.values)
        if isinstance(each, Planner) and not each.plan:
            with track("Planning", progress) as report:
                notes += each.solve(report, posterior=trial.truth)
        policies.append(each)
    if any(entry.tuned for entry in entries):
        notes.append(f"Tuning took {counted(runs, 'run')} for each value, none of them among those scored.")
    return policies, entries, notes


def _named(
    policy: PolicySource | Sequence[PolicySource] | Mapping[str, PolicySource],
) -> list[tuple[str, PolicySource]]:
    if isinstance(policy, Mapping):
        named = [(str(name), each) for name, each in policy.items()]
    else:
        several = [policy] if isinstance(policy, str) or not isinstance(policy, Sequence) else policy
        names = [name_of(each) for each in several]
        named = [  # two functions can share a name
            (f"{name} ({place})" if names.count(name) > 1 and not isinstance(each, str) else name, each)
            for place, (name, each) in enumerate(zip(names, several, strict=True), 1)
        ]
    if not named:
        raise InputError("Give at least one --policy, such as none or scp:0.5.")
    return named


def _check_protocol(setting: Setting, protocol: str) -> None:
    plant = setting.plant
    numbers = [name for name, gauge in plant.gauges.items() if not gauge.levels]
    if protocol == "published" and numbers:
        raise InputError(
            f"--protocol published draws levels, and {quoted(numbers, 4)} of {plant.source} shows a number. "
            "Leave out --protocol."
        )


def _caveats(prepared: PreparedPlant, setting: Setting, protocol: str) -> tuple[list[str], list[str]]:
    plant, (notes, warnings) = prepared.plant, cost_caveats(setting)
    by_events = setting.network.repairs_seen
    if by_events:
        notes.append(
            "Between decisions the plant runs from event to event, as in `availability`. The policy knows "
            "each part's age, and each failure that the plant reacts to."
        )
        warnings += in_events(plant)
    if limited := with_age_limit(plant):
        notes.append(f"Under every policy, {quoted(limited, 4)} is also maintained at its 'age_limit'.")
    notes += start_notes(prepared, setting.start)
    if not by_events or setting.start:
        notes += plant_notes(prepared.network)
    filtered = (
        prepared
        if setting.start
        else replace(prepared, engine=replace(prepared.engine, network=setting.network))
    )
    warnings += filtered.warnings(setting.filter.method)
    if not plant.output:
        meaning = (
            "that of its parts in series"
            if by_events and not plant.processes
            else "the mean of its components'"
        )
        notes.append(f"The plant has no output, so its availability is {meaning}.")
    if prepared.engine.draws:
        draws = counted(prepared.engine.draw_count, "draw")
        truth = (
            ""
            if protocol == "published"
            else (f"Each run's true plant is one of {draws} of the parameters. ")
        )
        notes.append(f"{truth}The filter takes each unknown at its median.")
    if protocol == "published":
        warnings.append(
            "The published protocol has no true plant, and draws readings again until they please. Its loss "
            "and availability are only beliefs, and too good. Use it to reproduce the thesis, not to decide."
        )
        costs = setting.costs
        if (
            unread := operating_keys(plant)
            + ["failure_cost"] * bool(costs.failure)
            + ["end_value"] * bool(costs.valued)
        ):
            warnings.append(f"It also leaves out the costs and the lost time of {quoted(unread, 10)}.")
    return notes, warnings


def _bound(truth: Engine, setting: Setting) -> tuple[Bound | None, list[str]]:
    """Return the lower bound on any policy's cost, if there is one, and notes on it."""
    plant, costs = setting.plant, setting.costs
    parts = plant.ageing.values()
    beyond = [
        key
        for key in ("warning", "transition_by_age", "actions")
        if any(getattr(node, key) for node in parts)
    ]
    if beyond := beyond + ["end_value"] * bool(costs.valued) + ["--history"] * bool(setting.start):
        return None, [f"There is no lower bound on the cost, since it cannot allow for {quoted(beyond, 10)}."]
    if setting.network.repairs_seen:
        note = "From event to event, the lower bound leaves out the losses, and may be far too low."
        return renewal_bound(truth, setting.periods, setting.discount), [note]
    if (least := lower_bound(truth, setting.periods, setting.discount)) is None:
        return None, ["The plant is too large, and its losses too irregular, for a lower bound on the cost."]
    if costs.failure or costs.state:
        return least._replace(in_plain_sight=None), [
            "The lower bound leaves out the costs of failures and of states, so it is too low."
        ]
    return least, []


def _result_warnings(tally: Tally, names: Sequence[str], setting: Setting) -> list[str]:
    untaken = setting.costs.actions and not tally.moments()[0][MEASURES.index("actions")].any()
    text = "No policy took any of the plant's 'actions'. A policy of your own that does may be cheaper."
    return [text] * bool(untaken) + _sampling_warnings(tally, names, setting)


def _sampling_warnings(tally: Tally, names: Sequence[str], setting: Setting) -> list[str]:
    if tally.runs < FEW_RUNS:
        return [few_runs_warning(tally.runs)]
    losses = (tally.first_runs()[:, MEASURES.index("loss")] > 0).sum(0) * tally.runs / len(tally.first_runs())
    rare = [name for name, count in zip(names, losses, strict=True) if count < FEW_RUNS / 2]
    if not (rare and setting.costs.loss):
        return []
    return [
        f"Under {quoted(rare, 4)}, hardly a run had any loss, so the standard error can miss a rare and "
        "costly one. Raise --runs."
    ]
