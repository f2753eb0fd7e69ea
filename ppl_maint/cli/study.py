"""What the `study` command prints."""

from pathlib import Path

from ppl_maint.analysis.study.assets import soonest_first
from ppl_maint.analysis.study.intervals import Advice
from ppl_maint.analysis.study.result import Study
from ppl_maint.cli.fit import print_basis, print_estimates, print_findings
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.report.numbers import DASH, amount, availability, chance, figure, percent

_MOST_REASONS, _MOST_DUE = 15, 8


def show(result: Study, out: Path | None) -> None:
    print_study(result)
    print_line(f"Report: {out / 'report.html'}" if out is not None else "Give --out DIR for the report.")


def print_study(result: Study) -> None:
    """Print a study's fit, its assumptions, its advice and its verdict."""
    print_estimates(result.fit)
    print_basis(result.fit)
    print_notes(result.fit.notes)
    for assumption in result.assumptions:
        print_line(f"Assumed: {assumption}")
    print_line()
    # The advice comes last, where it is still on the screen.
    print_table(
        ["Group", "Policy", "Interval", "Cost rate", "Avail.", "Saving (90%)", "P(pays)"],
        map(_advice_row, result.advice),
        title=f"Advice: intervals in operating {result.fit.time_unit}, rates in {result.cost_unit}",
        text_columns=(0, 1),
    )
    for advice in result.advice if len(result.advice) <= _MOST_REASONS else ():
        print_line(f"{advice.name}: {advice.reason}")
    _print_due(result)
    print_findings(result.fit)
    print_warnings(result.warnings)
    print_line(result.verdict, style="bold")


def _print_due(result: Study) -> None:
    """Print the assets that are due first."""
    due, unit = soonest_first(result._assets), result.fit.time_unit
    if due.empty:
        return
    more = f"; --json and --out have all {len(due):,}" if len(due) > _MOST_DUE else ""
    print_line()
    print_table(
        ["Asset", "Age", "Interval", "Due"],
        [
            [
                (" / ".join(filter(None, [row.unit, row.component])) or row.group)
                + f" ({amount(row.count)} items)" * (row.count != 1),
                "at least " * (not row.age_known) + figure(row.age),
                figure(row.interval),
                "overdue" if row.due_in <= 0 else str(row.due or f"in {figure(row.due_in)}"),
            ]
            for row in due.head(_MOST_DUE).itertuples()
        ],
        title=f"Due first: ages in operating {unit}{more}",
        text_columns=(0,),
    )


def _advice_row(advice: Advice) -> list[str]:
    best, early = advice.best, advice.best.interval is not None
    value, low, high = map(percent, best.saving)
    return [
        advice.name,
        best.policy,
        figure(best.interval),
        figure(best.cost_rate.value),
        availability(best.availability.value if best.availability else None),
        f"{value} ({low} to {high})" if early else DASH,
        chance(best.probability_better) if early else DASH,
    ]
