"""A ranking as a page of HTML, and as the sheets of a workbook."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.analysis.rank import plots as risk_plots
from ppl_maint.analysis.rank.assessment import Assessment
from ppl_maint.analysis.rank.conditions import Condition
from ppl_maint.analysis.rank.tasks import MONITOR, REPLACE
from ppl_maint.core.units import COMMON_YEAR
from ppl_maint.core.words import counted, quoted
from ppl_maint.policies.intervals.replacement import RUN_TO_FAILURE
from ppl_maint.records.tables.table import account
from ppl_maint.report import html
from ppl_maint.report.numbers import amount, figure
from ppl_maint.report.plots import data_address
from ppl_maint.risk.fmea.consequences import HOURS
from ppl_maint.risk.fmea.sheet import Fmea

_MOST_TRENDS, _MOST_BRANCHES = 9, 30
_HEADERS = {"mpi": "MPI", "rpn": "RPN", "low": "(5%)", "high": "(95%)", "interval": "interval (hours)"}


def verdict(assessment: Assessment) -> str:
    """Return two sentences: how many parts are critical and what their tasks are, and which comes first."""
    parts, tasks = assessment.parts, assessment.programme["task"].value_counts()
    critical, first = int(parts["critical"].sum()), parts["part"].iloc[0]
    if not critical:
        return f"No part of {len(parts):,} is critical. The highest priority is {quoted([first])}."
    words = {
        REPLACE: "replace {:,} on an interval",
        MONITOR: "monitor {:,}",
        RUN_TO_FAILURE: "run {:,} to failure",
    }
    *some, last = (text.format(tasks[task]) for task, text in words.items() if task in tasks)
    listed = f"{', '.join(some)} and {last}" if some else last
    verb = "is" if critical == 1 else "are"
    return (
        f"{critical:,} of {counted(len(parts), 'part')} {verb} critical: {listed}. "
        f"Start with {quoted(assessment.programme['part'][:1])}."
    )


def task_words(row: Mapping[str, Any]) -> str:
    """Return a row of the programme as an instruction, such as "Run to failure"."""
    if row["task"] == REPLACE:
        return f"Replace {'at age' if row['policy'] == 'age' else 'every'} {figure(row['interval'])} h"
    if row["task"] == MONITOR:
        rounds = f" every {figure(row['interval'])} h" if np.isfinite(row["interval"]) else ""
        return "Monitor on line" if row["monitoring"] == "online" else f"Monitor off line{rounds}"
    return "Run to failure"


def risk_label(assessment: Assessment) -> str | None:
    """Return the label of the risk, with its horizon, or None if the sheet gives no risks."""
    if assessment.measure is None:
        return None
    horizon = assessment.settings.horizon
    span = "a year" if horizon == COMMON_YEAR else f"{amount(horizon)} hours"
    unit = HOURS if assessment.measure == HOURS else assessment.currency
    return f"Risk in {span}" + f" ({unit})" * bool(unit)


def counting(assessment: Assessment) -> str:
    """Return the words that say which failures the risk counts."""
    every = assessment.settings.risk == "frequency"
    return "counting every failure" if every else "counting one failure of each mode at most"


def upper_branches(rollup: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return the top levels of the functional tree, as many whole levels as fit in `most` rows.

    The first level that has several branches is always included.
    """
    sizes = rollup["level"].value_counts().sort_index()
    depth = max([0, *sizes.index[sizes.cumsum() <= most], *sizes.index[sizes > 1][:1]])
    return rollup[rollup["level"] <= depth]


def render(
    fmea: Fmea,
    assessment: Assessment,
    notes: Sequence[str],
    warnings: Sequence[str],
    example: bool,
    run: Mapping[str, Any],
    files: Sequence[str],
) -> str:
    """Return the HTML page of a ranking."""
    parts, thresholds, label = assessment.parts, assessment.settings.thresholds, risk_label(assessment)
    by_name = {row["part"]: row for row in parts.to_dict("records")}
    drawn = [picture for each in assessment.conditions if (picture := _trend_picture(each))][:_MOST_TRENDS]
    unsure = (parts["priority_high"] > parts["priority_low"]).any()
    return html.fill(
        "programme.html",
        fmea=fmea,
        assessment=assessment,
        thresholds=thresholds,
        verdict=verdict(assessment),
        label=label,
        counting=counting(assessment),
        parts=list(by_name.values()),
        tasks=[
            by_name[row["part"]] | row | {"words": task_words(row)}
            for row in assessment.programme.to_dict("records")
        ],
        branches=assessment.rollup.to_dict("records"),
        upper=upper_branches(assessment.rollup, _MOST_BRANCHES).to_dict("records"),
        trends=assessment.trends.to_dict("records"),
        pareto=data_address(risk_plots.pareto(parts, label)),
        matrix=data_address(risk_plots.matrix(parts, thresholds)),
        places=data_address(risk_plots.places(parts)) if unsure else None,
        trend_pictures=data_address(risk_plots.trends(drawn)) if drawn else None,
        account=account(fmea.ledger),
        notes=notes,
        warnings=warnings,
        example=example,
        run=run,
        files=files,
    )


def _trend_picture(condition: Condition) -> risk_plots.TrendPicture | None:
    trend, readings = condition.trend, condition.readings
    if trend is None or readings is None:
        return None
    curve = None
    if trend.hours_left is not None:
        seen = (trend.latest_time - trend.since) / pd.Timedelta(hours=1)
        middle = condition.time_to_alert[0]
        curve = trend.curve(min(max(1.3 * middle, seen / 10), 3 * seen) if np.isfinite(middle) else seen / 2)
    return risk_plots.TrendPicture(
        condition.part, condition.indicator, readings, curve, condition.alert, trend.onset
    )


def sheets(
    fmea: Fmea, assessment: Assessment, notes: Sequence[str], warnings: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Return the tables of a ranking's workbook, by the name of the sheet."""
    settings, programme = assessment.settings, assessment.programme.copy()
    programme.insert(2, "what_to_do", list(map(task_words, programme.to_dict("records"))))
    tables = {
        "Programme": programme,
        "Parts": assessment.parts,
        "Failure modes": assessment.modes,
        "Functional tree": assessment.rollup,
        "Trends": assessment.trends,
    }
    about = [
        ("Source", fmea.source),
        ("Verdict", verdict(assessment)),
        ("Horizon (hours)", settings.horizon),
        ("Acceptable risk", assessment.acceptable_risk),
        *(
            (f"Critical {name.replace('_', ' ')}", value)
            for name, value in settings.thresholds._asdict().items()
        ),
        *(("Warning", text) for text in warnings),
        *(("Note", text) for text in notes),
    ]
    own = fmea.cells.copy()
    own.insert(0, "Row", fmea.modes["row"], allow_duplicates=True)
    return {name: table.rename(columns=_header) for name, table in tables.items()} | {
        "FMEA as read": own,
        "About": pd.DataFrame(about, columns=["Item", "Value"], dtype=object),
    }


def _header(column: str) -> str:
    text = " ".join(_HEADERS.get(word, word) for word in column.split("_"))
    return text[0].upper() + text[1:]
