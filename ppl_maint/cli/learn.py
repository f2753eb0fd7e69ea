"""The `learn` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppl_maint.cli import fitting, plants, reading
from ppl_maint.cli.fit import print_diagnostics
from ppl_maint.cli.fitting import model, sampler
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.cli.plant_output import MOST_ROWS, capped
from ppl_maint.report.numbers import figure

if TYPE_CHECKING:
    from ppl_maint.analysis.learn.result import Learned


def learn(
    plant: plants.Plant,
    history: plants.History = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the fitted plant and its posterior.")
    ] = None,
    unknown: Annotated[
        list[str] | None,
        model("--unknown", "NAME", "Also learn this parameter, or a pattern: '*.life.mean'. Repeatable."),
    ] = None,
    prior: Annotated[
        list[str] | None,
        model(
            "--prior",
            "NAME=LOW..HIGH",
            "A 90% range, such as pump.life.mean=5..40, or pooled.yaml:QUESTION. Repeatable.",
        ),
    ] = None,
    by: fitting.By = None,
    new_at_start: fitting.NewAtStart = False,
    planned_renews: fitting.PlannedRenews = False,
    records: reading.Records = None,
    records_column: reading.RecordsColumn = None,
    records_where: reading.RecordsWhere = None,
    records_sheet: reading.RecordsSheet = None,
    method: Annotated[
        str | None,
        sampler("--method", "NAME", "nuts, laplace, svi, or auto (default): with a history, laplace first."),
    ] = None,
    chains: fitting.Chains = None,
    draws: fitting.Draws = None,
    warmup: fitting.Warmup = None,
    target_accept: fitting.TargetAccept = None,
    memory: plants.Memory = None,
    device: plants.Device = None,
    column: reading.Column = None,
    where: reading.Where = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    from_: reading.From = None,
    to: reading.To = None,
    dates: reading.Dates = None,
    timezone: reading.Timezone = None,
    meaning: reading.Meaning = None,
    seed: fitting.Seed = 0,
    scheduler: fitting.Scheduler = None,
    progress: fitting.Progress = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Learn a plant's parameters from histories, outage records, or both."""
    options = library_options(locals())

    from ppl_maint.analysis.learn.run import learn as run

    result = run(**options)
    if as_json:
        print_json(result.to_dict())
        return
    _print_estimates(result)
    print_diagnostics("Posterior", result.to_dict()["diagnostics"])
    print_notes(result.notes)
    print_warnings(result.warnings)
    print_line(
        "Nothing was saved. Give --out DIR for the fitted plant and the full table."
        if out is None
        else f"Fitted plant: {out / 'plant.yaml'}. Give it to diagnose or forecast as PLANT.",
        style="bold",
    )


def _print_estimates(result: "Learned") -> None:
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
