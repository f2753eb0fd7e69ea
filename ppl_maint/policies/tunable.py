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
    """A policy with parameters for `compare` to tune. Give it to `compare` in place of a policy.

    `compare` searches for the values at which `make(**values)` costs least. It searches on runs of their own,
    and then scores the tuned policy on the same runs as the other policies.

    Args:
        make: A function that takes the parameters by name, and returns a policy.
        **ranges: For each parameter to tune, a tuple (low, high), or a list of the values to choose from, in
            order. A tuple is searched in 40 even steps, which are rounded to whole numbers if both its ends
            are integers.

    Example:
        >>> def at_age(limit):
        ...     return lambda belief: ppl_maint.Actions(replace={"unit_1": belief.age("unit_1") >= limit})
        >>> tuned = ppl_maint.Tune(at_age, limit=[2, 4])
        >>> compared = ppl_maint.compare("2-out-of-4", {"tuned": tuned}, periods=5, runs=20)
        >>> compared.summary()["policy"].tolist()
        ['tuned']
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
