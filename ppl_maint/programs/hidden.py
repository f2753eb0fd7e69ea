"""What a Pyro program uses to state hidden discrete sites, for `engine/filtering/sum_out.py` to sum out."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar, TypeAlias

import pyro
import pyro.distributions as dist
import torch
from torch import Tensor

#: Runs a program with its hidden sites summed out, and returns its result and those sites' posteriors.
SumOut: TypeAlias = Callable[[Callable[[], Any]], tuple[Any, dict[str, Tensor]]]


class MarkovChain(dist.TorchDistribution):
    """A hidden state in each period. It is sampled in a plate of periods and, right of that, one of items.

    `initial` is (state,) and `transition` is (from, to). The log probability of a path has a term for each
    period, given the period before.
    """

    arg_constraints: ClassVar[dict] = {}
    has_enumerate_support = True

    def __init__(self, initial: Tensor, transition: Tensor, batch_shape: tuple[int, ...] = ()) -> None:
        self.initial, self.transition = initial, transition
        super().__init__(torch.Size(batch_shape), validate_args=False)

    def expand(self, batch_shape: torch.Size, _instance: None = None) -> "MarkovChain":
        return MarkovChain(self.initial, self.transition, batch_shape)

    def enumerate_support(self, expand: bool = False) -> Tensor:
        return torch.arange(len(self.initial), device=self.initial.device).reshape(-1, 1, 1)

    def sample(self, sample_shape: tuple[int, ...] = ()) -> Tensor:
        periods, items = self.batch_shape
        path = [dist.Categorical(self.initial).sample((*sample_shape, items))]
        while len(path) < periods:
            path.append(dist.Categorical(self.transition[path[-1]]).sample())
        return torch.stack(path, -2)

    def log_prob(self, value: Tensor) -> Tensor:
        moves = self.transition[value[..., :-1, :], value[..., 1:, :]]
        return torch.cat([self.initial[value[..., :1, :]], moves], -2).log()


def hidden(name: str, distribution: dist.TorchDistribution) -> Tensor:
    """Sample a discrete site that is to be enumerated."""
    return pyro.sample(name, distribution, infer={"enumerate": "parallel"})


def in_state(table: Tensor, state: Tensor) -> Tensor:
    """Return the entries of a table, (state, item), for each item's state, or all if enumerated."""
    return table if state.dim() > 1 else table.gather(0, state[None])[0]


def log_linear_factor(name: str, *pairs: tuple[Tensor, Tensor]) -> None:
    """Add a factor whose log is a sum of products, each of a term by state and a term by item."""
    by_state, by_item = zip(*pairs, strict=True)
    likelihood = LogLinear(torch.stack(by_state), torch.stack(by_item, 1))
    pyro.sample(name, likelihood, obs=likelihood.by_item.new_zeros(()))


class LogLinear(dist.TorchDistribution):
    """The factor of `log_linear_factor`. It is kept in two halves, so that no large table need be made.

    `by_state` is (term, ...) in the shape of the states, and `by_item` is (period, term, item).
    """

    arg_constraints: ClassVar[dict] = {}
    support = dist.constraints.real

    def __init__(self, by_state: Tensor, by_item: Tensor) -> None:
        self.by_state, self.by_item = by_state, by_item
        super().__init__(by_item[:, 0].shape, validate_args=False)

    def expand(self, batch_shape: torch.Size, _instance: None = None) -> "LogLinear":
        return self  # it already fills its plates

    def log_prob(self, value: Tensor) -> Tensor:
        return (self.by_state.movedim(0, -1) * self.by_item.mT).sum(-1)

    def by_period(self) -> Iterator[Tensor]:
        """Yield the log factor of each period, (state, item), if the states are enumerated."""
        by_state = self.by_state.flatten(1).T
        return (by_state @ terms for terms in self.by_item.unbind())
