"""The exact posterior of a Pyro program that is a Gaussian regression once its discrete sites are known.

The program runs once for each value of its sequential site, if it has one, with every other discrete site
enumerated along a dimension of its own. The coefficients of its `Regression`, and a Gamma site for the
precision, are integrated out in closed form. The draws are therefore independent, and no sampler is needed.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pyro.distributions as dist
import torch
from pyro.poutine.messenger import Messenger
from torch import Generator, Tensor

from ppl_maint.programs.linear import Regression

Returned = TypeVar("Returned")
#: The values of sites by name. A sequential site has one value, and any other has one for each draw.
Draws: TypeAlias = dict[str, Tensor]


class _Enumerate(Messenger):
    """A Pyro handler that enumerates the discrete sites, and keeps every site's distribution.

    The precision is set to 1, which puts the other distributions in units of the noise. Normal sites are 0.
    """

    def __init__(self, branch: int) -> None:
        super().__init__()
        self.branch, self.branches = branch, 1
        self.fixed: Draws = {}
        self.discrete: list[str] = []
        self.log_priors: list[Tensor] = []
        self.means: dict[str, Tensor] = {}
        self.sds: dict[str, Tensor] = {}
        self.precision: tuple[str, dist.Gamma] | None = None
        self.regression: Regression
        self.readings: Tensor

    def _pyro_sample(self, message: dict[str, Any]) -> None:
        name, prior, how = message["name"], message["fn"], message["infer"].get("enumerate")
        message["stop"] = True
        if how:
            values = prior.enumerate_support(expand=False).flatten()
            if how == "sequential":
                self.branches, self.fixed[name] = len(values), values[self.branch]
                message["value"] = self.fixed[name]
            else:
                message["value"] = values.reshape(-1, *[1] * len(self.discrete))
                self.discrete.append(name)
            self.log_priors.append(prior.log_prob(message["value"]))
        elif isinstance(prior, Regression):
            self.regression, self.readings = prior, message["value"]
        elif isinstance(prior, dist.Gamma):
            self.precision, message["value"] = (name, prior), torch.ones_like(prior.rate)
        elif isinstance(getattr(prior, "base_dist", prior), dist.Normal):
            self.means[name], self.sds[name] = prior.mean, prior.stddev
            message["value"] = prior.mean.new_zeros(prior.event_shape)
        else:
            raise TypeError(f"The site {name!r} must be enumerated, Normal or Gamma to be integrated out.")


class Branch:
    """A program at one value of its sequential site.

    Attributes:
        log_joint: The log probability of the readings and of each combination of the discrete sites. The
            first site is along the last dimension, as in Pyro's enumeration.
    """

    def __init__(self, program: Callable[[], object], branch: int) -> None:
        with _Enumerate(branch) as sites:
            program()
        self.sites, regression = sites, sites.regression
        self.scalars = [each for each in regression.terms if not each.vector]
        self.vectors = [each for each in regression.terms if each.vector]
        self.response = sites.readings - regression.known_mean

        covariance = regression.covariance
        for each in self.vectors:
            felt = each.column.any(0)
            effects, sd = each.column[:, felt], sites.sds[each.name][..., None, felt]
            covariance = covariance + (effects * sd**2) @ effects.T
        self.factor = torch.linalg.cholesky(covariance)
        white = _whitened(self.factor, [*(each.column for each in self.scalars), self.response])
        variances = [sites.sds[each.name] ** 2 for each in self.scalars]
        self.rows = _eliminated(white, variances)

        logs = [*sites.log_priors, -self.factor.diagonal(dim1=-2, dim2=-1).log().sum(-1)]
        logs += [
            -0.5 * (row[0] * variance).log() for row, variance in zip(self.rows, variances, strict=False)
        ]
        half, squares = len(sites.readings) / 2, self.rows[-1][0].clamp(min=0) / 2
        constant = -half * math.log(2 * math.pi)
        if sites.precision is None:
            fit = -squares
        else:
            shape, rate = sites.precision[1].concentration, sites.precision[1].rate
            self.shape, self.rate = float(shape) + half, rate + squares
            constant += math.lgamma(self.shape) + float(shape * rate.log() - shape.lgamma())
            fit = -self.shape * self.rate.log()
        self.log_joint: Tensor = sum(sorted(logs, key=Tensor.numel), constant) + fit

    def draw(self, cells: Tensor, generator: Generator) -> Draws:
        """Draw every site, given the place in the flattened `log_joint` of each draw's discrete sites."""
        sites, places = self.sites, []
        for size in reversed(self.log_joint.shape):
            places.append(cells % size)
            cells = cells // size

        def at(table: Tensor, event_dims: int = 0) -> Tensor:
            batch = table.shape[: table.dim() - event_dims]
            index = [place % size for place, size in zip(places, reversed(batch), strict=False)]
            return table[tuple(reversed(index))]

        def apply(function: Callable[[Tensor, Tensor], Tensor], matrices: Tensor, vectors: Tensor) -> Tensor:
            """Apply each draw's matrix to its vector. Draws share matrices, so none is copied."""
            batch, results = matrices.shape[:-2], torch.empty_like(vectors)
            which = at(torch.arange(batch.numel(), device=vectors.device).reshape(batch)).expand(len(vectors))
            used, counts = which.unique(return_counts=True)
            for place, own in zip(
                used.tolist(), which.argsort(stable=True).split(counts.tolist()), strict=True
            ):
                results[own] = function(matrices[np.unravel_index(place, batch)], vectors[own].T).T
            return results

        def normal(*shape: int) -> Tensor:
            like = self.log_joint
            return torch.randn(len(cells), *shape, generator=generator, dtype=like.dtype, device=like.device)

        draws = sites.fixed | dict(zip(sites.discrete, places, strict=True))
        scale = self.log_joint.new_ones(len(cells))
        if sites.precision is not None:
            precision = torch._standard_gamma(self.shape * scale, generator) / at(self.rate)
            draws[sites.precision[0]], scale = precision, precision.rsqrt()

        later: list[Tensor] = []
        for each, row in zip(self.scalars[::-1], self.rows[-2::-1], strict=True):
            pivot, *couplings, pull = (at(entry) for entry in row)
            pull = pull - sum(coupling * value for coupling, value in zip(couplings, later, strict=True))
            draws[each.name] = pull / pivot + scale * normal() * pivot.rsqrt()
            later.insert(0, draws[each.name])

        if self.vectors:
            # Matheron's rule: draw shocks and noise from the prior, and share out what is unexplained.
            noise = apply(
                torch.matmul, torch.linalg.cholesky(sites.regression.covariance), normal(len(sites.readings))
            )
            left = at(self.response, 1) - scale[:, None] * noise
            left = left - sum(draws[each.name][:, None] * at(each.column, 1) for each in self.scalars)
            sds = {each.name: at(sites.sds[each.name], 1) for each in self.vectors}
            for each in self.vectors:
                draws[each.name] = scale[:, None] * sds[each.name] * normal(each.column.shape[1])
                left = left - draws[each.name] @ each.column.T
            weights = apply(lambda factor, right: torch.cholesky_solve(right, factor), self.factor, left)
            for each in self.vectors:
                draws[each.name] = draws[each.name] + sds[each.name] ** 2 * (weights @ each.column)
        # A Normal site that is no term of the regression must not affect the readings, so it keeps its prior.
        free = [name for name in sites.sds if name not in draws]
        return draws | {name: at(sites.means[name]) + at(sites.sds[name]) * normal() for name in free}


