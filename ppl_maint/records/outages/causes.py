"""Failures by their logged cause, and which causes are not faults of the equipment."""

import re

import pandas as pd

from ppl_maint.core.words import quoted
from ppl_maint.records.outages.episodes import HOUR, merge_spans
from ppl_maint.records.outages.vocabulary import FORCED
from ppl_maint.records.tables.profiles import header_says
from ppl_maint.records.tables.table import Table

NO_CAUSE = "(no cause)"
_OUTSIDE = (
    r"environment|ambient|weather|storm|lightning|transmission (induced|line|outage|constraint)|\bgrid\b"
    r"|external|\btest(ing|s)?\b|fuel (insuff|short|supply)|market|economic|\bstrike|changeover|\bset ?up\b"
    r"|^(plant |planned |scheduled |preventive )?maintenance$|\b(no|lack of) (demand|orders?|material"
    r"|operator)"
    r"|regulator[y]|supporting startup|telemetry"
)
_GADS_EXTERNAL = re.compile(r"9([0-2]\d\d|3[0-4]\d)")  # catastrophes, economics, fuel and the grid
_MANY = 0.2


def failures_by_cause(
    table: Table, column: str, spans: pd.DataFrame, window: tuple[pd.Timestamp, pd.Timestamp], gads: bool
) -> pd.DataFrame:
    """Return the `failures` and `forced_hours` of each `cause`, and warn if many are not faults of equipment.

    `spans` are the rows in the window. An outage whose rows give several causes counts under each.
    """
    forced = spans[spans["kind"] == FORCED].assign(cause=lambda rows: table.text(column).reindex(rows.index))
    merged = merge_spans(forced.replace({"cause": {"": NO_CAUSE}}), ["unit", "component", "cause"])
    hours = (merged["end"].clip(upper=window[1]) - merged["start"].clip(lower=window[0])) / HOUR
    counts = pd.DataFrame({"failures": merged["start"] >= window[0], "forced_hours": hours})
    causes = counts.groupby(merged["cause"]).sum().sort_values("failures", ascending=False, kind="stable")
    outside = [
        cause
        for cause in causes.index
        if header_says(cause, _OUTSIDE) or (gads and _GADS_EXTERNAL.fullmatch(cause))
    ]
    others, total = causes.drop(index=outside), causes["failures"].sum()
    if outside and total - others["failures"].sum() >= _MANY * total > 0:
        kept = ["" if cause == NO_CAUSE else cause for cause in others.index]
        flags = " ".join(f'--where "{column}={cause}"' for cause in kept[:6])
        remedy = f" To keep only those, give {flags}{' and so on' * (len(kept) > 6)}." if kept else ""
        table.warnings.append(
            f"Many forced outages are not faults of the equipment, by {column!r}: {quoted(outside, 5)}. The "
            f"other causes have {others['failures'].sum():,} of the {total:,} failures, with "
            f"{others['forced_hours'].sum():,.1f} h.{remedy}"
        )
    return causes.reset_index()
