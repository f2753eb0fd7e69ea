"""The values of Open-PSA expressions. Each is an array of one number, or of one for each draw."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ppl_maint.records.tables.xml_file import Element
from ppl_maint.risk.trees import weibull
from ppl_maint.risk.trees.model import inputs_first


class Function(NamedTuple):
    """An Open-PSA function or random deviate.

    `takes` is its number of arguments, or None for one or more. `valid` tests the arguments, and `needs`
    states that test in words.
    """

    takes: int | None
    value: Callable[..., Any]
    valid: Callable[..., Any] = lambda *arguments: True
    needs: str = ""


def _folding(operation: Callable[[Any, Any], Any]) -> Function:
    return Function(None, lambda *arguments: reduce(operation, arguments))


def _repairable(on_demand: NDArray, rate: NDArray, repair: NDArray, time: NDArray) -> NDArray:
    settled = (rate + repair) * time
    return on_demand * np.exp(-settled) + rate * time * special.exprel(-settled)


def _lognormal(share: NDArray, mean: NDArray, factor: NDArray, level: NDArray) -> NDArray:
    spread = np.log(factor) / special.ndtri(level)
    return mean * np.exp(spread * special.ndtri(share) - spread**2 / 2)


FUNCTIONS = {
    "exponential": Function(
        2,
        lambda rate, time: -np.expm1(-rate * time),
        lambda rate, time: (rate >= 0) & (time >= 0),
        "a rate and a time, neither negative",
    ),
    "GLM": Function(
        4,
        _repairable,
        lambda demand, rate, repair, time: (
            (demand >= 0) & (demand <= 1) & (rate >= 0) & (repair >= 0) & (time >= 0)
        ),
        "a probability on demand, a failure rate, a repair rate and a time, none negative",
    ),
    "Weibull": Function(
        4,
        lambda scale, shape, shift, time: -np.expm1(-weibull.cumulative_hazard(time - shift, shape, scale)),
        lambda scale, shape, shift, time: (scale > 0) & (shape > 0) & (time >= 0),
        "a scale and a shape above 0, a time shift, and a time that is not negative",
    ),
    "add": _folding(np.add),
    "sub": _folding(np.subtract),
    "mul": _folding(np.multiply),
    "div": _folding(np.divide),
    "min": _folding(np.minimum),
    "max": _folding(np.maximum),
    "mean": Function(None, lambda *arguments: sum(arguments) / len(arguments)),
    "pow": Function(2, np.power),
    "neg": Function(1, np.negative),
    "pi": Function(0, lambda: np.array([np.pi])),
    **{name: Function(1, getattr(np, name)) for name in ("abs", "exp", "log", "log10", "sqrt")},
}
#: The random deviates. Each `value` is a quantile function, whose first argument is the cumulative
#: probability.
DEVIATES = {
    "uniform-deviate": Function(
        2,
        lambda share, low, high: low + share * (high - low),
        lambda low, high: low <= high,
        "its lower bound first",
    ),
    "normal-deviate": Function(
        2,
        lambda share, mean, sd: mean + sd * special.ndtri(share),
        lambda mean, sd: sd >= 0,
        "a mean, and a standard deviation that is not negative",
    ),
    "lognormal-deviate": Function(
        3,
        _lognormal,
        lambda mean, factor, level: (mean > 0) & (factor >= 1) & (level > 0.5) & (level < 1),
        "a mean above 0, an error factor of at least 1, and a confidence level between 0.5 and 1",
    ),
    "gamma-deviate": Function(
        2,
        lambda share, shape, scale: scale * special.gammaincinv(shape, share),
        lambda shape, scale: (shape > 0) & (scale > 0),
        "a shape and a scale above 0",
    ),
    "beta-deviate": Function(
        2,
        lambda share, alpha, beta: special.betaincinv(alpha, beta, share),
        lambda alpha, beta: (alpha > 0) & (beta > 0),
        "two shapes above 0",
    ),
}


def number(element: Element, attribute: str, whole: bool = False) -> float:
    """Return an element's attribute as a finite number, or refuse the element."""
    text = element.attributes[attribute]
    try:
        value = math.nan if "_" in text else float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (whole and not value.is_integer()):
        kind = "a whole number" if whole else "a number such as 0.001 or 1e-3"
        element.refuse(f"the {attribute} of <{element.tag}> must be {kind}, not {text[:80]!r}.")
    return value


def truth(element: Element) -> bool:
    """Return an element's `value` as true or false, or refuse the element."""
    if (text := element.attributes["value"].strip().lower()) not in ("true", "false", "1", "0"):
        element.refuse(f"the value of <{element.tag}> must be true or false, not {text[:80]!r}.")
    return text in ("true", "1")


class Expressions:
    """An evaluator of expressions. Each element is worked out once, so a parameter's uses share its draws."""

    def __init__(
        self, arguments: Callable[[Element], list[Element]], mission_time: float | None, draws: int, seed: int
    ) -> None:
        self._arguments, self._time, self._draws = arguments, mission_time, draws
        self._rng = np.random.default_rng(seed)
        self._values: dict[Element, NDArray] = {}
        self.timed = False

    def value(self, expression: Element) -> NDArray:
        """Return an expression's value, as an array of one number or of one for each draw."""
        values = self._values
        for each in inputs_first([expression], lambda each: [] if each in values else self._arguments(each)):
            if each not in values:
                values[each] = self._work_out(each, [values[one] for one in self._arguments(each)])
        return values[expression]

    def independent(self, expressions: Mapping[str, Element]) -> frozenset[str]:
        """Return the names of the expressions that share no deviate with another.

        Every expression must already have been evaluated by `value`.
        """
        users: dict[Element, str] = {}
        sharing: set[str] = set()
        for name, expression in expressions.items():
            waiting = [expression]
            while waiting:
                if len(self._values[each := waiting.pop()]) == 1:
                    continue
                if each not in users:
                    users[each] = name
                    waiting += self._arguments(each)
                elif users[each] != name:
                    sharing |= {name, users[each]}
        return frozenset(expressions) - sharing

    def _work_out(self, element: Element, arguments: list[NDArray]) -> NDArray:
        tag = element.tag
        if tag == "parameter":
            return arguments[0]
        if tag in ("float", "int", "bool"):
            return np.array(
                [truth(element) if tag == "bool" else number(element, "value", tag == "int")], float
            )
        if tag == "system-mission-time":
            if self._time is None:
                element.refuse("<system-mission-time> has no value. Give --mission-time, in hours.")
            self.timed = True
            return np.array([self._time], float)
        function = FUNCTIONS.get(tag) or DEVIATES[tag]
        if not np.all(valid := function.valid(*arguments)):
            element.refuse(f"<{tag}> needs {function.needs}{', in every draw' * (np.size(valid) > 1)}.")
        if tag in DEVIATES:  # a Latin hypercube: one draw in each slice of equal probability
            shares = (self._rng.permutation(self._draws) + self._rng.random(self._draws)) / self._draws
            arguments = [shares, *arguments]
        with np.errstate(all="ignore"):
            value = function.value(*arguments)
        if not np.isfinite(value).all():
            element.refuse(f"<{tag}> does not give a finite number. Check its arguments.")
        return value
