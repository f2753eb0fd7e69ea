"""The `rank` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppl_maint.cli import fitting, reading
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options, panel
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.report.numbers import DASH, amount, figure, percent

if TYPE_CHECKING:
    from ppl_maint.analysis.rank.result import Ranking

_MOST_ROWS, _MOST_REASONS = 25, 10
_risk, _costs = panel("Risk and criticality"), panel("Costs that the sheet leaves out")
_readings = panel("Condition readings")


def rank(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="An FMEA: CSV, TSV, xlsx or Parquet. Or steam-unit, an illustrative example."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the report and the workbook.")
    ] = None,
    acceptable_risk: Annotated[
        float | None, _risk("--acceptable-risk", "COST", "Such as a year's maintenance budget.")
    ] = None,
    critical_severity: Annotated[
        float | None, _risk("--critical-severity", "SCORE", "Critical from this severity; 6 by default.")
    ] = None,
    critical_occurrence: Annotated[
        float | None, _risk("--critical-occurrence", "SCORE", "Critical from this occurrence; 6 by default.")
    ] = None,
    critical_risk_index: Annotated[
        float | None,
        _risk("--critical-risk-index", "SHARE", "Critical above this risk index; 0.8 by default."),
    ] = None,
    risk: Annotated[
        str | None,
        _risk("--risk", "KIND", "Cost times the probability of failure (default), or the frequency."),
    ] = None,
    horizon: Annotated[
        float | None, _risk("--horizon", "HOURS", "The operating hours that a risk is for; 8,760 by default.")
    ] = None,
    confidence: Annotated[
        float | None,
        _risk("--confidence", "P", "How probable wear-out must be to replace early; 0.95 by default."),
    ] = None,
    price: Annotated[float | None, _costs("--price", "COST", "Of a MWh lost.")] = None,
    loss_rate: Annotated[
        float | None, _costs("--loss-rate", "COST", "Of the production lost in an hour down.")
    ] = None,
    variable_cost: Annotated[float | None, _costs("--variable-cost", "COST", "Of an hour of repair.")] = None,
    records: reading.Records = None,
    posterior: Annotated[
        Path | None,
        reading.records_flag(
            "--posterior", "PATH", "In place of records: the folder of a fit, or a fitted plant."
        ),
    ] = None,
    records_column: reading.RecordsColumn = None,
    records_where: reading.RecordsWhere = None,
    records_sheet: reading.RecordsSheet = None,
    readings: Annotated[
        Path | None, _readings("--readings", "FILE", "A table of part, date and value, for trends.")
    ] = None,
    readings_column: Annotated[
        list[str] | None, _readings("--readings-column", "ROLE=HEADER", "As --column, for the readings.")
    ] = None,
    readings_where: Annotated[
        list[str] | None, _readings("--readings-where", "HEADER=VALUE", "As --where, for the readings.")
    ] = None,
    readings_sheet: Annotated[
        str | None, _readings("--readings-sheet", "NAME", "As --sheet, for the readings.")
    ] = None,
    by: fitting.By = None,
    life: fitting.Life = None,
    repair: fitting.Repair = None,
    new_at_start: fitting.NewAtStart = False,
    planned_renews: fitting.PlannedRenews = False,
    method: fitting.Method = "nuts",
    column: reading.Column = None,
    where: reading.Where = None,
    sheet: reading.Sheet = None,
    from_: reading.From = None,
    to: reading.To = None,
    meaning: reading.Meaning = None,
    dates: reading.Dates = None,
    timezone: reading.Timezone = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    seed: fitting.Seed = 0,
    scheduler: fitting.Scheduler = None,
    progress: fitting.Progress = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Rank the parts of an FMEA by risk, and choose a task for each critical one."""
    options = library_options(locals())

    from ppl_maint.analysis.rank.run import rank as run

    result = run(file, **options)
    if as_json:
        print_json(result.to_dict())
        return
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


def _print_branches(result: "Ranking") -> None:
    from ppl_maint.analysis.rank.pages import upper_branches

    print_table(
        ["Branch", "Parts", "Critical", "Failures a year", "Risk", "Share"],
        (
            [
                "  " * row["level"] + row["name"],
                *map(amount, (row["parts"], row["critical_parts"])),
                figure(row["failures_per_year"], 2),
                figure(row["risk"]),
                percent(row["share_of_risk"]),
            ]
            for row in upper_branches(result.rollup(), _MOST_ROWS).head(_MOST_ROWS).to_dict("records")
        ),
        title="Up the functional tree",
    )


def _print_parts(result: "Ranking") -> None:
    from ppl_maint.analysis.rank.pages import task_words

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
