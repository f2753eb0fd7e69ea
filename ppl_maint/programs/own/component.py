"""A user's own model as a component of a plant.

The model becomes an ordinary entry of the plant, with rates or a table, so every command reads it as usual
and a saved plant holds no code. The plant also keeps the model, which then gives those unknowns their prior.
"""

import copy
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any

import pyro
import torch
from pyro.poutine.messenger import Messenger
from pyro.poutine.util import site_is_subsample
from torch import Tensor

from ppl_maint.plant.from_draws import as_number, as_table
from ppl_maint.programs.lifetime.priors import REPORTED
from ppl_maint.programs.lives.life import Life
from ppl_maint.programs.lives.tabulation import table_hazards
from ppl_maint.programs.own.life import MOST_IMPOSSIBLE, OwnLife
from ppl_maint.programs.own.model import OwnModel, described, is_derived
from ppl_maint.programs.own.stages import Stages

_DRAWS = 400


@dataclass(frozen=True, eq=False)
class OwnComponent:
    """One part's model.

    Attributes:
        paths: The plant's unknowns that the model gives.
        ages: The ages of the table, if the model is a life.
    """

    name: str
    model: OwnModel
    paths: tuple[str, ...]
    ages: Tensor | None = None

    def sample(self, like: Tensor) -> dict[str, Tensor]:
        """Run the model with the part's name before each site's name, and return its unknowns."""
        model = copy.copy(self.model)
        model.like = like
        with _Prefixed(f"{self.name}."):
            if not isinstance(model, OwnLife):
                return self._unknowns(_rates(model, model()))
            assert self.ages is not None
            life = model.sample()
        hazards = table_hazards(life, self.ages.to(like)[:, None])
        return dict.fromkeys(self.paths, hazards.reshape(-1))

    def draws(self, count: int) -> dict[str, Tensor]:
        """Return draws of its unknowns from the model's prior. Their seed comes from torch."""
        sites = self.model.prior_draws(count, int(torch.randint(2**62, (), device="cpu")))
        if not isinstance(self.model, OwnLife):
            return self._unknowns(_rates_at(self.model, sites))
        assert self.ages is not None
        return dict.fromkeys(self.paths, table_hazards(self.model.lives(sites), self.ages[:, None])[0])

    def site_draws(self, count: int, seed: int) -> dict[str, Tensor]:
        """Return prior draws of the model's own sites, under the names that `sample` gives them."""
        return {f"{self.name}.{site}": draws for site, draws in self.model.prior_draws(count, seed).items()}

    def giving(self, paths: tuple[str, ...]) -> "OwnComponent":
        return replace(self, paths=paths)

    def _unknowns(self, rates: Mapping[tuple[str, str], Tensor]) -> dict[str, Tensor]:
        named = {_path(self.name, move): rate for move, rate in rates.items()}
        return {path: named[path].clamp(min=torch.finfo(named[path].dtype).tiny) for path in self.paths}


def own_component(name: str, entry: Any) -> tuple[dict[str, Any], OwnComponent]:
    """Return a plant's entry with ordinary keys in place of its model, and the model.

    The entry is the model itself, or has the model under the key `life` or `wear`.
    """
    others = dict(entry) if isinstance(entry, Mapping) else {"wear": entry}
    keys, component = _keys(name, others.pop("wear") if "wear" in others else others.pop("life"))
    for key in keys.keys() & others.keys():
        if key != "states" or list(others[key]) != keys[key]:
            raise component.model.refusal(
                f"It gives {name!r} its {key!r}, and so does the part's own entry. Keep one."
            )
    return others | keys, component


