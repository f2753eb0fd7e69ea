"""What a ranking assumed, and what weakens it, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.fit.caveats import listed_together
from ppl_maint.analysis.rank.occurrences import RECORDS, Occurrences
from ppl_maint.analysis.rank.tasks import DETECTABLE, MONITOR, speaks_of_monitoring
from ppl_maint.core.words import counted, quoted, row_list
from ppl_maint.report.numbers import amount
from ppl_maint.risk.fmea.sheet import Fmea

#: The sheet and the records are said to disagree at this gap in occurrence score, or this factor in downtime.
_SCORES_APART, _DOWNTIME_FACTOR = 2, 3.0
#: Risk by probability counts one failure at most. It gets a warning below this share of the expected loss.
_UNDERSTATED = 0.5


def notes(
    modes: pd.DataFrame, found: Occurrences, programme: pd.DataFrame, horizon: float, risk: str
) -> Iterator[str]:
    """Yield a sentence for each assumption of the ranking."""
    what = "the probability of a failure" if risk == "probability" else "the expected number of failures"
    yield (
        f"A mode's risk is {what} in {amount(horizon)} operating hours, times its cost. A part's is their "
        "sum."
    )
    recorded = found.basis == RECORDS
    if recorded.any():
        yield (
            f"The posterior gives the failure rates of {counted(modes['part'][recorded].nunique(), 'part')}. "
            "Intervals allow for it and for the width of an occurrence score, but not for errors in the "
            "sheet."
        )
    if shared := [each.life.name for each in found.recorded if modes["part"].iloc[each.modes].nunique() > 1]:
        yield f"The failures of {quoted(shared, 4)} are shared among its parts, in the sheet's proportions."
    if (found.basis == "occurrence").any():
        yield (
            "An occurrence score stands for the middle of its band: 6 is a failure in 2 to 4 years, and each "
            "score more doubles the rate."
        )
    if modes["detection"].isna().all():
        yield "There are no detection scores, so RPN is severity times occurrence."
    monitored = programme[programme["task"] == MONITOR]
    if len(monitored):
        yield (
            "Monitoring is taken to catch 90% of failures at a detection score of 1, and 10% fewer for "
            "each score more."
        )
        if not speaks_of_monitoring(modes).any():
            yield (
                "The sheet names no monitoring, so a mode can be monitored if its detection score is "
                f"{DETECTABLE} or less."
            )
        if modes["monitoring_cost"].isna().all():
            yield "The sheet has no cost of monitoring, so it is taken as free, which favours it."


def warnings(
    fmea: Fmea, found: Occurrences, logged: NDArray, parts: pd.DataFrame, risk: str
) -> Iterator[str]:
    """Yield warnings about gaps in the sheet, its disagreements with the records, and understated risks."""
    modes = fmea.modes
    given, score = modes["occurrence"].to_numpy(float), found.score.columns("score")
    recorded, apart = found.basis == RECORDS, score["score"] - given
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.abs(np.log(logged / modes["downtime"].to_numpy(float)))
    # Modes of one part differ in downtime, and the log has only their mean.
    off = pd.Series(ratio > np.log(_DOWNTIME_FACTOR)).groupby(modes["part"]).transform("all").to_numpy()
    by_rows = {
        "there is no occurrence and there are no records, so these modes have no RPN and no risk.": (
            np.isnan(found.rate.value)
        ),
        "there is no detection score, so it is taken as 10, the worst.": (
            modes["detection"].isna().to_numpy() & modes["detection"].notna().any()
        ),
    }
    for text, rows in by_rows.items():
        if rows.any():
            yield f"{fmea.source}, {row_list(modes['row'][rows])}: {text}"
    by_parts = {
        "The records show far more failures than the sheet's occurrence for {}. The records were used.": (
            recorded & (apart >= _SCORES_APART) & (score["score_low"] > given)
        ),
        "The records show far fewer failures than the sheet's occurrence for {}. The records were used: "
        "check "
        "that they list all such failures.": recorded
        & (apart <= -_SCORES_APART)
        & (score["score_high"] < given),
        f"The logged repair times of {{}} differ from the sheet's downtime by a factor above "
        f"{_DOWNTIME_FACTOR:g}. "
        "The sheet's was used.": off,
    }
    for text, rows in by_parts.items():
        if rows.any():
            yield text.format(quoted(modes["part"][rows].unique(), 5))
    repeats = parts["part"][parts["risk"] < _UNDERSTATED * parts["expected_loss"]]
    if risk == "probability" and len(repeats):
        yield (
            f"Risk counts one failure at most: under half the expected loss of {quoted(repeats, 5)}. "
            "--risk frequency counts them all."
        )
    yield from listed_together(
        {each.life.name: each.life.group.warnings for each in found.recorded} | {"": ()}
    )
