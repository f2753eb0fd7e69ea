"""The Bayesian method: each link's posterior probability, and the lives given the links that are found."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ppl_maint.analysis.interactions.findings import RULE_WARNING, LinkFindings, pair_table
from ppl_maint.core.progress import track
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.core.words import counted, quoted
from ppl_maint.engine.sampling import arviz_adapter
from ppl_maint.engine.sampling.density import Density
from ppl_maint.engine.sampling.options import Sampling
from ppl_maint.engine.sampling.posterior import ESS_LIMIT, Estimate, Posterior
from ppl_maint.engine.sampling.tasks import Target, posteriors
from ppl_maint.execution.executor import Executor
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.programs.links.likelihood import LinkLikelihood
from ppl_maint.programs.links.model import InteractionProgram
from ppl_maint.records.runs.timeline import Timeline

#: A part's causes are looked for only if the record has at least this many whole lives of the part.
FEWEST_LIVES = 10
#: A link is found if its posterior probability is above this.
FOUND = 0.5
#: What each effect is called in a plant.
EFFECT_KEYS = {"hazard": "hazard_factor", "age": "added_age"}
#: This is looser than a fit's limit, as the worst R-hat of hundreds of rarely visited tails is mostly noise.
_R_HAT_LIMIT = 1.05
_PLANT_DRAWS = 1000


def link_sampling(draws: int | None, target_accept: float | None, seed: int) -> Sampling:
    """Return the sampler's settings for the model of links.

    The default acceptance rate is modest. An age that stops at 0 puts kinks in the posterior, where a high
    acceptance rate would force very short steps.
    """
    return Sampling(
        chains=4,
        draws=750 if draws is None else draws,
        warmup=150,
        target_accept=0.8 if target_accept is None else target_accept,
        seed=seed,
    )


@dataclass(frozen=True, eq=False)
class LinkPosterior:
    """The posterior of the links and of the parts' lives.

    `linked` covers the parts with enough failures to look for their causes. `unlinked` covers the lives of
    the other parts, and is None if there are none.
    """

    program: InteractionProgram
    linked: Posterior
    unlinked: Posterior | None

    @classmethod
    @single_threaded()
    def of(
        cls, timeline: Timeline, effect: str, sampling: Sampling, executor: Executor, progress: bool
    ) -> "LinkPosterior":
        """Sample the posterior of a timeline's links and lives."""
        enough = timeline.whole_lives >= FEWEST_LIVES
        with track("Fitting links", progress) as report:
            program = InteractionProgram(LinkLikelihood(timeline, np.flatnonzero(enough), effect))
            jobs = [(Target(Density, program), sampling)]
            if not enough.all():
                lives = LifetimeProgram(Likelihood(timeline.runs(np.flatnonzero(~enough))), pool=False)
                careful = Sampling(chains=sampling.chains, draws=sampling.draws, seed=sampling.seed)
                jobs.append((Target(Density, lives), careful))
            linked, *unlinked = posteriors(jobs, executor, report)
        return cls(program, linked, unlinked[0] if unlinked else None)

    @property
    def _timeline(self) -> Timeline:
        return self.program.likelihood.timeline

    @property
    def _affected(self) -> NDArray[np.int64]:
        return self.program.likelihood.affected

    @property
    def _effect_key(self) -> str:
        return EFFECT_KEYS[self.program.likelihood.effect]

    @cached_property
    def _draws(self) -> dict[str, NDArray]:
        """The draws of all lives, (chain, draw, part), and of the links, (chain, draw, affected, link)."""
        draws = dict(self.linked.draws)
        if self._effect_key == "hazard_factor":
            draws["effect"] = np.exp(draws["effect"])
        if self.unlinked is not None:
            rest = np.setdiff1d(np.arange(len(self._timeline.parts)), self._affected)
            order = np.argsort(np.concatenate([self._affected, rest]))
            for name in ("shape", "scale"):
                draws[name] = np.concatenate([draws[name], self.unlinked.draws[name]], axis=-1)[..., order]
        return draws

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        chances, effects = self._draws["linked"], self._draws["effect"]
        low, median, high = np.quantile(effects, [0.05, 0.5, 0.95], axis=(0, 1))
        columns = {
            "probability": chances.mean(axis=(0, 1)),
            "probability_se": chances.std(axis=(0, 1)) / np.sqrt(self.linked.ess["linked"]),
            "median": median,
            "low": low,
            "high": high,
        }
        size = len(self._timeline.parts)
        squares = np.full((len(columns), size, size), np.nan)
        squares[:, self._affected[:, None], self.program.causes] = list(columns.values())
        return pair_table({"found": squares[0] > FOUND, **dict(zip(columns, squares, strict=True))})

    def findings(self, rng: np.random.Generator) -> LinkFindings:
        """Return the links that are found, and the lives given those links.

        Each part's draws are resampled, weighted by the probability that its links are exactly the ones
        found.
        """
        draws = {name: values.reshape(-1, *values.shape[2:]) for name, values in self._draws.items()}
        size = len(draws["shape"])
        found = draws["linked"].mean(axis=0) > FOUND
        weights = np.ones((len(self._timeline.parts), size))
        weights[self._affected] = np.where(found, draws["linked"], 1 - draws["linked"]).prod(axis=-1).T
        shares = weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True)
        places = (np.arange(_PLANT_DRAWS) + 0.5) / _PLANT_DRAWS
        chosen = [rng.permutation(np.searchsorted(row, places)) for row in shares]
        lives = [
            {name: draws[name][rows, part] for name in ("shape", "scale")} for part, rows in enumerate(chosen)
        ]
        links = {
            (self._affected[row], self.program.causes[row, link]): {
                self._effect_key: draws["effect"][chosen[self._affected[row]], row, link]
            }
            for row, link in zip(*np.nonzero(found), strict=True)
        }
        note = (
            f"A link is found if its posterior probability is above {FOUND:.0%}; the prior is "
            f"{self.program.prior_probability:.1%}."
        )
        if not self._timeline.new_at_start:
            note += " A part's first run in each unit is of unknown age, and says nothing about its causes."
        entries = [{"distribution": "weibull", **life} for life in lives]
        parts = pd.DataFrame(map(_life_estimates, lives))
        notes = (note, f"{RULE_WARNING} So this method is the default, and not --method paper.")
        return LinkFindings(self._pairs, parts, entries, links, notes, tuple(self._warnings()))

    def diagnostics(self) -> dict[str, str | float | None]:
        """Return the worst R-hat and ESS of both posteriors, and the sum of their divergences."""
        both = [each for each in (self.linked, self.unlinked) if each is not None]
        return self.linked.diagnostics() | {
            "r_hat": max(each.worst_r_hat or 1 for each in both),
            "ess": min(each.least_ess for each in both),
            "divergences": sum(each.divergences for each in both),
        }

    def _warnings(self) -> list[str]:
        names, pairs = np.array(self._timeline.parts, dtype=object), self._pairs
        warnings = []
        if len(few := np.delete(names, self._affected)):
            warnings.append(
                f"No cause was looked for in {counted(len(few), 'part')} with fewer than {FEWEST_LIVES} "
                f"whole lives, and the prior has a say in the life of each: {quoted(few)}."
            )
        shapes = self.linked.draws["shape"]
        ageless = (np.quantile(shapes, 0.025, axis=(0, 1)) < 1) & (
            np.quantile(shapes, 0.975, axis=(0, 1)) > 1
        )
        if self._effect_key == "added_age" and ageless.any():
            warnings.append(
                f"Age may make no difference to {quoted(names[self._affected[ageless]])}, whose shape is "
                "near 1, so an added age cannot show there. Try --effect hazard."
            )
        close = pairs.index[(pairs["probability"] - FOUND).abs() < 2 * pairs["probability_se"]]
        if len(close):
            links = quoted(f"{names[cause]} to {names[affected]}" for affected, cause in close)
            warnings.append(f"Too close to call, so that another seed may decide otherwise: {links}.")
        checks = self.diagnostics()
        if float(checks["r_hat"] or 1) > _R_HAT_LIMIT or float(checks["ess"] or 0) < ESS_LIMIT / 4:
            warnings.append(
                f"The chains mixed poorly (R-hat {checks['r_hat']:.2f}, ESS {checks['ess']:.0f} at worst), "
                "so some probabilities and intervals are rough. Raise --draws."
            )
        if checks["divergences"]:
            warnings.append(
                f"The sampler lost its way in {checks['divergences']} of {shapes[..., 0].size:,} draws "
                "(divergences), so it may have missed extreme values. Raise --target-accept towards 0.999."
            )
        return warnings

    def arviz_groups(self) -> dict[str, xr.Dataset]:
        """Return the posterior and the sampler's statistics as ArviZ groups."""
        draws, names = self._draws, self._timeline.parts
        layout = (*draws["shape"].shape[:2], -1)
        posterior = {name: (("chain", "draw", "part"), draws[name]) for name in ("shape", "scale")}
        for site, name in (("effect", self._effect_key), ("linked", "link_probability")):
            posterior[name] = (("chain", "draw", "link"), draws[site].reshape(layout))
        statistics = dict(self.linked.statistics)
        if self.unlinked is not None:
            statistics["diverging"] = statistics["diverging"] | self.unlinked.statistics["diverging"]
        links = [
            f"{names[cause]} -> {names[affected]}"
            for affected, causes in zip(self._affected, self.program.causes, strict=True)
            for cause in causes
        ]
        stats = {name: (("chain", "draw"), values) for name, values in statistics.items()}
        return arviz_adapter.datasets(
            {"posterior": posterior, "sample_stats": stats},
            {"part": list(names), "link": links},
            {"time_unit": "hours"},
        )


def _life_estimates(life: dict[str, NDArray]) -> dict[str, float]:
    row: dict[str, float] = {}
    for name, draws in life.items():
        estimate = Estimate.of(draws)
        row |= {name: estimate.median, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    return row
