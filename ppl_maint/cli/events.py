"""The `events` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ppl_maint.cli import reading
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings


def events(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="An outage log: CSV, TSV, xlsx or Parquet.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the episodes, the rows and a picture.")
    ] = None,
    column: reading.Column = None,
    where: reading.Where = None,
    from_: reading.From = None,
    to: reading.To = None,
    dates: reading.Dates = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    timezone: reading.Timezone = None,
    meaning: reading.Meaning = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show what was made of an outage log: its failures, its window and the rows set aside."""
    options = library_options(locals())

    from ppl_maint.analysis.events import events as read_events

    result = read_events(log, **options).to_dict()
    if as_json:
        print_json(result)
    else:
        _print_result(result)


def _print_result(result: dict[str, Any]) -> None:
    print_table(
        ["Unit", "Failures", "Forced h", "Planned", "Planned h", "Deratings", "Derated h"],
        [
            [name, *(f"{value:,.1f}" if isinstance(value, float) else f"{value:,}" for value in values)]
            for name, *values in (unit.values() for unit in result["by_unit"])
        ],
    )
    print_table(["Role", "Column"], result["columns"].items(), text_columns=(0, 1))
    rows = result["rows"]
    counts = {"read": rows["read"], "used": rows["used"]}
    counts |= {f"set aside: {reason}": count for reason, count in rows["set_aside"].items()}
    print_table(["Rows", "Count"], [[label, f"{count:,}"] for label, count in counts.items()])
    print_notes(result["notes"])
    print_warnings(result["warnings"])

    # The totals come last, where they are still on the screen after a long list of units.
    start, end = (edge[:16].replace("T", " ") for edge in result["window"].values())
    print_line()
    print_line(
        f"{result['source']}, from {start} to {end}{' UTC' if result['window']['to'].endswith('Z') else ''}"
    )
    print_line(
        f"Failures (full forced outages): {result['failures']:,}, lasting {result['forced_hours']:,.1f} h. "
        f"Units: {result['units_listed']:,} listed, {result['units']:,} with a full forced outage.",
        style="bold",
    )
