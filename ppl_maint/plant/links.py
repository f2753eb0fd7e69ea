"""A whole plant: its settings, its nodes, and the names by which they refer to each other."""

from collections.abc import Mapping
from datetime import datetime, time
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from ppl_maint.core import limits
from ppl_maint.core.messages import shown
from ppl_maint.plant import values
from ppl_maint.plant.entry import Entry
from ppl_maint.plant.fields import Amount, Text
from ppl_maint.plant.names import check_node_name, name_key
from ppl_maint.plant.nodes import Component, Gate, Gauge, Process
from ppl_maint.plant.operation import Budget, Load, Overhaul
from ppl_maint.plant.problems import Problem, require_known
from ppl_maint.plant.values import ReadOnly, at, one_of, table_of

SECTIONS = ("components", "processes", "gauges")


def _date(value: Any) -> str:
    """Parse an ISO date, which may have a time of day, and return it in its shortest ISO form."""
    try:
        moment = datetime.fromisoformat(values.text(value))
    except ValueError:
        raise Problem(
            f"expected a date such as 2026-01-31 or 2026-01-31 14:00, not {shown(value)}."
        ) from None
    if moment.tzinfo is not None:
        raise Problem("write the plant's local time, with no time zone, as in 2026-01-31 14:00.")
    return moment.date().isoformat() if moment.time() == time() else moment.isoformat(" ")


