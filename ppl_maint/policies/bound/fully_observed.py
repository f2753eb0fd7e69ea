"""The least cost of a group of parts whose states are fully observed."""

from collections.abc import Sequence

import torch
from torch import Tensor

from ppl_maint.policies.bound.groups import Group, Subproblem, states_of
from ppl_maint.policies.bound.horizon import Recursion
from ppl_maint.policies.bound.joint import CALL, Joint, ageing_work


def fully_observed_work(group: Group, draws: int, together: int = 0) -> int:
    """Return the work of one step of `fully_observed_bound`, with `together` parts chosen jointly."""
    passes = 8 + sum(ageing_work(part) + 3 for part in group) + 4 * (2**together - 1)
    calls = 10 + sum(8 if part.tracks else 5 for part in group) + 8 * (2**together - 1)
    return draws * states_of(group) * passes + calls * CALL


def fallible(joint: Joint) -> list[int]:
    """Return the places of the parts whose replacement may fail."""
    return [place for place, part in enumerate(joint.parts) if part.success is not None]


def fully_observed_bound(piece: Subproblem, discount: float, together: Sequence[int]) -> Recursion:
    """Return the Bellman recursion for a group of parts whose states the controller sees.

    Values are indexed by the state after a period's actions. Replacements are chosen part by part, which is
    exact for replacements that always work. A replacement that may fail would show its outcome to the later
    choices, which lowers the cost, so the parts in `together` are tried in every combination.
    """
    joint = piece.joint
    prices = {place: part.price for place, part in enumerate(joint.parts) if part.price is not None}
    singly = [place for place in prices if place not in together]

    def best_of(values: Tensor, places: Sequence[int]) -> Tensor:
        if not places:
            return values
        renewed = joint.renewed(values, places[0]).reshape(values.shape) + prices[places[0]]
        return torch.minimum(best_of(values, places[1:]), best_of(renewed, places[1:]))

    def step(values: Tensor) -> tuple[Tensor, Tensor]:
        idle = discount * values
        best = best_of(idle, together)
        for place in singly:
            best = torch.minimum(joint.along(best, place), joint.renewed(best, place) + prices[place])
        best = torch.minimum(idle, best.reshape(idle.shape) + piece.setup)
        return torch.linalg.vecdot(joint.initial, best), joint.aged(best + piece.loss)[..., 0]

    work = fully_observed_work(tuple(part.space for part in joint.parts), len(piece.loss), len(together))
    return Recursion(step, torch.zeros_like(piece.loss), work)
