"""Simulated runs, written as an outage log."""

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import MEAN_YEAR, hours_in
from ppl_maint.simulation.events.batch import Batch
from ppl_maint.simulation.events.experiment import Experiment
from ppl_maint.simulation.events.model import MaintenanceRule
from ppl_maint.simulation.events.parts import pairs

_STATES = np.array(["running", "reserve", "forced", "planned"])
#: The log ends here, so that none of it lies in the future.
_END = pd.Timestamp("2025-01-01")
_MOST_YEARS = 100


def _hours(experiment: Experiment) -> float:
    """Return the hours in the plant's unit. A unit that is not one of time, such as starts, counts as 1."""
    return hours_in(experiment.model.plant.time_unit) or 1.0


def fits_calendar(experiment: Experiment) -> bool:
    """Return whether the horizon is short enough to be written as dates."""
    return experiment.horizon * _hours(experiment) <= _MOST_YEARS * MEAN_YEAR


class _Changes:
    """A watcher that records each change in a part's state, and whether the parts always ran together."""

    def __init__(self) -> None:
        self.rows: list[pd.DataFrame] = []
        self.together, self._states = True, np.array(-1)

    def __call__(self, batch: Batch) -> None:
        ageing, parts = batch.ageing, batch.parts
        states = np.select([ageing, parts.up, parts.broken], [0, 1, 2], 3)
        part, run = pairs(states != self._states)
        self.rows.append(
            pd.DataFrame({"run": run, "part": part, "start": batch.now[run], "state": states[part, run]})
        )
        self.together &= bool((ageing == ageing[0]).all())
        self._states = states


def outage_log(experiment: Experiment, rule: MaintenanceRule, runs: int) -> pd.DataFrame:
    """Return the first `runs` runs of an experiment as an outage log."""
    plant = experiment.model.plant
    if not fits_calendar(experiment):
        raise InputError(
            f"An outage log covers {_MOST_YEARS} years at most. Shorten --horizon, and log more runs."
        )
    experiment.watch(rule, runs, changes := _Changes())
    log = pd.concat(changes.rows, ignore_index=True)
    log["end"] = log.groupby(["run", "part"])["start"].shift(-1)
    log["type"], log["component"] = (
        _STATES[log["state"]],
        np.array(list(plant.components), object)[log["part"]],
    )
    log["unit"] = "simulated run " + (log["run"] + 1).astype(str)
    if not changes.together:
        log["unit"] += " / " + log["component"]
    # Rows of no length show the whole time that each unit was watched.
    units = log.drop_duplicates("unit").assign(type="reserve")
    ends = [units.assign(start=time, end=time) for time in (0.0, experiment.horizon)]
    idle = (
        (log["type"] == "reserve")
        & (log["start"] != log["end"])
        & (not changes.together or bool(plant.overhaul))
    )
    log = pd.concat([ends[0], log[idle | log["type"].isin(["forced", "planned"])], ends[1]])
    log["component"] = log["component"].where(log["type"] != "reserve", "")
    log = log.sort_values(["run", "start"], kind="stable", ignore_index=True)
    seconds = 3600 * _hours(experiment)
    for edge in ("start", "end"):
        before_end = (experiment.horizon - log[edge].fillna(experiment.horizon)) * seconds
        log[edge] = _END - pd.to_timedelta(before_end.round(), unit="s")
    return log[["unit", "component", "type", "start", "end"]]
