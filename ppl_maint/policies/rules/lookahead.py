"""How a process will fare in the periods ahead, as a function of its parts' states now.

The look-ahead is exact if the parts have few joint states. Otherwise each cluster of the filter is followed
by itself, with the other clusters held as they are now believed to be.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import torch
from torch import Tensor

from ppl_maint.engine.filtering.algebra import BATCH, PROBABILITIES, Factor
from ppl_maint.engine.filtering.period_belief import each_marginal, moved
from ppl_maint.policies.belief import Belief, settled
from ppl_maint.programs.plant.wear import KnownAge

#: No rule looks further ahead than this many periods.
LOOK_AHEAD = 200
_JOINT_STATES = 4096

#: One step of a backward recursion. It combines the chance of being down in a period with the message from
#: the periods after it.
_Step = Callable[[Tensor, Tensor], Tensor]


def downtime_saved(belief: Belief, process: str, parts: Sequence[str], ahead: int) -> dict[str, Tensor]:
    """Return the expected periods of downtime that replacing each part saves, now and `ahead` periods on."""

    def downtime(belief: Belief, down: Factor) -> Tensor:
        later = _message(belief, process, down, ahead, torch.add, 0.0)
        weighed = belief._current.joint(down.sites).values * (down.values + later)
        return belief._by_run(weighed.flatten(BATCH).sum(-1))

    saved, carried = dict[str, Tensor](), belief._setting.network.carried
    for down in _down(belief, process):
        if own := [part for part in parts if carried[part] in down.sites]:
            base = downtime(belief, down)
            saved |= {part: settled(base - downtime(belief.after({part: True}), down)) for part in own}
    return saved


def failed_given_downtime(
    belief: Belief, process: str, parts: Sequence[str], ahead: int
) -> dict[str, Tensor]:
    """Return each part's probability of having failed, given that the process will be down.

    The process is supposed to be down in every one of the next `ahead` periods.
    """
    failed, network = {}, belief._setting.network
    for down in _down(belief, process):
        joint = belief._current.joint(down.sites).values
        weighed = (joint * _message(belief, process, down, ahead, _while_down, 1.0)).sum(0, keepdim=True)
        possible = weighed.sum(list(range(BATCH, weighed.dim())), keepdim=True) > 0
        marginals = each_marginal(Factor(down.sites, weighed.where(possible, joint)))
        for part in (part for part in parts if network.carried[part] in down.sites):
            shares = PROBABILITIES.shares(marginals[network.carried[part]])
            failed[part] = settled(belief._by_run(shares[..., network.wear(part).working :].sum(-1)))
    return failed


def _while_down(down: Tensor, later: Tensor) -> Tensor:
    """Return the chance of being down in this period and in all the later ones, rescaled.

    All draws share one scale, since the downtime is evidence for some draws over others.
    """
    both = down * later
    return PROBABILITIES.over(both, both.sum([0, *range(BATCH, both.dim())], keepdim=True))


def _down(belief: Belief, process: str) -> list[Factor]:
    """Return the probability that the process is down, given the states of each group of its parts."""
    setting, tables = belief._setting, belief._current.tables
    sites, factors = setting.network.parts_under([process]), tables.down(process)
    if math.prod(tables.sizes[site] for site in sites) > _JOINT_STATES:
        return tables.slopes(belief._current.parts(sites), factors)
    if ("down", process) not in setting.kept:
        setting.kept["down", process] = tables.product(factors, sites)
    return [setting.kept["down", process]]


def _message(belief: Belief, process: str, down: Factor, ahead: int, step: _Step, last: float) -> Tensor:
    """Return the backward message of the next `ahead` periods, for each state now."""
    setting, ahead = belief._setting, min(ahead, LOOK_AHEAD)
    by_age = any(isinstance(setting.network.sites[site].wear, KnownAge) for site in down.sites)
    messages = [torch.full_like(down.values, last)]
    if down is setting.kept.get(("down", process)) and not by_age:  # the same in every run and period
        messages = setting.kept.setdefault((step, process), messages)
        for matrices in _backwards(belief, down.sites, ahead + 1 - len(messages)):
            messages.append(moved(Factor(down.sites, step(down.values, messages[-1])), matrices).values)
        return messages[ahead]
    message = messages[0]
    for matrices in _backwards(belief, down.sites, ahead):
        message = moved(Factor(down.sites, step(down.values, message)), matrices).values
    return message


def _backwards(belief: Belief, sites: Sequence[str], ahead: int) -> Iterator[list[Tensor]]:
    """Yield the sites' transposed transition matrices for each period ahead, the last period first."""
    if ahead < 1:
        return
    tables, matrices = belief._current.tables, {}
    for site in sites:
        wear = tables.network.sites[site].wear
        assert wear is not None
        ages, run = belief._ages[wear.name].unique(return_inverse=True)
        later = ages[:, None] + belief.plant.step * torch.arange(ahead, device=ages.device).to(ages.dtype)
        matrix = tables.transition(site, later.flatten()).mT
        matrices[site] = (
            (matrix.unflatten(1, later.shape), run) if isinstance(wear, KnownAge) else (matrix, None)
        )
    for period in reversed(range(ahead)):
        yield [matrix if run is None else matrix[:, run, period] for matrix, run in matrices.values()]
