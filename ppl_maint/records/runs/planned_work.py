"""The kinds of planned work in a log, and the log as it reads if some of them renew a part."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import PLANNED
from ppl_maint.records.runs.operating_time import NO_COMPONENT, full_outages, parts_of

#: Planned outages that name the part, and those of its whole unit.
NAMED, OVERHAULS = "planned work", "unit overhauls"
LONG, SHORT = "long ", "short "
#: Outages are of two kinds if their lengths fall in two sets, whose nearest members differ by this factor.
_APART = 1.8
_FEWEST = 3


def planned_work(log: OutageLog, by: str) -> pd.DataFrame:
    """Return a row for each planned outage and each part that it might have renewed.

    The columns are `unit`, `component`, `start` and `work`, which names the kind of work. Where the outages
    are plainly of two lengths, as inspections and replacements are, the long and the short are two kinds.
    """
    stops, parts = full_outages(log, by, PLANNED), parts_of(log, by)[["unit", "component"]]
    stops = stops.loc[~stops["began_before"], ["unit", "component", "start", "hours"]]
    own = stops["component"].isin(parts["component"]) & stops["component"].ne(NO_COMPONENT)
    named = stops[own].merge(parts).assign(work=NAMED)
    whole = stops[~own].drop(columns="component").merge(parts).assign(work=OVERHAULS)
    rows = pd.concat([named, whole], ignore_index=True)
    length = pd.Series("", rows.index, dtype=object)
    for _, hours in rows.groupby(["component", "work"])["hours"]:
        if limit := _gap(hours[hours > 0].to_numpy(float)):
            length[hours.index] = np.where(hours > limit, LONG, SHORT)
    return rows.assign(work=length + rows["work"]).drop(columns="hours")


def _gap(hours: np.ndarray) -> float | None:
    """Return a length that parts the outages into short ones and long ones, or None if there is no gap."""
    inner = np.sort(hours)[max(_FEWEST, len(hours) // 10) - 1 :]
    inner = inner[: len(inner) - max(_FEWEST, len(hours) // 10) + 1]
    steps = inner[1:] / inner[:-1]
    return float(inner[steps.argmax()]) if len(steps) and steps.max() >= _APART else None


def with_renewals(log: OutageLog, work: pd.DataFrame, renewing: Mapping[str, Iterable[str]]) -> OutageLog:
    """Return the log with some of its planned `work` entered as preventive replacements.

    `renewing` has the kinds of work that renew each component.
    """
    pairs = [(component, kind) for component, kinds in renewing.items() for kind in kinds]
    if not pairs:
        return log
    rows = work[pd.MultiIndex.from_frame(work[["component", "work"]]).isin(pairs)]
    rows = rows.drop(columns="work").assign(preventive=True)
    renewals = pd.concat([log._background.renewals, rows], ignore_index=True)
    return replace(log, _background=replace(log._background, renewals=renewals))
