"""The `forecast` command."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from ppl_maint.cli import fitting, plant_output, plants, reading
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.output import print_line
from ppl_maint.cli.plant_output import print_nodes, probability, range_header, with_range
from ppl_maint.cli.plants import question
from ppl_maint.report.numbers import figure

if TYPE_CHECKING:
    from pandas import DataFrame

    from ppl_maint.analysis.forecast.result import Forecast


def forecast(
    plant: plants.Plant,
    history: plants.History = None,
    *,
    out: plants.Out = None,
    periods: Annotated[int, question("--periods", "N", "Periods 0 to N-1, or the N after the history.")],
    node: plants.Node = None,
    repair: Annotated[
        bool, question("--repair/--no-repair", "", "Whether the plant's own repairs go on (default).")
    ] = True,
    sensitivity: plants.Sensitivity = None,
    draws: plants.Draws = None,
    method: plants.Method = None,
    memory: plants.Memory = None,
    device: plants.Device = None,
    dtype: plants.Dtype = None,
    column: reading.Column = None,
    where: reading.Where = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    seed: fitting.Seed = 0,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Forecast availability, reliability and remaining life."""
    options = library_options(locals())

    from ppl_maint.analysis.forecast.run import forecast as run

    result = run(**options)
    if as_json:
        print_json(result.to_dict())
        return
    summary = result.summary()
    if "reliability" not in summary:  # only readings were asked for
        summary["reliability"] = math.nan

    def print_unit(unit: str, nodes: "DataFrame") -> None:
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
    plant_output.print_closing(result, out, "Give --out DIR or --json for the curves of every node and unit.")


def _print_chances(nodes: "DataFrame") -> None:
    # Ranges take the room of the mean, and of the long headers.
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


def _print_lives(result: "Forecast", parts: "DataFrame", has_history: bool) -> None:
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
