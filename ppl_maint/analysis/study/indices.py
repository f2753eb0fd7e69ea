"""The availability indices of a study whose records are a log."""

from typing import Any

import pandas as pd

from ppl_maint.analysis.indices import words as index_words
from ppl_maint.analysis.indices.result import Indices
from ppl_maint.analysis.indices.run import indices
from ppl_maint.core.errors import InputError
from ppl_maint.records.lives.life_table import LifeTable
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.report.plots import data_address

#: A log this long is also shown by year.
_LONG = pd.Timedelta(days=730)


def study_indices(records: OutageLog | LifeTable) -> tuple[Indices | None, tuple[str, ...]]:
    """Return a log's indices, or None and a warning that says why. The advice does not depend on them."""
    if not isinstance(records, OutageLog):
        return None, ()
    if records._untimed and not records.forced_hours:
        return None, ("The availability indices are left out, since no failure has a known length.",)
    start, end = records.window
    try:
        return indices(records, every="year" if end - start >= _LONG else None), ()
    except InputError as error:
        return None, (f"The availability indices are left out. {error}",)


def index_section(result: Indices) -> dict[str, Any]:
    """Return what report/templates/indices.html shows, less the notes and warnings shown higher up."""
    figures, log = result.to_dict(), result._records
    names = index_words.shown(figures)
    worst_first = sorted(figures["units"].items(), key=lambda item: (item[1]["eaf"] is None, item[1]["eaf"]))
    fleet = [("Fleet", index_words.cells(figures["fleet"], names), True)] * (len(worst_first) > 1)
    return {
        "headers": index_words.headers(names),
        "units": fleet + [(unit, index_words.cells(row, names), False) for unit, row in worst_first],
        "periods": [
            (each["period"], index_words.cells(each["fleet"], names), False) for each in figures["periods"]
        ],
        "picture": data_address(result.plot()),
        "notes": [note for note in result.notes if note not in log.notes],
        "warnings": [warning for warning in result.warnings if warning not in log.warnings],
    }
