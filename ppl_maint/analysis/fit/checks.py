"""Posterior predictive checks: do the failures come when, and where, the fitted model expects them?

Each check sorts the running time into cells, such as the months of the year. In a replicate of the records
under a posterior draw, a cell's failures less its cumulative hazard have a mean of zero and a variance of
that hazard. The p-value is the chance, averaged over the draws, that a replicate departs as far as the
records do.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ppl_maint.analysis.fit import words
from ppl_maint.analysis.fit.needs import Needs
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.core.words import quoted
from ppl_maint.programs.fleet.terms import DRIFT, LATE, LEFT, REPEATS, SEASON, UNITS
from ppl_maint.records.runs.histories import Histories
from ppl_maint.report.numbers import figure

#: A check fails if its p-value is below this, divided among the kinds of asset.
LEVEL = 0.005
#: Planned work often does renew a part, so less evidence of that is needed.
_PLANNED_LEVEL = 0.02
#: A smaller departure from the expected failures, as a share of them, changes no decision.
_MATERIAL = 0.2
_LEAST_FAILURES, _DRAWS, _CELLS = 8, 40, 2_000_000
_STRETCHES = 4
LIFE, PLANNED = "life", "planned work"


class Check(NamedTuple):
    """One check of one kind of asset. `text` says what is amiss, and is empty if the check passed."""

    name: str
    subject: str
    groups: tuple[str, ...]
    p_value: float
    text: str


def run_checks(fitted: LifePosterior, needs: Needs | None) -> list[Check]:
    """Return the checks that the records allow. A term that the model has is not checked again."""
    checks = []
    subjects = list(_of_table(fitted) if needs is None else _of_log(fitted, needs))
    for subject in subjects:
        for name, check in subject.checks.items():
            if name not in subject.terms and (found := check()) is not None:
                p_value, text = found
                failed = p_value < (_PLANNED_LEVEL if name == PLANNED else LEVEL) / len(subjects)
                checks.append(Check(name, subject.name, subject.groups, p_value, text if failed else ""))
    return checks


@dataclass(frozen=True, eq=False)
class _Lives:
    """The spells of one kind of part, with what the model expects in them."""

    fitted: LifePosterior
    name: str
    groups: tuple[str, ...]
    spells: pd.DataFrame
    terms: frozenset[str] = frozenset()

    @property
    def checks(self) -> dict[str, Callable[[], tuple[float, str] | None]]:
        return {LIFE: self.by_age}

    @cached_property
    def observed(self) -> NDArray:
        return (self.spells["failed"] * self.spells.get("count", 1.0)).to_numpy(float)

    def _between(self, young: NDArray, old: NDArray) -> NDArray:
        draws = int(np.clip(_CELLS // len(self.spells), 4, _DRAWS))
        return self.fitted.hazard_between(self.spells, young, old, draws) * np.asarray(
            self.spells.get("count", 1.0)
        )

    @cached_property
    def _raw(self) -> NDArray:
        return self._between(self.spells["young"].to_numpy(), self.spells["old"].to_numpy())

    @property
    def _level(self) -> NDArray | float:
        return 1.0

    @cached_property
    def expected(self) -> NDArray:
        """The cumulative hazard of each spell, (draw, spell)."""
        return self._raw * self._level

    def cells(self, cell: NDArray | pd.Series) -> tuple[NDArray, NDArray]:
        """Return the failures in each cell, and those expected, (draw, cell)."""
        return np.bincount(cell, self.observed), np.stack([np.bincount(cell, each) for each in self.expected])

    def by_age(self) -> tuple[float, str] | None:
        """Check the failures against the time since the last repair."""
        young, old = self.spells["young"].to_numpy(), self.spells["old"].to_numpy()
        ages, unit = np.repeat(old, self.observed.astype(int)), self.fitted.runs.time_unit
        if len(ages) < _LEAST_FAILURES:
            return None
        soon = words.soon(ages.mean() / 12, unit)
        if ages.max() <= soon:
            return None
        later = np.quantile(ages[ages > soon], [0.15, 0.4, 0.7]) * (1 + 1e-9)
        edges = np.unique([0, soon, *later, 2 * old.max()])
        pieces = [(young.clip(*ends), old.clip(*ends)) for ends in pairwise(edges)]
        expected = np.stack([(self._between(*piece) * self._level).sum(1) for piece in pieces], 1)
        observed = np.histogram(ages, edges * (1 + 1e-12))[0]
        p_value, worst = _departure(observed, expected)
        rates = observed / np.array([(end - start).sum() for start, end in pieces]).clip(1e-300)
        if (
            self.fitted.runs.recurrent
            and REPEATS not in self.terms
            and observed[0] >= 3
            and rates[0] > 4 * rates[1]
        ):
            return p_value, words.repeats(observed[0], len(ages), soon, unit) + " Look at the repairs."
        low, high = (figure(edge, 2) for edge in edges[worst : worst + 2].clip(max=old.max()))
        span = f"{low} to {high} {unit or 'time units'}"
        return p_value, (
            f"{observed[worst]:,} of {len(ages):,} failures came at ages of {span}, where the fitted life "
            f"expects {figure(expected[:, worst].mean(), 2)}. There may be several causes, or several kinds "
            "of part."
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Assets(_Lives):
    """One kind of asset in a log, whose spells also have dates."""

    needs: Needs

    @property
    def checks(self) -> dict[str, Callable[[], tuple[float, str] | None]]:
        found = {LATE: self.opening_silence, LEFT: self.closing_silence}
        if self.observed.sum() < _LEAST_FAILURES:
            return found
        return found | {
            LIFE: self.by_age,
            SEASON: self.by_season,
            UNITS: self.by_unit,
            DRIFT: self.over_time,
            PLANNED: self.after_planned_work,
        }

    @property
    def histories(self) -> Histories:
        return self.needs.histories

    @cached_property
    def _unseen(self) -> NDArray:
        """Whether each spell comes after its unit's last event."""
        last = self.histories.seen[self.histories.unit[self.spells["asset"]], 1]
        return self.spells["start"].to_numpy() >= last

    @cached_property
    def _level(self) -> NDArray | float:
        """The drifting condition in each spell, which is read from the failures of its asset and period."""
        if self.terms.isdisjoint({DRIFT, LEFT}):
            return 1.0
        level = 1.0 - (LEFT in self.terms) * self._unseen
        if DRIFT not in self.terms:
            return level
        cell = self.spells.groupby(["asset", "period"]).ngroup()
        ratio = (np.bincount(cell, self.observed) + 2) / (np.bincount(cell, self._raw.mean(0) * level) + 2)
        return level * ratio[cell]

    def by_season(self) -> tuple[float, str] | None:
        if len(self.histories.months) < 19:
            return None
        month = self.spells["season"].to_numpy()
        observed, expected = (
            np.pad(each, [(0, 0)] * (each.ndim - 1) + [(0, 11 - month.max())]) for each in self.cells(month)
        )
        expected *= observed.sum() / expected.sum(1, keepdims=True)
        waves = np.exp(2j * math.pi * np.arange(12)[:, None] * [1, 2] / 12)  # one peak a year, or two
        swing = np.abs((observed - expected) @ waves).max(1)
        p_value = np.minimum(2 * np.exp(-(swing**2) / observed.sum()), 1).mean()
        material = swing.mean() > _MATERIAL * observed.sum() / 2
        spells = self.histories.spells  # the text counts first failures too, as a reader of the log would
        months = spells.loc[spells["failed"] & spells["asset"].isin(self.spells["asset"]), "season"]
        text = words.season(np.bincount(months, minlength=12)) + " The season matters."
        return float(p_value) if material else 1.0, text

    def by_unit(self) -> tuple[float, str] | None:
        cell, assets = pd.factorize(self.spells["asset"])
        if len(assets) == len(self.groups):
            return None
        observed, expected = self.cells(cell)
        p_value, worst = _departure(observed, expected)
        return p_value, (
            f"The units differ: {quoted([self.histories.assets['unit'][assets[worst]]])} failed "
            f"{observed[worst]:,.0f} times where the model expects {figure(expected[:, worst].mean(), 2)}."
        )

    def over_time(self) -> tuple[float, str] | None:
        """Check the failures in each quarter of the window: the fleet's, and each asset's given its total."""
        months, (asset, _) = self.histories.months, pd.factorize(self.spells["asset"])
        stretch = (self.spells["month"] * _STRETCHES // (len(months) - 1)).to_numpy()
        whole, worst = _departure(*(cells := self.cells(stretch)))
        totals, expected_totals = self.cells(asset)
        observed, expected = self.cells(asset * _STRETCHES + stretch)
        expected *= (totals / expected_totals.clip(1e-300))[:, np.arange(len(observed)) // _STRETCHES]
        each, _ = _departure(observed, expected, fixed=(totals > 0).sum() / (expected.mean(0) > 0).sum())
        text = "The units' failure rates rise and fall over the years by more than chance allows."
        if whole < each:
            first, last = (
                months[-(-(len(months) - 1) * end // _STRETCHES)].date() for end in (worst, worst + 1)
            )
            text = (
                f"The failure rate changes: {cells[0][worst]:,.0f} failures came from {first} to {last}, "
                f"where the model expects {figure(cells[1][:, worst].mean(), 2)}."
            )
        return min(2 * min(whole, each), 1.0), text

    def after_planned_work(self) -> tuple[float, str] | None:
        """Check whether failures wait for time to pass after planned work that was taken to renew nothing."""
        found = []
        for work, jobs in self.needs.idle_work.query("component == @self.name").groupby("work"):
            ends = self.spells[["asset", "end"]].reset_index(drop=True).sort_values("end")
            latest = pd.merge_asof(
                ends,
                jobs.sort_values("clock"),
                left_on="end",
                right_on="clock",
                by="asset",
                allow_exact_matches=False,
            )
            since = (latest["end"] - latest["clock"]).set_axis(ends.index).sort_index().to_numpy()
            if self.observed[known := ~np.isnan(since)].sum() < _LEAST_FAILURES:
                continue
            observed, expected, since = self.observed[known], self.expected[:, known], since[known]
            centred = since - (expected @ since / expected.sum(1))[:, None]
            score = centred @ observed / np.sqrt((expected * centred**2).sum(1).clip(1e-300))
            text = f"Failures are rare just after {work}, which the model takes to renew nothing."
            found.append((float(special.ndtr(-score).mean()), text))
        return min(found, default=None)

    def opening_silence(self) -> tuple[float, str] | None:
        histories = self.histories
        first = histories.runs[histories.runs["under_way"] & histories.runs["fitted"]]
        first = first[histories.assets["component"].to_numpy()[first["asset"]] == self.name]
        if first.empty or not self.fitted.likelihood.renews:
            return None
        silence = histories.seen[histories.unit[first["asset"]], 0]
        rows = first.assign(row=histories.row[first.index])
        return self._silence(
            self.fitted.hazard_of_wait(rows, silence, _DRAWS), first["asset"], "entered service late"
        )

    def closing_silence(self) -> tuple[float, str] | None:
        cell, assets = pd.factorize(self.spells["asset"])
        hazards = np.stack([np.bincount(cell, each * self._unseen) for each in self.expected])
        return self._silence(hazards, assets, "left service")

    def _silence(self, hazards: NDArray, assets: pd.Series | pd.Index, event: str) -> tuple[float, str]:
        """Check the two longest silences. In expected failures, (draw, asset), each is exponential."""
        order, count = np.argsort(-hazards.mean(0))[:2], hazards.shape[1]
        chances = [
            special.bdtrc(place, count, np.exp(-hazards[:, at].clip(0))).mean()
            for place, at in enumerate(order)
        ]
        units = self.histories.assets["unit"].to_numpy()[np.asarray(assets)[order[: np.argmin(chances) + 1]]]
        return min(float(len(order) * min(chances)), 1.0), (
            f"{quoted(units)} had no event for longer than chance allows, and may have {event}. Give the "
            "dates of service with --assets."
        )


def _departure(observed: NDArray, expected: NDArray, fixed: float = 0.0) -> tuple[float, int]:
    """Return the p-value of a Pearson statistic over cells, and the cell that departs most.

    A replicate's statistic is taken to have a gamma distribution. `fixed` is the share of its degrees of
    freedom that the expected values were made to match.
    """
    weight = 1 / (expected + 1)
    terms = (observed - expected) ** 2 * weight
    mean = (1 - fixed) * (expected * weight).sum(1)
    variance = (1 - fixed) * ((2 * expected + 1) * expected * weight**2).sum(1)
    material = np.abs(observed - expected.mean(0)) > _MATERIAL * expected.mean(0)
    if not material.any() or not (mean > 0).all():
        return 1.0, 0
    p_value = special.gammaincc(mean * mean / variance, terms.sum(1) * mean / variance).mean()
    return float(p_value), int((terms.mean(0) * material).argmax())


def _of_table(fitted: LifePosterior) -> Iterator[_Lives]:
    runs = fitted.runs
    columns = {"young": runs.entry, "old": runs.length, "failed": runs.failed, "count": runs.count}
    rows = pd.DataFrame(columns).reset_index(names="row")[~(runs.under_way & fitted.likelihood.renews)]
    for group, spells in rows.groupby(runs.group[rows.index]):
        if runs.exact[spells.index[spells["failed"]]].all() and not (spells["count"] % 1).any():
            yield _Lives(fitted, runs.groups[group], (runs.groups[group],), spells)


def _of_log(fitted: LifePosterior, needs: Needs) -> Iterator[_Lives]:
    histories = needs.histories
    spells = histories.spells.assign(row=histories.row[histories.spells["run"]])
    spells = spells[spells["fitted"] & ~(spells["under_way"] & fitted.likelihood.renews)]
    for kind, own in spells.groupby(histories.kind[spells["asset"]]):
        groups = tuple(name for name in histories.groups_of(kind) if name in fitted.runs.groups)
        yield _Assets(fitted, histories.kinds[kind], groups, own, needs.terms[kind], needs=needs)
