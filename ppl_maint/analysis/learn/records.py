"""Matching the groups of an outage log or a life table to the parts of a plant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.core.errors import InputError
from ppl_maint.core.names import Names
from ppl_maint.core.units import HOURS_IN, unit_name
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.plant.nodes import Repair
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.plant.part_records import PartRecords
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_records
from ppl_maint.records.runs.operating_time import grouping, life_runs, repair_runs
from ppl_maint.records.runs.runs import Runs
from ppl_maint.records.tables.options import ReadOptions, flags_of
from ppl_maint.records.tables.sources import Source


@dataclass(frozen=True)
class MatchedRecords:
    """The runs that inform a plant's parts, with the notes and warnings from matching them."""

    parts: tuple[PartRecords, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def match_records(
    engine: Engine, source: "Source | OutageLog", reading: ReadOptions, model: ModelOptions
) -> MatchedRecords:
    """Read the records, and match each group to the part that has the group's name as its name or label.

    Each repair is taken to renew the part.
    """
    plant, already_read = engine.network.plant, isinstance(source, OutageLog)
    with flags_of("records"):
        records: OutageLog | LifeTable = read_records(source, None if already_read else reading)
    by = grouping(records, model.by)
    lives = life_runs(records, by, new_at_start=model.new_at_start, planned_renews=model.planned_renews)
    living = [name for name, node in plant.ageing.items() if node.life]
    names = Names(living, records.source, {name: plant.ageing[name].label for name in living})
    parts = {group: part for group in lives.groups if (part := names.find(group))}
    if not parts and len(lives.groups) == len(living) == 1:
        parts = {lives.groups[0]: living[0]}
    if not parts:
        raise InputError(
            f"{records.source}: none of its groups ({quoted(lives.groups)}) is a part of {plant.source} "
            f"that has a life ({quoted(living) or 'there are none'}). Give a part the group's name as its "
            "`label`, or use --by."
        )
    if imperfect := [name for name in parts.values() if f"{name}.repair.effectiveness" in plant.parameters]:
        kijima = cast(Repair, plant.ageing[imperfect[0]].repair).model
        raise InputError(
            f"--records: {quoted(imperfect)} has imperfect repair, and records are read here as renewals. "
            f"Fit them with `fit --repair {kijima}`, which is the model that the plant gives "
            f"{imperfect[0]!r}, and give its intervals as priors."
        )
    notes = [*records.notes, *lives.notes]
    notes.append(
        f"The records inform {quoted(dict.fromkeys(parts.values()))}, with each repair taken as a renewal."
    )
    warnings = list(records.warnings)
    if already_read and reading.without_formats() != ReadOptions():
        warnings.append("These records are already read, so the options for reading them were not used.")
    if unused := [group for group in lives.groups if group not in parts]:
        warnings.append(
            f"{records.source}: the plant has no part with a life for {quoted(unused)}. These were not used."
        )

    def families(runs: Runs, models: Mapping[str, tuple[str, str]]) -> list[PartRecords]:
        """Return the runs, split by family. `models` maps a part to its path and its distribution."""
        paths: dict[str, dict[int, str]] = {}
        for index, group in enumerate(runs.groups):
            if parts.get(group) in models:
                path, family = models[parts[group]]
                paths.setdefault(path if family == "table" else family, {})[index] = (
                    path  # tables do not stack
                )
        if fixed := paths.pop("histogram", None):
            warnings.append(
                f"Records cannot change {quoted(fixed.values())}: a histogram has nothing to learn. Make it "
                "a weibull or a lognormal, and give the experts' views as the priors of its shape and scale."
            )
        scale = _time_scale(plant, runs, records.source, notes)
        return [
            PartRecords(Likelihood(runs, device=engine.device, dtype=engine.dtype), groups, scale)
            for groups in paths.values()
        ]

    nodes = {name: plant.ageing[name] for name in parts.values()}
    models = {name: (f"{name}.life", node.life.distribution) for name, node in nodes.items() if node.life}
    found = families(lives, models)
    repairs = {
        name: (f"{name}.repair.time", node.repair.time.distribution)
        if node.repair.time
        else (f"{name}.repair.rate", "exponential")
        for name, node in nodes.items()
        if node.repair and not (node.repair.time and node.repair.time.distribution == "fixed")
    }
    if repairs and isinstance(records, OutageLog) and (runs := repair_runs(records, by)):
        found += families(runs, repairs)
    return MatchedRecords(tuple(found), tuple(dict.fromkeys(notes)), tuple(warnings))


def _time_scale(plant: PlantSpec, runs: Runs, source: str, notes: list[str]) -> float:
    ours, theirs = unit_name(plant.time_unit), unit_name(runs.time_unit)
    if not (ours and theirs):
        notes.append(
            f"The times in {source} were taken to be in the plant's unit, as one of the two states none."
        )
    elif ours in HOURS_IN and theirs in HOURS_IN:
        return HOURS_IN[theirs] / HOURS_IN[ours]
    elif ours != theirs:
        raise InputError(f"{source} is in {theirs} and {plant.source} in {ours}. Give both in one unit.")
    return 1.0
