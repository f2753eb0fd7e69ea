"""What a prediction assumes, and what weakens it, in sentences."""

import numpy as np
import pandas as pd

from ppl_maint.analysis.predict.assets import out_of_service
from ppl_maint.analysis.predict.outlook import Outlook
from ppl_maint.analysis.predict.state import Fleet
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.episodes import DAY
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.service import too_silent
from ppl_maint.report.numbers import percent
from ppl_maint.simulation.fleet.paths import MOST_FAILURES

#: Paths that end at the cap on failures get a warning if an asset has at least this share of them.
_CAPPED = 0.001
#: The log's last stretch is tested for silence with each of these numbers of outages in it.
_STRAGGLERS = (0, 1, 2, 4, 8, 16)


def labels(assets: pd.DataFrame) -> pd.Series:
    """Return a name for each asset. A life table's row that has none is named by its group and age."""
    named = assets["unit"] + (" / " + assets["component"]).where(assets["component"] != "", "")
    group = assets["group"] + ", " if assets["group"].nunique() > 1 else ""
    return named.where(assets["unit"] != "", group + assets["age"].map("age {:,.6g}".format))


def assumptions(fleet: Fleet, records: OutageLog | LifeTable, listed: tuple[str, ...]) -> list[str]:
    """Return what the prediction assumes. `listed` has every unit that the whole file names."""
    state, assets = fleet
    notes = []
    if isinstance(records, OutageLog):
        notes += _of_log(fleet, records, listed)
    elif records.recurrent:
        notes.append(
            "Each unit runs for the whole horizon from the end of its own record. Repairs take no time."
        )
    else:
        notes.append(
            "Every item that had not failed is taken to be in service, and to run for the whole horizon. "
            "An item fails once, and the failures of its replacement are not counted."
        )
    if unknown := int((~assets["age_known"]).sum()):
        notes.append(
            f"The records do not show when {counted(unknown, 'asset')} last had a new part. The age shown is "
            "the least that it can be, and the prediction allows for the ages that it could be."
        )
    if state.planned is not None:
        notes.append(
            "Planned renewals are taken to go on as in the log, at the ages that each group's records show. "
            "The remaining life is that of a part that is left to fail."
        )
    return notes


def _of_log(fleet: Fleet, log: OutageLog, listed: tuple[str, ...]) -> list[str]:
    state, assets = fleet
    notes = []
    if state.repair_times is None:
        notes.append("The log gives no failure's length, so no downtime is predicted.")
    else:
        notes.append("Downtime is that of failures, and is drawn from each group's logged repair times.")
    if state.share is not None and float(state.share.min()) < 0.995:
        low, high = percent(float(state.share.min())), percent(float(state.share.max()))
        notes.append(
            f"Apart from its own repairs, an asset runs {low if low == high else f'{low} to {high}'} of the "
            "time, as in the log, where recent years count for more."
        )
    if state.down_for is not None and (down := state.down_for.any(0).cpu().numpy()).any():
        units = assets["unit"][down].unique()
        notes.append(
            f"At the window's end, {counted(len(units), 'unit')} stood still ({quoted(units, 3)}). Each "
            "stays down for a time that is drawn from the log's longer stops of that kind."
        )
    inactive = out_of_service(log) - set(assets["unit"])
    left_out = {
        "out of service at the window's end": inactive,
        "that the records do not show in service before the window's end": set(listed)
        - set(assets["unit"])
        - inactive,
    }
    notes += [
        f"Left out {counted(len(units), 'unit')} {why}: {quoted(sorted(units), 5)}."
        for why, units in left_out.items()
        if units
    ]
    return notes


def weaknesses(fleet: Fleet, records: OutageLog | LifeTable, outlook: Outlook) -> list[str]:
    """Return the warnings that the prediction adds to those of its fit."""
    found = silent_end(records) if isinstance(records, OutageLog) else []
    if (fleet.assets["count"] % 1).any():
        found.append(
            "Some counts of survivors are not whole numbers. They were rounded, to one at the least."
        )
    return found + capped_futures(fleet, outlook)


def capped_futures(fleet: Fleet, outlook: Outlook) -> list[str]:
    """Return a warning if more than a few of an asset's futures ended at the cap on failures."""
    if not (capped := outlook.capped >= _CAPPED).any():
        return []
    return [
        f"Up to {percent(outlook.capped.max(), 1)} of the futures of "
        f"{quoted(labels(fleet.assets)[capped], 3)} were stopped at {MOST_FAILURES:,} failures, so the means "
        "are too low. Give a shorter --horizon."
    ]


def silent_end(log: OutageLog) -> list[str]:
    """Return a warning if the log falls silent, or nearly so, too long before its window ends for chance."""
    first, last = log.window
    rows = log.episodes[(log.episodes["rows"] > 0) & ~log.episodes["began_before"]]
    days = rows["start"].dt.normalize().drop_duplicates().sort_values(ascending=False)
    found = []
    for stragglers in _STRAGGLERS[: int(np.searchsorted(_STRAGGLERS, len(days) / 10, side="right"))]:
        if len(days) > stragglers:
            since = days.iloc[stragglers] + DAY
            # Each of the gaps that the stragglers leave must be too long for chance, on average.
            gap = (last - since) / (stragglers + 1)
            if gap > 7 * DAY and too_silent(gap, since - first, len(days) - stragglers):
                found.append(since)
    return [
        f"The log is {'nearly ' * (since <= days.iloc[0])}silent from {since:%Y-%m-%d} to the window's end, "
        f"{last:%Y-%m-%d}. If records are missing, the parts seem older and more reliable than they are. "
        f"Give --to {since:%Y-%m-%d} to end the window there."
        for since in found[:1]
    ]
