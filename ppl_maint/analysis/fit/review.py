"""What the checks and the search for a model say about a fit's lives."""

from dataclasses import dataclass
from functools import cached_property

from ppl_maint.analysis.fit.cautions import Cautions
from ppl_maint.analysis.fit.checks import Check, run_checks
from ppl_maint.analysis.fit.findings import Finding, doubts, find, no_wear
from ppl_maint.analysis.fit.items import ItemPosterior
from ppl_maint.analysis.fit.needs import Needs
from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.core.words import quoted
from ppl_maint.programs.fleet.terms import DRIFT, SEASON, UNITS


@dataclass(frozen=True, eq=False)
class Review:
    """The checks and the findings of some fitted lives, each worked out when it is first asked for.

    Attributes:
        needs: The log with what the search found in it, or None for a life table.
        of_modes: The review of the failure modes, if `life` is that of whole items.
    """

    life: LifePosterior
    needs: Needs | None = None
    of_modes: "Review | None" = None

    @cached_property
    @single_threaded()
    def checks(self) -> list[Check]:
        return [] if self.of_modes else run_checks(self.life, self.needs)

    @cached_property
    @single_threaded()
    def findings(self) -> list[Finding]:
        return find(self.life, self.needs) if self.needs else []

    @property
    def sentences(self) -> tuple[str, ...]:
        """The findings, each after the name of its component."""
        return tuple(f"{each.subject}: {each.text}" if each.subject else each.text for each in self.findings)

    @cached_property
    def doubted(self) -> set[str]:
        """The groups whose model fails a check. A kind of item is doubted if any of its modes is."""
        if self.of_modes and isinstance(life := self.life, ItemPosterior):
            modes = life.modes.runs.groups
            return {
                name
                for index, name in enumerate(life.runs.groups)
                if any(modes[mode] in self.of_modes.doubted for mode in life.modes_of(index))
            }
        return {name for check in self.checks if check.text for name in check.groups}

    @cached_property
    def warnings(self) -> dict[str, list[str]]:
        """The failed checks and the rival explanations of each group that has any."""
        searches = self.needs and not self.needs.trials
        remedy = " --life auto looks for a model that allows for this." if searches else ""
        failed = [
            (check.groups, f"The model fails a check. {check.text}{remedy}")
            for check in self.checks
            if check.text
        ]
        by_group: dict[str, list[str]] = {}
        for names, text in [*failed, *(doubts(self.needs) if self.needs else ())]:
            for name in names:
                by_group.setdefault(name, []).append(text)
        return by_group

    @cached_property
    def cautions(self) -> Cautions:
        """All of the review that is saved with the lives."""
        life, names = self.life, self.life.runs.groups
        varied = [name for index, name in enumerate(names) if life.terms_of(index) & {UNITS, SEASON, DRIFT}]
        typical = f"The life of {quoted(varied, 3)} is that of a typical unit, season and year."
        return Cautions(
            notes=(*self.sentences, *[typical] * bool(varied)),
            warnings=self.warnings,
            doubted=tuple(sorted(self.doubted)),
            unworn={name: text for index, name in enumerate(names) if (text := no_wear(life, index))},
        )
