"""A user's Pyro function: what it samples, running it at given draws, and saying why it cannot work."""

import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyro
import torch
from pyro import poutine
from pyro.poutine.util import site_is_subsample
from torch import Tensor

from ppl_maint.core.errors import InputError, PplMaintError
from ppl_maint.core.own_code import line_of, summary_of
from ppl_maint.core.torch_state import seeded, tensor_defaults

#: ArviZ needs these names for its dimensions, and netCDF cannot hold the others.
_RESERVED = re.compile(r"^(chain|draw|group|fleet|series|run)$|[/#]|^\W|\s$")
#: Signs in an error from torch, and what they mean for the author of a model.
_REMEDIES = {
    "control flow|Boolean value of Tensor": "It branches on a sampled value or on an age, so it cannot be "
    "run for many draws at once. Use torch.where in place of `if`, and torch.minimum in place of `min`.",
    r"\.item\(\)|Python scalar|numpy|data pointer": "It turns a tensor into a plain number or a NumPy "
    "array, which loses the gradient. Use torch's functions, such as torch.exp, in place of those of math "
    "and NumPy, and torch.stack in place of torch.tensor.",
    "inplace|in-place": "It writes a sampled value into a tensor, so it cannot be run for many draws at "
    "once. Use torch.stack or torch.where. Rates can also be a plain list, or a mapping from state to state.",
    "derivative for": "It uses a function that torch cannot differentiate in that argument, such as the "
    "incomplete gamma function in its shape. Fix that parameter, or take a similar family, such as Weibull.",
    "object is not callable": "It calls something that is no function. A prior must come from "
    "pyro.distributions, and `cumulative_hazard` must be a function of age.",
    "randomness": "It draws random numbers outside pyro.sample. Sample every unknown with pyro.sample.",
    "must match the size|Shape mismatch|broadcast": "Its shapes do not fit. A parameter is one number, or is "
    'sampled in pyro.plate("group", len(groups)). Ages have one column for each group.',
}


class OwnModel:
    """A user's function that samples some parameters and returns an instance of one of the classes `returns`.

    The function is given the names of the groups, unless it takes no argument.

    Attributes:
        returns: The class that it does return.
        sampled: The sites that are sampled from a prior.
        shapes: The shape of each of those sites, and of each site that the function derives from them.
    """

    def __init__(
        self, function: Callable[..., Any], groups: tuple[str, ...], like: Tensor, returns: tuple[type, ...]
    ) -> None:
        self.function, self.groups, self.like = function, groups, like
        self.name = model_name(function)
        with self.explaining():
            self._arguments = (groups,) if _takes_groups(function) else ()
            with seeded(0):
                trace = poutine.trace(self).get_trace()
        if not isinstance(result := trace.nodes["_RETURN"]["value"], returns):
            found = "nothing" if result is None else f"a {type(result).__name__}"
            raise self.refusal(
                f"It returns {found}. End it with `return ppl_maint.{returns[0].__name__}(...)`."
            )
        self.returns = next(kind for kind in returns if isinstance(result, kind))
        sites = {name: site for name, site in trace.nodes.items() if self._is_parameter(site)}
        self.sampled = tuple(name for name, site in sites.items() if not site["is_observed"])
        self.shapes = {name: tuple(site["value"].shape) for name, site in sites.items()}

    def __call__(self) -> Any:
        with tensor_defaults(self.like):
            return self.function(*self._arguments)

    def _is_parameter(self, site: Mapping[str, Any]) -> bool:
        name = site["name"]
        if site["type"] == "param":
            raise self.refusal(
                f"{name!r} is a pyro.param, which has no posterior. Give it a prior with pyro.sample."
            )
        if site["type"] != "sample":
            return False
        if site_is_subsample(site):
            if len(site["value"]) < site["fn"].size:
                raise self.refusal(f"Its plate {name!r} takes a subsample. Leave out `subsample_size`.")
            return False
        if site["is_observed"]:
            if not is_derived(site):
                return False  # further evidence, such as a pyro.factor
        elif site["fn"].support.is_discrete:
            raise self.refusal(
                f"{name!r} is discrete, and the sampler needs continuous parameters. Sum it out: for a "
                "mixture, sample the shares, and add up the survival functions."
            )
        if _RESERVED.search(name):
            raise self.refusal(f"ArviZ cannot use {name!r} as the name of a parameter. Rename that site.")
        return True

    def prior_draws(self, count: int, seed: int = 0) -> dict[str, Tensor]:
        """Return draws, (draw, ...), of every site in `shapes`."""
        with seeded(seed), self.explaining(), pyro.validation_enabled(False), torch.no_grad():
            traces = [poutine.trace(self).get_trace().nodes for _ in range(count)]
        if any(trace.keys() != traces[0].keys() for trace in traces):
            raise self.refusal(next(iter(_REMEDIES.values())))
        return {name: torch.stack([trace[name]["value"] for trace in traces]) for name in self.shapes}

    def at(self, draw: Mapping[str, Tensor]) -> Any:
        """Return what the function returns when its sampled sites have the values of one draw."""
        with poutine.block(), pyro.validation_enabled(False):
            return poutine.condition(self, {name: draw[name] for name in self.sampled})()

    def refusal(self, reason: str) -> InputError:
        return InputError(f"The model {self.name} cannot be used. {reason}")

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn an error in the user's code into a message with its line, and with any known remedy."""
        try:
            yield
        except (PplMaintError, MemoryError):
            raise
        except Exception as error:  # a user's code may raise anything
            while type(error.__cause__) is type(error) and error.__cause__:  # Pyro adds a table of shapes
                error = error.__cause__
            text = summary_of(error)
            remedy = next((words for sign, words in _REMEDIES.items() if re.search(sign, text)), None)
            function = inspect.unwrap(getattr(self.function, "func", self.function))
            where = line_of(error, getattr(getattr(function, "__code__", None), "co_filename", None))
            reason = remedy.replace(". ", f"{where}. ", 1) if remedy else f"It fails{where} with {text}"
            raise self.refusal(reason) from error


def model_name(function: Callable[..., Any]) -> str:
    function = getattr(function, "func", function)  # a partial
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def is_derived(site: Mapping[str, Any]) -> bool:
    """Whether a site only records a value, as pyro.deterministic and Pyro's reparameterisers do."""
    return (
        isinstance(getattr(site["fn"], "base_dist", None), pyro.distributions.Delta) and site["is_observed"]
    )


def described(draw: Mapping[str, Tensor]) -> str:
    """Return a few of a draw's values, for a message."""
    single = {name: float(value) for name, value in draw.items() if math.prod(value.shape) == 1}
    return ", ".join(f"{name} = {value:.3g}" for name, value in list(single.items())[:6])


def _takes_groups(function: Callable[..., Any]) -> bool:
    """Return whether the first argument is for the groups. With a default, it must be named so."""
    first = next(iter(inspect.signature(function).parameters.values()), None)
    if first is None or first.kind in (first.KEYWORD_ONLY, first.VAR_KEYWORD):
        return False
    return first.default is first.empty or first.name == "groups"
