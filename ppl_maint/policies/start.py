"""The belief at the end of a history, from which a simulation or a plan goes on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

#: The turn of period 0 whose random numbers choose where each run begins.
_TURN = 3


class Today(NamedTuple):
    """Where some runs begin: every part's carried state, its node's state and its age, each (run,)."""

    carried: dict[str, NDArray[np.intp]]
    states: dict[str, NDArray[np.intp]]
    ages: dict[str, NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Start:
    """The belief about one unit after the last period of its history, and after that period's work.

    Attributes:
        time: The time from the history's period 0 to its last period.
        clusters: The joint probabilities of each cluster of parts, (draw, state, state, ...), by their names.
        shown: The node's state that each carried state of a part stands for.
        ages: The age of a part in each of its carried states.
        since: The time that each part has run since its last known renewal.
        spent: What the history has spent of the present budget.
    """

    time: float
    clusters: Mapping[tuple[str, ...], NDArray[np.float64]]
    shown: Mapping[str, NDArray[np.intp]]
    ages: Mapping[str, NDArray[np.float64]]
    since: Mapping[str, float]
    spent: float = 0.0

    def sample(self, draw: NDArray[np.intp], uniform: Callable[[int, int, Tensor, int], Tensor]) -> Today:
        """Return a state of every part for each run, from the belief under that run's draw."""
        numbers = uniform(0, len(self.clusters), torch.zeros((), dtype=torch.float64), _TURN).numpy()
        carried: dict[str, NDArray[np.intp]] = {}
        for (names, joint), column in zip(self.clusters.items(), numbers.T, strict=True):
            reached, flat = joint.reshape(len(joint), -1).cumsum(1), np.zeros(len(draw), np.intp)
            for each in np.unique(draw):
                row, own = reached[each % len(reached)], draw == each
                flat[own] = row[:-1].searchsorted(column[own] * row[-1], "right")
            carried |= dict(zip(names, np.unravel_index(flat, joint.shape[1:]), strict=True))
        states = {name: self.shown[name][each] for name, each in carried.items()}
        return Today(carried, states, {name: self.ages[name][each] for name, each in carried.items()})

    def marginal(self, name: str) -> NDArray[np.float64]:
        """Return the probability of each of a part's carried states, over all the draws."""
        names, joint = next((names, joint) for names, joint in self.clusters.items() if name in names)
        shares = np.moveaxis(joint, 1 + names.index(name), 0).reshape(len(self.shown[name]), -1).sum(1)
        return shares / shares.sum()

    def given_age(self, name: str, age: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the probability of each of a part's own states, given its age in each run, (run, state)."""
        states = np.eye(self.shown[name][-1] + 1)[self.shown[name]]
        shares = (self.marginal(name) * (self.ages[name] == age[:, None])) @ states
        return shares / shares.sum(1, keepdims=True)
