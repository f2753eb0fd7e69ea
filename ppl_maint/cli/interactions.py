"""The `interactions` command."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppl_maint.cli import fitting, reading
from ppl_maint.cli.fit import print_diagnostics
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options, panel
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.report.numbers import DASH, chance, figure, with_error

if TYPE_CHECKING:
    from ppl_maint.analysis.interactions.result import Interactions

_bayes, _paper, _simulation = (
    panel("The Bayesian method"),
    panel("The paper's method"),
    panel("The simulation"),
)
#: How many of the likeliest pairs that were not found are printed too.
_RUNNERS_UP = 3


def interactions(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="An outage log with components: CSV, TSV, xlsx or Parquet.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the plant, the tables and a picture.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="bayes, or paper for the regression of Kostic et al. (2019).")
    ] = "bayes",
    planned_renews: Annotated[
        bool, typer.Option("--planned-renews", help="A planned outage renews the component that it names.")
    ] = False,
    effect: Annotated[
        str | None,
        _bayes("--effect", "WHAT", "What a failure changes in another part: hazard (default) or age."),
    ] = None,
    new_at_start: Annotated[
        bool, _bayes("--new-at-start", "", "Everything was new when the log's window began.")
    ] = False,
    draws: Annotated[int | None, _bayes("--draws", "N", "For each of four chains; 750 by default.")] = None,
    target_accept: Annotated[
        float | None, _bayes("--target-accept", "P", "The sampler's; 0.8 by default.")
    ] = None,
    min_points: Annotated[
        int | None, _paper("--min-points", "N", "The fewest points on a link's parabola; 6 by default.")
    ] = None,
    min_r_squared: Annotated[
        float | None, _paper("--min-r-squared", "R", "What its R squared must exceed; 0.9 by default.")
    ] = None,
    horizon: Annotated[
        float | None,
        _simulation("--horizon", "HOURS", "Operating hours; by default a unit's mean in a year."),
    ] = None,
    calibrate: Annotated[
        bool, _simulation("--calibrate", "", "Scale each life until it gives the failures observed.")
    ] = False,
    runs: Annotated[int | None, _simulation("--runs", "N", "Runs of the horizon; 1,000 by default.")] = None,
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
    scheduler: fitting.Scheduler = None,
    progress: fitting.Progress = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find which parts' failures bring on or put off those of others."""
    options = library_options(locals())

    from ppl_maint.analysis.interactions.run import interactions as run

    result = run(log, **options)
    details = result.to_dict()
    if as_json:
        print_json(details)
        return
    _print_links(result)
    _print_parts(result)
    rows, columns = details["rows"], details["columns"].items()
    print_line(f"Columns: {'; '.join(f'{role} = {header}' for role, header in columns)}")
    print_line(f"Window: {details['window']['from'][:10]} to {details['window']['to'][:10]}")
    print_line(f"Rows: {rows['used']:,} of {rows['read']:,} used")
    if details["diagnostics"]:
        print_diagnostics("Posterior", details["diagnostics"])
    print_notes(result.notes)
    print_warnings(result.warnings)
    if out is not None:
        print_line(f"Saved in {out}. Give that folder to availability as PLANT.", style="bold")


def _print_links(result: "Interactions") -> None:
    pairs = result.summary()
    found = int(pairs["found"].sum())

    def evidence(row: Any) -> list[str]:
        if result.effect is None:
            return [str(row.points), figure(row.r_squared), figure(row.quadratic), figure(row.linear)]
        if math.isnan(row.probability):
            return [DASH] * 3
        return [chance(row.probability), figure(row.median), f"{figure(row.low)} to {figure(row.high)}"]

    effect = "Hazard factor" if result.effect == "hazard" else "Added hours"
    headers = ["Probability", effect, "90% interval"] if result.effect else ["Points", "R squared", "a", "b"]
    print_table(
        ["Cause", "Affected", "Found", *headers, "Test p", "If 50% stronger"],
        [
            [
                row.cause,
                row.affected,
                "yes" if row.found else "no",
                *evidence(row),
                _p_value(row.adjusted_p_value),
                with_error(row.change, row.change_se),
            ]
            for row in pairs.head(found + _RUNNERS_UP).itertuples()
        ],
        title=f"Links: {found} found among {len(pairs):,} pairs",
        text_columns=(0, 1, 2),
    )
    print_line(
        "Test p is the permutation test's, adjusted for all pairs: 0.05 or less confirms a link. The last "
        "column is the change in the affected part's failures."
    )
    print_line()


def _p_value(value: float) -> str:
    return DASH if math.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def _print_parts(result: "Interactions") -> None:
    parts = result.parts
    life = {"shape": "Shape", "scale": "Scale", "location": "Location", "scale_factor": "Scaled by"}
    life = {key: header for key, header in life.items() if key in parts}
    counts = ["observed", "with_links", "without_links"]
    rows = [
        [name, f"{row['failures']:,.0f}", *(figure(row[key]) for key in (*life, *counts))]
        for name, row in parts.iterrows()
    ]
    total = ["Total", f"{parts['failures'].sum():,}", *[""] * len(life), *map(figure, parts[counts].sum())]
    print_table(
        ["Part", "In the log", *life.values(), "Observed", "With links", "Without links"],
        [*rows, total],
        title=f"Lives, and a unit's failures in {figure(result.horizon)} operating hours from new",
    )
