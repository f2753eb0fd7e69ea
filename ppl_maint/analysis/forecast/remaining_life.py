"""The reliability and remaining life of parts and processes over the periods of a forecast."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import torch
from torch import Tensor

from ppl_maint.analysis.forecast.result import RemainingLife
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.beliefs import Beliefs
from ppl_maint.engine.filtering.remaining_life import outlook
from ppl_maint.engine.sampling.options import ENDS
from ppl_maint.plant.running import goes_by_events
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import SEEN
from ppl_maint.report.numbers import percent

#: If a repair ends within one period with more than this probability, whole outages can go unseen.
_QUICK_REPAIR = 0.2
_OFTEN_STOPPED = 0.01


@dataclass(frozen=True, eq=False)
class Horizon:
    """The periods of a forecast, which are the last `periods` of each unit's evidence and are blank."""

    prepared: PreparedPlant
    periods: int
    repair: bool

    @cached_property
    def recovery(self) -> dict[str, float]:
        """The probability of recovering within a period, for each part that can recover by itself."""
        network, values = self.prepared.network, self.prepared.engine.at_middle().values()
        chances = {name: network.wear(name).recovery(values) for name in network.carried}
        return {name: chance for name, chance in chances.items() if chance}

    def _ahead(self, evidence: Evidence) -> Tensor:
        """Return a mask of the forecast's periods, (unit, period)."""
        device = self.prepared.engine.device
        ends = torch.tensor(evidence.lengths, device=device)[:, None]
        periods = torch.arange(max(evidence.lengths), device=device)
        return (ends - self.periods <= periods) & (periods < ends)

    def _cut(self, values: Tensor, evidence: Evidence) -> Tensor:
        return values[:, self._ahead(evidence)].unflatten(1, (-1, self.periods))

    def without_repair(self, evidence: Evidence, parts: Collection[str]) -> Evidence:
        """Return the evidence with the repairs of these parts stopped during the forecast."""
        carried, ahead = self.prepared.network.carried, self._ahead(evidence)
        sites = [carried[name] for name in self.recovery if name in parts]
        stopped = {site: ahead | evidence.unrepaired.get(site, ahead) for site in sites}
        return replace(evidence, unrepaired={**evidence.unrepaired, **stopped})

    @torch.no_grad()
    def of_parts(
        self, names: Collection[str], beliefs: Beliefs, evidence: Evidence
    ) -> dict[str, tuple[Tensor, list[RemainingLife]]]:
        """Return each part's reliability, (draw, unit, period), and its remaining life in each unit.

        Both count from the end of the unit's history, after its last work. With no history they count
        from period 0.
        """
        engine, network = self.prepared.engine, self.prepared.network
        units, past = list(range(len(evidence.lengths))), [end - self.periods for end in evidence.lengths]
        origins = [max(length, 1) for length in past]
        hidden = [network.carried[name] for name in names if network.carried[name] != name]
        ages = (
            engine.beliefs(replace(evidence, lengths=tuple(origins)), hidden, "last") if hidden else beliefs
        )
        values, skipped, found = engine.values(), min(past[0], 1), {}
        for name in names:
            site, wear = network.carried[name], network.wear(name)
            last = [0 if site in hidden else origin - 1 for origin in origins]
            belief = (ages if site in hidden else beliefs).marginals[site][:, units, last]
            if site in evidence.replaced:
                renewed = (belief[:, :, None, None] @ wear.replacement(values))[:, :, 0, 0]
                belief = renewed.where(evidence.replaced[site][units, past, None], belief)
            for code, action in enumerate(wear.node.actions if site in evidence.acted else (), 1):
                after = (belief[:, :, None, None] @ wear.effect(values, action))[:, :, 0, 0]
                belief = after.where(evidence.acted[site][units, past, None] == code, belief)
            age = evidence.age[site][units, past] if site in evidence.age else values.tensor([0.0])
            ahead = outlook(wear, values, belief, age, self.periods + skipped, values.tensor([0.5, *ENDS]))
            failed = (1 - ahead.reliability[..., 0].mean(0)).clamp(min=0)
            rows = torch.column_stack([ahead.mean, ahead.quantiles, failed]).tolist()
            found[name] = ahead.reliability[..., skipped:], [RemainingLife(*row) for row in rows]
        return found

    @torch.no_grad()
    def of_process(self, name: str, beliefs: Beliefs, evidence: Evidence) -> tuple[Tensor, str]:
        """Return a process's reliability, (draw, unit, period), and the filter method that gave it.

        Reliability is the probability that the process is out of its last state in every period so far. Parts
        in series with the process go unrepaired, so that an outage within a period still shows at the
        period's end.
        """
        engine, network = self.prepared.engine, self.prepared.network
        if not ((self.repair and self._parts(name)) or self._by_chance(name)):  # once down it stays down
            curve = 1 - self._cut(beliefs.marginals[name][..., -1], evidence)
            return self._sharpened(name, curve, beliefs, evidence), beliefs.method
        last = torch.arange(1 - network.sites[name].size, 1, device=engine.device) == 0
        allowed = ~(self._ahead(evidence)[..., None] & last) & evidence.observed.get(name + SEEN, True)
        given = replace(evidence, observed={**evidence.observed, name + SEEN: allowed})
        survived = engine.beliefs(self.without_repair(given, self._in_series(name)), strict=False)
        curve = self._cut(survived.log_likelihood, evidence).cumsum(-1).exp()
        return self._sharpened(name, curve, beliefs, evidence), survived.method

    def _sharpened(self, name: str, curve: Tensor, beliefs: Beliefs, evidence: Evidence) -> Tensor:
        """Return a process's reliability with that of each part in series put right.

        The filter follows a hidden age in stages, and the part's own reliability comes from its life itself.
        """
        carried, series = self.prepared.network.carried, self._in_series(name)
        if not (staged := [part for part, site in carried.items() if part in series and site != part]):
            return curve
        marginals = self.prepared.engine.beliefs(self.without_repair(evidence, staged), staged).marginals
        exact = {part: pair[0] for part, pair in self.of_parts(staged, beliefs, evidence).items()}
        for part in staged:
            rough = self._cut(marginals[part][..., :-1].sum(-1), evidence)
            curve = curve * (exact[part] / rough).where(rough > 0, 0.0)
        return reduce(torch.minimum, exact.values(), curve)

    def on_idle_parts(self, unavailability: float) -> list[str]:
        """Return a warning if the plant is stopped so often that the rest of its parts matters."""
        plant = self.prepared.plant
        resting = len(plant.components) > 1 and not all(
            part.ages_when_idle for part in plant.components.values()
        )
        if not (resting and goes_by_events(plant) and not self._by_chance(plant.output or "")):
            return []
        return [
            f"The curves take every part to age while the plant is stopped, as with 'ages_when_idle'. It is "
            f"stopped {percent(unavailability)} of the time, so they show up to that much too many failures. "
            "`availability` lets the parts rest."
        ] * bool(unavailability > _OFTEN_STOPPED)

    def caveats(self, processes: Collection[str], repair: bool) -> tuple[list[str], list[str]]:
        """Return notes and warnings on the reliability of these processes."""
        notes, warnings = [], []
        if chancy := [name for name in processes if self._by_chance(name)]:
            notes.append(
                f"The state of {quoted(chancy, 4)} is drawn afresh in each period, and its reliability "
                "counts any period down as a failure. What fault trees call reliability is its availability "
                "with --no-repair."
            )
        for name in processes if repair else ():
            series = self._in_series(name)
            quick = [
                part
                for part in self._parts(name)
                if part not in series and self.recovery[part] > _QUICK_REPAIR
            ]
            if quick:
                warnings.append(
                    f"The reliability of {name!r} is too high: it is looked at once a period, and repairs of "
                    f"{quoted(quick, 4)} often end sooner. Give the plant a shorter step."
                )
        return notes, warnings

    def _parts(self, process: str) -> list[str]:
        """Return the parts that the process depends on and that can recover by themselves."""
        return [name for name in self.prepared.network.ancestry([process]) if name in self.recovery]

    def _by_chance(self, process: str) -> bool:
        """Return whether the process's state depends on chance, and not only on the parts' states."""
        processes, above = self.prepared.plant.processes, self.prepared.network.ancestry([process])
        return any(processes[name].at_least is None for name in above if name in processes)

    def _in_series(self, process: str) -> set[str]:
        """Return the nodes that each take the process down alone, through AND gates and noisy-ORs."""
        plant, found = self.prepared.plant, {process}
        for name, node in reversed(list(plant.processes.items())):
            for parent in node.parents if name in found else ():
                factor = plant.parameters.get(f"{name}.noisy_or.{parent}.{plant.states(parent)[-1]}")
                if node.at_least == len(node.parents) or (factor and factor.value == 1):
                    found.add(parent)
        return found
