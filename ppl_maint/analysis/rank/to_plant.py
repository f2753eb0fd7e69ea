"""A ranking as two plants, without its programme and with it, whose availability can be simulated."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.rank.assessment import PLANNED_SHARE, Assessment
from ppl_maint.analysis.rank.occurrences import RECORDS, Recorded
from ppl_maint.analysis.rank.tasks import MONITOR, REPLACE, share_caught
from ppl_maint.analysis.shared.drawn_entries import DrawnEntries
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.core.words import quoted
from ppl_maint.plant.from_draws import rounded, step_for
from ppl_maint.plant.names import node_name
from ppl_maint.risk.fmea.consequences import MONEY
from ppl_maint.risk.fmea.sheet import Fmea

#: The name of each plant, and the name of its file. Neither file is plant.yaml, which a study may have saved.
STEMS = {"without programme": "without-programme", "with programme": "with-programme"}
PLANT_FILES = frozenset(f"{stem}.{ending}" for stem in STEMS.values() for ending in ("yaml", "draws.parquet"))
MOST_COMPONENTS = 1000
_ASSUMED = (
    "It stands for an FMEA. Its parts are in series, and start new unless their repair is imperfect. A "
    "repair takes the mean downtime of the part's failure modes, in equivalent hours of a full outage, with "
    "the sheet's greatest loss taken as the whole output. Its cost includes the lost production."
)
_PROGRAMME = (
    "A monitored failure that is caught takes the time and the cost of a planned job, and the cost of "
    "monitoring is spread over the part's failures. A replacement at fixed times is made at that age."
)


class _Life(NamedTuple):
    """The failure modes that make one component, with their life if it is in the records."""

    label: str
    modes: NDArray
    recorded: Recorded | None = None


def _lives(fmea: Fmea, assessment: Assessment) -> Iterator[_Life]:
    """Yield each recorded life, each Weibull life in the sheet, and each part's other modes together."""
    modes, found = fmea.modes, assessment.occurrences
    yield from (_Life(each.life.label or each.life.name, each.modes, each) for each in found.recorded)
    worn = found.basis == "life"
    for row in np.flatnonzero(worn):
        yield _Life(f"{modes['part'].iloc[row]} {modes['mode'].iloc[row]}".strip(), np.array([row]))
    steady = np.flatnonzero(~worn & (found.basis != RECORDS) & (found.rate.value > 0))
    for part, rows in pd.Series(steady).groupby(modes["part"].to_numpy()[steady], sort=False):
        yield _Life(str(part), rows.to_numpy())


def no_plants(fmea: Fmea, assessment: Assessment) -> str:
    """Return why a ranking can give no plants, or "" if it can."""
    if not (assessment.modes["downtime"].notna() & (assessment.occurrences.rate.value > 0)).any():
        return "There are no downtimes, so no plant can predict the programme's gain. Give them in the sheet."
    if fmea.modes["part"].nunique() > MOST_COMPONENTS:
        return f"A plant is made of {MOST_COMPONENTS:,} parts at most. Choose one system with --where."
    return ""


def tasks_left_out(fmea: Fmea, assessment: Assessment) -> list[str]:
    """Return a sentence on any replacements that the plant with the programme cannot hold."""
    shared = [set(each.modes.tolist()) for each in assessment.occurrences.recorded]
    parts = [
        fmea.modes["part"].iloc[min(task.modes)]
        for task in assessment.tasks
        if task.task == REPLACE and any(modes & task.modes and modes - task.modes for modes in shared)
    ]
    return [
        f"The plant with the programme leaves out the replacement of {quoted(parts, 4)}, whose failures are "
        "recorded only with those of other parts."
    ] * bool(parts)


def _output_lost(modes: pd.DataFrame) -> NDArray:
    """Return the share of the output that each mode loses while it is down. It is 1 where nothing says."""
    shares = pd.Series(np.nan, modes.index).mask(modes["production_loss"].eq(0), 0.0)
    for column in ("lost_mw", "loss_rate"):
        shares = shares.fillna(modes[column] / (modes[column].max() or 1))
    return shares.fillna(1.0).to_numpy()


