"""Writing posterior draws of lives and repairs as the entries of a plant."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.core.repairs import KIJIMA_1
from ppl_maint.plant.from_draws import as_table, as_unknown, rounded
from ppl_maint.policies.intervals.replacement import ReplaceablePart
from ppl_maint.programs.lives.distribution import LifeDistribution
from ppl_maint.programs.lives.lognormal import Lognormal
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.programs.lives.tabulation import table_ages, table_hazards

_TABLE_AGES = 41


class DrawnEntries:
    """A maker of a plant's entries, which gathers the `draws` of their unknowns.

    Each unknown's prior is the 90% interval of its draws, from which `learn` can go on.
    """

    def __init__(self, count: int) -> None:
        self._count, self.draws = count, dict[str, NDArray]()

    def number(self, path: str, draws: Tensor) -> Any:
        """Return an unknown with these draws, or a plain number if they are all the same."""
        values = np.resize(draws.cpu().numpy(), self._count)
        if not np.ptp(values):
            return float(f"{values[0]:.12g}")
        self.draws[path] = values.clip(1e-300)
        return as_unknown(self.draws[path])

    def table(self, path: str, ages: Tensor, hazards: Tensor) -> dict[str, Any]:
        """Return the life that has these cumulative hazards, (draw, age)."""
        curves = hazards.cpu().numpy()
        entry = as_table(ages.cpu().numpy(), curves)
        if isinstance(entry["cumulative_hazard"], dict):
            self.draws[f"{path}.cumulative_hazard"] = curves
        return entry

    def life(self, path: str, life: LifeDistribution, *, exponential: bool = False) -> dict[str, Any]:
        """Return the entry of some lives, (draw, 1). A life of no built-in family becomes a table."""
        if not isinstance(life, ShapeScale):
            ages = table_ages(life, _TABLE_AGES)[0]
            return self.table(path, ages[:, 0], table_hazards(life, ages)[0])
        if exponential:
            return {"distribution": "exponential", "mean": self.number(f"{path}.mean", life.log_scale.exp())}
        keys = {"shape": life.log_shape.exp(), "scale": life.log_scale.exp(), "location": life.location}
        return {"distribution": "lognormal" if isinstance(life, Lognormal) else "weibull"} | {
            key: self.number(f"{path}.{key}", draws) for key, draws in keys.items() if draws is not None
        }

    def imperfect_repair(self, name: str, part: ReplaceablePart, real_age: float | None) -> dict[str, Any]:
        """Return the keys of a component's repair that say what it does to the age, if it does not renew."""
        if part.ages is None:
            return {}
        if part.effectiveness is None:
            return {"effectiveness": 0}
        share = self.number(f"{name}.repair.effectiveness", part.effectiveness)
        if isinstance(share, dict):
            share = {"prior": [min(share["prior"][0], 1 - 2e-5), min(share["prior"][1], 1 - 1e-5)]}
        real = {"real_age": rounded(real_age)} if part.kijima == KIJIMA_1 and real_age is not None else {}
        return {"effectiveness": share, "model": part.kijima, **real}
