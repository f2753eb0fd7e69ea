"""The belief at the end of a history, for the commands that go on from there."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ppl_maint.analysis.shared.command import given
from ppl_maint.analysis.shared.options import BeliefOptions
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.analysis.shared.simulating import PRIOR_DRAWS
from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import counted, quoted
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.period_belief import moved
from ppl_maint.plant.draws import count_draws
from ppl_maint.plant.running import goes_by_events
from ppl_maint.policies.belief import Belief
from ppl_maint.policies.budget import spent_in
from ppl_maint.policies.controller import Controller
from ppl_maint.policies.setting import Setting
from ppl_maint.policies.start import Start
from ppl_maint.programs.plant.ages import ages_in
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.hidden_age import HiddenAge
from ppl_maint.programs.plant.network import READING, Network
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source

#: A simulation from a history takes up to this many draws, since the history is filtered under each.
_START_DRAWS = 200
#: Hidden ages make that slow, so the draws' transition matrices hold about this many numbers, if that leaves
#: the fewest draws.
_START_NUMBERS, _FEWEST_DRAWS = 5_000_000, 25


def last_beliefs(
    prepared: PreparedPlant, evidence: Evidence, setting: Setting
) -> Iterator[tuple[list[int], Belief]]:
    """Yield each set of units whose histories end in the same period, with the belief in that period."""
    plant, network, tables = prepared.plant, setting.network, setting.filter.tables
    lengths, size, like = evidence.lengths, setting.filter.runs_at_once, tables.one.values
    known = {field: getattr(evidence, field) for field in ("unrepaired", "acted", "running")}
    traced = {
        name: site for name, site in network.carried.items() if any(site in each for each in known.values())
    }
    if traced:  # each unit then has matrices of its own
        numbers = tables.engine.draw_count * sum(tables.sizes[site] ** 2 for site in traced.values())
        size = max(min(size, tables.engine.limits.numbers // numbers), 1)
    ages = {name: like.new_tensor(np.array(ages_in(prepared.history, plant, name))) for name in plant.ageing}
    by_length = sorted(range(len(lengths)), key=lengths.__getitem__)
    for units in (by_length[first : first + size] for first in range(0, len(lengths), size)):
        seen, controller = evidence.of_units(units), Controller(setting, len(units))
        blank = {
            name + READING: like.new_full((len(units),), -1).long()
            if gauge.levels
            else like.new_full((len(units),), math.nan)
            for name, gauge in plant.gauges.items()
        }
        belief = controller.unread()
        for period in range(max(seen.lengths)):
            now = seen.during(period)
            if period:
                moves = {
                    name: tables.move(
                        site,
                        ages[name][1, units, period],
                        **{field: getattr(now, field)[site] for field in known if site in known[field]},
                    )
                    for name, site in traced.items()
                }
                replaced = {
                    name: now.replaced[site] for name, site in network.carried.items() if site in now.replaced
                }
                controller.advance(
                    belief, replaced, {}, moves, {name: each[0, units, period] for name, each in ages.items()}
                )
            belief = controller.read(blank | dict(now.observed))
            if ending := [place for place, length in enumerate(seen.lengths) if length == period + 1]:
                spent = [
                    spent_in(prepared.history, plant, setting.costs, units[place], period) for place in ending
                ]
                longer = replace(setting, periods=period + setting.periods)
                last = replace(belief._of_runs(ending), _setting=longer, _spent=like.new_tensor(spent))
                yield [units[place] for place in ending], last


@torch.no_grad()
def starts_of(prepared: PreparedPlant) -> dict[int, Start]:
    """Return where each unit stands after its last period and that period's work, by the unit's place."""
    prepared.whole_history()
    evidence, network, history = prepared.evidence(), prepared.network, prepared.history
    plant, setting = prepared.plant, Setting.of(prepared.engine, 1, 1.0, evidence.observed)
    names, tables = {site: name for name, site in network.carried.items()}, setting.filter.tables
    after_work = {name: ages_in(history, plant, name, 1)[1] for name in plant.ageing}

    def work(name: str, unit: int, period: int) -> Tensor:
        wear, code = network.wear(name), history.actions[name][unit, period] if name in history.actions else 0
        if name in history.replaced and history.replaced[name][unit, period]:
            matrix = wear.replacement(tables.values)
        else:
            matrix = (
                wear.effect(tables.values, list(wear.node.actions)[code - 1])
                if code
                else tables.values.eye(len(wear.shown))
            )
        return matrix.reshape(-1, 1, 1, *matrix.shape[-2:])

    found = {}
    for units, belief in last_beliefs(prepared, evidence, setting):
        for place, unit in enumerate(units):
            clusters = {}
            for cluster in belief._of_runs([place])._current.whole():
                if parts := tuple(names[site] for site in cluster.sites):
                    after = moved(cluster, [work(name, unit, belief.period) for name in parts])
                    clusters[parts] = after.values[:, 0, 0].double().cpu().numpy()
            since = {name: float(ages[unit, belief.period + 1]) for name, ages in after_work.items()}
            wears = {name: network.wear(name) for name in plant.ageing}
            ages = {
                name: np.array(
                    wear.state_ages if isinstance(wear, HiddenAge) else [since[name]] * len(wear.shown)
                )
                for name, wear in wears.items()
            }
            shown = {name: np.array(wear.shown) for name, wear in wears.items()}
            spent = spent_in(history, plant, setting.costs, unit, belief.period + 1)
            found[unit] = Start(belief.period * plant.step, clusters, shown, ages, since, spent)
    return found


def from_today(
    plant: Plant, history: "Source | None", options: BeliefOptions, seed: int
) -> tuple[PreparedPlant, Start | None]:
    """Return a plant with the draws to simulate, and where its one unit stands if a history was given.

    The running command's arguments say how the history is read.
    """
    prepared = PreparedPlant.of(
        plant, history, given(ReadOptions), options, True, outages=given(OutageOptions)
    )
    seen = prepared.history
    if len(seen.units) > 1:
        raise InputError(
            f"{seen.source} has {counted(len(seen.units), 'unit')} ({quoted(seen.units, 3)}), and a "
            f"simulation starts from one. Choose it with --where, as in --where unit={seen.units[0]}."
        )
    numbers = sum(prepared.network.sites[site].size ** 2 for site in prepared.network.carried.values())
    affordable = max(_START_NUMBERS // max(numbers, 1), _FEWEST_DRAWS)
    most = min(_START_DRAWS, affordable) if seen.rows.size else limits.DRAWS
    prepared = prepared.with_draws(min(count_draws(plant.draws) or PRIOR_DRAWS, most), seed)
    return prepared, starts_of(prepared)[0] if seen.rows.size else None


def start_notes(prepared: PreparedPlant, start: Start | None) -> list[str]:
    """Return the notes on a history, and on where the runs begin."""
    history = prepared.history
    if start is None:
        return list(history.notes)
    when = (
        history.calendar.words(history.latest[0])
        if history.calendar
        else f"period {history.lengths[0] - 1:,}"
    )
    return [*history.notes, f"Each run begins from the belief at the end of {history.source}, {when}."]


def simulating(engine: Engine, replaced: Collection[str] | None = None) -> Engine:
    """Return the engine with the network of a simulation. `replaced` is as it was for the engine's own."""
    plant = engine.network.plant
    return (
        replace(engine, network=Network(plant, replaced, repairs_seen=True))
        if goes_by_events(plant)
        else engine
    )
