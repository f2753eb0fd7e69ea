"""The priors that a user gives, and the Pyro handler that puts them in place of a model's own."""

import copy
import math
import re
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, TypeVar

import pyro
import pyro.distributions as dist
import torch
from pyro.poutine.messenger import Messenger
from pyro.poutine.util import site_is_subsample
from torch import Tensor
from torch.distributions import (
    Distribution,
    ExpTransform,
    SigmoidTransform,
    Transform,
    constraints,
    identity_transform,
)
from torch.distributions.transforms import _InverseTransform

from ppl_maint.core.errors import InputError
from ppl_maint.core.torch_state import seeded
from ppl_maint.programs.lives.histogram import Histogram
from ppl_maint.programs.reparameterise import AUXILIARY, Normal, unlinked

T = TypeVar("T")

#: A range that holds the value with probability 90%, or any distribution.
GivenPrior = tuple[float, float] | Distribution
#: What a user gives: a range, a distribution, or "pooled.yaml:QUESTION" for what `elicit` saved.
PriorChoice = GivenPrior | str

REPAIR_TIME = "repair_time_"
#: The built-in parameters that are times.
TIMES = ("scale", "mtbf", "start_age")
#: This key marks a sampled site whose draws belong in the posterior.
REPORTED = "reported"
#: A normal distribution holds 90% within this many standard deviations.
Z_90 = NormalDist().inv_cdf(0.95)
#: For each kind of number, the map from the real line on which a range stands for a normal prior.
LINKS: dict[str, Transform] = {
    "positive": ExpTransform(),
    "probability": SigmoidTransform(),
    "real": identity_transform,
}


def parameter_of(site: str) -> str:
    """Return the name that users know a built-in site by, such as "shape" for "fleet_log_shape"."""
    return re.sub("^(fleet_|typical_)?(log|logit)_", "", site)


def range_prior(ends: Tensor, kind: str) -> Distribution:
    """Return the prior that has this central 90% range, and is normal on the scale of its kind's link."""
    low, high = LINKS[kind].inv(ends)
    return _through_link((low + high) / 2, (high - low) / (2 * Z_90), kind)


def _through_link(mean: Tensor, sd: Tensor, kind: str) -> Distribution:
    normal = dist.Normal(mean, sd, validate_args=False)
    return (
        normal if kind == "real" else dist.TransformedDistribution(normal, [LINKS[kind]], validate_args=False)
    )


def split_priors(choices: Mapping[str, T]) -> tuple[dict[str, T], dict[str, T]]:
    """Return the priors of the life, and those of the repair time without their prefix."""
    life = {name: each for name, each in choices.items() if not name.startswith(REPAIR_TIME)}
    return life, {name.removeprefix(REPAIR_TIME): each for name, each in choices.items() if name not in life}


def as_distribution(name: str, prior: GivenPrior, kind: str) -> Distribution:
    """Check a user's prior for a "positive" number, a "probability" or a "real" number, and return it."""
    if isinstance(prior, Distribution):
        return _checked(name, prior, kind)
    try:
        low, high = map(float, prior)
    except (TypeError, ValueError):
        raise InputError(f"The prior of {name} must be a pair (low, high) or a distribution.") from None
    least, most = (-math.inf if kind == "real" else 0), (1 if kind == "probability" else math.inf)
    if not least < low < high < most:
        rule = f"{'0 < ' * (least == 0)}LOW < HIGH{' < 1' * (most == 1)}"
        raise InputError(f"--prior {name}={low:g}..{high:g}: give a range with {rule}.")
    return range_prior(torch.tensor([low, high], dtype=torch.float64, device="cpu"), kind)


def _checked(name: str, prior: Distribution, kind: str) -> Distribution:
    if not isinstance(prior, dist.Distribution):
        raise InputError(f"The prior of {name} must come from pyro.distributions, not torch.distributions.")
    if prior.batch_shape or prior.event_shape:
        raise InputError(f"The prior of {name} must be the distribution of a single number.")
    support = prior.support or constraints.real
    if support.is_discrete or kind not in (
        "real",
        kind_of(support),
        "positive" * (kind_of(support) != "real"),
    ):
        where = {
            "probability": " between 0 and 1, such as Beta",
            "positive": " above 0, such as LogNormal or Gamma",
        }
        raise InputError(f"The prior of {name} must be a continuous distribution{where.get(kind, '')}.")
    return prior


def kind_of(support: constraints.Constraint) -> str:
    """Return the narrowest kind of number that holds all of a distribution's support."""
    support = getattr(support, "base_constraint", support)
    low, high = (
        torch.as_tensor(getattr(support, end, default), device="cpu")
        for end, default in (("lower_bound", -math.inf), ("upper_bound", math.inf))
    )
    return "real" if low.min() < 0 else "probability" if high.max() <= 1 else "positive"


