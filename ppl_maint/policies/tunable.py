"""A policy whose parameters are left to be found by simulation."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from ppl_maint.core.errors import InputError
from ppl_maint.policies.belief import Policy, misfit

_STEPS = 40


class Tune:
    """Stands for `make(**values)`, with the values that cost least. Give it to `compare` as a policy.

    Args:
        make: Returns a policy.
        ranges: For each argument of `make`, a tuple (low, high) or a list of the values to choose from, in
            order. A range is searched in 40 steps, or in whole numbers if both its ends are.
    """

    def __init__(self, make: Callable[..., Policy], /, **ranges: tuple[float, float] | Sequence[Any]) -> None:
        if not callable(make) or not ranges:
            raise InputError(
                "Tune takes a function that makes a policy, and a range for at least one argument."
            )
        if fault := misfit(make, **ranges):
            raise InputError(f"The ranges given to Tune must be the arguments of its function: {fault}.")
        self.make = make
        self.choices: Mapping[str, list[Any]] = {name: _choices(name, each) for name, each in ranges.items()}

    def __repr__(self) -> str:
        choices = "".join(f", {name}={values!r}" for name, values in self.choices.items())
        return f"Tune({getattr(self.make, '__qualname__', type(self.make).__name__)}{choices})"


def _choices(name: str, given: object) -> list[Any]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, list | range) and len(given):
        return list(given)
    if isinstance(given, tuple) and len(given) == 2 and all(isinstance(end, Real) for end in given):
        low, high = given
        if -math.inf < low < high < math.inf:
            values = np.linspace(low, high, _STEPS + 1)
            if all(isinstance(end, Integral) for end in given):
                return np.unique(values.round().astype(int)).tolist()
            return [float(f"{value:.10g}") for value in values]
    raise InputError(f"To tune {name}, give a tuple (low, high) or a list of values, not {given!r}.")
