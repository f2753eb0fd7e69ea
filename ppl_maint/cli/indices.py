"""The `indices` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ppl_maint.cli import fitting, reading
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, key_values, library_options, panel
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.core.errors import InputError

_flag, _change = panel("The indices"), panel("Before and after")
#: A longer table of units by period is left to --json and --out.
_MOST_ROWS = 60


def indices(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="An outage log or a table of period hours: CSV, xlsx or Parquet."
        ),
    ],
    every: Annotated[
        str | None, _flag("--every", "PERIOD", "month or year, for the indices of each.")
    ] = None,
    overlap: Annotated[
        str | None,
        _flag(
            "--overlap", "RULE", "For overlapping deratings: gads, least or add. By default as fits the log."
        ),
    ] = None,
    capacity: Annotated[
        list[str] | None,
        _flag("--capacity", "MW", "For units whose records have none: MW for all, or UNIT=MW. Repeatable."),
    ] = None,
    change: Annotated[
        str | None, _change("--change", "DATE", "Compare the time before this date with the time after.")
    ] = None,
    curves: Annotated[
        bool, _change("--curves/--no-curves", "", "Fit a log's reliability and maintainability (default).")
    ] = True,
    horizon: Annotated[
        float | None,
        _change("--horizon", "HOURS", "When to compare reliability; by default near the median life."),
    ] = None,
    method: Annotated[
        str, _change("--method", "NAME", "For the curves: nuts (default), or the quick laplace or svi.")
    ] = "nuts",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the tables and a picture.")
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
    seed: fitting.Seed = 0,
    progress: fitting.Progress = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Work out AF, EAF, SF, FOR, EFOR, EFORd, MTBF and MTTR, by unit, by period and for the fleet."""
    options = library_options(locals())
    options["capacity"] = _capacities(capacity)

    from ppl_maint.analysis.indices.run import indices as run

    result = run(file, **options).to_dict()
    if as_json:
        print_json(result)
        return
    _print_result(result)
    if out is not None:
        print_line(f"Saved in {out}", style="bold")


def _capacities(items: list[str] | None) -> float | dict[str, float] | None:
    if not items:
        return None
    try:
        if len(items) == 1 and "=" not in items[0]:
            return float(items[0])
        return {unit: float(size) for unit, size in key_values(items, "--capacity UNIT=MW").items()}
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"--capacity {' '.join(items)}: give a number of MW, as in --capacity 600 or --capacity GT1=150."
        ) from None


def _print_result(result: dict[str, Any]) -> None:
    from ppl_maint.analysis.indices import words as index_words

    names, units, periods = index_words.shown(result), result["units"], result["periods"]
    labels, several = index_words.headers(names), len(units) > 1

    def cells(figures: dict[str, Any]) -> list[str]:
        return index_words.cells(figures, names)

    rows = [[unit, *cells(figures)] for unit, figures in units.items()]
    if several:
        print_table(["Unit", *labels], [*rows, ["Fleet", *cells(result["fleet"])]], title="By unit")
    elif not periods:
        print_table(["Unit", *labels], rows)
    if several and 0 < len(periods) * len(units) <= _MOST_ROWS:
        rows = [
            [unit, period["period"], *cells(period["units"][unit])]
            for unit in units
            for period in periods
            if unit in period["units"]
        ]
        print_table(["Unit", "Period", *labels], rows, title="By unit and period", text_columns=(0, 1))
    if periods:
        rows = [[period["period"], *cells(period["fleet"])] for period in periods]
        rows += [
            ["All hours", *cells(result["fleet"])],
            ["Mean of periods", *cells(result["mean_of_periods"])],
        ]
        print_table(["Period", *labels], rows, title="The fleet by period" if several else "By period")
        if several and len(periods) * len(units) > _MOST_ROWS:
            print_line("--json and --out have each unit by period.")
    if change := result["change"]:
        _print_change(change, names)

    account = result["rows"]
    aside = "".join(f"; {count:,} set aside ({reason})" for reason, count in account["set_aside"].items())
    print_line(f"Columns: {'; '.join(f'{role} = {header}' for role, header in result['columns'].items())}")
    print_line(f"Rows: {account['used']:,} of {account['read']:,} used{aside}")
    print_notes(result["notes"])
    print_warnings(result["warnings"])
    print_line()
    print_line(index_words.headline(result), style="bold")


def _print_change(change: dict[str, Any], names: list[str]) -> None:
    from ppl_maint.analysis.indices import words as index_words

    headers = index_words.CHANGE_HEADERS
    title = f"Before and after {index_words.moment(change['date'])}; changes of shares are in points"
    print_table(headers, index_words.change_rows(change["fleet"]), title=title)
    if means := change["mean_of_periods"]:
        names = [name for name in names if name in means["before"]]
        rows = [[side.capitalize(), *index_words.cells(mean, names)] for side, mean in means.items()]
        print_table(["Side", *index_words.headers(names)], rows, title="The plain means of the periods")
    if change["curves"]:
        rows = index_words.change_rows(change["curves"], change["horizon"])
        print_table(headers, rows, title="The fitted curves: posterior medians")
