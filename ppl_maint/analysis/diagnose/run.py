"""From a plant's history to what is probably broken."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np
import pandas as pd
import torch

from ppl_maint.analysis.diagnose.result import DIAGNOSIS_FILES, Diagnosis
from ppl_maint.analysis.shared.belief_result import UnitBeliefs, as_arrays, sensitivity_table, with_dates
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.shared.options import BeliefOptions, DiagnoseOptions
from ppl_maint.analysis.shared.plant import PlantSource
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant, log_mean
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_count
from ppl_maint.core.messages import choices
from ppl_maint.engine.filtering.beliefs import Beliefs
from ppl_maint.engine.filtering.sweep import Mode
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source


@command(DIAGNOSIS_FILES, DiagnoseOptions)
def diagnose(
    plant: PlantSource,
    history: "Source | None" = None,
    *,
    smooth: bool = False,
    node: str | Sequence[str] | None = None,
    most_probable: bool = False,
    suppose: str | Sequence[str] | None = None,
    at: int | None = None,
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
) -> Diagnosis:
    """Say what is probably broken, from a history or from a supposed failure.

    Returns:
        A Diagnosis. `summary()` says what is likeliest to be down, and `marginals()` gives a node's
        probabilities by period.

    Example:
        >>> ppl_maint.diagnose("thermal", "thermal-history").marginals("pump").columns.tolist()
        ['working', 'failed']
    """
    if history is None and outages is None and not suppose:
        raise InputError("Give a history, or a failure to explain with --suppose NODE. Or try `forecast`.")
    if at is not None:
        check_count("--at", at, 0)
    prepared = PreparedPlant.of(
        plant,
        history,
        given(ReadOptions),
        given(BeliefOptions),
        outages=given(OutageOptions),
        beyond=at is not None,
    ).with_draws(draws, seed)
    nodes, supposed = prepared.sites("--node", node), _supposed(prepared, suppose)
    varied = prepared.site("--sensitivity", sensitivity) if sensitivity else None
    check_out(
        dict.fromkeys(DIAGNOSIS_FILES.sometimes, varied)
        | {"causes.csv": supposed, "causes.png": supposed, "most_probable.csv": most_probable}
    )

    lengths = np.maximum(prepared.history.lengths, (at or 0) + 1).tolist()
    moments = [length - 1 if at is None else at for length in lengths]
    evidence = prepared.evidence(
        max(lengths) - prepared.history.rows.shape[1], [*nodes, *supposed, varied or ""]
    )
    evidence = replace(evidence, lengths=tuple(lengths))
    mode: Mode = "smooth" if smooth else "filter"
    methods, units, causes, paths = set(), [], [], []
    for batch, seen in prepared.batches(evidence, nodes):
        beliefs = prepared.beliefs(batch, seen, nodes, mode)
        methods.add(beliefs.method)
        arrays, log_likelihoods = as_arrays(beliefs.marginals), beliefs.log_likelihood.double().sum(-1)
        for place, unit in enumerate(batch):
            marginals = {name: values[:, place] for name, values in arrays.items()}
            log_likelihood = float(log_mean(log_likelihoods[:, place]))
            units.append(
                UnitBeliefs.of(prepared.history.units[unit], range(lengths[unit]), log_likelihood, marginals)
            )
        if supposed:
            after = prepared.beliefs(batch, seen, nodes, mode, supposed)
            methods.add(after.method)
            causes += [
                _causes(prepared, beliefs, after, supposed, place, unit, moments[unit])
                for place, unit in enumerate(batch)
            ]
        if most_probable:
            paths += _most_probable(prepared, batch, seen, nodes)

    used = "factored" if "factored" in methods else "exact"
    labels, calendar = prepared.network.labels, prepared.history.calendar
    also = supposed and (varied or most_probable)
    unsupposed = ["The sensitivity and the most probable history do not use the supposition."] if also else []
    return Diagnosis(
        plant=prepared.plant,
        method=used,
        sensitivity=sensitivity_table(prepared, evidence, varied, moments, mode) if varied else None,
        notes=(*prepared.notes, *unsupposed),
        warnings=tuple(prepared.warnings(used)),
        _labels={name: labels(name) for name in nodes},
        _units=tuple(units),
        _history=prepared.history,
        smoothed=smooth,
        supposed={name: labels(name)[state] for name, state in supposed.items()},
        causes=with_dates(pd.concat(causes, ignore_index=True), calendar) if causes else None,
        most_probable=with_dates(pd.concat(paths, ignore_index=True), calendar) if paths else None,
        _at=at,
    )


def _supposed(prepared: PreparedPlant, suppose: str | Sequence[str] | None) -> dict[str, int]:
    """Return the index of the supposed state of each site. A node named alone is in its last state."""
    if isinstance(suppose, Mapping):
        suppose = [f"{name}={state}" for name, state in suppose.items()]
    supposed: dict[str, int] = {}
    for text in [suppose] if isinstance(suppose, str) else suppose or ():
        name, _, state = (
            (text, "", "") if text in prepared.nodes else map(str.strip, str(text).partition("="))
        )
        site = prepared.site("--suppose", name)
        states = prepared.network.labels(site)
        if state and state not in states:
            raise InputError(f"--suppose {text}: {site} has no such state. {choices(state, states)}")
        index = states.index(state or states[-1])
        if supposed.setdefault(site, index) != index:
            raise InputError(f"--suppose gives {site} two states. Keep one.")
    return supposed


def _causes(
    prepared: PreparedPlant,
    before: Beliefs,
    after: Beliefs,
    supposed: Mapping[str, int],
    place: int,
    unit: int,
    period: int,
) -> pd.DataFrame:
    """Return the probability that each node of one unit is down, without and with the supposition."""
    name, log_chance = prepared.history.units[unit], after.log_supposed[:, place, period]
    if not log_chance.isfinite().any():
        states = " and ".join(
            f"{site}={prepared.network.labels(site)[state]}" for site, state in supposed.items()
        )
        whose = f" of unit {name!r}" if len(prepared.history.units) > 1 else ""
        raise InputError(
            f"--suppose: {states} is impossible in period {period}{whose}. Name the period with --at."
        )
    weights = log_chance.softmax(0)  # each draw is weighted by how likely it makes the supposition
    rows = [
        (
            node,
            float(prior[:, place, period, -1].mean()),
            float(weights @ after.marginals[node][:, place, period, -1]),
        )
        for node, prior in before.marginals.items()
    ]
    table = pd.DataFrame(rows, columns=["node", "prior", "posterior"]).sort_values(
        "posterior", ascending=False, kind="stable"
    )
    table.insert(0, "period", period)
    table.insert(0, "unit", name)
    return table.assign(supposed=float(log_mean(log_chance).exp()))


def _most_probable(
    prepared: PreparedPlant, units: list[int], evidence: Evidence, nodes: list[str]
) -> list[pd.DataFrame]:
    """Return a table of each unit's most probable history.

    Such a history belongs to one set of parameters, so it is found at the middle of the draws.
    """
    best = (
        replace(prepared, engine=prepared.engine.at_middle())
        .beliefs(units, evidence, nodes, "best")
        .marginals
    )
    states = {
        node: np.array(prepared.network.labels(node))[values[0].argmax(-1).cpu().numpy()]
        for node, values in best.items()
    }
    return [
        pd.DataFrame(
            {"unit": prepared.history.units[unit], "period": range(length)}
            | {node: values[place, :length] for node, values in states.items()}
        )
        for place, (unit, length) in enumerate(zip(units, evidence.lengths, strict=True))
    ]
