"""Which models to fit, and how they compare by leave-one-out cross-validation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.analysis.fit.posterior import Fitted
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_choice
from ppl_maint.engine.sampling.posterior import PARETO_K_LIMIT
from ppl_maint.programs.lifetime.likelihood import FAMILIES, REPAIRS
from ppl_maint.records.runs.runs import Runs

REPAIR_TIMES = ("lognormal", "weibull")
#: A rival must gain this much log predictive density, and two standard errors, to replace the first model.
LEAST_GAIN = 4.0


def candidates(
    runs: Runs, life: Any, repair: str | None, usual_repair: str, compare: bool
) -> list[tuple[str, str]]:
    """Pairs of a life and a repair, the usual one first. A comparison varies whichever was not given."""
    check_choice("--life", life, list(FAMILIES))
    check_choice("--repair", repair, REPAIRS)
    if not runs.recurrent and repair not in (None, "perfect"):
        raise InputError(
            f"--repair {repair} needs successive failures of the same units, and this table has separate "
            "lives. Leave it out, or give each unit several rows of cumulative ages, with a unit column."
        )
    if life not in (None, "weibull") and repair not in (None, "perfect"):
        raise InputError(f"--repair {repair} needs --life weibull, not {life}. Leave one of them out.")
    lives = [life] if life else sorted(FAMILIES, key=lambda name: name != "weibull")
    repairs = sorted(REPAIRS, key=lambda name: name != usual_repair) if runs.recurrent else ["perfect"]
    pairs = [
        (a, b) for a in lives for b in ([repair] if repair else repairs) if a == "weibull" or b == "perfect"
    ]
    return pairs if compare else pairs[:1]


def choose(models: Sequence[Fitted], part: str) -> tuple[Fitted, pd.DataFrame]:
    """The first model unless another clearly predicts better, and the table that shows it, best first."""
    count = models[0].runs.count
    densities, pareto_ks = map(np.array, zip(*(model.leave_one_out() for model in models), strict=True))
    totals = densities @ count

    def standard_error(values: np.ndarray) -> np.ndarray:
        return np.sqrt((values - (values @ count / count.sum())[:, None]) ** 2 @ count)

    clearly_better = totals - totals[0] > np.maximum(LEAST_GAIN, 2 * standard_error(densities - densities[0]))
    chosen = int(np.where(clearly_better, totals, -np.inf).argmax())
    table = pd.DataFrame(
        {
            "part": part,
            "model": [model.name for model in models],
            "elpd_loo": totals,
            "se": standard_error(densities),
            "difference": totals - totals.max(),
            "difference_se": standard_error(densities - densities[totals.argmax()]),
            "unreliable_runs": (pareto_ks > PARETO_K_LIMIT).sum(1),
            "converged": [not model.posterior.warnings() for model in models],
            "chosen": np.arange(len(models)) == chosen,
        }
    )
    return models[chosen], table.sort_values("elpd_loo", ascending=False, ignore_index=True)
