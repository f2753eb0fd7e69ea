"""What the `forecast` command prints."""

import math
from pathlib import Path
from typing import Any

from pandas import DataFrame, isna

from ppl_maint.analysis.forecast.result import Forecast
from ppl_maint.cli import plant_output
from ppl_maint.cli.output import print_closing, print_line
from ppl_maint.cli.plant_output import print_nodes, probability, range_header, with_range
from ppl_maint.report.numbers import DASH, figure, with_error


def show(result: Forecast, repair: bool, out: Path | None) -> None:
    summary = result.summary()
    if "reliability" not in summary:  # only readings were asked for
        summary["reliability"] = math.nan

    def print_unit(unit: str, nodes: DataFrame) -> None:
        name, last = plant_output.unit_title(result, unit), nodes["period"].iloc[0]
        periods = len(result._units[0].periods)
        dates = plant_output.dates_of(result, last - periods + 1, last)
        print_line(f"{name}, periods {last - periods + 1:,} to {last:,}{dates}", style="bold")
        print_line(f"If nothing is replaced{'' if repair else ' or repaired'}. Method: {result.method}.")
        print_line()
        _print_chances(nodes)
        if "life_median" in nodes:
            _print_lives(result, nodes.dropna(subset="already_failed"), unit)
        if cost := result.cost(unit):
            mean = with_error(cost["mean"], cost["se"]) if cost["se"] else figure(cost["mean"])
            print_line(f"Expected cost of these periods: {mean} {result.plant.currency or ''}".strip() + ".")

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


def _print_lives(result: Forecast, parts: DataFrame, name: str) -> None:
    def cells(row: Any) -> list[str]:
        low, high = _time(row.life_low), _time(row.life_high)
        interval = low if low == high else f"{low} to {high}"
        return [probability(row.already_failed), _time(row.life_median), interval, _time(row.life_mean)]

    history, calendar = result._history, result._history.calendar
    start = "the end of the history" if history.rows.size else "period 0"
    start = calendar.words(history.latest[result._place(name)]) if calendar else start
    unit = f" ({result.plant.time_unit})" if result.plant.time_unit else ""
    print_nodes(
        ["Failed already", "Median", "90% interval", "Mean"],
        parts,
        cells,
        title=f"Remaining life{unit} from {start}, if not failed already",
    )
    if calendar:
        form = "%Y-%m-%d" if calendar.hours >= 24 else "%Y-%m-%d %H:%M"
        print_nodes(
            ["5% by", "50% by", "95% by"],
            parts,
            lambda row: [
                DASH if isna(date) else date.strftime(form)
                for date in (row.failure_low, row.failure_median, row.failure_high)
            ],
            title="The dates by which a part is this likely to have failed",
        )


def _time(value: float) -> str:
    return "never" if value == math.inf else figure(value)
