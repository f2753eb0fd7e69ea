"""What the `rank` command prints."""

from pathlib import Path
from typing import Any

from ppl_maint.analysis.rank.pages import counting, risk_label, task_words, upper_branches
from ppl_maint.analysis.rank.result import Ranking
from ppl_maint.analysis.rank.to_plant import STEMS, no_plants
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.report.numbers import DASH, amount, figure, percent

_MOST_ROWS, _MOST_REASONS = 25, 10


def show(result: Ranking, out: Path | None) -> None:
    fmea = result._fmea
    taken = (f"{role} = {header}" for role, header in fmea.columns.items())
    print_line(f"Levels: {', '.join(fmea.levels)}. Columns: {'; '.join(taken)}")
    print_notes(result.notes)
    print_line()
    _print_branches(result)
    _print_parts(result)
    print_warnings(result.warnings)
    print_line(result.verdict, style="bold")
    print_line(
        f"Report: {out / 'programme.html'}"
        if out
        else "Give --out DIR for the whole programme, as HTML and a workbook."
    )
    if out:
        files = " ".join(str(out / f"{stem}.yaml") for stem in STEMS.values())
        gain = f"To predict the programme's gain: ppl-maint availability {files} --horizon 20y"
        print_line(no_plants(fmea, result._assessment) or gain)


def _print_branches(result: Ranking) -> None:
    label = risk_label(result._assessment)
    print_table(
        ["Branch", "Parts", "Critical", "Failures a year", "Their cost", "Risk", "Share"],
        (
            [
                "  " * row["level"] + row["name"],
                *map(amount, (row["parts"], row["critical_parts"])),
                figure(row["failures_per_year"], 2),
                figure(row["loss_per_year"]),
                figure(row["risk"]),
                percent(row["share_of_risk"]),
            ]
            for row in upper_branches(result.rollup(), _MOST_ROWS).head(_MOST_ROWS).to_dict("records")
        ),
        title="Up the functional tree" + (f". {label}, {counting(result._assessment)}" if label else ""),
    )


def _print_parts(result: Ranking) -> None:
    parts, programme = result.summary(), result.programme().to_dict("records")
    tasks = {row["part"]: task_words(row) for row in programme}
    print_table(
        ["Priority (90%)", "Part", "RPN", "Risk", "Risk index", "MPI", "Task, if critical"],
        (
            [
                _place(row),
                row["part"],
                amount(row["rpn"]) if row["rpn"] > 0 else DASH,
                figure(row["risk"]),
                figure(row["risk_index"], 2),
                figure(row["mpi"]),
                tasks.get(row["part"], DASH),
            ]
            for row in parts.head(_MOST_ROWS).to_dict("records")
        ),
        title=f"The first {_MOST_ROWS} of {len(parts):,} parts" if len(parts) > _MOST_ROWS else "Parts",
        text_columns=(1, 6),
    )
    for row in programme[:_MOST_REASONS]:
        print_line(
            " ".join(filter(None, [f"{row['priority']}. {row['part']}:", row["reason"], row["warnings"]]))
        )
    trends = result.trends().dropna(subset="hours_to_alert").head(_MOST_REASONS)
    for part, outlook in zip(trends["part"], trends["outlook"], strict=True):
        print_line(f"Trend of {part}: {outlook}")


def _place(row: dict[str, Any]) -> str:
    low, high = row["priority_low"], row["priority_high"]
    return f"{row['priority']}" + f" ({low} to {high})" * (high > low)
