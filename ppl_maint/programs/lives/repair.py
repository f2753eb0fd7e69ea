"""What a repair does to a part's virtual age, which is the age at which its hazard is read.

A perfect repair makes the virtual age zero, and a minimal repair leaves it as it was. An imperfect repair
follows one of the two models of Kijima (1989), with an effectiveness between 0 (minimal) and 1 (perfect):

- Kijima I removes that share of the age gained since the last repair. Older wear stays for good.
- Kijima II removes that share of the whole virtual age.

The same effectiveness gives far more failures under Kijima I, so a number never carries over.
"""

from typing import TypeVar

import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.core.repairs import KIJIMA_1

Ages = TypeVar("Ages", Tensor, NDArray)


def age_after_repair(model: str, effectiveness: Ages, virtual_age: Ages, real_age: Ages) -> Ages:
    """Return the virtual age after an imperfect repair. The real age is the operating time since new."""
    return (1 - effectiveness) * (real_age if model == KIJIMA_1 else virtual_age)


def kijima_2_ages(effectiveness: Tensor, gained: Tensor, position: NDArray) -> Tensor:
    """Return the virtual age at which each run begins under Kijima II, (..., run), in O(log runs) steps.

    `position` counts the earlier runs of the same part. `gained` is the virtual age at which a part's first
    run begins and, for each later run, the length of the run before it.
    """
    later = torch.tensor(position, device=gained.device)
    kept = 1 - effectiveness
    ages, reach = gained * kept.where(later > 0, 1.0), 1
    while reach <= position.max():  # each pass doubles the number of earlier runs that an age includes
        ages = ages + (kept * ages.roll(reach, -1)).where(later >= reach, 0.0)
        kept, reach = kept * kept, 2 * reach
    return ages


def kijima_2_steady_age(effectiveness: Tensor, real_age: Tensor, run: Tensor) -> Tensor:
    """Return the virtual age under Kijima II of a part that was repaired after every `run`."""
    log_kept = (-effectiveness.clamp(1e-12, 1 - 1e-7)).log1p()
    return run * log_kept.exp() * (log_kept * real_age / run).expm1() / log_kept.expm1()
