"""The options that choose the model of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass

import torch

from ppl_maint.programs.lifetime.priors import PriorChoice


@dataclass(frozen=True)
class ModelOptions:
    """Each field is the option of `fit` that has its name."""

    by: str | None = None
    life: str | None = None
    repair: str | None = None
    repair_time: str | None = None
    compare: bool = False
    pool: bool = True
    prior: Mapping[str, PriorChoice] | None = None
    new_at_start: bool = False
    planned_renews: bool = False
    device: str | torch.device = "cpu"