@single_threaded()
def programme_plants(fmea: Fmea, assessment: Assessment) -> dict[str, Plant]:
    """Return the plant in which every part runs to failure, and the plant that follows the programme."""
    modes, table, found = fmea.modes, assessment.modes, assessment.occurrences
    rate, lost, priced = np.nan_to_num(found.rate.value), _output_lost(modes), assessment.measure == MONEY
    planned_downtime = modes["planned_downtime"].fillna(PLANNED_SHARE * table["downtime"])
    # Each mode's equivalent hours down and its cost, (mode, 2).
    failure = np.nan_to_num(np.column_stack([table["downtime"] * lost, table["failure_cost"]]))
    planned = np.nan_to_num(np.column_stack([planned_downtime * lost, table["planned_cost"]]))
    monitored = failure.copy()
    for watch in assessment.tasks:
        if watch.task == MONITOR:
            rows = np.array(sorted(watch.modes))
            caught = share_caught(modes["detection"].to_numpy(float)[rows])[:, None]
            monitored[rows] += caught * (planned[rows] - failure[rows])
            monitored[rows, 1] += watch.fee / (COMMON_YEAR * rate[rows].sum())

    def mean(figures: NDArray, rows: NDArray) -> NDArray:
        return np.average(figures[rows], 0, rate[rows] + 1e-300)

    def work(figures: NDArray) -> dict[str, Any]:
        return {"time": rounded(figures[0]), "cost": rounded(figures[1]) if priced else None}

    lives, entries = list(_lives(fmea, assessment)), DrawnEntries(len(found.rate.draws))
    replacing = {mode: task for task in assessment.tasks if task.task == REPLACE for mode in task.modes}
    before, after = dict[str, Any](), dict[str, Any]()
    for life in lives:
        name, rows = node_name(life.label.replace(".", "_"), before), life.modes
        part, repair = _ageing(entries, name, life, modes, rate)
        part = ({"label": life.label} if life.label != name else {}) | part
        before[name] = part | {"repair": work(mean(failure, rows)) | repair}
        after[name] = part | {"repair": work(mean(monitored, rows)) | repair}
        if (task := replacing.get(rows[0])) and task.modes.issuperset(rows.tolist()):
            # One job that renews several lives takes the most that any needs, and each has a share of it.
            alike = [mean(planned, each.modes) for each in lives if each.modes[0] in task.modes]
            job = work(np.max(alike, 0) / len(alike))
            after[name]["maintenance"] = job | {"waits_for_spare": False, "age_limit": rounded(task.interval)}
    untimed = modes["part"][table["downtime"].isna() & (rate > 0)].unique()
    gaps = [f"Some modes of {quoted(untimed, 4)} have no downtime, and take none."] * bool(len(untimed))
    step = step_for(1 / max(rate[life.modes].sum() for life in lives), (168.0, 24.0))
    return {
        name: Plant(
            name=name,
            description=" ".join([_ASSUMED, *gaps, *more]),
            time_unit="hours",
            step=step,
            currency=assessment.currency,
            components=components,
            draws=entries.draws or None,
        )
        for name, components, more in zip(
            STEMS, (before, after), ([], [_PROGRAMME, *tasks_left_out(fmea, assessment)]), strict=True
        )
    }


def _ageing(
    entries: DrawnEntries, name: str, life: _Life, modes: pd.DataFrame, rate: NDArray
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a component's life and age, and the keys of its repair that say what that does to the age."""
    if life.recorded is None:
        first = modes.iloc[life.modes[0]]
        if first["rate_from"] == "life":
            return {"life": {"distribution": "weibull", "shape": first["shape"], "scale": first["scale"]}}, {}
        return {"life": {"distribution": "exponential", "mean": rounded(1 / rate[life.modes].sum())}}, {}
    part, hours = life.recorded.life.part, life.recorded.hours
    entry = {"life": entries.life(f"{name}.life", part.life.rescaled(hours))}
    if part.ages is None or part.real_ages is None or not part.ages.numel():
        return entry, {}
    age, real_age = (hours * float(each.median()) for each in (part.ages, part.real_ages))
    return entry | {"age": rounded(age)}, entries.imperfect_repair(name, part, max(age, real_age))
