"""The `fit` command."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppl_maint.cli import fitting, reading
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.report.numbers import chance, figure

if TYPE_CHECKING:
    from ppl_maint.analysis.fit.result import Fit


def fit(
    file: fitting.File,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the posterior, the tables and a picture.")
    ] = None,
    by: fitting.By = None,
    life: fitting.Life = None,
    repair: fitting.Repair = None,
    repair_time: fitting.RepairTime = None,
    compare: fitting.Compare = False,
    pool: fitting.Pool = True,
    prior: fitting.Prior = None,
    new_at_start: fitting.NewAtStart = False,
    planned_renews: fitting.PlannedRenews = False,
    method: fitting.Method = "nuts",
    chains: fitting.Chains = None,
    draws: fitting.Draws = None,
    warmup: fitting.Warmup = None,
    target_accept: fitting.TargetAccept = None,
    device: fitting.Device = "cpu",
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
    """Fit lives and repair times to an outage log or a life table."""
    options = library_options(locals())

    from ppl_maint.analysis.fit.run import fit as run

    result = run(file, **options)
    if as_json:
        print_json(result.to_dict())
        return
    print_estimates(result)
    print_basis(result)
    print_warnings(result.warnings)
    if out is not None:
        print_line(f"Saved in {out}", style="bold")


def print_estimates(result: "Fit") -> None:
    rows = []
    for group, (_, table) in zip(result.groups, result.summary().groupby("group", sort=False), strict=True):
        label = [group.name, f"{group.failures:,}"]
        for row in table.itertuples():
            parameter = row.parameter.replace("repair_time_", "repair ")
            interval = f"{figure(row.low)} to {figure(row.high)}"
            rows.append([*label, parameter, figure(row.median), interval, figure(row.mle, 4)])
            label = ["", ""]
        rows.append([*label, "P(wear-out)", chance(group.wear_out_probability), "", ""])
    repairs = f"; repair times: {result._repair_time.name}" if result._repair_time else ""
    print_table(
        ["Group", "Failures", "Parameter", "Median", "90% interval", "MLE"],
        rows,
        title=f"Lives: {result.model}{repairs}; in {result.time_unit}",
        text_columns=(0, 2),
    )


def print_basis(result: "Fit") -> None:
    """The models compared, what was made of the records, and how the computation went."""
    if result.comparison is not None:
        print_table(
            ["Of", "Model", "LOO", "Difference", "SE", "Unreliable runs", "Checks", "Used"],
            [
                [
                    row.part.replace("_", " "),
                    row.model,
                    *(f"{value:,.1f}" for value in (row.elpd_loo, row.difference, row.difference_se)),
                    str(row.unreliable_runs),
                    "passed" if row.converged else "warnings",
                    "yes" if row.chosen else "",
                ]
                for row in result.comparison.itertuples()
            ],
            title="Models compared by leave-one-out cross-validation: higher is better",
            text_columns=(0, 1),
        )
    details = result.to_dict()
    rows, columns = details["rows"], details["columns"].items()
    aside = "".join(f"; {count:,} set aside ({reason})" for reason, count in rows["set_aside"].items())
    print_line(f"Columns: {'; '.join(f'{role} = {header}' for role, header in columns)}")
    if window := details["window"]:
        print_line(f"Window: {window['from'][:10]} to {window['to'][:10]}")
    print_line(f"Rows: {rows['used']:,} of {rows['read']:,} used{aside}")
    for part, checks in details["diagnostics"].items():
        print_diagnostics(f"Posterior of {part.replace('_', ' ')}", checks)
    print_notes(result.notes)


def print_diagnostics(label: str, checks: Mapping[str, Any]) -> None:
    quality = (
        f"R-hat at most {checks['r_hat']:.3f}, {checks['divergences']} divergences"
        if checks["method"] == "nuts"
        else f"Pareto k {checks['pareto_k']:.2f}"
    )
    print_line(f"{label}: {checks['method']}, {quality}, ESS at least {checks['ess']:,.0f}")