def moved(prior: T, like: Tensor) -> T:
    """Return a copy of a distribution with its tensors on the device, and in the dtype, of `like`."""
    result: Any = prior
    if isinstance(prior, Tensor):
        result = prior.to(like) if prior.is_floating_point() else prior.to(like.device)
    elif isinstance(prior, list):
        result = [moved(each, like) for each in prior]
    elif isinstance(prior, Distribution | Transform):
        result = copy.copy(prior)
        for key, each in vars(result).items():
            # A transform and its inverse refer to each other, and only the inverse needs the other.
            cached_inverse = (
                key == "_inv" and isinstance(prior, Transform) and not isinstance(prior, _InverseTransform)
            )
            vars(result)[key] = None if cached_inverse else moved(each, like)
    return result


def linked_normal(prior: Distribution, kind: str) -> tuple[float, float] | None:
    """Return a prior's mean and standard deviation on its link's scale, or None unless it is normal there."""
    normal = getattr(prior, "base_dist", None)
    if isinstance(normal, torch.distributions.Normal) and getattr(prior, "transforms", None) == [LINKS[kind]]:
        return float(normal.loc), float(normal.scale)
    return None


def linked_moments(prior: Distribution, kind: str) -> tuple[float, float]:
    """Return the mean and the standard deviation of any prior, on the log or log-odds scale."""
    if exact := linked_normal(prior, kind):
        return exact
    draws = _draws(prior)
    linked = draws.logit(1e-12) if kind == "probability" else draws.clamp(min=1e-300).log()
    return float(linked.mean()), float(linked.std())


def prior_range(prior: Distribution) -> list[float]:
    """Return the central 90% range of any prior."""
    return prior_quantiles(prior, [0.05, 0.95])


def prior_quantiles(prior: Distribution, shares: list[float]) -> list[float]:
    prior = moved(prior, ends := torch.tensor(shares, dtype=torch.float64, device="cpu"))
    is_link = any(linked_normal(prior, kind) for kind in LINKS)
    exact = is_link or isinstance(prior, Histogram | dist.HalfNormal)
    return (prior.icdf(ends) if exact else _draws(prior).quantile(ends)).tolist()


def _draws(prior: Distribution) -> Tensor:
    with seeded(0):
        return prior.sample((4000,)).double().cpu()


class ReplacePriors(Messenger):
    """A Pyro handler that gives sites the priors that a user chose, and marks the sites to report.

    A built-in site is the log or the log odds of a parameter, with times in units of `unit`. A user's prior
    is for the parameter itself, in the records' unit of time.

    Attributes:
        used: The prior of each parameter that was sampled, as a user would give it.
    """

    def __init__(
        self, given: Mapping[str, GivenPrior], unit: float, like: Tensor, prefix: str, built_in: bool
    ) -> None:
        super().__init__()
        self._built_in = built_in
        self._given, self._log_unit, self._like, self._prefix = dict(given), math.log(unit), like, prefix
        self._normals: dict[str, tuple[float, float] | None] = {}
        self.used: dict[str, Distribution] = {}

    def _pyro_sample(self, site: dict[str, Any]) -> None:
        if site["is_observed"] or site_is_subsample(site) or site["infer"].get(AUXILIARY):
            return
        name, own = site["name"], site["fn"]
        if not isinstance(own, Normal):
            site["infer"] = {**site["infer"], REPORTED: True}
            if name not in self.used:
                given = self._given.get(name)
                self.used[name] = own if given is None else self._checked(name, kind_of(own.support))
            if name in self._given:
                site["fn"] = moved(self.used[name], self._like).expand(own.shape()).to_event(own.event_dim)
            if self._built_in:  # `Fit.program` samples a spread at NAME_draw, and reports it at NAME
                _give(site, pyro.sample(f"{name}_draw", site["fn"], infer={AUXILIARY: True}))
        elif isinstance(own.given[0], float) and parameter_of(name) != name:
            # Any other site follows from the sites above it, or is a standard score.
            self._replace_linked(site)

    def _replace_linked(self, site: dict[str, Any]) -> None:
        name, own = parameter_of(site["name"]), site["fn"]
        kind = "probability" if "logit_" in site["name"] else "positive"
        shift = self._log_unit * (name in TIMES)
        if name not in self.used:
            mean, sd = torch.tensor([own.given[0] + shift, own.given[1]], dtype=torch.float64, device="cpu")
            self.used[name] = (
                self._checked(name, kind) if name in self._given else _through_link(mean, sd, kind)
            )
            self._normals[name] = linked_normal(self.used[name], kind)
        if name not in self._given:
            return
        if normal := self._normals[name]:
            site["fn"] = Normal(normal[0] - shift, normal[1]).expand(own.batch_shape)
        else:
            value = pyro.sample(
                f"{unlinked(site['name'])}_draw", moved(self.used[name], self._like), infer={AUXILIARY: True}
            )
            _give(site, (value.logit() if kind == "probability" else value.log()) - shift)

    def _checked(self, name: str, kind: str) -> Distribution:
        return as_distribution(self._prefix + name, self._given[name], kind)


def _give(site: dict[str, Any], value: Tensor) -> None:
    """Give a site a value that was sampled elsewhere, so that the site adds nothing to the density."""
    site.update(value=value, is_observed=True, fn=dist.Delta(value).mask(False))
