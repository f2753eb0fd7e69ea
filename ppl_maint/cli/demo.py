"""What the `demo` command prints."""

from pathlib import Path

from ppl_maint.analysis.study.result import Study
from ppl_maint.cli.compare import print_costs, print_verdict
from ppl_maint.cli.output import print_line, print_table
from ppl_maint.cli.study import print_study
from ppl_maint.report.numbers import amount


def show(result: Study, out: Path) -> None:
    print_table(
        ["Group", "Shape", "Scale"],
        [[name, *map(amount, values)] for name, values in sorted((result._findings.truth or {}).items())],
        title="This log is simulated, with illustrative costs. The true lives:",
    )
    print_study(result)
    if (compared := result.policy_comparison) is not None:
        print_line()
        print_line(
            "A second example, apart from the log: policies on the bundled thermal plant", style="bold"
        )
        print_line(f"Simulated, with illustrative costs: {compared.runs} runs of {compared.periods} years.")
        print_costs(compared)
        print_verdict(compared)
        print_line()
    print_line(f"Report: {out / 'report.html'}")
