"""From a plant, and its history if it has one, to what will fail next."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import torch
from torch import Tensor

from ppl_maint.analysis.belief_result import ENDS, Curve, UnitBeliefs, as_arrays, sensitivity_table
from ppl_maint.analysis.forecast_result import FORECAST_FILES, Forecast, RemainingLife, UnitOutlook
from ppl_maint.analysis.inquiry import DRAWS, Inquiry, log_mean
from ppl_maint.analysis.plant import PlantSource, check_count
from ppl_maint.engine.beliefs import Beliefs
from ppl_maint.engine.partition import MEMORY, Limits
from ppl_maint.engine.remaining_life import outlook
from ppl_maint.errors import InputError
from ppl_maint.programs.evidence import Evidence
from ppl_maint.programs.network import SEEN
from ppl_maint.records.options import ReadOptions, Source
from ppl_maint.records.words import quoted
from ppl_maint.report.files import check_folder


def forecast(
    plant: PlantSource,
    history: "Source | None" = None,
    *,
    periods: int,
    node: str | Sequence[str] | None = None,
    repair: bool = True,
    sensitivity: str | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    method: str = "auto",
    memory: float = MEMORY,
    device: str | torch.device = "cpu",
    dtype: str | torch.dtype = "float64",
    out: str | PathLike[str] | None = None,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Forecast:
    """Availability, reliability and remaining life, if nothing more is replaced.

    Args:
        periods: Periods 0 to this less 1 or, with a history, so many after each unit's last.
        repair: False switches the plant's own repairs off, for a plant without a history.
        sensitivity: A node, whose probability of being down in the last period is varied with each parameter.

    The other arguments are those of `diagnose`.

    Raises:
        InputError: The plant, the history or an option cannot be used, or the plant rules a reading out.
    """
    check_count("--periods", periods, 1)
    reading = ReadOptions(column, where, decimal=decimal, encoding=encoding, sheet=sheet)
    inquiry = Inquiry.of(plant, history, reading, Limits(method, memory), device, dtype).with_draws(
        draws, seed
    )
    if not repair:
        if history is not None and any(part.repair for part in inquiry.plant.ageing.values()):
            raise InputError(
                "--no-repair would also take the repairs out of the history. Leave it out: each part's "
                "reliability already ends at its first failure."
            )
        inquiry = replace(inquiry, engine=replace(inquiry.engine, repair=False))
    nodes = inquiry.sites("--node", node)
    varied = inquiry.site("--sensitivity", sensitivity) if sensitivity else None
    if out is not None:
        check_folder(out, FORECAST_FILES, inputs=[plant, history])

    parts = [name for name in nodes if name in inquiry.plant.ageing]
    processes = [
        name for name in nodes if name in inquiry.plant.processes and (node or name == inquiry.plant.output)
    ]
    sites = list(dict.fromkeys([*nodes, *(inquiry.network.carried[name] for name in parts)]))
    evidence = inquiry.evidence(periods, [*nodes, varied or ""])
    methods, split, units, outlooks = set(), set(), [], []
    for batch, given in inquiry.batches(evidence, sites):
        beliefs = inquiry.beliefs(batch, given, sites)
        methods.add(beliefs.method)
        curves, lives = {}, {}
        for name in parts:
            curves[name], lives[name] = _part_outlook(inquiry, name, beliefs, given, periods)
        for name in processes:
            if _stays_down(inquiry, name):
                curves[name] = 1 - _ahead(beliefs.marginals[name][..., -1], given, periods)
            else:
                curves[name], used = _process_reliability(inquiry, name, given, periods)
                split |= {name} if used == "factored" != beliefs.method else set()
        arrays, survival = as_arrays(beliefs.marginals), as_arrays(curves)
        for place, (unit, length) in enumerate(zip(batch, given.lengths, strict=True)):
            past = length - periods
            log_likelihood = float(log_mean(beliefs.log_likelihood[:, place, :past].double().sum(-1)))
            marginals = {name: arrays[name][:, place] for name in nodes}
            units.append(
                UnitBeliefs.of(inquiry.history.units[unit], range(past, length), log_likelihood, marginals)
            )
            reliability = {name: Curve.of(values[:, place]) for name, values in survival.items()}
            outlooks.append(UnitOutlook(reliability, {name: each[place] for name, each in lives.items()}))

    used, notes = "factored" if "factored" in methods else "exact", inquiry.notes
    if split:
        notes.append(
            f"The reliability of {quoted(sorted(split))} joins too many parts to be exact, "
            "and comes from the factored filter."
        )
    if chancy := [name for name in processes if _by_chance(inquiry, name)]:
        notes.append(
            f"The state of {quoted(chancy, 4)} is drawn afresh in each period, and its reliability counts "
            "any period down as a failure. What fault trees call reliability is its availability with "
            "--no-repair."
        )
    moments = [length - 1 for length in evidence.lengths]
    result = Forecast(
        plant=inquiry.plant,
        method=used,
        sensitivity=sensitivity_table(inquiry, evidence, varied, moments, "filter") if varied else None,
        notes=tuple(notes),
        warnings=tuple(inquiry.warnings(used)),
        _labels={name: inquiry.network.labels(name) for name in nodes},
        _units=tuple(units),
        _outlooks=tuple(outlooks),
    )
    if out is not None:
        result.save(out)
    return result


def _by_chance(inquiry: Inquiry, process: str) -> bool:
    """Whether anything but the parts' states decides it."""
    processes = inquiry.plant.processes
    return any(
        processes[name].at_least is None for name in inquiry.network.ancestry([process]) if name in processes
    )


