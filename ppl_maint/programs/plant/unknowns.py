"""The priors of a plant's unknown parameters, as Pyro sites."""

from collections.abc import Mapping

import numpy as np
import pyro
import pyro.distributions as dist
import torch
from torch import Tensor
from torch.distributions import Distribution, ExpTransform, SigmoidTransform, identity_transform

from ppl_maint.core.torch_state import seeded
from ppl_maint.plant.draws import count_draws
from ppl_maint.plant.parameters import Parameter
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.programs.lifetime.priors import Z_90
from ppl_maint.programs.lives.histogram import Histogram

#: For each kind of number, the map from the real line on which its prior is normal.
_LINKS = {"positive": ExpTransform(), "probability": SigmoidTransform(), "real": identity_transform}


def prior_of(parameter: Parameter, device: torch.device | str, dtype: torch.dtype) -> Distribution:
    """For a row, the prior of its entries that may be above zero."""
    if parameter.kind == "row":
        counts = [count for count in parameter.prior or () if count]
        return dist.Dirichlet(torch.tensor(counts, device=device, dtype=dtype), validate_args=False)
    if bins := parameter.bins:
        return Histogram(bins.edges, bins.shares, like=torch.zeros((), device=device, dtype=dtype))
    link = _LINKS[parameter.kind]
    low, high = link.inv(torch.tensor(parameter.prior, device=device, dtype=dtype))
    normal = dist.Normal((low + high) / 2, (high - low) / (2 * Z_90), validate_args=False)
    return (
        normal
        if parameter.kind == "real"
        else dist.TransformedDistribution(normal, [link], validate_args=False)
    )


def sample_unknowns(
    plant: PlantSpec,
    device: torch.device | str,
    dtype: torch.dtype,
    priors: Mapping[str, Distribution] | None = None,
) -> dict[str, Tensor]:
    """Sample each unknown at a site of its name, from its prior in the plant unless `priors` has another."""
    values = {}
    for name, parameter in plant.unknowns.items():
        value = pyro.sample(name, (priors or {}).get(name) or prior_of(parameter, device, dtype))
        value = value.to(device, dtype)
        if parameter.kind == "row":
            free = [place for place, count in enumerate(parameter.prior or ()) if count]
            value = value @ torch.eye(len(parameter.labels), device=device, dtype=dtype)[free]
        values[name] = value
    return values


def prior_draws(
    plant: PlantSpec, count: int, seed: int, priors: Mapping[str, Distribution] | None = None
) -> dict[str, Tensor]:
    """(draw, ...) for each unknown, on the CPU so that a seed gives the same draws for every device."""
    with seeded(seed), pyro.poutine.block(), pyro.plate("draw", count):
        return sample_unknowns(plant, "cpu", torch.float64, priors)


def plant_draws(plant: PlantSpec, count: int, seed: int) -> dict[str, Tensor]:
    """At most `count` of the plant's own draws, evenly thinned, or else that many from its priors."""
    if not plant.draws:
        return prior_draws(plant, count, seed)
    length = count_draws(plant.draws)
    keep = np.linspace(0, length - 1, min(count, length)).astype(int)
    return {name: torch.from_numpy(values[keep]) for name, values in plant.draws.items()}
