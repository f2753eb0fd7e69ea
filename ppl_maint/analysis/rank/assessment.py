"""From an FMEA, its lives and its readings to the tables of a ranking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.rank import caveats
from ppl_maint.analysis.rank.conditions import Condition, Conditions
from ppl_maint.analysis.rank.occurrences import RECORDS, Occurrences, occurrences
from ppl_maint.analysis.rank.options import Settings
from ppl_maint.analysis.rank.tasks import MONITOR, REPLACE, Task, TaskChooser, TaskOption
from ppl_maint.analysis.saved_lives.known_lives import KnownLives
from ppl_maint.analysis.study.costs import ASSUMED_RATIO, mean_repair_time
from ppl_maint.core.errors import InputError
from ppl_maint.core.progress import Report
from ppl_maint.core.torch_state import single_threaded
from ppl_maint.policies.intervals.replacement import RUN_TO_FAILURE
from ppl_maint.risk.fmea.consequences import MONEY, Consequences, consequences
from ppl_maint.risk.fmea.matching import Matches
from ppl_maint.risk.fmea.priorities import ModeFigures, Priorities, Uncertain, priorities
from ppl_maint.risk.fmea.rollup import roll_up
from ppl_maint.risk.fmea.sheet import Fmea

PLANNED_SHARE = 1 / ASSUMED_RATIO
_TASK_COLUMNS = (
    *("priority", "part", "task", "policy", "monitoring", "interval", "indicator", "alert"),
    *("hours_to_alert", "hours_to_alert_low", "hours_to_alert_high", "saving", "probability_better"),
    *(
        "cost_run_to_failure",
        "cost_replace",
        "cost_monitor",
        "reason",
        "condition",
        "warnings",
        "sheet_tasks",
    ),
)
_TREND_COLUMNS = (
    *("part", "indicator", "alert", "alert_assumed", "latest", "latest_time", "hours_to_alert"),
    *("hours_to_alert_low", "hours_to_alert_high", "alert_time", "probability_in_horizon", "outlook"),
)


@dataclass(frozen=True, eq=False)
class Assessment:
    """The tables of a `Ranking`. `conditions` is in the order of `trends`, with the soonest alert first."""

    settings: Settings
    measure: str | None
    acceptable_risk: float | None
    parts: pd.DataFrame
    modes: pd.DataFrame
    programme: pd.DataFrame
    rollup: pd.DataFrame
    trends: pd.DataFrame
    conditions: tuple[Condition, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    occurrences: Occurrences
    tasks: tuple[TaskOption, ...]
    currency: str | None


@single_threaded()
def assess(
    fmea: Fmea,
    fit: Fit | None,
    lives: KnownLives | None,
    matches: Matches,
    conditions: Conditions,
    settings: Settings,
    report: Report,
) -> Assessment:
    """Rank the FMEA's parts, choose a task for each critical part, and return the tables."""
    modes, horizon = fmea.modes, settings.horizon
    found = occurrences(modes, lives, matches.claims, horizon, settings.seed)
    if np.isnan(found.rate.value).all():
        raise InputError(
            f"{fmea.source}: nothing says how often its parts fail. Give a column of occurrence scores or of "
            "MTBF (--column occurrence=HEADER), or an outage log with --records."
        )
    logged = _logged_downtimes(modes, found, fit)
    stated = modes["downtime"]
    costs = consequences(
        modes, stated.fillna(pd.Series(logged.value)), settings.usual, PLANNED_SHARE, fmea.source
    )
    spread = np.nan_to_num(logged.draws - logged.value) * (stated.isna() * costs.table["hourly"]).to_numpy()
    cost = Uncertain(value := costs.table["failure_cost"].to_numpy(), value + spread)
    acceptable = costs.measure and (settings.acceptable_risk or _upkeep(found, costs, settings))
    ranked = priorities(
        modes,
        ModeFigures(found.rate, found.probability, cost, found.score, found.basis == RECORDS),
        horizon=horizon,
        count_repeats=settings.risk == "frequency",
        acceptable=float(acceptable or 1),
        thresholds=settings.thresholds,
    )
    paths = modes["path"].iloc[ranked.grouping.first].tolist()
    parts = _part_table(modes, ranked, found)
    watching = sorted(
        conditions.found, key=lambda each: np.nan_to_num(each.time_to_alert, nan=np.inf).tolist()
    )
    planner = TaskChooser(modes, found, costs, cost, watching, settings.confidence)
    programme, chosen = _programme(modes, parts, ranked.grouping.members, planner, report)
    tasks = dict(zip(programme["part"], programme["task"], strict=True))
    parts = parts.assign(task=[tasks.get(part, "") for part in parts["part"]])
    return Assessment(
        settings,
        costs.measure,
        float(acceptable) if acceptable else None,
        parts.reset_index(drop=True),
        _mode_table(modes, ranked, found, costs),
        programme,
        roll_up(paths, ranked, horizon),
        pd.DataFrame([each.row(horizon) for each in watching], columns=list(_TREND_COLUMNS)),
        tuple(watching),
        (*costs.notes, *caveats.notes(modes, found, programme, settings.horizon, settings.risk)),
        (
            *costs.warnings,
            *matches.warnings,
            *conditions.warnings,
            *(f"{each.part}: {each.outlook}" for each in watching if each.unclear),
            *caveats.warnings(fmea, found, logged.value, parts, settings.risk),
        ),
        found,
        chosen,
        fmea.currency if costs.measure == MONEY else None,
    )


