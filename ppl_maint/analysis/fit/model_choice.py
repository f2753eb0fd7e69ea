"""Which models to fit, and how they compare by leave-one-out cross-validation."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_choice
from ppl_maint.core.own_code import load_own
from ppl_maint.core.repairs import IMPERFECT, KIJIMA_1, KIJIMA_2, MINIMAL, PERFECT, repair_name
from ppl_maint.engine.sampling.posterior import PARETO_K_LIMIT
from ppl_maint.programs.lives.families import FAMILIES
from ppl_maint.programs.lives.life import Life
from ppl_maint.records.runs.runs import Runs

#: The name of a built-in life, FILE.py:NAME, or a user's own model.
LifeChoice: TypeAlias = str | Callable[..., Any]

COMPARED_REPAIRS = (PERFECT, MINIMAL, IMPERFECT)
REPAIR_TIMES = ("lognormal", "weibull")
#: A rival must gain this much log predictive density, and two standard errors, to replace the first model.
LEAST_GAIN = 4.0


def chosen_life(life: LifeChoice | None) -> LifeChoice | None:
    """Return the name of a built-in life, or a user's own model, which FILE.py:NAME may name."""
    if isinstance(life, str):
        life = load_own("--life", life, "function") or life
    if isinstance(life, Life):
        raise InputError(
            "Give `life` the function that samples the parameters and returns the Life, not the Life."
        )
    if not (life is None or callable(life) or (isinstance(life, str) and life in FAMILIES)):
        raise InputError(
            f"--life must be one of {', '.join(FAMILIES)}, or your own FILE.py:NAME, not {life!r}."
        )
    return life


def candidates(
    runs: Runs, life: LifeChoice | None, repair: str | None, usual_repair: str, compare: bool
) -> list[tuple[LifeChoice, str]]:
    """Return pairs of a life and a repair, the usual pair first. A comparison varies whichever was not given.

    A user's own life is compared with the built-in lives too.
    """
    repair = repair_name(repair) if isinstance(repair, str) else repair
    check_choice("--repair", repair, (*COMPARED_REPAIRS, KIJIMA_1, KIJIMA_2))
    if not runs.recurrent and repair not in (None, PERFECT):
        raise InputError(
            f"--repair {repair} needs successive failures of the same units, and this table has separate "
            "lives. Leave it out, or give each unit several rows of cumulative ages, with a unit column."
        )
    if isinstance(life, str) and life != "weibull" and repair not in (None, PERFECT):
        raise InputError(f"--repair {repair} needs --life weibull, not {life}. Leave one of them out.")
    built_in = sorted(FAMILIES, key=lambda name: name != "weibull")
    lives: Sequence[LifeChoice] = [life, *built_in] if callable(life) else [life] if life else built_in
    repairs = sorted(COMPARED_REPAIRS, key=lambda name: name != usual_repair) if runs.recurrent else [PERFECT]
    pairs = [
        (one, other)
        for one in lives
        for other in ([repair] if repair else repairs)
        if callable(one) or one == "weibull" or other == PERFECT
    ]
    return pairs if compare else pairs[:1]


def choose(models: Sequence[LifePosterior], part: str) -> tuple[LifePosterior, pd.DataFrame]:
    """Return the first model unless another clearly predicts better, and the table that shows it, best first.

    A user's own life is never given up for a built-in one.
    """
    count = models[0].runs.count
    densities, pareto_ks = map(np.array, zip(*(model.leave_one_out() for model in models), strict=True))
    totals = densities @ count

    def standard_error(values: np.ndarray) -> np.ndarray:
        return np.sqrt((values - (values @ count / count.sum())[:, None]) ** 2 @ count)

    clearly_better = totals - totals[0] > np.maximum(LEAST_GAIN, 2 * standard_error(densities - densities[0]))
    clearly_better &= [bool(model.own) == bool(models[0].own) for model in models]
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


def outdone_own_life(comparison: pd.DataFrame) -> list[str]:
    """Return a warning if a user's own life was kept although another model clearly predicts better."""
    lives = comparison[comparison["part"] == "life"]
    best, used = lives.iloc[0], lives[lives["chosen"]].iloc[0]
    if -used["difference"] <= max(LEAST_GAIN, 2 * used["difference_se"]):
        return []
    return [
        f"Your model was used, but another ({best['model']}) predicts the records better, by "
        f"{-used['difference']:.1f} in log predictive density. Check your model's form and its priors."
    ]