def _stays_down(inquiry: Inquiry, process: str) -> bool:
    """Whether it is plain gates on parts that never recover, so that reliability is availability."""
    network, engine = inquiry.network, inquiry.engine.at_middle()
    wears = (network.sites[name].wear for name in network.ancestry([process]))
    return not _by_chance(inquiry, process) and not any(
        wear.recovers(engine.values(), engine.repair) for wear in wears if wear
    )


def _ahead(values: Tensor, evidence: Evidence, periods: int) -> Tensor:
    """Each unit's last periods of (draw, unit, period)."""
    return torch.stack([values[:, unit, end - periods : end] for unit, end in enumerate(evidence.lengths)], 1)


def _part_outlook(
    inquiry: Inquiry, name: str, beliefs: Beliefs, evidence: Evidence, periods: int
) -> tuple[Tensor, list[RemainingLife]]:
    """From the end of each unit's history, after its last replacements; or else from period 0."""
    site, wear, values = inquiry.network.carried[name], inquiry.network.wear(name), inquiry.engine.values()
    units, past = list(range(len(evidence.lengths))), [length - periods for length in evidence.lengths]
    belief = beliefs.marginals[site][:, units, [max(length - 1, 0) for length in past]]
    if site in evidence.replaced:
        renewed = (belief[:, :, None, None] @ wear.replacement(values))[:, :, 0, 0]
        belief = renewed.where(evidence.replaced[site][units, past, None], belief)
    age = evidence.age[site][units, past] if site in evidence.age else values.tensor([0.0])
    skipped = min(past[0], 1)
    ahead = outlook(wear, values, belief, age, periods + skipped, values.tensor([0.5, *ENDS]))
    failed = (1 - ahead.reliability[..., 0].mean(0)).clamp(min=0)
    rows = torch.column_stack([ahead.mean, ahead.quantiles, failed]).tolist()
    return ahead.reliability[..., skipped:], [RemainingLife(*row) for row in rows]


def _process_reliability(inquiry: Inquiry, name: str, evidence: Evidence, periods: int) -> tuple[Tensor, str]:
    """The likelihood of seeing it out of its last state in every period ahead, (draw, unit, period)."""
    engine, lengths = inquiry.engine, evidence.lengths
    shape = (len(lengths), max(lengths), inquiry.network.sites[name].size)
    allowed = torch.ones(shape, dtype=torch.bool, device=engine.device) & evidence.observed.get(
        name + SEEN, True
    )
    for unit, length in enumerate(lengths):
        allowed[unit, length - periods : length, -1] = False
    with torch.no_grad():
        beliefs = engine.beliefs(
            replace(evidence, observed={**evidence.observed, name + SEEN: allowed}), strict=False
        )
    return _ahead(beliefs.log_likelihood, evidence, periods).cumsum(-1).exp(), beliefs.method
