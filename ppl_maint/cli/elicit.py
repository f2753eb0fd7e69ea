"""What the `elicit` command prints."""

from pathlib import Path

from ppl_maint.analysis.elicit.result import Elicitation
from ppl_maint.cli.output import print_closing, print_line, print_table
from ppl_maint.report.numbers import DASH, PLUS_MINUS, figure


def show(result: Elicitation, out: Path | None) -> None:
    _print_ranking(result)
    _print_pooled(result)
    columns = result._panel.answers.columns.items()
    taken = (role if role == header else f"{role} = {header}" for role, header in columns)
    print_line(f"Columns: {'; '.join(taken)}")
    print_closing(result, out)


def _print_ranking(result: Elicitation) -> None:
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


def _print_pooled(result: Elicitation) -> None:
    rows, by_rule = [], result.rules().set_index("question")
    summary = result.summary().set_index("question")
    for question in result._panel.asked:
        name = question.name + (f" ({question.unit})" if question.unit else "")
        label = [name, f"{summary.at[question.name, 'conflict']:.2f}"]
        for row in by_rule.loc[question.name].itertuples():
            # The other rules are left out for a single expert, where they agree, and for test questions.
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