def _keys(name: str, given: Callable[..., Any] | Life | Stages) -> tuple[dict[str, Any], OwnComponent]:
    function = given if callable(given) else _constant(given)
    like = torch.zeros((), dtype=torch.float64, device="cpu")
    with pyro.poutine.block():
        model = OwnModel(function, (name,), like, (Stages, Life))
        sites = model.prior_draws(_DRAWS)
        if model.returns is Stages:
            return _wear(name, model, sites)
        life = OwnLife(function, (name,), like)
        with life.explaining():
            shortest, longest = (
                life.lives(sites).time_at(like.new_tensor([1e-4, 3.0])[:, None, None]).median(1).values
            )
        life.check_prior(sites, float(shortest), float(longest))
        tables = life.tables(sites, allowed=MOST_IMPOSSIBLE)
    entry = as_table(tables.ages[0].numpy(), tables.hazards[0].numpy())
    paths = (f"{name}.life.cumulative_hazard",) * isinstance(entry["cumulative_hazard"], dict)
    return {"life": entry}, OwnComponent(name, life, paths, tables.ages[0])


def _constant(result: Life | Stages) -> Callable[[], Life | Stages]:
    def given() -> Life | Stages:
        return result

    given.__name__ = f"{type(result).__name__}(...)"
    return given


def _wear(name: str, model: OwnModel, sites: Mapping[str, Tensor]) -> tuple[dict[str, Any], OwnComponent]:
    rates: dict[str, dict[str, Any]] = {}
    paths = []
    with model.explaining():
        moves, states = (
            _rates_at(model, sites),
            model.at({site: each[0] for site, each in sites.items()}).states,
        )
    for (start, end), values in moves.items():
        wrong = ~values.isfinite() | (values > 0 if start == end else values < 0)
        if wrong.any():
            draw = int(wrong.int().argmax())
            when = described({site: sites[site][draw] for site in model.sampled})
            found = (
                f"Its rate from {start!r} to {end!r} is {float(values[draw]):.3g}"
                + f" when {when}" * bool(when)
            )
            if start == end:
                raise model.refusal(
                    f"{found}. A rate leads to another state. Give rates, not a transition matrix."
                )
            raise model.refusal(
                f"{found}. A rate must be finite and zero or more, so give it a positive prior."
            )
        if start != end and values.any():
            rates.setdefault(start, {})[end] = number = as_number(values.numpy().clip(1e-300))
            paths += [_path(name, (start, end))] * isinstance(number, dict)
    return {"states": list(states), "rates": rates}, OwnComponent(name, model, tuple(paths))


def _path(name: str, move: tuple[str, str]) -> str:
    return f"{name}.rates.{move[0]}.{move[1]}"


def _rates_at(model: OwnModel, sites: Mapping[str, Tensor]) -> dict[tuple[str, str], Tensor]:
    """Return the rates at each draw of the model's sites, (draw,)."""
    if not model.sampled:
        return {move: rate[None] for move, rate in _rates(model, model.at({})).items()}
    return torch.vmap(lambda draw: _rates(model, model.at(draw)))(dict(sites))


def _rates(model: OwnModel, stages: Stages) -> dict[tuple[str, str], Tensor]:
    """Return each rate by the pair of states that it joins, whichever form the user gave."""
    states, given = list(stages.states), stages.rates
    moves: dict[tuple[str, str], Any]
    if isinstance(given, Mapping):
        moves = {(start, end): rate for start, rates in given.items() for end, rate in rates.items()}
    elif len(given) == len(states) - 1:
        moves = dict(zip(pairwise(states), given, strict=True))
    else:
        rows: Any = given
        if [_length(row) for row in rows] != [len(states)] * len(states):
            raise model.refusal(
                f"With {len(states)} states, its rates must be a list of {len(states) - 1}, a square matrix, "
                f"or a mapping such as {{'good': {{'worn': rate}}}}."
            )
        moves = dict(zip(product(states, states), (rate for row in rows for rate in row), strict=True))
    return {move: (model.like + rate).reshape(()) for move, rate in moves.items()}


def _length(row: object) -> int:
    return row.numel() if isinstance(row, Tensor) else len(row) if isinstance(row, Sized) else 1


class _Prefixed(Messenger):
    """Puts a prefix before the name of each site, and marks the model's parameters for the posterior."""

    def __init__(self, prefix: str) -> None:
        super().__init__()
        self._prefix = prefix

    def _pyro_sample(self, site: dict[str, Any]) -> None:
        site["name"] = self._prefix + site["name"]
        if not site_is_subsample(site):
            site["infer"] = {**site["infer"], REPORTED: not site["is_observed"] or is_derived(site)}
