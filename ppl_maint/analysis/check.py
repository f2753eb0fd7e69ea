"""The `check` command: whether a plant is valid, and what inference on it will cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.shared.options import BeliefOptions, PlantOptions
from ppl_maint.analysis.shared.plant import Plant, PlantSource
from ppl_maint.analysis.shared.plant_caveats import plant_notes, plant_warnings
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.repairs import TITLES
from ppl_maint.core.staging import Writer
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.partition import Section, megabytes, method_of, partition
from ppl_maint.plant.draws import count_draws
from ppl_maint.plant.nodes import Component, Process
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.plant.network import READING, Network
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.readings.options import OutageOptions
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.report.files import csv_writer, png_writer

CHECK_FILES = Files(("network.png", "nodes.csv", "blocks.csv"))
#: A history is tried under this many draws of the unknowns.
_DRAWS = 16


@dataclass(frozen=True, eq=False)
class Check(Result):
    """A plant that was found valid, and the computing cost of diagnosing all its nodes.

    Attributes:
        plant: The plant that was checked.
        method: The filter that inference will use: "exact", or the approximate "factored" if the exact one
            would not fit in the memory allowed.
        blocks: A table with a row for each set of `parts` that the filter follows together. `states` is the
            number of their joint states, and `clusters` is the number of groups that the set is split into,
            which is 1 if it is followed exactly.
        memory: The least working memory that the filter needs, in megabytes.
        work: About how many multiplications one period of one unit takes, for each draw.
        notes: What was assumed, in sentences.
        warnings: What is valid but may be a mistake, in sentences.
    """

    plant: Plant
    method: str
    blocks: pd.DataFrame = field(repr=False)
    memory: float
    work: int
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each node of the plant.

        Columns:
            node, kind: The node's name, and whether it is a "component", a "process" or a "gauge".
            states: The number of the node's states.
            model: In a few words, how a component ages, how a process follows its parents, or what a gauge
                shows.
            parents: The names of the nodes that it depends on, separated by spaces.
        """
        plant = self.plant
        rows: list[tuple] = [(name, "component", _ageing(plant, name), ()) for name in plant.components]
        rows += [
            (name, "process", _rule(plant, name), node.parents) for name, node in plant.processes.items()
        ]
        rows += [
            (name, "gauge", _reading(plant, name), (node.measures,)) for name, node in plant.gauges.items()
        ]
        return pd.DataFrame(
            [
                (name, kind, len(plant.states(name)), model, " ".join(parents))
                for name, kind, model, parents in rows
            ],
            columns=["node", "kind", "states", "model", "parents"],
        )

    def plot(self) -> Figure:
        """Return a drawing of the plant's network of components, processes and gauges."""
        return self.plant.plot()

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `check --json` prints."""
        return {
            "plant": self.plant.name,
            "nodes": self.summary().to_dict("records"),
            "unknowns": list(self.plant.unknowns),
            "draws": count_draws(self.plant.draws),
            "method": self.method,
            "blocks": self.blocks.to_dict("records"),
            "memory": self.memory,
            "work": self.work,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        writers = (png_writer(self.plot()), csv_writer(self.summary()), csv_writer(self.blocks))
        return dict(zip(CHECK_FILES.always, writers, strict=True))


@command(CHECK_FILES, PlantOptions)
def check(
    plant: PlantSource,
    history: "Source | None" = None,
    *,
    method: str = "auto",
    memory: float = BeliefOptions.memory,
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
) -> Check:
    """Validate a plant, and predict the cost of inference with every gauge read, or with a history's columns.

    Returns:
        A Check, with the `method` that inference will use, the `memory` and `work` that it needs, and any
        `warnings`.

    Example:
        >>> ppl_maint.check("thermal", "thermal-history").method
        'exact'
    """
    prepared = PreparedPlant.of(
        plant, history, given(ReadOptions), given(BeliefOptions), outages=given(OutageOptions)
    ).with_draws(_DRAWS, 0)
    check_out()
    if prepared.history.rows.size:
        prepared.whole_history()
    network = prepared.network
    observed = (
        [name + READING for name in prepared.plant.gauges]
        if history is None
        else prepared.evidence().observed
    )
    sections = partition(network, observed, prepared.nodes, limits=prepared.engine.limits)
    return Check(
        prepared.plant,
        method_of(sections),
        _blocks(network, sections),
        megabytes(max((section.width for section in sections), default=1)),
        sum(section.work for section in sections),
        (*prepared.history.notes, *_described(prepared.plant), *plant_notes(network)),
        (*prepared.history.warnings, *plant_warnings(prepared.engine), *_warnings(network)),
    )


def _blocks(network: Network, sections: list[Section]) -> pd.DataFrame:
    rows = []
    for block in (block for section in sections for block in section.blocks):
        sites = {site for cluster in block.clusters for site in cluster}
        if parts := [name for name, site in network.carried.items() if site in sites]:
            rows.append((" ".join(parts), block.joint_states, len(block.clusters)))
    return pd.DataFrame(sorted(rows, key=lambda row: -row[1]), columns=["parts", "states", "clusters"])


def _ageing(plant: PlantSpec, name: str) -> str:
    node = plant.ageing[name]
    ways = {
        "rates": node.rates,
        "transition matrix": node.transition,
        "matrices by age": node.transition_by_age,
    }
    model = (
        f"{node.life.distribution} life"
        if node.life
        else next((way for way in ways if ways[way] is not None), "never changes")
    )
    model += " with a warning" * bool(node.warning)
    if node.repair is None:
        return model
    perfect = node.repair.to is None and node.repair.effectiveness is None
    named = TITLES[node.repair.model] if "model" in node.repair.model_fields_set else "imperfect"
    return f"{model}, {'perfect' if perfect else named} repair"


def _described(plant: Plant) -> list[str]:
    """Return sentences on what the table of nodes leaves out: the date, the actions and the costs."""
    nodes: dict[str, Component | Process] = {**plant.components, **plant.processes}
    notes = [f"The ages and first states are as of {plant.as_of}."] * bool(plant.as_of)
    actions = dict[str, list[str]]()
    for name, node in plant.ageing.items():
        for action in node.actions:
            actions.setdefault(action, []).append(name)
    notes += [
        f"The action {action!r} can be taken on {quoted(names, 4)}." for action, names in actions.items()
    ]
    costs = {
        "Each failure of {} has a cost.": "failure_cost",
        "Time in some states of {} has a cost.": "state_cost",
        "What is left of {} at the horizon is taken off the cost.": "end_value",
    }
    for text, key in costs.items():
        if names := [name for name, node in nodes.items() if getattr(node, key, None)]:
            notes.append(text.format(quoted(names, 4)))
    if plant._unfitted:
        notes.append(f"The plant's base has no fit of {quoted(plant._unfitted, 4)}. `learn` fits that.")
    return notes


def _rule(plant: Plant, name: str) -> str:
    process = plant.processes[name]
    if process.gate is None or isinstance(process.gate, str):
        return process.gate or "table"
    return "noisy-OR" if process.noisy else f"at least {process.at_least}"


def _reading(plant: Plant, name: str) -> str:
    gauge = plant.gauges[name]
    shows = "Gaussian" if not gauge.levels else f"{len(gauge.levels)} {'bands' if gauge.bands else 'levels'}"
    return ", ".join(
        [shows, *(["on request"] * gauge.on_request), *([_ageing(plant, name)] if gauge.ages else [])]
    )


def _typical_life(plant: PlantSpec, name: str) -> float:
    if (life := plant.ageing[name].life) is None:
        return math.inf
    if life.bins:
        return life.bins.quantile(0.5)
    if life.distribution == "table":
        hazards = plant.parameters[f"{name}.life.cumulative_hazard"].value
        return math.exp(np.interp(0, np.log(hazards), np.log(life.ages)))
    return cast(float, plant.parameters[f"{name}.life.{'mean' if 'mean' in life.numbers else 'scale'}"].value)


def _warnings(network: Network) -> list[str]:
    """Return warnings about what is valid in a plant, but probably not what its author meant."""
    plant, doubts = network.plant, []
    if plant.output:
        matter = set(network.ancestry([plant.output]))
        if idle := [name for name in plant.components if name not in matter]:
            doubts.append(
                f"The output {plant.output!r} does not depend on {quoted(idle)}. Is a parent missing?"
            )
    if fixed := [name for name in plant.components if _ageing(plant, name) == "never changes"]:
        doubts.append(f"With no life, rates or transition, {quoted(fixed)} can never fail after period 0.")
    if brief := [name for name in plant.ageing if plant.step > _typical_life(plant, name)]:
        doubts.append(
            f"A step is longer than the typical life of {quoted(brief)}. Check the units, or shorten it."
        )
    return doubts
