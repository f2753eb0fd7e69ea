"""What several files state above their headers, as the facts of one table."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from ppl_maint.core.words import quoted, squash

_MOMENT = r"(\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?)"
_INTERVAL = re.compile(rf"{_MOMENT} ?(?:-|\u2013|to|/) ?{_MOMENT}(?: ?\(.*\))?")
#: One file may end on 31 December and the next begin on 1 January.
_SEAM = timedelta(days=1)


def common_facts(facts: Sequence[Mapping[str, str]]) -> tuple[dict[str, str], list[str]]:
    """Return the facts on which all the files agree, and warnings about any that matter and differ.

    Intervals of time, as in a file for each year, are joined into one from the first start to the last end.
    """
    common, warnings = {}, []
    for key in facts[0]:
        values = list(dict.fromkeys(each.get(key, "") for each in facts))
        if len(values) == 1:
            common[key] = values[0]
        elif spans := _intervals(values):
            reached = spans[0][1]
            for start, end in spans:
                if start > reached + _SEAM:
                    warnings.append(
                        f"By {key!r}, no file covers {reached:%Y-%m-%d} to {start:%Y-%m-%d}, so that time "
                        "seems to have no events. Add the missing file, or give --from and --to."
                    )
                reached = max(reached, end)
            common[key] = f"{spans[0][0]} - {reached}"
        elif squash(key) in ("timezone", "zone") and "" not in values:
            warnings.append(
                f"The files state different values of {key!r}, {quoted(values, 4)}, and none was applied. "
                "If those are time zones, export all the files in one."
            )
    return common, warnings


def _intervals(values: Sequence[str]) -> list[tuple[datetime, datetime]]:
    """Return the values as starts and ends in order of time, or nothing unless every one is an interval."""
    found = list(filter(None, map(_INTERVAL.fullmatch, values)))
    try:
        spans = [(datetime.fromisoformat(each[1]), datetime.fromisoformat(each[2])) for each in found]
    except ValueError:
        return []
    return sorted(spans) if len(spans) == len(values) else []
