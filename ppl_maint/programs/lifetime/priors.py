"""The priors of a lifetime fit, and how a user replaces one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from statistics import NormalDist

import pyro.distributions as dist
import torch
from torch.distributions import Distribution, constraints

from ppl_maint.core.errors import InputError
from ppl_maint.core.torch_state import seeded
from ppl_maint.programs.lives.histogram import Histogram

#: A range that holds the value with probability 90%, or any distribution.
GivenPrior = tuple[float, float] | Distribution
#: What a user gives: that, or "pooled.yaml:QUESTION" for a distribution that `elicit` saved.
PriorChoice = GivenPrior | str

_SHARES = ("effectiveness", "location_share")
REPAIR_TIME = "repair_time_"
#: A normal distribution holds 90% within this many standard deviations.
Z_90 = NormalDist().inv_cdf(0.95)


@dataclass(frozen=True)
class NormalPrior:
    """A normal prior on the logarithm of a positive parameter, or on the log odds of a share."""

    mean: float
    sd: float


@dataclass(frozen=True)
class HalfNormalPrior:
    sd: float


Prior = NormalPrior | HalfNormalPrior | Distribution


def default_priors(typical_time: float, record_length: float) -> dict[str, Prior]:
    """Weak priors. Those that have a unit of time are centred on the records' own times."""
    return {
        "shape": NormalPrior(0.0, 1.0),
        "scale": NormalPrior(math.log(typical_time), 3.0),
        "mtbf": NormalPrior(math.log(typical_time), 3.0),
        "effectiveness": NormalPrior(0.0, 1.6),
        "location_share": NormalPrior(0.0, 1.6),
        "start_age": NormalPrior(math.log(record_length), 1.0),
        "since_repair_factor": NormalPrior(0.0, 1.0),
        "shape_spread": HalfNormalPrior(0.5),
        "scale_spread": HalfNormalPrior(1.5),
        "mtbf_spread": HalfNormalPrior(1.5),
        "effectiveness_spread": HalfNormalPrior(1.0),
        "start_age_spread": HalfNormalPrior(0.5),
    }


def is_share(name: str) -> bool:
    return name in _SHARES


def split_priors(choices: Mapping[str, GivenPrior]) -> tuple[dict[str, Prior], dict[str, Prior]]:
    """Check a user's priors, and return those of the life and those of the repair time."""
    known = list(default_priors(1.0, 1.0))
    known += [REPAIR_TIME + name for name in known if name.startswith(("shape", "scale"))]
    life: dict[str, Prior] = {}
    repair_time: dict[str, Prior] = {}
    for name, choice in choices.items():
        if name not in known:
            nearest = "".join(f" Did you mean {match}?" for match in get_close_matches(name, known, 1))
            raise InputError(
                f"--prior: there is no parameter {name!r}.{nearest} Use one of {', '.join(known)}."
            )
        kind = "probability" if is_share(name) else "positive"
        prior = checked(name, choice, kind) if isinstance(choice, Distribution) else _from_range(name, choice)
        (repair_time if name.startswith(REPAIR_TIME) else life)[name.removeprefix(REPAIR_TIME)] = prior
    return life, repair_time


def _from_range(name: str, limits: tuple[float, float]) -> NormalPrior:
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        raise InputError(f"The prior of {name} must be a pair (low, high) or a distribution.") from None
    if not 0 < low < high < (1 if is_share(name) else math.inf):
        ceiling = " < 1" if is_share(name) else ""
        raise InputError(f"--prior {name}={low:g}..{high:g}: give a range with 0 < LOW < HIGH{ceiling}.")
    low, high = (math.log(x / (1 - x) if is_share(name) else x) for x in (low, high))
    return NormalPrior((low + high) / 2, (high - low) / (2 * Z_90))


def checked(name: str, prior: Distribution, kind: str) -> Distribution:
    """A user's prior for a "positive" number, a "probability" or a "real" one."""
    if not isinstance(prior, dist.Distribution):
        raise InputError(f"The prior of {name} must come from pyro.distributions, not torch.distributions.")
    if prior.batch_shape or prior.event_shape:
        raise InputError(f"The prior of {name} must be the distribution of a single number.")
    support = prior.support or constraints.real
    low, high = getattr(support, "lower_bound", -math.inf), getattr(support, "upper_bound", math.inf)
    if support.is_discrete or (kind != "real" and low < 0) or (kind == "probability" and high > 1):
        where = {
            "probability": " between 0 and 1, such as Beta",
            "positive": " above 0, such as LogNormal or Gamma",
        }
        raise InputError(f"The prior of {name} must be a continuous distribution{where.get(kind, '')}.")
    return prior


def as_normal(name: str, prior: Prior) -> NormalPrior:
    """The mean and standard deviation of any prior, on the log or log-odds scale."""
    if isinstance(prior, NormalPrior):
        return prior
    draws = _draws(prior)
    linked = draws.logit(1e-12) if is_share(name) else draws.clamp(min=1e-300).log()
    return NormalPrior(float(linked.mean()), float(linked.std()))


def prior_range(name: str, prior: Prior) -> list[float]:
    """The central 90% range of any prior."""
    ends = torch.tensor([0.05, 0.95], dtype=torch.float64)
    if isinstance(prior, NormalPrior):
        linked = prior.mean + prior.sd * torch.special.ndtri(ends)
        return (linked.sigmoid() if is_share(name) else linked.exp()).tolist()
    if isinstance(prior, HalfNormalPrior):
        return (prior.sd * torch.special.ndtri((1 + ends) / 2)).tolist()
    if isinstance(prior, Histogram):
        return prior.icdf(ends).tolist()
    return _draws(prior).quantile(ends).tolist()


def _draws(prior: HalfNormalPrior | Distribution) -> torch.Tensor:
    with seeded(0):
        return (
            (dist.HalfNormal(prior.sd) if isinstance(prior, HalfNormalPrior) else prior)
            .sample((4000,))
            .double()
            .cpu()
        )
