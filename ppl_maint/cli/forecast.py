"""What the `forecast` command prints."""

import math
from pathlib import Path
from typing import Any

from pandas import DataFrame

from ppl_maint.analysis.forecast.result import Forecast
from ppl_maint.cli import plant_output
from ppl_maint.cli.output import print_closing, print_line
from ppl_maint.cli.plant_output import print_nodes, probability, range_header, with_range
from ppl_maint.report.numbers import figure


def show(result: Forecast, history: str | None, periods: int, repair: bool, out: Path | None) -> None:
    summary = result.summary()
    if "reliability" not in summary:  # only readings were asked for
        summary["reliability"] = math.nan

    def print_unit(unit: str, nodes: DataFrame) -> None:
        name, last = plant_output.unit_title(result, unit), nodes["period"].iloc[0]
        print_line(f"{name}, periods {last - periods + 1:,} to {last:,}", style="bold")
        print_line(f"If nothing is replaced{'' if repair else ' or repaired'}. Method: {result.method}.")
        print_line()
        _print_chances(nodes)
        if "life_median" in nodes:
            _print_lives(result, nodes.dropna(subset="already_failed"), history is not None)

    plant_output.print_units(
        result,
        summary,
        print_unit,
        plant_output.leading_nodes(summary).sort_values(["reliability", "availability"]),
        ["Reliability", "Availability", "Period"],
        lambda row: [probability(row.reliability), probability(row.availability), f"{row.period:,}"],
    )
    if summary.loc[summary["kind"] == "process", "reliability"].isna().any():
        print_line("For the reliability of another process, name it with --node.")
    print_closing(result, out, "Give --out DIR or --json for the curves of every node and unit.")


def _print_chances(nodes: DataFrame) -> None:
    # To make room for ranges, the mean availability is dropped and the headers are shortened.
    if range_header(nodes, "availability"):
        headers = ["Avail.", "90% range", "Reliab.", *range_header(nodes, "reliability")]
        columns = ["availability", "reliability"]
    else:
        headers = ["Availability", "Mean availability", "Reliability"]
        columns = ["availability", "mean_availability", "reliability"]
    print_nodes(
        headers,
        nodes,
        lambda row: [cell for column in columns for cell in with_range(row, column)],
        title=f"Availability in period {nodes['period'].iloc[0]:,}, and reliability (no failure up to then)",
    )


def _print_lives(result: Forecast, parts: DataFrame, has_history: bool) -> None:
    def cells(row: Any) -> list[str]:
        low, high = _time(row.life_low), _time(row.life_high)
        interval = low if low == high else f"{low} to {high}"
        return [probability(row.already_failed), _time(row.life_median), interval, _time(row.life_mean)]

    start = "the end of the history" if has_history else "period 0"
    unit = f" ({result.plant.time_unit})" if result.plant.time_unit else ""
    print_nodes(
        ["Failed already", "Median", "90% interval", "Mean"],
        parts,
        cells,
        title=f"Remaining life{unit} from {start}, if not failed already",
    )


def _time(value: float) -> str:
    return "never" if value == math.inf else figure(value)
