"""The priors of a plant's unknown parameters, as Pyro sites."""

from collections.abc import Mapping

import numpy as np
import pyro
import pyro.distributions as dist
import torch
from torch import Tensor
from torch.distributions import Distribution

from ppl_maint.core.torch_state import seeded
from ppl_maint.plant.draws import count_draws
from ppl_maint.plant.parameters import Parameter
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.lifetime.priors import Z_90, moved, range_prior
from ppl_maint.programs.lives.histogram import Histogram


def prior_of(parameter: Parameter, device: torch.device | str, dtype: torch.dtype) -> Distribution:
    """Return an unknown's prior.

    For a row, it is the prior of the entries that may be above zero. For a curve, it is the prior of one
    standard normal number, which moves the whole curve up or down within its band.
    """
    if parameter.kind == "row":
        counts = [count for count in parameter.prior or () if count]
        return dist.Dirichlet(torch.tensor(counts, device=device, dtype=dtype), validate_args=False)
    if bins := parameter.bins:
        return Histogram(bins.edges, bins.shares, like=torch.zeros((), device=device, dtype=dtype))
    if parameter.kind == "curve":
        return dist.Normal(*torch.tensor([0.0, 1.0], device=device, dtype=dtype), validate_args=False)
    return range_prior(torch.tensor(parameter.prior, device=device, dtype=dtype), parameter.kind)


def sample_unknowns(
    plant: PlantSpec,
    device: torch.device | str,
    dtype: torch.dtype,
    priors: Mapping[str, Distribution] | None = None,
) -> dict[str, Tensor]:
    """Sample each unknown at a site of its name, from its prior in the plant unless `priors` has another.

    An unknown that a user's own model gives follows from that model's sites.
    """
    like = torch.zeros((), device=device, dtype=dtype)
    modelled = {name: value for model in plant._models for name, value in model.sample(like).items()}
    return _with_others(plant, modelled, like, priors or {})


def _with_others(
    plant: PlantSpec, modelled: Mapping[str, Tensor], like: Tensor, priors: Mapping[str, Distribution]
) -> dict[str, Tensor]:
    values = {}
    for name, parameter in plant.unknowns.items():
        if name in modelled:
            values[name] = modelled[name]
            continue
        prior = moved(priors[name], like) if name in priors else prior_of(parameter, like.device, like.dtype)
        value = pyro.sample(name, prior).to(like)
        if parameter.kind == "row":
            free = [place for place, count in enumerate(parameter.prior or ()) if count]
            value = value @ torch.eye(len(parameter.labels), device=like.device, dtype=like.dtype)[free]
        elif parameter.kind == "curve":
            low, high = like.new_tensor(parameter.prior).log().chunk(2)
            value = low.lerp(high, (value[..., None] / Z_90 + 1) / 2).cummax(-1).values.exp()
        values[name] = value
    return values


def prior_draws(
    plant: PlantSpec, count: int, seed: int, priors: Mapping[str, Distribution] | None = None
) -> dict[str, Tensor]:
    """Return draws, (draw, ...), of each unknown. They are made on the CPU, so the device changes none."""
    with seeded(seed), pyro.poutine.block():
        modelled = {name: values for model in plant._models for name, values in model.draws(count).items()}
        with pyro.plate("draw", count):
            return _with_others(
                plant, modelled, torch.zeros((), device="cpu", dtype=torch.float64), priors or {}
            )


def plant_draws(plant: PlantSpec, count: int, seed: int) -> dict[str, Tensor]:
    """Return at most `count` of the plant's draws, evenly thinned, or else `count` draws from its priors."""
    if not plant.draws:
        return prior_draws(plant, count, seed)
    length = count_draws(plant.draws)
    keep = np.linspace(0, length - 1, min(count, length)).astype(int)
    return {name: torch.from_numpy(values[keep]) for name, values in plant.draws.items()}
