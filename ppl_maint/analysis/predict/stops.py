"""What a log shows of the time that its units stand still: its share, and how long the stops last."""

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.analysis.fit.posterior import LifePosterior
from ppl_maint.core.units import MEAN_YEAR
from ppl_maint.records.outages.episodes import HOUR, merge_spans
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED, FORCED_DERATING, PLANNED_DERATING
from ppl_maint.records.runs.operating_time import NO_COMPONENT, full_outages
from ppl_maint.simulation.fleet.state import Durations

#: Each year of the record weighs this much, against the year after it.
YEARLY_WEIGHT = 1 / 3
#: The table of repair times has fewer rows than there are draws if it would otherwise have more cells.
_MOST_CELLS = 5_000_000


def running_shares(log: OutageLog) -> pd.Series:
    """Return each unit's operating hours in a calendar hour, by unit. Recent years count for more.

    The time before a unit entered service or after it left is not counted, nor is a stop that is under way.
    """
    running, standing = _running_and_standing(log)
    return (running / (running + standing)).fillna(1.0)


def shares_between_failures(log: OutageLog, by: str, assets: pd.DataFrame) -> NDArray:
    """Return each asset's operating hours in a calendar hour in which its own failure does not stop it."""
    running, standing = (assets["unit"].map(each).to_numpy(float) for each in _running_and_standing(log))
    stops = full_outages(log, by, FORCED).query("~open")
    own = _weighted_hours(log, stops).groupby([stops["unit"], stops["component"]]).sum()
    own = own.reindex(pd.MultiIndex.from_frame(assets[["unit", "component"]]), fill_value=0.0).to_numpy()
    total = running + np.maximum(standing - own, 0)
    return np.divide(running, total, out=np.ones(len(assets)), where=total > 0)


def _running_and_standing(log: OutageLog) -> tuple[pd.Series, pd.Series]:
    """Return each unit's weighted hours of running, and of standing still in stops that are over."""
    stops, (first, last) = _full_stops(log), log.window
    at_edge = stops["start"].eq(first) | stops["end"].eq(last)
    uncounted = stops["open"] | (stops["kind"].eq("inactive") & at_edge)

    def hours(rows: pd.DataFrame) -> pd.Series:
        spans = merge_spans(rows, ["unit"])
        return _weighted_hours(log, spans).groupby(spans["unit"]).sum().reindex(log.units, fill_value=0.0)

    whole = _weighted_hours(log, pd.DataFrame({"start": [first], "end": [last]})).iloc[0]
    down = hours(stops)
    return (whole - down).clip(lower=0), (down - hours(stops[uncounted])).clip(lower=0)


def _full_stops(log: OutageLog) -> pd.DataFrame:
    return log.episodes[~log.episodes["kind"].isin([FORCED_DERATING, PLANNED_DERATING])]


def _weighted_hours(log: OutageLog, spans: pd.DataFrame) -> pd.Series:
    start, end = (
        YEARLY_WEIGHT ** ((log.window[1] - spans[edge]) / HOUR / MEAN_YEAR) for edge in ("start", "end")
    )
    return (end - start) * MEAN_YEAR / -np.log(YEARLY_WEIGHT)


def repair_times(
    log: OutageLog,
    by: str,
    fitted: LifePosterior | None,
    groups: pd.Series,
    like: Tensor,
    random: np.random.Generator,
) -> Durations | None:
    """Return the repair times of assets in these `groups`, or None if the log gives no failure's length.

    Each row of the table is a bootstrap sample of each group's logged repairs and of one more repair, so that
    a group with few repairs leans on that one. It comes from the fitted distribution or, if there is none,
    from all the log's repairs. `like` is (draw, asset).
    """
    stops = full_outages(log, by, FORCED)
    stops = stops[~stops["began_before"] & stops["hours"].notna()]
    if not stops["hours"].gt(0).any():
        return None
    codes, names = pd.factorize(groups)
    rows = int(np.clip(_MOST_CELLS // (len(stops) + len(names)), 1, len(like)))
    hours, is_open = stops["hours"].to_numpy(float), stops["open"].to_numpy(bool)
    lengths = np.tile(hours, (rows, 1))
    for own in stops.groupby("component").indices.values():
        lengths[:, own[is_open[own]]] = _completed(hours[own], is_open[own], rows, random)
    columns, pools = stops.groupby("group").indices, []
    for name in names:
        extra = lengths[np.arange(rows), random.integers(len(stops), size=rows)]
        if fitted is not None and name in fitted.runs.groups:
            life = fitted.life(fitted.runs.groups.index(name))
            life = life.map(lambda values: values[np.arange(rows) % len(values), 0])
            extra = life.time_at(life.tensor(random.exponential(size=rows))).cpu().numpy()
        pool = np.column_stack([lengths[:, columns.get(name, np.zeros(0, int))], extra])
        pools.append(np.take_along_axis(pool, random.integers(pool.shape[1], size=pool.shape), 1))
    sizes = np.array([pool.shape[1] for pool in pools])
    first, size = (torch.tensor(each[codes], device=like.device) for each in (sizes.cumsum() - sizes, sizes))
    return Durations(like.new_tensor(np.hstack(pools)), first, size)


def _completed(hours: NDArray, is_open: NDArray, draws: int, random: np.random.Generator) -> NDArray:
    """Sample the full length of each open stop, (draw, open stop), from the stops that lasted as long.

    A stop that is picked may be open too. It is then taken to be met at a random point of its length, which
    gives even odds that it lasts as long again.
    """
    order = np.lexsort((is_open, hours))
    # Each open stop can pick itself, or an open one of the same length, so it always has one to pick.
    longer = np.searchsorted(hours[order], hours[is_open], side="right") - 1
    picked = order[random.integers(longer, len(hours), (draws, len(longer)))]
    return hours[picked] / np.where(is_open[picked], 1 - random.random(picked.shape), 1.0)


def stops_under_way(
    log: OutageLog, by: str, assets: pd.DataFrame, draws: int, random: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """Sample the hours until each asset's unit runs again, and until the asset's own repair is over.

    Both are (draw, asset). A stop that is under way lasts like the longer ones of its kind and component.
    """
    stops = _full_stops(log).dropna(subset="hours")
    down_for, repair_left = np.zeros((2, draws, len(assets)))
    of_unit, component = assets.groupby("unit").indices, assets["component"].to_numpy()
    for (kind, part), alike in stops.groupby(["kind", "component"]):
        hours, is_open = alike["hours"].to_numpy(float), alike["open"].to_numpy(bool)
        left = _completed(hours, is_open, draws, random) - hours[is_open]
        for unit, time in zip(alike["unit"][is_open], left.T, strict=True):
            own = of_unit.get(unit, np.zeros(0, int))
            down_for[:, own] = np.maximum(down_for[:, own], time[:, None])
            if kind == FORCED:
                own = own[component[own] == (part or NO_COMPONENT)] if "component" in by else own
                repair_left[:, own] = np.maximum(repair_left[:, own], time[:, None])
    return down_for, repair_left
