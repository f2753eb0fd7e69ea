"""What the search for a model found in a log, in an engineer's words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.fit import words
from ppl_maint.analysis.fit.fleet_posterior import FleetPosterior
from ppl_maint.analysis.fit.needs import Needs
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.analysis.fit.screening import Trial
from ppl_maint.core.words import counted, quoted
from ppl_maint.engine.sampling.posterior import Estimate
from ppl_maint.programs.fleet.terms import (
    DRIFT,
    LATE,
    LEFT,
    REPEATS,
    SEASON,
    TRIPS,
    UNITS,
    WEAK,
    renewing_work,
)
from ppl_maint.report.numbers import figure, percent

#: The records cannot tell two models apart if the odds between them are under e to this power.
_CLOSE = 1.5
#: Wear-out is clear above the first of these probabilities, and plainly not shown below the second.
_CLEAR, _NOT_SHOWN = 0.95, 0.85
#: Two models give unlike lives if planned work begins this much greater a share of the runs in one.
_MANY_RUNS = 0.3
#: A unit is named as bad if it fails this many times as often as the middle one.
_BAD = 2.0
#: Units are compared by their failure rates only if those differ by this factor.
_UNLIKE = 1.2
#: A cause of less than this share of the failures gets no finding.
_NEGLIGIBLE = 0.03
#: Single units stand out only if they are no more than this many, or this share of the fleet.
_FEW_BAD, _FEW_BAD_SHARE = 3, 0.1
_MEANINGS = {
    REPEATS: "some repairs do not hold",
    WEAK: "some parts are weak",
    TRIPS: "some failures are trips that ignore age",
    SEASON: "failures follow the season",
    UNITS: "the units differ",
    DRIFT: "the failure rate drifts",
    LATE: "a unit entered service late",
    LEFT: "a unit has left service",
}


class Finding(NamedTuple):
    """What one term says of one kind of asset. The `subject` is its component, or "" for whole units."""

    term: str
    subject: str
    text: str


def find(fitted: LifePosterior, needs: Needs) -> list[Finding]:
    """Return a finding for each term that the search chose."""
    found = []
    for kind, trials in enumerate(needs.trials):
        one = _Kind(fitted, needs, kind, trials[0])
        found += [Finding(term, needs.histories.kinds[kind], text) for term, text in one.findings()]
    if isinstance(fitted, FleetPosterior):
        found += [Finding(term, "", text) for term, text in _service(fitted)]
    return found


def no_wear(fitted: LifePosterior, group: int) -> str:
    """Return why replacement is of no use, if other causes than wear explain a group's failures."""
    if not fitted.unworn(group):
        return ""
    cause = "follow the season" if SEASON in fitted.terms_of(group) else "have other causes"
    return f"Its failures {cause}, not its age, so replacing it by age would not prevent them."


def doubts(needs: Needs) -> list[tuple[Sequence[str], str]]:
    """Return the groups and a warning wherever another model fits nearly as well, and advises otherwise."""
    found: list[tuple[Sequence[str], str]] = []
    for kind, (best, *others) in enumerate(needs.trials):
        close = (other for other in others if best.score - other.score < _CLOSE)
        for other in close:
            if verdict := _other_advice(best, other):
                whether = " and ".join(
                    _MEANINGS.get(term, f"{term} renew it".replace("work renew", "work renews"))
                    for term in sorted(best.terms ^ other.terms)
                )
                text = (
                    f"The records cannot tell whether {whether}, and the advice depends on that. Under the "
                    f"other explanation it {verdict}. Check this before acting."
                )
                found.append((needs.histories.groups_of(kind), text))
                break
    return found


def _other_advice(best: Trial, other: Trial) -> str:
    """Return what the `other` model says of the part, or "" if that would lead to much the same advice."""
    low, high = sorted(each.wear_out_probability for each in (best, other))
    if high <= _CLEAR:
        return ""
    if low < _NOT_SHOWN:
        return "wears out" if other.wear_out_probability == high else "shows no clear wear-out"
    if abs(more := other.planned_share - best.planned_share) > _MANY_RUNS:
        return "wears out sooner" if more > 0 else "lasts longer"
    return ""


