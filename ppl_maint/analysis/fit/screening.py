"""Finding the terms that each kind of asset needs, by a stepwise search on the evidence for them.

Every kind is judged alone, with one shape for all its assets and with the spreads of the hidden effects held
at typical values. That makes each trial quick. The chosen model is then sampled in full.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyro
import torch
from numpy.typing import NDArray
from pyro import poutine
from pyro.poutine.util import site_is_subsample
from scipy import special
from torch import Tensor

from ppl_maint.core.progress import Report, part_of
from ppl_maint.engine.filtering.sum_out import sum_out
from ppl_maint.engine.sampling.evidence import find_peaks
from ppl_maint.programs.fleet.guesses import UNIT_SCORE
from ppl_maint.programs.fleet.model import by_kind, fleet
from ppl_maint.programs.fleet.records import MONTHS, FleetRecords
from ppl_maint.programs.fleet.terms import (
    ANY_TRIPS,
    DRIFT,
    FLAWS,
    LATE,
    LEFT,
    REPEATS,
    SEASON,
    TRIPS,
    UNITS,
    WEAK,
    Terms,
    renewing_work,
)
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.records.runs.histories import Histories
from ppl_maint.records.runs.planned_work import NAMED

#: The log of the odds against each term before the records are seen, in a log of one kind of asset.
LOG_ODDS_AGAINST = {
    REPEATS: 1.5,
    WEAK: 1.5,
    TRIPS: 1.0,
    SEASON: 2.5,
    UNITS: 1.0,
    DRIFT: 3.0,
    LATE: 1.5,
    LEFT: 1.5,
}
_AGAINST_NAMED_WORK, _AGAINST_OVERHAULS = 0.5, 2.0
#: To miss that planned work renews a wearing part can cost the whole saving, and the opposite mistake costs
#: about a fifth of it. So renewal gains this much in a close call, times the share of runs that it begins.
_FOR_RENEWAL = 1.5
_AGAINST_THE_KNOWN = 50.0
#: Parts are weak only beside others that last longer, and those must be seen to wear out in at least this
#: share of the failures. Otherwise the weak parts would stand in for wear that planned work cuts short.
_LEAST_WORN = 0.2
#: A trial shows wear-out if its log shape is this many standard deviations above zero.
_LEAST_SCORE = 2.0
_TERM_OF = {"winter": SEASON, "spring": SEASON, UNIT_SCORE: UNITS}
_MOST_ROUNDS, _PLAIN_GAIN = 8, 5.0


@dataclass(frozen=True, eq=False)
class Trial:
    """One kind of asset fitted with one set of terms.

    Attributes:
        score: The log of the evidence, less the log odds against the terms, plus the credit for renewal.
        planned_share: The share of the runs that planned work begins.
        peak: The value of each site at the posterior's peak. That of "unit_score" is one for each asset.
        sd: The standard deviations there.
    """

    terms: frozenset[str]
    score: float
    planned_share: float
    peak: Mapping[str, Any]
    sd: Mapping[str, Any]

    @property
    def wear_out_probability(self) -> float:
        return float(special.ndtr(self.peak["log_shape"] / self.sd["log_shape"]))


@dataclass(eq=False)
class Screening:
    """The search, and every trial that it has made.

    Attributes:
        histories: A function from the kinds of work that renew each kind of asset to the histories.
        choices: The terms that each kind of asset may have.
        unit: The unit of the model's times, in hours.
        shown: The work that is already known to renew each kind of asset.
    """

    histories: Callable[[Sequence[Sequence[str]]], Histories]
    choices: Sequence[Sequence[str]]
    unit: float
    like: Tensor
    shown: Sequence[Sequence[str]] = ()
    trials: list[dict[frozenset[str], Trial]] = field(default_factory=list)
    _apart: dict[tuple, Histories] = field(default_factory=dict)

    @property
    def best(self) -> list[Trial]:
        return [max(trials.values(), key=lambda trial: trial.score) for trials in self.trials]

    def search(self, report: Report) -> list[list[Trial]]:
        """Add or drop one term at a time for each kind, for as long as that raises the kind's score.

        Return each kind's trials, best first.
        """
        self.trials = [{} for _ in self.choices]
        self._try([frozenset()] * len(self.choices), None)
        names = list(dict.fromkeys(name for choices in self.choices for name in choices))
        # Weak parts can mimic several other terms at once, and would hide them if they were tried first.
        self._climb([name for name in names if name != WEAK], part_of(report, 0, 4, 5))
        self._climb(names, part_of(report, 4, 1, 5))
        return [sorted(trials.values(), key=lambda trial: -trial.score) for trials in self.trials]

    def _climb(self, names: Sequence[str], report: Report) -> None:
        for done in range(_MOST_ROUNDS):
            before = self.best
            for place, name in enumerate(names, 1):
                pairs = zip(before, self.choices, strict=True)
                self._try(
                    [_toggled(each.terms, name) if name in may else each.terms for each, may in pairs], before
                )
                report(done * len(names) + place, (done + 2) * len(names))
            if self.best == before:
                break
            self._try(list(map(_together, self.trials, before)), self.best)

    def _try(self, terms: Terms, before: Sequence[Trial] | None) -> None:
        new = np.array([each not in trials for each, trials in zip(terms, self.trials, strict=True)])
        if not new.any():
            return
        terms = [
            each if wanted else frozenset(renewing_work(each))
            for each, wanted in zip(terms, new, strict=True)
        ]
        work = tuple(tuple(renewing_work(each)) for each in terms)
        if work not in self._apart:
            self._apart[work] = self.histories(work).unit_for_each_asset()
        histories = self._apart[work]
        model = _Apart(FleetRecords(histories, terms, histories.kind, self.unit, self.like))
        start = model.start(before)
        members = start.pop(UNIT_SCORE, np.zeros(0))
        owner = histories.kind[: len(members)]
        peak = find_peaks(
            model.densities(list(start)), np.stack(list(start.values())), members, owner, new, self.like
        )
        runs = histories.runs
        planned_shares = runs["after_planned"].groupby(histories.kind[runs["asset"]]).mean()
        for kind in np.flatnonzero(new).tolist():
            values, sds = (
                dict(zip(start, shared[:, kind], strict=True))
                | ({UNIT_SCORE: own[owner == kind]} if len(own) else {})
                for shared, own in ((peak.shared, peak.members), (peak.shared_sd, peak.members_sd))
            )
            score = peak.evidence[kind] - sum(map(self._against, terms[kind]))
            ageless = values["log_shape"] < _LEAST_SCORE * sds["log_shape"]
            if WEAK in terms[kind] and (ageless or model.worn_share(kind, values) < _LEAST_WORN):
                score = -math.inf
            if self.shown and not terms[kind].issuperset(self.shown[kind]):
                score -= _AGAINST_THE_KNOWN
            share = float(planned_shares.get(kind, 0.0))
            if renewing_work(terms[kind]) and not ageless:
                score += _FOR_RENEWAL * share
            self.trials[kind][terms[kind]] = Trial(terms[kind], float(score), share, values, sds)

    def _against(self, term: str) -> float:
        """Return the log odds against a term. They rise with the kinds, since any may show it by chance."""
        if term.endswith(NAMED):
            return _AGAINST_NAMED_WORK
        return LOG_ODDS_AGAINST.get(term, _AGAINST_OVERHAULS) + math.log(len(self.choices))


def _together(trials: Mapping[frozenset[str], Trial], before: Trial) -> frozenset[str]:
    """Return the terms with all those added that each gained much alone. Trying them at once saves rounds."""
    terms = before.terms
    for trial in sorted(trials.values(), key=lambda trial: trial.score):
        if trial.score > before.score + _PLAIN_GAIN and len(added := trial.terms - terms) == 1:
            terms = _toggled(terms, *added)
    return terms


def _toggled(terms: frozenset[str], name: str) -> frozenset[str]:
    """Return the terms with one added or dropped. An added form of a cause takes the place of the other."""
    return (terms ^ {name}) - {
        other for forms in (FLAWS, ANY_TRIPS) if name in forms for other in forms if other != name
    }


class _Apart:
    """The fleet model with nothing shared between the kinds of asset, so that each has its own density."""

    def __init__(self, records: FleetRecords) -> None:
        self.records, histories = records, records.histories
        rare = special.logit(min(0.02 + 0.5 / np.bincount(histories.kind).max(), 0.2))
        held = {"log_drift": math.log(0.7), "log_forgetting": math.log(0.4)}
        held |= {"logit_late_share": rare, "logit_exit_share": rare}
        self._held = {name: records.tensor(value) for name, value in held.items()}
        self._held["log_unit_spread"] = records.tensor(np.full(len(records.terms), math.log(0.7)))
        owners = {"kind": np.arange(len(records.terms)), "asset": histories.kind, "unit": histories.kind}
        self._owners = owners | {"failure": records.kind_of(records.failures)}

    def worn_share(self, kind: int, peak: Mapping[str, Any]) -> float:
        """Return the failures that one kind's wear gives at a peak, as a share of those that came."""
        records, histories = self.records, self.records.histories
        effect = np.zeros(len(histories.kind))
        effect[histories.kind == kind] = np.sinh(peak.get(UNIT_SCORE, 0.0)) * (UNITS in records.terms[kind])
        spells, scale = records.spells, records.unit * np.exp(peak["log_scale"] - records.log_rate[kind])
        spells = spells[records.kind_of(spells) == kind]
        young, old = (spells[["young", "old"]].to_numpy().T / scale) ** np.exp(peak["log_shape"])
        failures = (records.kind_of(records.failures) == kind).sum()
        return float((old - young) @ np.exp(effect[spells["asset"]]) / max(failures, 1))

    def _program(self) -> None:
        records = self.records
        log_shape = by_kind("log_shape", records, 0.0, 1.0)
        log_scale = by_kind("log_scale", records, 0.0, 2.0) - records.tensor(records.log_rate)
        kind = records.index(records.histories.kind)
        fleet(Weibull(log_shape.index_select(0, kind), log_scale.index_select(0, kind)), records)

    def _sites(self, values: Mapping[str, Tensor]) -> dict[str, dict[str, Any]]:
        program = poutine.condition(lambda: sum_out(self._program), data={**values, **self._held})
        with pyro.validation_enabled(False):
            nodes = poutine.trace(program).get_trace().nodes
        return {
            name: site
            for name, site in nodes.items()
            if site["type"] == "sample" and not site_is_subsample(site) and name not in self._held
        }

    def densities(self, names: Sequence[str]) -> Callable[[Tensor, Tensor], Tensor]:
        def by_kinds(shared: Tensor, members: Tensor) -> Tensor:
            sites = self._sites(dict(zip(names, shared.unbind(), strict=True)) | {UNIT_SCORE: members})
            by_plate: dict[str, Any] = dict.fromkeys(self._owners, 0)
            for site in sites.values():
                by_plate[site["cond_indep_stack"][0].name.partition(":")[0]] += site["fn"].log_prob(
                    site["value"]
                )
            totals = [
                self.records.total(terms, self._owners[plate], shared.shape[1])
                for plate, terms in by_plate.items()
                if isinstance(terms, Tensor)
            ]
            return torch.stack(totals).sum(0)

        return by_kinds

    def start(self, before: Sequence[Trial] | None) -> dict[str, NDArray]:
        """Return where to start: at the last peak, with new terms at their priors' centres.

        A new term may uncover wear that was hidden, so the search starts on the side of wear-out.
        """
        records, histories = self.records, self.records.histories
        with torch.random.fork_rng():
            sites = self._sites({})
        start = {
            name: site["fn"].mean.cpu().numpy().copy()
            for name, site in sites.items()
            if not site["is_observed"]
        }
        if "winter" in start:
            failed = histories.spells[histories.spells["failed"]]
            angle, kinds = (failed["season"] + 0.5) * 2 * math.pi / MONTHS, records.kind_of(failed)
            count = np.bincount(kinds, minlength=len(records.terms)) + 1
            for name, wave in (("winter", np.cos(angle)), ("spring", np.sin(angle))):
                start[name] = 5 * np.bincount(kinds, wave, len(count)) / count
        if UNIT_SCORE in start:
            usual = (histories.by_kind(histories.failures) / histories.by_kind(histories.exposure))[
                histories.kind
            ]
            excess = np.log((histories.failures + 2) / (usual * histories.exposure + 2))
            start[UNIT_SCORE] = np.arcsinh(2 * excess) * records.assets_with(UNITS)
        for kind, trial in enumerate(before or ()):
            for name in start.keys() & trial.peak.keys():
                same_flaws = not (trial.terms ^ records.terms[kind]).intersection(FLAWS)
                if _TERM_OF.get(name) in (None, *trial.terms) and (same_flaws or "flaw" not in name):
                    start[name][histories.kind == kind if name == UNIT_SCORE else kind] = trial.peak[name]
            if records.terms[kind] - trial.terms:
                log_shape = start["log_shape"][kind]
                start["log_shape"][kind] = max(log_shape, min(0.6, log_shape + 10 * trial.sd["log_shape"]))
                start["log_scale"][kind] += 0.3
        return start