def _whitened(factor: Tensor, columns: Sequence[Tensor]) -> list[Tensor]:
    """Return each column, (..., time), whitened by every Cholesky factor, (..., time, time)."""
    batch = np.broadcast_shapes(factor.shape[:-1], *(column.shape for column in columns))
    if batch == factor.shape[:-1]:
        stacked = torch.stack([column.expand(batch) for column in columns], -1)
        return list(torch.linalg.solve_triangular(factor, stacked, upper=False).unbind(-1))
    # Many columns share each factor, and a product is quicker than a solve.
    identity = torch.eye(factor.shape[-1], dtype=factor.dtype, device=factor.device)
    inverse = torch.linalg.solve_triangular(factor, identity, upper=False)
    return [torch.einsum("...ij,...j->...i", inverse, column) for column in columns]


def _eliminated(white: Sequence[Tensor], variances: Sequence[Tensor]) -> list[list[Tensor]]:
    """Return the normal equations after Gaussian elimination, with each row from its diagonal on.

    The last column is the response, so the last row is its sum of squares. Each entry has only the dimensions
    of the sites that it depends on, so the terms that depend on the fewest sites should come first.
    """
    rows = [
        [torch.einsum("...i,...i->...", one, other) for other in white[at:]] for at, one in enumerate(white)
    ]
    for at, variance in enumerate(variances):
        row = rows[at]
        row[0] = row[0] + 1 / variance
        for step in range(1, len(row)):
            ratio = row[step] / row[0]
            rows[at + step] = [
                torch.addcmul(entry, ratio, above, value=-1)
                for entry, above in zip(rows[at + step], row[step:], strict=True)
            ]
    return rows


def enumerate_branches(program: Callable[[], object]) -> list[Branch]:
    """Return the program at each value of its sequential site, or the one branch of a program with none."""
    first = Branch(program, 0)
    return [first, *(Branch(program, branch) for branch in range(1, first.sites.branches))]


def draw_posterior(branches: Sequence[Branch], draws: int, generator: Generator) -> list[Draws]:
    """Return draws from the posterior, in a batch for each branch that has any.

    The discrete sites are drawn by systematic sampling, so each gets its share of the draws almost exactly.
    """
    running = torch.cat([branch.log_joint.flatten() for branch in branches]).softmax(0).cumsum(0)
    start = torch.rand((), generator=generator, dtype=running.dtype, device=running.device)
    marks = (torch.arange(draws, device=running.device) + start) / draws * running[-1]
    cells, batches = torch.searchsorted(running, marks).clamp(max=len(running) - 1), []
    for branch in branches:
        own = cells[(cells >= 0) & (cells < branch.log_joint.numel())]
        if len(own):
            batches.append(branch.draw(own, generator))
        cells = cells - branch.log_joint.numel()
    return batches


class _Replay(Messenger):
    def __init__(self, draws: Draws) -> None:
        super().__init__()
        self.draws = draws

    def _pyro_sample(self, message: dict[str, Any]) -> None:
        message["value"], message["stop"] = self.draws[message["name"]], True


def replay(program: Callable[[], Returned], draws: Draws) -> Returned:
    """Return what a program, or the part of it before its readings, gives for a batch of draws."""
    with _Replay(draws):
        return program()
