"""What the `learn` command prints."""

from pathlib import Path
from typing import Any

from ppl_maint.analysis.learn.result import Learned
from ppl_maint.cli.output import print_closing, print_diagnostics, print_line, print_table
from ppl_maint.cli.plant_output import MOST_ROWS, capped
from ppl_maint.report.numbers import figure


def show(result: Learned, out: Path | None) -> None:
    _print_estimates(result)
    print_diagnostics("Posterior", result.to_dict()["diagnostics"])
    print_closing(result)
    print_line(
        "Nothing was saved. Give --out DIR for the fitted plant and the full table."
        if out is None
        else f"Fitted plant: {out / 'plant.yaml'}. Give it to diagnose or forecast as PLANT.",
        style="bold",
    )


def _print_estimates(result: Learned) -> None:
    def cells(row: Any) -> list[str]:
        ranges = [(row.low, row.high), (row.prior_low, row.prior_high)]
        interval, prior = (f"{figure(low)} to {figure(high)}" for low, high in ranges)
        return [row.parameter, figure(row.median), interval, prior]

    summary, plant = result.summary(), result.plant
    unit = f"; time unit: {plant.time_unit}" if plant.time_unit else ""
    titles = {True: "informed by the data", False: "not informed by the data"}
    for informed, title in titles.items():
        if rows := capped(summary[summary["informed"] == informed], cells, MOST_ROWS):
            print_table(
                ["Parameter", "Median", "90% interval", "Prior 90% range"],
                rows,
                title=f"{plant.name}: {title}{unit}",
            )
