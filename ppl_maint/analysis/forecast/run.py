"""From a plant, and its history if it has one, to what will fail next."""

from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np
import torch

from ppl_maint.analysis.forecast.remaining_life import Horizon
from ppl_maint.analysis.forecast.result import FORECAST_FILES, Forecast, UnitOutlook
from ppl_maint.analysis.forecast.simulation import (
    coupling_keys,
    exact_cost,
    needs_simulation,
    simulate,
    simulation_notes,
)
from ppl_maint.analysis.shared.belief_result import Curve, UnitBeliefs, as_arrays, sensitivity_table
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.shared.options import BeliefOptions, ForecastOptions
from ppl_maint.analysis.shared.plant import PlantSource, as_plant
from ppl_maint.analysis.shared.plant_keys import in_events, with_no_policy
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant, log_mean
from ppl_maint.core.limits import check_count
from ppl_maint.core.words import quoted
from ppl_maint.plant.running import goes_by_events
from ppl_maint.plant.times import count_periods
from ppl_maint.policies.costs import Costs
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source


@command(FORECAST_FILES, ForecastOptions)
def forecast(
    plant: PlantSource,
    history: "Source | None" = None,
    *,
    periods: str | int,
    node: str | Sequence[str] | None = None,
    repair: bool = True,
    sensitivity: str | None = None,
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
) -> Forecast:
    """Forecast availability, reliability and remaining life, if nothing more is replaced.

    Returns:
        A Forecast. `summary()` has each node's outlook, and `availability()` and `reliability()` give the
        curves by period.

    Example:
        >>> outlook = ppl_maint.forecast("thermal", periods=10).summary().set_index("node")
        >>> print(outlook.at["pump", "reliability"].round(2))
        0.54
    """
    plant = as_plant(plant)
    count, notes = count_periods(periods, plant)
    check_count("--periods", count, 1)
    prepared = PreparedPlant.of(
        plant,
        history,
        given(ReadOptions),
        given(BeliefOptions),
        outages=given(OutageOptions),
        beyond=repair and (bool(sensitivity) or not goes_by_events(plant)),
    ).with_draws(draws, seed)
    nodes = prepared.sites("--node", node)
    varied = prepared.site("--sensitivity", sensitivity) if sensitivity else None
    check_out(dict.fromkeys(FORECAST_FILES.sometimes, varied))

    parts = [name for name in nodes if name in prepared.plant.ageing]
    processes = [
        name for name in nodes if name in prepared.plant.processes and (node or name == prepared.plant.output)
    ]
    horizon, evidence = Horizon(prepared, count, repair), prepared.evidence(count, [*nodes, varied or ""])
    if not repair:
        evidence = horizon.without_repair(evidence, prepared.plant.ageing)
    priced = Costs.of(plant).at_stake
    simulated = []
    if needs_simulation(prepared.network, repair):
        simulated = simulate(prepared, count, nodes, repair, seed)
    wanted = list(dict.fromkeys(nodes + priced * (not simulated)))
    methods, split, units, outlooks = set(), set(), [], []
    for batch, seen in prepared.batches(evidence, wanted):
        beliefs = prepared.beliefs(batch, seen, wanted)
        methods.add(beliefs.method)
        curves, lives = {}, {}
        for name, pair in horizon.of_parts(parts, beliefs, seen).items():
            curves[name], lives[name] = pair
        for name in processes:
            curves[name], used = horizon.of_process(name, beliefs, seen)
            split |= {name} if used == "factored" != beliefs.method else set()
        arrays, survival = as_arrays(beliefs.marginals), as_arrays(curves)
        for place, (unit, length) in enumerate(zip(batch, seen.lengths, strict=True)):
            past = length - count
            log_likelihood = float(log_mean(beliefs.log_likelihood[:, place, :past].double().sum(-1)))
            marginals = {name: arrays[name][:, place] for name in nodes}
            surviving = {name: values[:, place] for name, values in survival.items()}
            if simulated:
                cost, states, unfailed = simulated[unit]
                marginals |= {
                    name: np.pad(each, [(0, 0), (past, 0), (0, 0)]) for name, each in states.items()
                }
                surviving |= {name: unfailed[name] for name in surviving.keys() & unfailed.keys()}
            else:
                cost = exact_cost(plant, {name: arrays[name][:, place, past:length] for name in priced})
            units.append(
                UnitBeliefs.of(prepared.history.units[unit], range(past, length), log_likelihood, marginals)
            )
            reliability = {name: Curve.of(values) for name, values in surviving.items()}
            left = {name: each[place] for name, each in lives.items()}
            outlooks.append(UnitOutlook(reliability, left, cost if cost.mean and repair else None))

    used = "factored" if "factored" in methods else "exact"
    coupled = coupling_keys(prepared.network, repair)
    more, warnings = horizon.caveats(processes, repair and not coupled)
    notes += more + simulation_notes(prepared, count, repair) * bool(simulated)
    warnings += with_no_policy(plant, "forecast") + in_events(plant) * bool(simulated)
    if repair and not coupled and plant.output in nodes:
        warnings += horizon.on_idle_parts(max(unit.down[plant.output].mean.mean() for unit in units))
    if varied and coupled:
        warnings.append(f"The sensitivity is that of the plant without {quoted(coupled, 8)}.")
    if split and not coupled:
        notes.append(
            f"The reliability of {quoted(sorted(split))} joins too many parts to be exact, "
            "and comes from the factored filter."
        )
    moments = [length - 1 for length in evidence.lengths]
    return Forecast(
        plant=prepared.plant,
        method=used,
        sensitivity=sensitivity_table(prepared, evidence, varied, moments, "filter") if varied else None,
        notes=(*prepared.notes, *notes),
        warnings=(*prepared.warnings(used), *warnings),
        _labels={name: prepared.network.labels(name) for name in nodes},
        _units=tuple(units),
        _history=prepared.history,
        _outlooks=tuple(outlooks),
    )