class Outline(Entry):
    """A whole plant as its author wrote it, with the references between its nodes checked."""

    noun = "a plant"
    name: Text = "plant"
    description: Text = ""
    time_unit: Annotated[str, PlainValidator(values.unit)] | None = None
    step: Annotated[float, PlainValidator(values.positive)] = 1.0
    as_of: Annotated[str, PlainValidator(_date)] | None = None
    currency: Text | None = None
    jumps: Annotated[Literal["any", "one"], PlainValidator(one_of("a rule for jumps", "any", "one"))] = "any"
    output: Text | None = None
    setup_cost: Amount = 0.0
    critical: Annotated[
        Mapping[str, tuple[str, ...]], PlainValidator(table_of(values.names, "processes to components"))
    ] = ReadOnly()
    loads: Annotated[Mapping[str, Load], PlainValidator(table_of(Load.parse, "names to loads"))] = ReadOnly()
    crews: Annotated[int, PlainValidator(values.whole)] | None = None
    overhaul: Overhaul | None = None
    budget: Budget | None = None
    components: Annotated[
        Mapping[str, Component], PlainValidator(table_of(Component.parse, "names to components"))
    ] = ReadOnly()
    processes: Annotated[
        Mapping[str, Process], PlainValidator(table_of(Process.parse, "names to processes"))
    ] = ReadOnly()
    gauges: Annotated[Mapping[str, Gauge], PlainValidator(table_of(Gauge.parse, "names to gauges"))] = (
        ReadOnly()
    )

    @classmethod
    def parse(cls, value: Any) -> Self:
        sections = (value.get(section) for section in SECTIONS)
        if sum(len(nodes) for nodes in sections if isinstance(nodes, dict)) > limits.PLANT_NODES:
            raise Problem(
                f"it has over {limits.PLANT_NODES:,} nodes, which is the limit. Describe one unit, and give "
                "a fleet of them as units in the history."
            )
        return super().parse(value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.components and not self.processes:
            raise Problem("a plant needs 'components' or 'processes'.")
        self._check_names()
        for name, process in self.processes.items():
            self._check_parents(process, "processes", name)
        for name, gauge in self.gauges.items():
            self._require_source(gauge.measures, "gauges", name, "measures")
        if self.output is not None:
            self._require_source(self.output, "output")
        for name, parts in self.critical.items():
            self._require_source(name, "critical", name)
            for index, part in enumerate(parts):
                require_known(part, self.components, "a component", "critical", name, index)
        for index, part in enumerate((self.overhaul and self.overhaul.renews) or ()):
            require_known(part, self.components, "a component", "overhaul", "renews", index)
        if self.budget and (self.budget.every or self.step) < self.step * (1 - 1e-9):
            raise Problem(
                "a policy decides once a period, so this must be at least the 'step'.", "budget", "every"
            )
        self._check_links()
        self._check_loads()
        return self

    def _check_links(self) -> None:
        for name, component in self.components.items():
            for cause in component.affected_by:
                place = ("components", name, "affected_by", cause)
                require_known(cause, self.components, "a component", *place)
                if cause == name:
                    raise Problem(
                        "a link comes from another part. Give the repair an 'effectiveness'.", *place
                    )

    def _check_loads(self) -> None:
        gates = {name: process for name, process in self.processes.items() if process.at_least is not None}
        for name, load in self.loads.items():
            for gate, count in load.needs.items():
                place = ("loads", name, "needs", gate)
                require_known(gate, gates, "a process with an and, or or at_least gate", *place)
                if count > len(gates[gate].parents):
                    raise Problem(
                        f"expected at most {len(gates[gate].parents)}, the number of parents.", *place
                    )
        ranked = sorted(self.loads.items(), key=lambda item: -item[1].output)
        if ranked and ranked[0][1].output != 1:
            raise Problem(
                "the highest load is full output, so give it an output of 1.", "loads", ranked[0][0]
            )
        for (above, higher), (name, lower) in pairwise(ranked):
            if higher.output == lower.output:
                raise Problem(f"{shown(above)} has the same output. Keep one.", "loads", name, "output")
            eased = {
                gate: higher.needs.get(gate, process.at_least or 0)
                - lower.needs.get(gate, process.at_least or 0)
                for gate, process in gates.items()
            }
            if harder := [gate for gate in eased if eased[gate] < 0]:
                raise Problem(
                    f"it needs more of {shown(harder[0])} than the higher load {shown(above)}.", "loads", name
                )
            if not any(eased.values()):
                raise Problem(
                    f"it needs as much as the higher load {shown(above)}, so it never runs. Change 'needs'.",
                    "loads",
                    name,
                )

    def _check_names(self) -> None:
        seen: dict[str, str] = {}
        for section in SECTIONS:
            for name in getattr(self, section):
                at(section, lambda name: at(name, check_node_name, name), name)
                if other := seen.get(name_key(name)):
                    raise Problem(f"the name is taken by {other}; case does not count.", section, name)
                seen[name_key(name)] = f"{section}.{name}"

    def _require_source(self, name: str, *place: str | int) -> None:
        if name in self.gauges:
            raise Problem(f"{shown(name)} is a gauge. Expected a component or a process.", *place)
        if name not in self.components and name not in self.processes:
            require_known(name, [*self.components, *self.processes], "a component or a process", *place)

    def _check_parents(self, process: Process, *place: str) -> None:
        parents = dict.fromkeys(process.parents)
        for parent in (process.gate.noisy_or or ()) if isinstance(process.gate, Gate) else ():
            self._require_source(parent, *place, "gate", "noisy_or", parent)
            require_known(parent, parents, "one of the parents", *place, "gate", "noisy_or", parent)
        for index, parent in enumerate(process.parents):
            self._require_source(parent, *place, "parents", index)
            if parents.pop(parent, True):
                raise Problem(f"{shown(parent)} is listed twice.", *place, "parents", index)


def parents_first(processes: Mapping[str, Process]) -> ReadOnly[Process]:
    """Return the processes in the order given, except that each comes after its parents."""
    done: dict[str, Process] = {}
    for start in processes:
        trail = {start: iter(processes[start].parents)}
        while trail:
            name = next(reversed(trail))
            parent = next((each for each in trail[name] if each in processes and each not in done), None)
            if parent is None:
                done[name] = processes[name]
                del trail[name]
            elif parent in trail:
                cycle = [*list(trail)[list(trail).index(parent) :], parent]
                path = " needs ".join(cycle if len(cycle) <= 20 else [*cycle[:10], "...", *cycle[-5:]])
                raise Problem(f"the parents form a cycle: {path}. Remove one link.", "processes", name)
            else:
                trail[parent] = iter(processes[parent].parents)
    return ReadOnly(done)
