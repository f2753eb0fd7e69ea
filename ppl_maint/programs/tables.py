"""Tables of probabilities in which a zero stays a zero, and the numbers that fill them."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import ClassVar

import torch
from pyro.distributions import TorchDistribution, constraints
from torch import Tensor

from ppl_maint.plant.spec import PlantSpec

_NO_SHAPE = torch.Size()


class Values:
    """A plant's parameters as tensors, by path.

    `given` replaces the plant's values of some parameters, by name, and may have batch dimensions.
    """

    def __init__(
        self, plant: PlantSpec, given: Mapping[str, Tensor], device: torch.device | str, dtype: torch.dtype
    ) -> None:
        self._plant, self._parameters, self._given = plant, plant.parameters, given
        self._tables: dict[str, Tensor] = {}
        self.lives, self.device, self.dtype = plant._lives, device, dtype

    def __getitem__(self, path: str) -> Tensor:
        parameter = self._parameters[path]
        return self._given[parameter.name] if parameter.name in self._given else self.tensor(parameter.value)

    def table(self, key: str, build: Callable[["Values"], Tensor]) -> Tensor:
        """Return a table that is built from these values, and only once for each key."""
        if key not in self._tables:
            self._tables[key] = build(self)
        return self._tables[key]

    @cached_property
    def spread(self) -> "Values":
        """These values with one more batch dimension, last and of size 1, as for a row of ages."""
        rows = {each.name for each in self._parameters.values() if each.kind in ("row", "curve")}
        given = {name: each.unsqueeze(-2 if name in rows else -1) for name, each in self._given.items()}
        return Values(self._plant, given, self.device, self.dtype)

    def tensor(self, numbers: object) -> Tensor:
        return torch.tensor(numbers, dtype=self.dtype, device=self.device)

    def eye(self, size: int) -> Tensor:
        return torch.eye(size, dtype=self.dtype, device=self.device)

    def row(self, path: str) -> Tensor:
        """Return a row of probabilities. A single probability p gives the row (p, 1 - p)."""
        value = self[path]
        return value if self._parameters[path].kind == "row" else torch.stack([value, 1 - value], -1)


def stacked(parts: Iterable[Tensor], dimension: int) -> Tensor:
    """Return the tensors broadcast against each other and stacked."""
    return torch.stack(torch.broadcast_tensors(*parts), dimension)


def pick(table: Tensor, index: Tensor | int, trailing: int = 0) -> Tensor:
    """Index the dimension before the last `trailing` ones. The index broadcasts against the earlier ones."""
    batch = table.shape[: table.dim() - 1 - trailing]
    grids = (
        torch.arange(size, device=table.device).reshape(size, *(1,) * (len(batch) - 1 - place))
        for place, size in enumerate(batch)
    )
    return table[(*grids, index)]


def log_or(probabilities: Tensor, log_zero: float) -> Tensor:
    """Return the logarithm of probabilities. A zero gives `log_zero`, and has no gradient."""
    positive = probabilities > 0
    return probabilities.where(positive, 1.0).log().where(positive, log_zero)


class Discrete(TorchDistribution):
    """A categorical distribution that keeps impossible values impossible. Torch's gives them a log of -36."""

    arg_constraints: ClassVar[dict] = {}
    has_enumerate_support = True

    def __init__(self, probs: Tensor) -> None:
        self.probs = probs
        super().__init__(probs.shape[:-1], validate_args=False)

    @constraints.dependent_property(is_discrete=True, event_dim=0)
    def support(self) -> constraints.Constraint:
        return constraints.integer_interval(0, self.probs.shape[-1] - 1)

    def expand(self, batch_shape: torch.Size, _instance: None = None) -> "Discrete":
        return Discrete(self.probs.expand(*batch_shape, -1))

    def prob(self, value: Tensor) -> Tensor:
        return pick(self.probs, value)

    def log_prob(self, value: Tensor) -> Tensor:
        return log_or(self.prob(value), -math.inf)

    def sample(self, sample_shape: torch.Size = _NO_SHAPE) -> Tensor:
        return self.icdf(self.probs.new_empty(self._extended_shape(sample_shape)).uniform_())

    def icdf(self, value: Tensor) -> Tensor:
        reached = self.probs.cumsum(-1)
        return (value[..., None] * reached[..., -1:] >= reached[..., :-1]).sum(-1)

    def enumerate_support(self, expand: bool = True) -> Tensor:
        values = torch.arange(self.probs.shape[-1], device=self.probs.device)
        values = values.reshape(-1, *(1,) * len(self.batch_shape))
        return values.expand(-1, *self.batch_shape) if expand else values
