"""The Pyro program of failure interaction: Weibull lives, and a link from every part to every other."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pyro
import pyro.distributions as dist
import torch
from numpy.typing import NDArray
from scipy.optimize import minimize
from torch import Tensor

from ppl_maint.programs.links.likelihood import LinkLikelihood
from ppl_maint.programs.lives.weibull import Weibull
from ppl_maint.programs.reparameterise import Normal, PosteriorGuess, Reparameterise

#: Before the records are seen, a part is expected to have this many causes, however many parts there are.
EXPECTED_CAUSES = 0.5
#: The priors of an effect's log spread, in units of the usual size, without a link and with a link.
SPIKE, SLAB = NormalDist(math.log(0.02), 1.0), NormalDist(0.0, 0.6)
#: The priors of the log shape and of the log mean time between failures, which are those of `fit`.
_LOG_SHAPE, _LOG_MTBF = (0.0, 1.0), (0.0, 3.0)
#: The usual size of a rare cause's effect: a log factor, or an age in mean times between failures.
_USUAL_SIZES = {"hazard": 1.0, "age": 0.5}


class _Approximation(NamedTuple):
    """A normal approximation to the likelihood. Effects are (affected, link), over their usual size."""

    log_shape: Tensor  # if every effect is 0
    shape_sd: Tensor
    shape_slope: Tensor  # how each effect moves the log shape
    precision: Tensor
    pull: Tensor  # the estimate of each effect, times its precision


class _NormalMixture(dist.MixtureSameFamily):
    support = dist.constraints.real  # torch has no transform for a mixture's own kind of support


class InteractionProgram:
    """The Pyro program of `interactions`. Call it with no arguments, under any Pyro handler.

    Each effect is normal about 0, with a spread from a mixture: a spike of negligible spreads, and a slab.
    The deterministic sites, in the user's time unit, are `shape` and `scale`, (affected,), and `effect` and
    `linked`, (affected, link). `linked` is the chance of the slab given the spread, and `causes` says which
    part each link comes from.
    """

    def __init__(self, likelihood: LinkLikelihood) -> None:
        self.likelihood = likelihood
        failures, affected = likelihood.timeline.failures, likelihood.affected
        everyone = np.arange(len(failures))
        self.causes = np.stack([np.delete(everyone, part) for part in affected])
        self.prior_probability = EXPECTED_CAUSES / max(len(failures) - 1, 2)
        # A cause that fails many times in one life of the affected part can do little each time.
        per_life = failures[self.causes] / failures[affected, None]
        self.usual_size = likelihood.tensor(_USUAL_SIZES[likelihood.effect] / np.sqrt(1 + per_life))
        self._placement = likelihood.tensor(self.causes[..., None] == everyone) * self.usual_size[..., None]
        self._approximation = self._approximate()

    def __call__(self) -> None:
        with Reparameterise(self._guess):
            self.untuned()

    def untuned(self) -> None:
        """Run the model as it is written, without the reparameterisation that tunes the sampler."""
        failures, unit = self.likelihood.failures, self.likelihood.tensor(self.likelihood.unit)
        sizes = pyro.sample("size", Normal(0.0, self._sample_spreads()).to_event(2))
        log_shape = pyro.sample("log_shape", Normal(*_LOG_SHAPE).expand(failures.shape).to_event(1))
        log_mtbf = pyro.sample("log_mtbf", Normal(*_LOG_MTBF).expand(failures.shape).to_event(1))

        # The scale is the one that gives this mean time between failures over the record. It multiplies
        # every hazard of a Weibull life alike, so the terms at a scale of 1 serve for any other.
        log_hazards, cumulative = self._terms(log_shape, sizes)
        expected = failures * (-log_mtbf).exp()
        log_level = (expected / cumulative).log()
        pyro.factor("runs", (log_hazards + failures * log_level - expected).sum())

        pyro.deterministic("shape", log_shape.exp())
        pyro.deterministic("scale", (-log_level / log_shape.exp()).exp() * unit)
        pyro.deterministic("effect", sizes * self.usual_size * (unit[:, None] if self._ages else 1.0))

    def _guess(self, site: str, _: torch.Size, values: Mapping[str, Tensor]) -> PosteriorGuess:
        """Return a guess at a site's conditional posterior, which tunes the sampler."""
        near, failures = self._approximation, self.likelihood.failures
        if site == "size":
            precision = near.precision + values["#spread"] ** -2
            return PosteriorGuess(near.pull / precision, precision.rsqrt())
        if site == "log_shape":
            return PosteriorGuess(near.log_shape + (near.shape_slope * values["size"]).sum(-1), near.shape_sd)
        return PosteriorGuess(0 * failures, failures.rsqrt())

    @property
    def _ages(self) -> bool:
        return self.likelihood.effect == "age"

    def _sample_spreads(self) -> Tensor:
        tensor, chance = self.likelihood.tensor, self.prior_probability
        weights = tensor([1 - chance, chance]).expand(*self.usual_size.shape, 2)
        kinds = dist.Normal(tensor([SPIKE.mean, SLAB.mean]), tensor([SPIKE.stdev, SLAB.stdev]))
        mixture = _NormalMixture(dist.Categorical(weights), kinds.expand(weights.shape))
        log_spread = pyro.sample("log_spread", mixture.to_event(2))
        pyro.deterministic(
            "linked", (kinds.log_prob(log_spread[..., None]) + weights.log()).softmax(-1)[..., 1]
        )
        return pyro.deterministic("#spread", log_spread.exp())

    def _terms(self, log_shape: Tensor, sizes: Tensor) -> tuple[Tensor, Tensor]:
        effects = (sizes[..., None] * self._placement).sum(1)
        return self.likelihood.terms(Weibull(log_shape, torch.zeros_like(log_shape)), effects)

    def _loss(self, point: Tensor) -> Tensor:
        """Return minus the log posterior, with every link present and each part at its best scale.

        `point` has a row for each affected part, which holds its log shape and then its effects' sizes.
        """
        log_shape, sizes = point[:, 0], point[:, 1:]
        log_hazards, cumulative = self._terms(log_shape, sizes)
        prior = ((log_shape - _LOG_SHAPE[0]) / _LOG_SHAPE[1]) ** 2 + (sizes**2).sum(-1)
        return (prior / 2 + self.likelihood.failures * cumulative.log() - log_hazards).sum()

    def _approximate(self) -> _Approximation:
        layout = (len(self.causes), 1 + self.causes.shape[1])

        def slope_at(point: Tensor) -> Tensor:
            return torch.func.grad(self._loss)(point)

        def objective(flat: NDArray) -> tuple[float, NDArray]:
            slope, loss = torch.func.grad_and_value(self._loss)(torch.tensor(flat.reshape(layout)))
            return float(loss), slope.numpy().ravel()

        size = math.prod(layout)
        best = minimize(
            objective,
            np.zeros(size),
            jac=True,
            bounds=[(-3, 3)] * size,
            options={"maxiter": 200, "ftol": 1e-7},
        )
        mode = torch.tensor(best.x.reshape(layout))
        # Parts share no parameter, so one step in all of them gives a row of each one's curvature. The step
        # is wide enough to pass over the kinks where an age meets 0.
        steps = 0.05 * torch.eye(layout[1], dtype=mode.dtype)
        curvature = torch.stack([(slope_at(mode + step) - slope_at(mode - step)) / 0.1 for step in steps], 1)
        curvature = curvature.nan_to_num(0.0, 0.0, 0.0)
        of_shape = curvature[:, 0, 0].clamp(min=1)
        slope = -curvature[:, 0, 1:] / of_shape[:, None]
        of_sizes = (curvature.diagonal(dim1=1, dim2=2)[:, 1:] - slope**2 * of_shape[:, None]).clamp(min=1)
        log_shape = mode[:, 0] - (slope * mode[:, 1:]).sum(-1)
        # An added age shows less as the shape nears 1, or once the age stops at 0, than it does at the mode.
        trust = 0.4 if self._ages else 1.0
        return _Approximation(
            log_shape, of_shape.rsqrt(), slope, trust * (of_sizes - 1), trust * mode[:, 1:] * of_sizes
        )
