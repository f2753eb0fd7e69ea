"""A Pyro program as a log density over one unconstrained vector, for many points at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyro
import torch
from numpy.typing import NDArray
from pyro import poutine
from pyro.poutine.messenger import Messenger
from pyro.poutine.util import site_is_subsample
from torch import Tensor
from torch.distributions import biject_to

from ppl_maint.core.torch_state import seeded
from ppl_maint.engine.sampling.replay import record
from ppl_maint.programs.lifetime.priors import REPORTED

Program = Callable[[], object]
#: A function from points (batch, dimension) to log densities (batch,) and gradients (batch, dimension).
Gradient = Callable[[NDArray], tuple[NDArray, ...]]


def _is_latent(site: dict[str, Any]) -> bool:
    return site["type"] == "sample" and not site["is_observed"] and not site_is_subsample(site)


class _FindStart(Messenger):
    """A Pyro handler that finds each latent site's starting value, and its unconstrained form.

    The start is the site's `infer={"start": ...}`, or else the median of some draws from its prior.
    """

    def __init__(self) -> None:
        super().__init__()
        self.unconstrained: dict[str, Tensor] = {}

    def _pyro_sample(self, site: dict[str, Any]) -> None:
        if _is_latent(site):
            draws = site["fn"].sample((51,))
            start = site["infer"].get("start")
            site["value"] = draws.median(0).values if start is None else torch.zeros_like(draws[0]) + start
            self.unconstrained[site["name"]] = biject_to(site["fn"].support).inv(site["value"])


class _Substitute(Messenger):
    """A Pyro handler that sets each latent site from its unconstrained value, and keeps the log Jacobians."""

    def __init__(self, unconstrained: dict[str, Tensor]) -> None:
        super().__init__()
        self.unconstrained = unconstrained
        self.log_jacobians: list[Tensor] = []

    def _pyro_sample(self, site: dict[str, Any]) -> None:
        if _is_latent(site):
            free = self.unconstrained[site["name"]]
            if site["fn"].support is torch.distributions.constraints.real:
                site["value"] = free
            else:
                transform = biject_to(site["fn"].support)
                site["value"] = transform(free)
                self.log_jacobians.append(transform.log_abs_det_jacobian(free, site["value"]).sum())


class Density:
    """The log density of a Pyro program, as a function of one unconstrained vector.

    The program is written for one draw, and `torch.vmap` batches it, so it must not branch on a sampled
    value.
    """

    def __init__(
        self, program: Program, device: torch.device | str = "cpu", dtype: torch.dtype = torch.float64
    ) -> None:
        self.program, self.device, self.dtype = program, device, dtype
        self._recordings: dict[int, Gradient] = {}
        finder = _FindStart()
        with seeded(0), pyro.validation_enabled(False), torch.no_grad():
            finder(program)()
        self._shapes = {name: value.shape for name, value in finder.unconstrained.items()}
        self.start = np.concatenate([v.double().cpu().numpy().ravel() for v in finder.unconstrained.values()])

    def _run(self, point: Tensor) -> tuple[poutine.Trace, list[Tensor]]:
        pieces = point.split([shape.numel() for shape in self._shapes.values()])
        named = zip(self._shapes.items(), pieces, strict=True)
        substitute = _Substitute({name: piece.reshape(shape) for (name, shape), piece in named})
        return poutine.trace(substitute(self.program)).get_trace(), substitute.log_jacobians

    def _log_density(self, point: Tensor) -> Tensor:
        trace, terms = self._run(point)
        for site in trace.nodes.values():
            if site["type"] == "sample" and not site_is_subsample(site) and not _is_deterministic(site):
                log_prob = site["fn"].log_prob(site["value"])
                terms.append(
                    pyro.distributions.util.scale_and_mask(log_prob, site["scale"], site["mask"]).sum()
                )
        return sum(terms[1:], terms[0])

    def _with_gradient(self, points: Tensor) -> tuple[Tensor, Tensor]:
        with torch.enable_grad(), pyro.validation_enabled(False):
            points = points.detach().requires_grad_()
            values = torch.vmap(self._log_density)(points)
            return values.detach(), torch.autograd.grad(values.sum(), points)[0]

    def _tensor(self, points: NDArray) -> Tensor:
        return torch.from_numpy(points).to(self.device, self.dtype)

    def gradient(self, batch: int) -> Gradient:
        """Return a quick function for the log densities and gradients of any number of points.

        The function works on `batch` points at a time.
        """
        if batch not in self._recordings:
            self._recordings[batch] = record(
                self._with_gradient, self._tensor(np.tile(self.start, (batch, 1)))
            )
        replay = self._recordings[batch]

        def in_batches(points: NDArray) -> tuple[NDArray, ...]:
            if len(points) == batch:
                return replay(points)
            padded = np.resize(points, (-(-len(points) // batch), batch, points.shape[1]))
            return tuple(
                np.concatenate(parts)[: len(points)] for parts in zip(*map(replay, padded), strict=True)
            )

        return in_batches

    def log_densities(self, points: NDArray, batch: int) -> NDArray:
        return self.gradient(batch)(points)[0]

    def _outputs(self, point: Tensor) -> dict[str, Tensor]:
        with poutine.mask(mask=False):  # tells the program that it may skip its likelihood
            nodes = self._run(point)[0].nodes
        return {name: site["value"] for name, site in nodes.items() if _is_reported(site)}

    def deterministic(self, points: NDArray) -> dict[str, NDArray]:
        """Return the program's deterministic and reported sites at points of shape (..., dimension)."""
        with torch.no_grad(), pyro.validation_enabled(False):
            sites = torch.vmap(self._outputs, chunk_size=128)(
                self._tensor(points.reshape(-1, points.shape[-1]))
            )
        return {
            name: value.double().cpu().numpy().reshape(points.shape[:-1] + value.shape[1:])
            for name, value in sites.items()
        }


def prior_draws(program: Program, count: int, seed: int) -> dict[str, NDArray]:
    """Return a program's deterministic and reported sites under its prior, as one chain (1, draw, ...)."""
    draws = []
    with seeded(seed), torch.no_grad(), pyro.validation_enabled(False):
        for _ in range(count):
            nodes = poutine.trace(program).get_trace().nodes
            draws.append({name: site["value"] for name, site in nodes.items() if _is_reported(site)})
    return {
        name: torch.stack([each[name] for each in draws]).double().cpu().numpy()[None] for name in draws[0]
    }


def _is_reported(site: dict[str, Any]) -> bool:
    return _is_deterministic(site) or bool(site.get("infer", {}).get(REPORTED))


def _is_deterministic(site: dict[str, Any]) -> bool:
    return bool(site.get("infer", {}).get("_deterministic"))
