"""What the `fit` command prints."""

from pathlib import Path

from ppl_maint.analysis.fit.result import Fit
from ppl_maint.cli.output import print_closing, print_diagnostics, print_reading, print_table
from ppl_maint.report.numbers import chance, figure


def show(result: Fit, out: Path | None) -> None:
    print_estimates(result)
    print_basis(result)
    print_closing(result, out)


def print_estimates(result: Fit) -> None:
    """Print a table of each group's fitted parameters and its probability of wear-out."""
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


def print_basis(result: Fit) -> None:
    """Print the models that were compared, how the records were read, and the sampler's diagnostics."""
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
    print_reading(details)
    for part, checks in details["diagnostics"].items():
        print_diagnostics(f"Posterior of {part.replace('_', ' ')}", checks)
