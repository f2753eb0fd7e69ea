"""The Pyro program of a fit with a user's own life."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from pyro import poutine
from torch import Tensor

from ppl_maint.core.torch_state import tensor_defaults
from ppl_maint.programs.lifetime.likelihood import Likelihood
from ppl_maint.programs.lifetime.model import covariate_shift, virtual_ages, with_records
from ppl_maint.programs.lifetime.priors import REPORTED, GivenPrior, prior_range
from ppl_maint.programs.lifetime.program import LifetimeProgram
from ppl_maint.programs.lives.distribution import LOG_AGE_RANGE, LifeDistribution
from ppl_maint.programs.own.life import OwnLife, Tables
from ppl_maint.programs.own.model import is_derived, model_name

_PRIOR_DRAWS, _CHECKED_DRAWS = 1000, 100
_BOTH_SIDES = "Both sides of a torch.where must be finite at every age, so clamp the side that is not used."


class OwnLifetimeProgram(LifetimeProgram):
    """The user's model with the library's repairs and likelihood. Its sites keep the user's names.

    Attributes:
        prior_draws: Draws of the model's sites from their priors, (draw, ...).
    """

    built_in: ClassVar[bool] = False

    def __init__(
        self,
        likelihood: Likelihood,
        function: Callable[..., Any],
        priors: Mapping[str, GivenPrior] | None = None,
        pool: bool = True,
    ) -> None:
        self._function = function
        self._start: dict[str, Tensor] = {}
        super().__init__(likelihood, model_name(function), priors, pool)

    def _prepare(self) -> None:
        runs = self.likelihood.runs
        with self._replace_priors:
            self.own = own = OwnLife(self._function, runs.groups, self._like)
            self.prior_draws = own.prior_draws(_PRIOR_DRAWS)
            with tensor_defaults(self._like), poutine.trace() as tracer:
                ages = virtual_ages(self.groups)
                covariate_shift(self.groups)
        if not own.sampled:
            raise own.refusal(
                "It samples nothing, so there is nothing to fit. Give its unknowns priors with pyro.sample."
            )
        ours = {
            "runs",
            *tracer.trace.nodes,
            *["fleet_effectiveness", "typical_start_age"] * (ages is not None),
        }
        for name in sorted(ours & own.shapes.keys()):
            raise own.refusal(f"The library's model of the records has a site {name!r} too. Rename yours.")
        some = {name: values[:_CHECKED_DRAWS] for name, values in self.prior_draws.items()}
        own.check_prior(some, runs.length[runs.length > 0].min() / 2, self.oldest)
        with own.explaining():
            if not self.likelihood.renews:
                own.check_old_ages(some)
            self._start = self._find_start(some)
            self._group_axes = {name: self._group_axis(name) for name in own.shapes}

    @property
    def oldest(self) -> float:
        """The greatest age that the records show."""
        return float(self.likelihood.oldest.max())

    @cached_property
    @torch.no_grad()
    def prior_wear_out(self) -> float:
        """The probability of wear-out under the priors alone, on average over the groups."""
        some = {name: values[:_CHECKED_DRAWS] for name, values in self.prior_draws.items()}
        return float(self.own.lives(some).wears_out.double().mean())

    def _find_start(self, draws: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Return the middle of the prior or, if the records are impossible there, a draw that allows them."""
        own, likelihood, runs = self.own, self.likelihood, self.likelihood.runs
        # The middle of a row of shares is no row of shares, but the mean is.
        middles = {
            name: draws[name].mean(0) if self.priors[name].event_shape else draws[name].median(0).values
            for name in own.sampled
        }
        tried = {name: torch.cat([middles[name][None], draws[name]]).requires_grad_() for name in own.sampled}
        lives = own.lives(tried).rescaled(1 / likelihood.unit)
        if likelihood.renews and runs.under_way.any():
            self._check_finite_mean(lives)
        ages = None if likelihood.renews else likelihood.times(runs.elapsed)
        terms = likelihood.pointwise(lives, ages)
        slopes = (
            torch.autograd.grad(terms.sum(), list(tried.values()), allow_unused=True)
            if terms.requires_grad
            else ()
        )
        if all(slope is None for slope in slopes):
            raise own.refusal(
                "Its cumulative hazard does not depend on its parameters, or has lost their gradient."
            )
        possible = terms.isfinite().all(-1)
        if terms.isnan().any(-1).all():
            raise own.refusal(f"Its cumulative hazard has no finite gradient in age. {_BOTH_SIDES}")
        if not possible.any():
            run = int(terms.isfinite().sum(0).argmin())
            raise own.refusal(
                "No values that were tried from its priors allow the records, such as the run of "
                f"{runs.length[run]:.4g} {runs.time_unit or 'time units'} in "
                f"{runs.groups[runs.group[run]]!r}. The hazard must be above zero at every failure, and "
                "finite at every age that a part reached. Check the priors and the unit of time."
            )
        for name, slope in zip(tried, slopes, strict=True):
            if (
                slope is not None
                and not (possible := possible & slope.isfinite().reshape(len(slope), -1).all(-1)).any()
            ):
                raise own.refusal(f"Its cumulative hazard has no finite gradient in {name!r}. {_BOTH_SIDES}")
        first = int(possible.int().argmax())
        return {name: values[first].detach() for name, values in tried.items()}

    def _check_finite_mean(self, lives: LifeDistribution) -> None:
        """A part of unknown age is met at a random moment of its life, which needs a mean life."""
        with torch.no_grad():
            if (lives.log_survival(self._like.new_tensor(LOG_AGE_RANGE / 2).exp())[0] > -14).any():
                raise self.own.refusal(
                    "It lets some parts last for ever, so it has no mean life, which the unknown ages at "
                    "the start of a log need. Add a term that keeps the cumulative hazard growing, or give "
                    "--new-at-start."
                )

    def _group_axis(self, site: str) -> int | None:
        """Return the dimension of a site that runs over the groups. Another may happen to be as long."""
        own, count = self.own, len(self.groups)
        axes = [axis for axis, size in enumerate(own.shapes[site]) if size == count]
        if site not in own.sampled or count == 1 or not axes:
            return next(iter(axes), None)
        draw = {name: value[None].clone().requires_grad_() for name, value in self._start.items()}
        ages = self._like.new_tensor(np.geomspace(self.oldest / 1e4, self.oldest, 40))[:, None, None]
        hazards = own.lives(draw).log_survival(ages).sum((0, 1))
        for group in (0, count - 1):  # a group's life depends on its own entry alone
            (slope,) = torch.autograd.grad(
                hazards[group], draw[site], retain_graph=True, materialize_grads=True
            )
            used = slope[0].nan_to_num().nonzero()
            axes = [axis for axis in axes if (used[:, axis] == group).all()]
        return next(iter(axes), None)

    def _model(self) -> LifeDistribution:
        return with_records(self._life_model, self.groups)

    def _life_model(self, _: object) -> LifeDistribution:
        with _Prepared(self._start):
            return self.own.sample().rescaled(1 / self.likelihood.unit)

    def lives(self, draws: Mapping[str, NDArray]) -> LifeDistribution:
        return self.own.lives(self._tensors(draws)).rescaled(1 / self.likelihood.unit)

    def tables(self, draws: Mapping[str, NDArray]) -> Tables:
        """Return the lives of posterior draws as tables, in the user's unit of time."""
        return self.own.tables(self._tensors(draws), self.oldest)

    def _tensors(self, draws: Mapping[str, NDArray]) -> dict[str, Tensor]:
        return {name: self.likelihood.tensor(draws[name]) for name in self.own.sampled}

    def dimensions(self, site: str) -> tuple[str, ...]:
        if site not in self.own.shapes:
            return super().dimensions(site)
        axes = range(len(self.own.shapes[site]))
        return tuple("group" if axis == self._group_axes[site] else f"{site}_dim_{axis}" for axis in axes)

    def group_parameters(self, group: int) -> dict[str, tuple[str, tuple[int, ...]]]:
        found = {}
        for site, shape in self.own.shapes.items():
            axis = self._group_axes[site]
            for rest in np.ndindex(*(size for place, size in enumerate(shape) if place != axis)):
                label = f"{site}[{','.join(map(str, rest))}]" if rest else site
                found[label] = site, rest if axis is None else (*rest[:axis], group, *rest[axis:])
        return found | ({"effectiveness": ("effectiveness", (group,))} if self.likelihood.kijima else {})

    def prior_ranges(self) -> dict[str, list[float]]:
        ours = {
            name: prior_range(prior) for name, prior in self.priors.items() if name not in self.own.sampled
        }
        draws = {name: self.prior_draws[name].cpu().numpy() for name in self.own.sampled}
        return {name: np.quantile(values, [0.05, 0.95]).tolist() for name, values in draws.items()} | ours


class _Prepared(poutine.messenger.Messenger):
    """Tells the sampler where to start the user's sites, and to report the sites derived from them."""

    def __init__(self, start: Mapping[str, Tensor]) -> None:
        super().__init__()
        self._start = start

    def _pyro_sample(self, site: dict[str, Any]) -> None:
        site["infer"] = {**site["infer"], "start": self._start.get(site["name"]), REPORTED: is_derived(site)}