@dataclass(frozen=True, eq=False)
class _Kind:
    fitted: LifePosterior
    needs: Needs
    kind: int
    trial: Trial

    @cached_property
    def assets(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.needs.histories.kind == self.kind)

    @cached_property
    def failures(self) -> pd.DataFrame:
        spells = self.needs.histories.spells
        return spells[spells["failed"] & spells["asset"].isin(self.assets)]

    @property
    def rich(self) -> FleetPosterior:
        return cast(FleetPosterior, self.fitted)

    def findings(self) -> Iterator[tuple[str, str]]:
        texts = {
            REPEATS: self.repeats,
            WEAK: self.weak_parts,
            TRIPS: self.trips,
            SEASON: self.season,
            UNITS: self.units,
            DRIFT: self.drift,
        }
        yield from ((term, text()) for term, text in texts.items() if self._matters(term))
        for work in renewing_work(self.trial.terms):
            yield (
                work,
                (
                    f"Its failures follow the time since {work}, so that work is taken to renew it. The log "
                    "therefore shows fewer failures than running to failure would bring."
                ),
            )

    def _matters(self, term: str) -> bool:
        """Return whether the model has a term and, if it is a cause, whether its share is worth a word."""
        cause = {WEAK: "flaws", TRIPS: TRIPS}.get(term)
        return term in self.trial.terms and (cause is None or self._share(cause).mean >= _NEGLIGIBLE)

    def _rest(self) -> str:
        groups = np.unique(self.rich.records.group[self.assets])
        worn = np.median([self.fitted.wear_out_probability[group] for group in groups]) >= _CLEAR
        return (
            "the rest show wear-out"
            if worn and not self.rich.unworn(int(groups[0]))
            else "the rest show no clear wear-out"
        )

    def _share(self, cause: str) -> Estimate:
        caused = self.rich.caused_by(cause)[:, self.assets].sum(1)
        return Estimate.of(caused / (~self.failures["under_way"]).sum())

    def _share_of(self, cause: str) -> str:
        share = self._share(cause)
        return f"About {percent(share.mean)} of the failures ({percent(share.low)} to {percent(share.high)})"

    def repeats(self) -> str:
        delay = self.rich.causes.after_repair.delay.map(lambda values: values[:, self.assets[0]])
        span, ages = (
            words.soon(float(delay.time_at(delay.tensor(3.5)).median()), "hours"),
            self.failures.query("~under_way")["old"],
        )
        count = int((ages <= span).sum())
        text = words.repeats(count, len(ages), span, "hours")
        if -math.expm1(-span / ages.mean()) * len(ages) > count / 2:  # most would have come so soon anyway
            text = f"{self._share_of('flaws')} are early repeats after a repair."
        return f"{text} Look at the repairs; {self._rest()}."

    def weak_parts(self) -> str:
        delay = self.rich.causes.after_repair.delay.map(lambda values: values[:, self.assets[0]])
        return (
            f"{self._share_of('flaws')} are of parts that fail well before the others, at around "
            f"{figure(float(delay.mean.median()), 2)} hours. Look for a second supplier, batch or way of "
            "failing."
        )

    def trips(self) -> str:
        return (
            f"{self._share_of(TRIPS)} come at random, whatever the age. No replacement prevents those, and "
            f"{self._rest()}."
        )

    def season(self) -> str:
        return (
            f"{words.season(np.bincount(self.failures['season'], minlength=12))} {self._share_of(TRIPS)} "
            "follow the season, not the age. Look at what changes at that time of year."
        )

    def units(self) -> str:
        histories = self.needs.histories
        serving = self.rich.time_in_service if isinstance(self.fitted, FleetPosterior) else histories.exposure
        failures, hours = histories.failures[self.assets], serving[self.assets].clip(1e-9)
        # Each unit's rate is drawn a little towards that of all, so that a short record names no unit.
        rates = (failures + 1) / (hours + hours.sum() / failures.sum())
        names = histories.assets["unit"].to_numpy()[self.assets]
        ratio = rates / np.quantile(rates, 0.5, method="lower")
        bad = [place for place in np.argsort(-ratio) if ratio[place] >= _BAD]
        if ratio.max() < _UNLIKE * ratio.min():
            return "The units' lives differ by more than chance allows, though they failed about as often."
        if len(bad) > max(_FEW_BAD, _FEW_BAD_SHARE * len(names)) or (not bad and len(names) >= 10):
            most = np.argsort(-ratio)[: max(len(names) // 4, 3)]
            return (
                f"The units differ: the worst {len(most):,} of {len(names):,} had "
                f"{percent(failures[most].sum() / failures.sum())} of the failures. Look first at "
                f"{quoted(names[most[:3]])}."
            )
        if not bad:
            worst, best = (quoted([names[place]]) for place in (ratio.argmax(), ratio.argmin()))
            times = figure(ratio.max() / ratio.min(), 2)
            return f"The units differ: {worst} fails {times} times as often as {best}."
        others = f" So do {quoted(names[bad[1:]], 3)}, by {_BAD:g} times or more." if len(bad) > 1 else ""
        others = others.replace("So do", "So does") if len(bad) == 2 else others
        return (
            f"{quoted([names[bad[0]]])} fails {figure(ratio[bad[0]], 2)} times as often as a typical "
            f"unit.{others} Look at what is different there."
        )

    def drift(self) -> str:
        draws = self.fitted.thinned
        own, shared = (float(np.median(draws.get(name, 0.0))) for name in ("drift", "fleet_drift"))
        together = " Most of that drift is shared by the whole fleet." * (shared > own)
        return (
            "A unit's failure rate drifts over time, typically by a factor of "
            f"{figure(math.exp(math.hypot(own, shared)), 2)} either way.{together} Advice and predictions "
            "rest on each unit's recent condition."
        )


def _service(fitted: FleetPosterior) -> Iterator[tuple[str, str]]:
    """Yield findings on the units that probably entered service late, or have left it."""
    histories = fitted.records.histories
    names = histories.assets["unit"].unique()
    remedy = "If you know the dates of service, give them with --assets."
    if len(late := names[fitted.entered_late > 0.5]):
        yield (
            LATE,
            (
                f"{counted(len(late), 'unit')} ({quoted(late, 5)}) probably entered service after the log "
                f"begins, so the silence before the first event is not taken as a long life. {remedy}"
            ),
        )
    if len(gone := histories.assets["unit"][fitted.in_service < 0.5].unique()):
        yield (
            LEFT,
            (
                f"{counted(len(gone), 'unit')} ({quoted(gone, 5)}) probably left service before the log "
                f"ends, so the silence after the last event is not taken as a long life. {remedy}"
            ),
        )
