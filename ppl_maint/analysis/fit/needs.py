"""The model that a log needs: which terms to look for, and the program that has those that were found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ppl_maint.analysis.fit.options import ModelOptions
from ppl_maint.analysis.fit.screening import Screening, Trial
from ppl_maint.core.progress import Report, silent
from ppl_maint.engine.filtering.sum_out import sum_out
from ppl_maint.programs.fleet.program import FleetProgram
from ppl_maint.programs.fleet.records import FleetRecords
from ppl_maint.programs.fleet.terms import (
    DRIFT,
    FLEET_DRIFT,
    HAZARD_TERMS,
    LATE,
    LEFT,
    REPEATS,
    SEASON,
    TRIPS,
    UNITS,
    WEAK,
    Terms,
    having,
    renewing_work,
)
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.runs.histories import Histories, on_the_clock
from ppl_maint.records.runs.operating_time import WHOLE_FLEET
from ppl_maint.records.runs.planned_work import NAMED, planned_work, with_renewals

#: The records of one kind of asset must have this many failures before a further cause is looked for.
_LEAST_FAILURES = 8
#: Lives of one and the same length come of rounded dates or of a routine. Above the first of these shares
#: they would pass for weak parts, and above the second they leave too little to tell any cause by.
_OFTEN_TIED, _MOSTLY_TIED = 0.1, 0.6
#: These terms are looked for only in a window of at least so many months.
_LEAST_MONTHS = {DRIFT: 6, LEFT: 6, SEASON: 18}


@dataclass(frozen=True, eq=False)
class Needs:
    """A log with what it was found to need, which is nothing until `found` has made a search.

    Attributes:
        log: The log, with any planned work that was found to renew a part entered as replacements.
        trials: The models that were tried for each kind of asset, best first.
    """

    log: OutageLog
    by: str
    options: ModelOptions
    trials: Sequence[Sequence[Trial]] = ()

    @cached_property
    def histories(self) -> Histories:
        return Histories.of(self.log, self.by, self.options.new_at_start, self.options.planned_renews)

    @cached_property
    def terms(self) -> Terms:
        """The terms of each kind of asset in the model to be sampled."""
        found = [trials[0].terms for trials in self.trials] or [frozenset()] * len(self.histories.kinds)
        # A unit's time in service is that of all its components, and units that are groups already differ.
        shared = {term for term in (LATE, LEFT) if having(found, term).any()}
        own = {UNITS} if "unit" in self.by else set()
        return [
            (each | shared | ({FLEET_DRIFT} if DRIFT in each and assets > 1 else set())) - own
            for each, assets in zip(found, np.bincount(self.histories.kind), strict=True)
        ]

    @property
    def by_component(self) -> dict[str, list[str]]:
        """The terms of each component that has any. Whole units go by the name "all"."""
        pairs = zip(self.histories.kinds, self.terms, strict=True) if self.trials else ()
        return {name or WHOLE_FLEET: sorted(terms) for name, terms in pairs if terms}

    @cached_property
    def work(self) -> pd.DataFrame:
        """The planned work of which the options do not say that it renews a part."""
        work = planned_work(self.log, self.by)
        return work[~(work["work"].str.endswith(NAMED) & self.options.planned_renews)]

    @cached_property
    def idle_work(self) -> pd.DataFrame:
        """The planned work that renews nothing in the model, with its `asset` and its time on the `clock`."""
        terms = dict(zip(self.histories.kinds, self.terms, strict=True))
        work = self.work.merge(self.histories.assets[["unit", "component"]].reset_index(names="asset"))
        work = work.loc[
            [kind not in terms[name] for name, kind in zip(work["component"], work["work"], strict=True)]
        ]
        return work.assign(clock=on_the_clock(self.log, work))

    def found(self, likelihood: Likelihood, report: Report) -> "Needs":
        """Return the needs after a search. What the options state about the parts is taken as known."""
        kinds, background = self.histories.kinds, self.log._background
        registered = background.register is not None and len(background.installed) > 0

        def renewed(kinds_of_work: Sequence[Sequence[str]]) -> Needs:
            log = with_renewals(self.log, self.work, dict(zip(kinds, kinds_of_work, strict=True)))
            return self if log is self.log else replace(self, log=log)

        verdicts = {
            key: self._renews_its_units(rows, likelihood)
            for key, rows in self.work.groupby(["component", "work"], sort=False)
        }
        work = {
            name: [kind for (own, kind), found in verdicts.items() if own == name and found is not False]
            for name in kinds
        }
        shown = [[kind for kind in work[name] if verdicts[name, kind]] for name in kinds]
        choices = [
            [*_possible(self.histories, kind, self.by, registered), *work.get(name, ())]
            for kind, name in enumerate(kinds)
        ]
        screening = Screening(
            lambda each: renewed(each).histories,
            choices,
            likelihood.unit,
            likelihood.tensor(0.0).double(),
            shown,
        )
        trials = screening.search(report)
        return replace(renewed([renewing_work(each[0].terms) for each in trials]), trials=trials)

    def _renews_its_units(self, work: pd.DataFrame, likelihood: Likelihood) -> bool | None:
        """Return whether one kind of work renews the few units that get it, or None to leave that open.

        The search gives all the units one shape. Where the units are groups, a few of them may be other
        machines, and renewals would then stand in for their own shape. So work on only a few units is judged
        on those units alone.
        """
        name, kind, units = work["component"].iloc[0], work["work"].iloc[0], tuple(work["unit"].unique())
        if "unit" not in self.by or 2 * len(units) > len(self.log.units):
            return None
        log, background = self.log, self.log._background
        if background.register is not None or background.renewals is not None:
            return None
        alone = replace(log, episodes=log.episodes[log.episodes["unit"].isin(units)], units=units)
        found = replace(self, log=alone).found(likelihood, silent)
        return kind in found.terms[found.histories.kinds.index(name)]

    def program(self, plain: LifetimeProgram) -> LifetimeProgram:
        """Return the program of the model. That is the `plain` one unless a term changes the hazard."""
        if not having(self.terms, *HAZARD_TERMS).any():
            return plain
        likelihood, histories = plain.likelihood, self.histories
        group = pd.Index(likelihood.runs.groups).get_indexer(histories.assets["group"])
        records = FleetRecords(histories, self.terms, group, likelihood.unit, likelihood.tensor(0.0))
        return FleetProgram(plain, records, [each[0] for each in self.trials], sum_out)


def _possible(histories: Histories, kind: int, by: str, registered: bool) -> list[str]:
    """Return the terms that could be told from the records of one kind of asset.

    Units that are `registered` have their dates of service in a register.
    """
    own, runs = histories.kind == kind, histories.runs
    failures, several = histories.failures[own].sum(), own.sum() > 1
    known = runs[own[runs["asset"]] & ~runs["under_way"]]
    lives = (known["end"] - known["start"])[known["failed"]].round(3)
    tied = (lives.value_counts().max() - 1) / max(len(lives), 1)
    enough = failures >= _LEAST_FAILURES and len(lives) > 0 and tied < _MOSTLY_TIED
    possible = {
        REPEATS: enough,
        WEAK: enough and tied < _OFTEN_TIED,
        TRIPS: enough,
        SEASON: enough,
        UNITS: enough and several and by != "fleet",
        DRIFT: enough,
        LATE: failures > 1 and not registered and runs["under_way"].any(),
        LEFT: enough and not registered,
    }
    months = len(histories.months) - 1
    return [term for term, may in possible.items() if may and months >= _LEAST_MONTHS.get(term, 0)]
