"""The failure defence task of each critical part: the cheapest of replacing, monitoring and doing nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.fit.group_life import GroupLife
from ppl_maint.analysis.rank.conditions import Condition, days
from ppl_maint.analysis.rank.occurrences import Occurrences, Recorded, stated_life
from ppl_maint.analysis.rank.shared_interval import shared_interval
from ppl_maint.analysis.study.costs import ASSUMED_RATIO, Price, Prices, Stops
from ppl_maint.analysis.study.intervals import LEAST_SAVING, decide
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.core.words import quoted
from ppl_maint.policies.intervals.replacement import RUN_TO_FAILURE
from ppl_maint.report.numbers import figure, percent
from ppl_maint.risk.fmea.consequences import MONEY, Consequences
from ppl_maint.risk.fmea.priorities import Uncertain

REPLACE, MONITOR = "replace", "monitor"
#: If the sheet says nothing of monitoring, a mode with this detection score or lower can be monitored.
DETECTABLE = 5
#: Rounds must come twice in a P-F interval, so an interval under this many hours needs more than one a week.
SHORTEST_FOR_ROUNDS = 14 * 24.0
#: A SEVERE mode with no P-F interval is monitored on line. Running a HAZARDOUS one to failure gets a warning.
SEVERE, HAZARDOUS = 8, 9
# A planned job costs at least this share of a failure, since a free job would be done without pause.
_NEXT_TO_FREE = 1e-3


@dataclass(frozen=True)
class TaskOption:
    """One possible task for one part. `saving` is for a year, and is None if the task is not possible."""

    task: str
    reason: str
    saving: float | None = None
    probability_better: float = np.nan
    policy: str = ""
    interval: float = np.nan
    monitoring: str = ""
    modes: frozenset[int] = frozenset()
    warnings: tuple[str, ...] = ()
    #: What monitoring costs in a year.
    fee: float = 0.0


class Task(NamedTuple):
    """The option that was chosen for a part.

    `costs` has a year's cost under each task and, as "saving", the share of the cost that the choice saves.
    """

    option: TaskOption
    reason: str
    warnings: tuple[str, ...]
    costs: dict[str, float]


@dataclass(frozen=True, eq=False)
class TaskChooser:
    """The figures of every failure mode, from which each part's task is chosen."""

    modes: pd.DataFrame
    occurrences: Occurrences
    consequences: Consequences
    cost: Uncertain
    conditions: Sequence[Condition]
    confidence: float

    def task(self, rows: NDArray) -> Task:
        """Return the cheapest task for the part whose failure modes are in these rows."""
        rate = np.nan_to_num(self.occurrences.rate.value[rows]) * COMMON_YEAR
        cost, planned, priced = self._prices(rows)
        baseline = float(rate @ cost.value)
        options = [
            self._replacing(rows, rate, cost, planned),
            self._monitoring(rows, rate, cost, planned, priced),
        ]
        paying = [each for each in options if each.saving and each.saving >= LEAST_SAVING * baseline > 0]
        best = max(paying, key=lambda each: each.saving or 0, default=TaskOption(RUN_TO_FAILURE, "", 0.0))
        sentences = [best.reason] * bool(paying) + [
            _runner_up(other, best, baseline) if other in paying else other.reason
            for other in options
            if other is not best
        ]
        warnings = best.warnings
        if not paying and self._column("severity")[rows].max() >= HAZARDOUS:
            warnings += (
                "A failure this severe should not be left to happen on cost alone: find an indicator, an "
                "inspection or a redesign.",
            )
        costs = {RUN_TO_FAILURE: baseline} | {
            each.task: np.nan if each.saving is None else baseline - each.saving for each in options
        }
        share = (best.saving or 0) / baseline if baseline else np.nan
        yearly = {name: value if priced else np.nan for name, value in costs.items()}
        return Task(best, " ".join(sentences), warnings, yearly | {"saving": share})

    def _prices(self, rows: NDArray) -> tuple[Uncertain, NDArray, bool]:
        cost = Uncertain(self.cost.value[rows], self.cost.draws[:, rows])
        if np.isnan(cost.value).all():
            ones = np.ones(len(rows))
            return Uncertain(ones, ones[None]).times(ASSUMED_RATIO), ones, False
        planned = self.consequences.table["planned_cost"].to_numpy()[rows]
        return Uncertain(*map(np.nan_to_num, cost)), np.nan_to_num(planned), True

    def _replacing(self, rows: NDArray, rate: NDArray, cost: Uncertain, planned: NDArray) -> TaskOption:
        options, wearing = [], []
        for known in self._lives_of(rows):
            rates = rate * np.isin(rows, known.modes)
            if (yearly := float(rates @ cost.value)) > 0:
                weights = rates / rates.sum()
                failure = Uncertain(cost.value @ weights, cost.draws @ weights)
                options.append(_replacement(known, failure, weights @ planned, yearly, self.confidence))
                if known.life.group.wear_out_probability >= self.confidence and not known.life.no_evidence:
                    wearing.append((known, yearly))
        if len(wearing) > 1:
            modes = np.concatenate([known.modes for known, _ in wearing])
            among = np.isin(rows, modes)
            job = max(planned[among].max(), _NEXT_TO_FREE * cost.value[among].min())
            options.append(_for_all_modes(wearing, job, frozenset(modes.tolist())))
        unknown = TaskOption(REPLACE, "Nothing shows that it wears out.")
        return max(options, key=lambda each: each.saving or 0, default=unknown)

    def _lives_of(self, rows: NDArray) -> Iterator[Recorded]:
        """Yield the lives that belong to this part alone.

        The life of a whole machine says nothing about the wear of one part.
        """
        recorded = self.occurrences.recorded
        places = [place for place in dict.fromkeys(self._recorded_by_mode[rows]) if place >= 0]
        own = [place for place in places if np.isin(recorded[place].modes, rows).all()]
        yield from (recorded[place] for place in own)
        for mode in rows:
            if self._column("rate_from")[mode] == "life" and self._recorded_by_mode[mode] not in own:
                yield Recorded(GroupLife.of_draws("", stated_life(self.modes.iloc[[mode]])), np.array([mode]))

    def _monitoring(
        self, rows: NDArray, rate: NDArray, cost: Uncertain, planned: NDArray, priced: bool
    ) -> TaskOption:
        possible = self._can_monitor[rows]
        if not possible.any():
            return TaskOption(MONITOR, "No indicator warns of its failure.")
        caught = share_caught(self._column("detection")[rows])
        gains = rate * caught * (cost.value - planned)
        fees = np.nan_to_num(self._column("monitoring_cost")[rows]) * (
            priced and self.consequences.measure == MONEY
        )
        indicators = self._column("indicator")[rows]
        sets = [possible & (indicators == name) for name in dict.fromkeys(indicators[possible])]
        nets = [gains[each].sum() - fees[each].max() for each in sets]
        kept = [each for each, net in zip(sets, nets, strict=True) if net > 0 or net == max(nets)]
        watched, fee = np.any(kept, 0), sum(fees[each].max() for each in kept)
        saving, baseline = float(gains[watched].sum() - fee), float(rate @ cost.value)
        if not saving >= LEAST_SAVING * baseline > 0:
            why = "costs more than it saves" if saving < 0 else "saves next to nothing"
            if (planned >= cost.value)[watched].all():
                why = "cannot pay while a planned job costs as much as a failure: check the planned cost"
            return TaskOption(MONITOR, f"Monitoring {why}.", saving)
        rates = np.nan_to_num(self.occurrences.rate.draws[:, rows]) * COMMON_YEAR
        savings = (rates * caught * (cost.draws - planned)) @ watched - fee
        how, why, interval = self._on_or_off_line(rows[watched])
        share = percent((rate * caught) @ watched / (rate @ watched))
        names = list(filter(None, self._column("mode")[rows[watched]]))
        which = "its failures" if watched.all() else f"its failures by {quoted(names, 3) or 'some modes'}"
        return TaskOption(
            MONITOR,
            f"Monitoring catches about {share} of {which} in time to plan the work. {why}".strip(),
            saving,
            float((savings > 0).mean()) if np.ptp(savings) else np.nan,
            interval=interval,
            monitoring=how,
            modes=frozenset(rows[watched].tolist()),
            fee=float(fee),
        )

    def _on_or_off_line(self, rows: NDArray) -> tuple[str, str, float]:
        """Return "online" or "offline" for these modes, the reason, and the hours between rounds.

        The reason is empty if the sheet itself says how to monitor.
        """
        stated, lead = (
            set(self._column("monitoring")[rows]),
            np.fmin.reduce(self._column("pf_interval")[rows]),
        )
        if "online" in stated:
            return "online", "", np.nan
        if "offline" in stated:
            return "offline", "", lead / 2
        if lead < SHORTEST_FOR_ROUNDS:
            return "online", f"A warning of {days(lead)} is too short for rounds.", np.nan
        if np.isnan(lead) and self._column("severity")[rows].max() >= SEVERE:
            return "online", "It is severe, and no P-F interval shows that rounds would do.", np.nan
        return (
            "offline",
            "" if np.isnan(lead) else f"A warning of {days(lead)} leaves time for rounds.",
            lead / 2,
        )

    @cached_property
    def _can_monitor(self) -> NDArray:
        modes = self.modes
        stated = speaks_of_monitoring(modes)
        possible = (stated if stated.any() else modes["detection"] <= DETECTABLE).to_numpy().copy()
        for condition in self.conditions:
            possible[condition.modes] = True
        return possible & modes["monitoring"].ne("none").to_numpy()

    @cached_property
    def _recorded_by_mode(self) -> NDArray:
        places = np.full(len(self.modes), -1)
        for index, each in enumerate(self.occurrences.recorded):
            places[each.modes] = index
        return places

    @cached_property
    def _columns(self) -> dict[str, NDArray]:
        return {name: column.to_numpy() for name, column in self.modes.items()}

    def _column(self, name: str) -> NDArray:
        return self._columns[name]