def _logged_downtimes(modes: pd.DataFrame, found: Occurrences, fit: Fit | None) -> Uncertain:
    """Return the mean logged repair time of each mode, in hours, or NaN for a mode without records."""
    logged = Uncertain(np.full(len(modes), np.nan), np.full(found.rate.draws.shape, np.nan))
    if fit is not None and fit._repair_time is not None:
        for life, rows, _, hours in found.recorded:
            price = mean_repair_time(fit._repair_time, life.name, len(logged.draws)).times(hours)
            logged.value[rows] = price.value
            logged.draws[:, rows] = np.array(price.draws.tolist())[:, None]  # type: ignore[union-attr]
    return logged


def _upkeep(found: Occurrences, costs: Consequences, settings: Settings) -> float:
    """Return the cost of repairs in the horizon or, without that, the whole cost of failures.

    Failures are counted as the risk counts them, so that the two can be divided.
    """
    counts = found.rate.value * settings.horizon if settings.risk == "frequency" else found.probability.value
    sums = (np.nansum(counts * costs.table[name]) for name in ("maintenance_cost", "failure_cost"))
    return next((float(each) for each in sums if each > 0), 1.0)


def _part_table(modes: pd.DataFrame, ranked: Priorities, found: Occurrences) -> pd.DataFrame:
    firsts, members = modes.iloc[ranked.grouping.first], ranked.grouping.members
    return ranked.parts.assign(
        basis=[", ".join(dict.fromkeys(filter(None, found.basis[rows]))) for rows in members],
        modes=list(map(len, members)),
        tag=firsts["tag"].to_numpy(),
        path=firsts["path"].map(" / ".join).to_numpy(),
    ).sort_values("priority")


def _mode_table(
    modes: pd.DataFrame, ranked: Priorities, found: Occurrences, costs: Consequences
) -> pd.DataFrame:
    """Return the table of failure modes, in the order of the sheet."""
    priority = ranked.parts["priority"].to_numpy()[ranked.grouping.part]
    names = modes[["row", "part", "mode"]].assign(part_priority=priority)
    money = costs.table.drop(columns="hourly")
    return pd.concat([names, ranked.modes.assign(basis=found.basis), money], axis=1)


def _programme(
    modes: pd.DataFrame, parts: pd.DataFrame, members: Sequence[NDArray], planner: TaskChooser, report: Report
) -> tuple[pd.DataFrame, tuple[TaskOption, ...]]:
    by_part: dict[str, list[Condition]] = {}
    for condition in planner.conditions:
        by_part.setdefault(condition.part, []).append(condition)
    critical, rows, chosen = parts[parts["critical"]], [], []
    texts = {name: modes[name].to_numpy() for name in ("task", "indicator")}
    for index, priority, part in zip(critical.index, critical["priority"], critical["part"], strict=True):
        task = planner.task(members[index])
        chosen.append(task.option)
        watched = sorted(task.option.modes) if task.option.task == MONITOR else []
        rows.append(
            {"priority": priority, "part": part, "sheet_tasks": _joined(texts["task"][members[index]])}
            | {"indicator": _joined(texts["indicator"][watched])}
            | _task_cells(task, by_part.get(part, []))
        )
        report(len(rows), len(critical))
    return pd.DataFrame(rows, columns=list(_TASK_COLUMNS)), tuple(chosen)


def _task_cells(task: Task, conditions: Sequence[Condition]) -> dict[str, object]:
    """Return a task's cells in the programme. The alert is that of the indicator that will alert first."""
    option = task.option
    cells: dict[str, object] = {
        "task": option.task,
        "policy": option.policy,
        "monitoring": option.monitoring,
        "interval": option.interval,
        "probability_better": option.probability_better,
        "saving": task.costs["saving"],
        **{f"cost_{name.replace('-', '_')}": task.costs[name] for name in (RUN_TO_FAILURE, REPLACE, MONITOR)},
        "reason": task.reason,
        "condition": " ".join(each.outlook for each in conditions),
        "warnings": " ".join(task.warnings),
    }
    if conditions:
        first = conditions[0]
        times = zip(("", "_low", "_high"), first.time_to_alert, strict=True)
        cells |= {"indicator": first.indicator, "alert": first.alert}
        cells |= {f"hours_to_alert{end}": hours for end, hours in times}
    elif option.task == MONITOR:
        cells["condition"] = "It has no alert level yet: give one in the sheet, or give --readings."
    return cells


def _joined(texts: NDArray) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))
