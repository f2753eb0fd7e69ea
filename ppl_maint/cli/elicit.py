"""The `elicit` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ppl_maint.cli import reading
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.report.numbers import DASH, PLUS_MINUS, figure

if TYPE_CHECKING:
    from ppl_maint.analysis.elicit.result import Elicitation

_RULES = (
    "average (default); conjunctive: all are right; disjunctive: one of them is; trade-off: between those "
    "two, by the conflict; priority: the better expert prevails."
)


def elicit(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table with expert, question, and q05, q50, q95 or low, high, confidence. It may have "
            "minimum, maximum, unit and, for test questions, truth.",
        ),
    ],
    rule: Annotated[str | None, typer.Option(metavar="NAME", help=_RULES, show_default=False)] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A folder for the tables, a picture and pooled.yaml, for --prior."),
    ] = None,
    column: reading.Column = None,
    where: reading.Where = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Score experts, and pool their answers into priors, lives and repair times."""
    options = library_options(locals())

    from ppl_maint.analysis.elicit.run import elicit as run

    result = run(file, **options)
    if as_json:
        print_json(result.to_dict())
        return
    _print_ranking(result)
    _print_pooled(result)
    columns = result._panel.answers.columns.items()
    taken = (role if role == header else f"{role} = {header}" for role, header in columns)
    print_line(f"Columns: {'; '.join(taken)}")
    print_notes(result.notes)
    print_warnings(result.warnings)
    if out is not None:
        print_line(f"Saved in {out}", style="bold")


def _print_ranking(result: "Elicitation") -> None:
    ranking = result.ranking()
    if not ranking["tests"].any():
        return
    rows = [
        [str(row["rank"]), row["expert"], str(row["tests"])]
        + [
            f"{row[name]:.3f}{PLUS_MINUS}{row[f'{name}_sd']:.3f}" if row["tests"] else DASH
            for name in ("accuracy", "specificity", "quality")
        ]
        for row in ranking.to_dict("records")
    ]
    print_table(
        ["Rank", "Expert", "Tests", "Accuracy", "Specificity", "Quality"],
        rows,
        title="Experts on the test questions: mean and standard deviation",
        text_columns=(1,),
    )


def _print_pooled(result: "Elicitation") -> None:
    rows, by_rule = [], result.rules().set_index("question")
    summary = result.summary().set_index("question")
    for question in result._panel.asked:
        name = question.name + (f" ({question.unit})" if question.unit else "")
        label = [name, f"{summary.at[question.name, 'conflict']:.2f}"]
        for row in by_rule.loc[question.name].itertuples():
            # The other rules would say the same of one expert, and too much of test questions.
            if (used := row.rule == result.rule) or (len(question.answers) > 1 and question.truth is None):
                interval = f"{figure(row.low)} to {figure(row.high)}" if row.height else DASH
                rows.append([*label, row.rule + " *" * used, figure(row.median), figure(row.mean), interval])
                label = ["", ""]
    print_table(
        ["Question", "Conflict", "Rule", "Median", "Mean", "90% interval"],
        rows,
        title="Pooled answers; * marks the rule in use",
        text_columns=(0, 2),
    )
