"""What the `fit` command prints."""

from pathlib import Path

from ppl_maint.analysis.fit.figures import Wanted
from ppl_maint.analysis.fit.result import Fit
from ppl_maint.cli.output import print_closing, print_diagnostics, print_line, print_reading, print_table
from ppl_maint.report.numbers import amount, availability, chance, figure

#: The figures of more groups than this are printed only if a flag asks for some.
_MOST_FIGURES = 15


def show(result: Fit, out: Path | None) -> None:
    print_estimates(result)
    print_basis(result)
    print_findings(result)
    print_closing(result, out)


def print_findings(result: Fit) -> None:
    for finding in result.findings:
        print_line(f"Found: {finding}")


def print_estimates(result: Fit) -> None:
    """Print a table of each group's fitted parameters and its probability of wear-out, then the figures."""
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
    _print_figures(result)


def _print_figures(result: Fit) -> None:
    """Print the B-lives, the mean life and the reliabilities of each group."""
    rows: dict[str, dict[str, str]] = {}
    for row in result._figures.itertuples():
        ends = row.median, row.low, row.high
        if row.figure == "reliability":
            label, texts = (
                f"Reliability at {amount(row.age)}",
                [availability(end, row.median) for end in ends],
            )
        else:
            label = f"B{row.percent:g}" if row.figure == "b_life" else "Mean life"
            texts = list(map(figure, ends))
        rows.setdefault(row.group, {})[label] = "{} ({} to {})".format(*texts)
    if len(rows) > _MOST_FIGURES and result._wanted == Wanted():
        print_line("Each group's B-lives and mean life are in --json, and in the files that --out saves.\n")
        return
    print_table(
        ["Group", "Figure", "Median (90% interval)"],
        [
            ["" if place else group, *cells]
            for group, figures in rows.items()
            for place, cells in enumerate(figures.items())
        ],
        title=f"Life of a new part, in {result.time_unit}: B10 is the age by which 10% have failed",
        text_columns=(0, 1),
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
