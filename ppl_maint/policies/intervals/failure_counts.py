"""The expected number of failures by each of `steps` evenly spaced times, the last of which is `upper`.

Lives have one parameter set for each posterior draw, shaped (draw, 1). Results are (draw, step).
"""

from functools import lru_cache

import torch
from torch import Tensor

from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.repair import age_after_repair

#: Under imperfect repair: the simulated histories for each draw, and the most failures followed in each.
PATHS = 64
MOST_FAILURES = 1000


def even_times(life: LifeDistribution, upper: float, steps: int) -> Tensor:
    """Return `steps` evenly spaced times, the last of which is `upper`."""
    return life.tensor(range(1, steps + 1)) * (upper / steps)


@lru_cache(maxsize=16)
def running_times(life: LifeDistribution, upper: float, steps: int) -> Tensor:
    """Return the mean running time of one life up to each step (the restricted mean life).

    It is cached because it is slow, and age and block replacement ask for the same times.
    """
    return life.mean_until(even_times(life, upper, steps))


def under_perfect_repair(life: LifeDistribution, upper: float, steps: int) -> Tensor:
    """Return the renewal function, taken as linear within a step. The work is O(draws * steps**2).

    The last renewal before t is at some u and outlasts t - u, so the integral of survival(t - u) over the
    renewals is the chance of any failure by t. Survival is averaged exactly over each step, which keeps
    the long-run slope right even when lives are shorter than a step.
    """
    times, running = even_times(life, upper, steps), running_times(life, upper, steps)
    survival = running.diff(prepend=torch.zeros_like(running[:, :1])) * (steps / upper)
    unexplained, renewals = life.cdf(times).T.contiguous(), []
    survival = survival.T.contiguous()
    for step in range(steps):
        renewals.append(unexplained[step] / survival[0])
        unexplained[step + 1 :].addcmul_(survival[1 : steps - step], renewals[-1], value=-1)
    return torch.stack(renewals, -1).cumsum(-1)


def under_minimal_repair(life: LifeDistribution, ages: Tensor, upper: float, steps: int) -> Tensor:
    """Return the cumulative hazard gained by each step, averaged over the starting `ages`, (draw, part)."""
    life, ages = life.map(lambda values: values[..., None]), ages[..., None]
    return (life.log_survival(ages) - life.log_survival(ages + even_times(life, upper, steps))).mean(1)


def under_imperfect_repair(
    life: LifeDistribution,
    model: str,
    effectiveness: Tensor,
    ages: Tensor,
    real_ages: Tensor,
    upper: float,
    steps: int,
    seed: int,
) -> Tensor:
    """Return the expected failures under one of Kijima's models, by simulation.

    The histories start from the virtual `ages` and the `real_ages`, both (draw, part). The random numbers are
    stratified, and the first failure is counted exactly.
    """
    times = even_times(life, upper, steps)
    generator = torch.Generator(times.device).manual_seed(seed)
    deep, parts = life.map(lambda values: values[..., None]), ages.shape[1]
    first = -(deep.log_survival(ages[..., None] + times) - deep.log_survival(ages[..., None])).expm1().mean(1)

    draws, paths = torch.arange(len(ages), device=times.device), torch.arange(PATHS, device=times.device)
    part = (draws[:, None] * PATHS + paths) % parts
    age, real_ages = ages.gather(1, part), real_ages.gather(1, part)
    clock, halfway = torch.zeros_like(age), torch.zeros_like(age)
    later = times.new_zeros(len(ages) * (steps + 1))
    for failure in range(MOST_FAILURES):
        active = life.map(lambda values, draws=draws: values[draws])  # type: ignore[misc]
        order, jitter = clock.new_empty(2, *clock.shape).uniform_(generator=generator)
        chance = (order.argsort() + jitter) / PATHS
        reached = active.time_at(-(-chance).log1p() - active.log_survival(age))
        clock = clock + (reached - age).clamp(min=0).nan_to_num(nan=upper, posinf=upper)
        age = age_after_repair(model, effectiveness[draws], reached.nan_to_num(), real_ages[draws] + clock)
        if failure:
            cell = draws[:, None] * (steps + 1) + (clock * (steps / upper)).clamp(max=steps).long()
            later.index_add_(0, cell.ravel(), torch.ones_like(clock).ravel())
        if failure == MOST_FAILURES // 2:
            halfway = clock
        going = (clock < upper).any(1)
        draws, age, clock, halfway = draws[going], age[going], clock[going], halfway[going]
        if not len(draws):
            break
    counts = first + later.view(-1, steps + 1)[:, :steps].cumsum(1) / PATHS
    # A history that is still short of `upper` goes on at the rate of failures in its later half.
    pace = (MOST_FAILURES - 1 - MOST_FAILURES // 2) / (clock - halfway).mean(1, True).clamp(min=1e-12 * upper)
    counts[draws] += (pace[..., None] * (times - clock[..., None]).clamp(min=0)).mean(1)
    return counts
