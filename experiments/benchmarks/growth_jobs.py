"""The jobs whose growth is measured, and their simulated inputs. A job takes the path of its input."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ppl_maint
from ppl_maint.analysis.learn.unknowns import mark_unknowns
from ppl_maint.analysis.shared.options import BeliefOptions
from ppl_maint.analysis.shared.prepared_plant import PreparedPlant
from ppl_maint.engine.filtering.learning import LearningProgram, SweptDensity
from ppl_maint.examples.histories import simulate_history
from ppl_maint.examples.outage_log import TruePart, simulate_log
from ppl_maint.records.tables.options import ReadOptions

#: Far too short to converge. What is measured is how the cost of a draw grows.
SAMPLER = {"chains": 2, "warmup": 20, "draws": 20, "target_accept": 0.8, "progress": False}
_HOURS, _BLOCK = 87_660, 10


def outage_log(rows: int, units: int) -> pd.DataFrame:
    """Ten years of units that differ, with planned outages. The last few rows are cut off."""
    rng, gap = np.random.default_rng(0), _HOURS * units / rows
    logs = [
        simulate_log(
            [f"Unit {unit}"],
            {"all": TruePart(1.3 * rng.lognormal(0, 0.2), 1.05 * gap * rng.lognormal(0, 0.3), 4)},
            "2010",
            "2020",
            rng,
            hours_before=3 * gap,
            planned_every=12 * gap,
            planned_hours=24,
        )
        for unit in range(units)
    ]
    return pd.concat(logs).drop(columns="component").sort_values("start").head(rows).assign(capacity=200)


def history(plant: str, periods: int, units: int) -> pd.DataFrame:
    """Short histories end to end, with every part replaced between them, as that is quick to simulate."""
    loaded = ppl_maint.Plant.load(plant)
    short = simulate_history(loaded, _BLOCK, periods * units // _BLOCK, replacing=0.12, gaps=0.2)[0]
    frame = short.to_frame(loaded)
    frame.loc[frame["period"] == _BLOCK - 1, "replaced"] = " ".join(loaded.ageing)
    unit, period = np.divmod(np.arange(len(frame)), periods)
    return frame.assign(unit=[f"U{each}" for each in unit], period=period)


def _size(path: Path) -> tuple[int, int]:
    periods = pd.read_csv(path, usecols=["period"])["period"]
    return int(periods.max()) + 1, int(periods.eq(0).sum())


def _learning_gradient(plant: str, path: Path) -> None:
    """One step of any of `learn`'s methods, for one chain."""
    marked, priors, _ = mark_unknowns(ppl_maint.Plant.load(plant), None, None)
    prepared = PreparedPlant.of(marked, path, ReadOptions(), BeliefOptions())
    density = SweptDensity(LearningProgram(prepared.engine, prepared.evidence(), (), priors))
    density.gradient(1)(density.start[None])


def _compare(plant: str, path: Path) -> None:
    """As many periods as the history has, and a run for each of its units."""
    periods, units = _size(path)
    ppl_maint.compare(plant, "corrective", periods=periods, runs=max(units, 2), progress=False).to_dict()


LOG_JOBS: dict[str, Callable[[Path], Any]] = {
    "events": lambda path: ppl_maint.events(path).to_dict(),
    "indices": lambda path: ppl_maint.indices(path, every="year").to_dict(),
    "fit": lambda path: ppl_maint.fit(path, **SAMPLER).to_dict(),
    "study": lambda path: ppl_maint.study(path, plots=2, out=path.with_name("study"), **SAMPLER),
}
PLANT_JOBS: dict[str, Callable[[str, Path], Any]] = {
    "diagnose": lambda plant, path: ppl_maint.diagnose(plant, path).summary(),
    "diagnose --smooth": lambda plant, path: ppl_maint.diagnose(plant, path, smooth=True).summary(),
    "forecast": lambda plant, path: ppl_maint.forecast(plant, path, periods=10).summary(),
    "advise": lambda plant, path: ppl_maint.advise(
        plant, path, policy="corrective", progress=False
    ).summary(),
    "learn": _learning_gradient,
    "compare": _compare,
}
JOBS = LOG_JOBS | PLANT_JOBS
