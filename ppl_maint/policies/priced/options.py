"""What each part could have done to it now, and what its own plans say that would cost."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from ppl_maint.policies.priced.parts import exposed
from ppl_maint.policies.priced.values import Plans, Prices

#: The options of a part, which its jobs follow.
IDLE, INSPECT, FIRST_JOB = 0, 1, 2
#: A table of up to this many numbers is small enough to copy for each belief.
_SMALL = 100


class State(NamedTuple):
    """What is believed of one family's parts: their states, (run, part, state), and their ages in periods."""

    beliefs: Tensor
    ages: Tensor


class Options(NamedTuple):
    """What each option of each part would lead to, all (run, part, option, ...).

    Attributes:
        after, ages: The belief and the age just after the option.
        predicted, exposed: The belief in the next period, and the same with the time down for its failure.
        prices, times: The money and the periods that the option takes. The times are the same in every run.
        costs: The cost now and later at the usual prices, without the next period's cost to the plant.
        lasting: For how many periods, discounted, the prices that hold now are taken to last, (part, 1).
    """

    after: Tensor
    ages: Tensor
    predicted: Tensor
    exposed: Tensor
    prices: Tensor
    times: Tensor
    costs: Tensor
    lasting: Tensor


def options_of(plans: Plans, state: State, left: int, to_overhaul: int, discount: float) -> Options:
    """Return each option of a family's parts, with its cost at the usual prices."""
    family, tables, (beliefs, ages) = plans.family, plans.family.tables, state
    kind, usual = family.kind, plans.prices_at(left)
    worked = torch.einsum("rpf,pjft->rpjt", beliefs, tables.effects[kind])
    after = torch.cat([beliefs[:, :, None].expand(-1, -1, FIRST_JOB, -1), worked], 2)
    ages = torch.cat([ages[..., None].expand(-1, -1, FIRST_JOB), ages[..., None] * tables.kept[kind]], 2)
    stages, table = family.stage(ages, kind[:, None]), plans.at(left)
    if to_overhaul < left:
        table = plans.at(to_overhaul).where(tables.overhauled.bool()[:, None, None, None, None], table)
    mode = (torch.arange(after.shape[2], device=kind.device) == INSPECT) * (table.shape[2] - 1)
    place = kind[:, None] * table.shape[1] + stages
    later = _by_table(table.flatten(0, 2).mT, place * table.shape[2] + mode, after).amin(-1)
    predicted = _by_table(tables.moves.flatten(0, 1), place, after)
    down = exposed(after, predicted, tables.down[kind, None])
    prices = (tables.prices[kind].nan_to_num(posinf=1e30) * beliefs[:, :, None]).sum(-1)
    inspection = tables.inspection[kind].nan_to_num(posinf=1e30).expand_as(state.ages)
    prices = torch.cat([torch.zeros_like(prices[..., :1]), inspection[..., None], prices], 2)
    found = Options(
        after,
        ages,
        predicted,
        down,
        prices,
        pad(tables.times[kind], (FIRST_JOB, 0))[None],
        prices + later,
        _lasting(plans, left, discount),
    )
    usual_cost = found.lasting * next_cost(found, Prices(*(each[kind] for each in usual)))
    return found._replace(costs=found.costs - usual_cost)


def _lasting(plans: Plans, left: int, discount: float) -> Tensor:
    """Return the `lasting` of the options.

    That is one period, unless the part is usually not worth its price. Others like it are then left failed
    too, so what makes it dear now will not pass.
    """
    tables, usual = plans.family.tables, plans.prices_at(left)
    periods = tables.life.clamp(1, max(left, 1))
    worth = periods if discount == 1 else (1 - discount**periods) / (1 - discount)
    neglected = ((usual.loss + usual.failing - usual.failed)[:, -1] * worth < tables.prices[:, 0, -1]) & (
        tables.repair < 0
    )
    return discount * worth.where(neglected, 1.0)[plans.family.kind, None]


def taken(values: Tensor, chosen: Tensor) -> Tensor:
    """Return the values, (run, part, option, ...), of the chosen options, (run, part)."""
    return values.take_along_dim(chosen.reshape(*chosen.shape, *[1] * (values.dim() - 2)), 2).squeeze(2)


def _by_table(tables: Tensor, place: Tensor, rows: Tensor) -> Tensor:
    """Return each row times its own table, given the tables, (table, from, to), and each row's place."""
    if tables[0].numel() <= _SMALL:
        return (rows[..., None] * tables[place]).sum(-2)
    places, order = place.flatten().sort(stable=True)
    used, counts = (each.tolist() for each in places.unique_consecutive(return_counts=True))
    pieces = zip(rows.flatten(0, -2)[order].split(counts), used, strict=True)
    products = torch.cat([some @ tables[at] for some, at in pieces])
    return torch.empty_like(products).index_copy_(0, order, products).unflatten(0, place.shape)


def next_cost(options: Options, prices: Prices) -> Tensor:
    """Return each option's cost to the plant in the next period, at prices (..., part, state)."""
    loss, failing, failed = (each.unsqueeze(-2) for each in prices)
    return (options.exposed * loss + options.predicted * failing - options.after * failed).sum(-1)
