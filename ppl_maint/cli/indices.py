"""What the `indices` command prints."""

from pathlib import Path
from typing import Any

from ppl_maint.analysis.indices import words as index_words
from ppl_maint.analysis.indices.result import Indices
from ppl_maint.cli.output import print_closing, print_line, print_reading, print_saved, print_table

#: A longer table of units by period is left to --json and --out.
_MOST_ROWS = 60


def show(result: Indices, out: Path | None) -> None:
    details = result.to_dict()
    names, units, periods = index_words.shown(details), details["units"], details["periods"]
    labels, several = index_words.headers(names), len(units) > 1

    def cells(figures: dict[str, Any]) -> list[str]:
        return index_words.cells(figures, names)

    rows = [[unit, *cells(figures)] for unit, figures in units.items()]
    if several:
        print_table(["Unit", *labels], [*rows, ["Fleet", *cells(details["fleet"])]], title="By unit")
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
            ["All hours", *cells(details["fleet"])],
            ["Mean of periods", *cells(details["mean_of_periods"])],
        ]
        print_table(["Period", *labels], rows, title="The fleet by period" if several else "By period")
        if several and len(periods) * len(units) > _MOST_ROWS:
            print_line("--json and --out have each unit by period.")
    if change := details["change"]:
        _print_change(change, names)

    print_reading(details, window=False)
    print_closing(result)
    print_line()
    print_line(index_words.headline(details), style="bold")
    print_saved(out)


def _print_change(change: dict[str, Any], names: list[str]) -> None:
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
