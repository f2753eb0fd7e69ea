"""The printing that the commands on a plant share. A long table is cut, with a row that says so."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from pandas import DataFrame

from ppl_maint.analysis.shared.belief_result import BeliefResult
from ppl_maint.cli.output import print_line, print_table
from ppl_maint.report.numbers import DASH, figure

#: A function that gives the text cells for a row of `DataFrame.itertuples`.
Cells = Callable[[Any], Sequence[str]]

#: A table of up to this many rows is printed whole. A longer one is cut to its first few.
MOST_ROWS, FEW_ROWS = 30, 10
MOST_UNITS = 3
_KINDS = {"component": "Components", "process": "Processes", "gauge": "Gauges", "reading": "Readings"}


def probability(value: float) -> str:
    """Return a probability to four decimals, or more finely if it would look impossible or certain."""
    if math.isnan(value):
        return DASH
    if 1e-15 < value < 1e-4:
        return f"{value:.1e}"
    if 1e-12 < 1 - value < 1e-4:
        return ">0.999999" if 1 - value < 1e-6 else f"{value:.6f}"
    return f"{abs(value):.4f}"


def with_range(row: Any, name: str) -> list[str]:
    """Return cells for a row's probability and, if the plant's draws give one, its 90% range."""
    cells = [probability(getattr(row, name))]
    if hasattr(row, f"{name}_low"):
        low, high = (probability(getattr(row, f"{name}_{end}")) for end in ("low", "high"))
        cells.append("" if low == high else f"{low} to {high}")
    return cells


def range_header(table: DataFrame, name: str) -> list[str]:
    """Return the header for the 90% range of the column `name`, in a list that is empty without a range."""
    return ["90% range"] if f"{name}_low" in table else []


def rest_row(hidden: int) -> list[list[str]]:
    """Return a list with the row that counts a table's hidden rows, or an empty list if none is hidden."""
    return [[f"... {hidden:,} more"]] * (hidden > 0)


def capped(table: DataFrame, cells: Cells, most: int) -> list[Sequence[str]]:
    """Return the cells of the first `most` rows, and a row that counts any others."""
    return [*map(cells, table.head(most).itertuples()), *rest_row(len(table) - most)]


def print_nodes(
    headers: Sequence[str], table: DataFrame, cells: Cells, *, title: str, text_columns: Sequence[int] = ()
) -> None:
    """Print a row for each `node`, grouped by `kind`. `headers` and `cells` follow the node's name."""
    most = MOST_ROWS if len(table) <= MOST_ROWS else FEW_ROWS
    rows: list[Sequence[str]] = []
    for kind, heading in _KINDS.items():
        if nodes := capped(table[table["kind"] == kind], lambda row: [row.node, *cells(row)], most):
            rows += [[heading], *([f"  {name}", *rest] for name, *rest in nodes)]
    print_table(["Node", *headers], rows, title=title, text_columns=(0, *text_columns))


def unit_title(result: BeliefResult, unit: str) -> str:
    """Return the plant's and the unit's names, as a title.

    A history with no unit column has one unit, called "unit", and that name is left out.
    """
    return result.plant.name if unit == "unit" else f"{result.plant.name}, unit {unit}"


def dates_of(result: BeliefResult, first: int, last: int | None = None) -> str:
    """Return the dates of some periods in brackets after a space, or nothing if there are no dates."""
    calendar = result._history.calendar
    return f" ({calendar.span(first, last)})" if calendar else ""


def leading_nodes(summary: DataFrame) -> DataFrame:
    """Return the row of each unit's first component, or of its first node if no component was asked for."""
    components = summary[summary["kind"] == "component"]
    return (components if len(components) else summary).drop_duplicates("unit")


def print_units(
    result: BeliefResult,
    summary: DataFrame,
    print_unit: Callable[[str, DataFrame], None],
    worst_first: DataFrame,
    headers: Sequence[str],
    cells: Cells,
) -> None:
    """Print every unit in full or, for a fleet, the worst few in full and a row of `cells` for each unit."""
    fleet = len(worst_first) > MOST_UNITS
    for unit in worst_first["unit"].head(MOST_UNITS) if fleet else summary["unit"].unique():
        print_unit(unit, summary[summary["unit"] == unit])
        if result.sensitivity is not None:
            _print_sensitivity(result.sensitivity[result.sensitivity["unit"] == unit])
    if fleet:
        print_table(
            ["Unit", "Worst node", *headers],
            capped(worst_first, lambda row: [row.unit, row.node, *cells(row)], MOST_ROWS),
            title=f"All {len(worst_first):,} units, the worst first",
            text_columns=(0, 1),
        )
        print_line(f"The worst {MOST_UNITS} are above. Choose another with --where UNIT_COLUMN=NAME.")


def _print_sensitivity(effects: DataFrame) -> None:
    if effects.empty:
        print_line("Sensitivity: no parameter moves that node's probability of being down.")
        print_line()
        return
    first = effects.iloc[0]
    # Enough digits to show about three of the largest change.
    moves = (effects[["lower", "higher"]] - first["probability"]).abs().fillna(0)
    change = max(moves.to_numpy().max() / (first["probability"] or 1), 1e-9)
    digits = min(max(3 - math.ceil(math.log10(change)), 4), 9)

    def cells(row: Any) -> list[str]:
        steps = [figure(row.lower, digits), figure(row.higher, digits)]
        return [row.parameter, figure(row.value), figure(row.derivative), *steps]

    print_table(
        ["Parameter", "Value", "Derivative", "At -10%", "At +10%"],
        capped(effects, cells, FEW_ROWS),
        title=f"Sensitivity of P({first['node']} down) = {figure(first['probability'], digits)} "
        f"in period {first['period']:,}",
    )