def share_caught(detection: NDArray) -> NDArray:
    """Return the share of a mode's failures that monitoring catches in time, from its detection score."""
    return np.nan_to_num(1 - detection / 10, nan=0.5)


def speaks_of_monitoring(modes: pd.DataFrame) -> pd.Series:
    """Return whether each mode has a way of monitoring, an indicator, an alert level or a P-F interval."""
    words, numbers = modes[["monitoring", "indicator"]].ne(""), modes[["alert", "pf_interval"]].notna()
    return words.any(axis=1) | numbers.any(axis=1)


def _replacement(
    known: Recorded, failure: Uncertain, planned: float, yearly: float, confidence: float
) -> TaskOption:
    """Return the option of early replacement for one life, as `study` would decide it.

    `yearly` is what the life's failures cost in a year if nothing is done.
    """
    life, cost = known.life, float(failure.value)
    like = life.part.life.zeros()
    exact = len(like) == 1
    price = Price(cost, cost if exact else like.new_tensor(failure.draws))
    prices = Prices(Stops(price, Price.known(max(planned, _NEXT_TO_FREE * cost))), None)
    advice = decide(life, prices, confidence, known.unit, brief=True).advice
    best = advice.best
    reason = advice.reason.replace(" (>99% sure)", " by its stated life") if exact else advice.reason
    if best.interval is None:
        return TaskOption(REPLACE, reason)
    return TaskOption(
        REPLACE,
        reason,
        best.saving.value * yearly,
        np.nan if exact else best.probability_better,
        best.policy,
        best.interval * known.hours,
        modes=frozenset(known.modes.tolist()),
        warnings=advice.warnings,
    )


def _for_all_modes(lives: list[tuple[Recorded, float]], planned: float, modes: frozenset[int]) -> TaskOption:
    hours, saving, probability = shared_interval(lives, planned)
    reason = f"It wears out in {len(lives)} ways, and one replacement guards against them all."
    warnings = tuple(dict.fromkeys(text for known, _ in lives for text in known.life.group.warnings))
    return TaskOption(REPLACE, reason, saving, probability, "block", hours, modes=modes, warnings=warnings)


def _runner_up(other: TaskOption, best: TaskOption, baseline: float) -> str:
    what = "Monitoring" if other.task == MONITOR else f"Replacing it at {figure(other.interval)} hours"
    saving = percent((other.saving or 0) / baseline)
    if other.modes.isdisjoint(best.modes):
        return f"{what} guards against other modes, and would save a further {saving}."
    return f"{what} would save less: {saving}."
