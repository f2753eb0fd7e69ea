"""The `study` and `demo` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppl_maint.cli import fitting, reading
from ppl_maint.cli.fit import print_basis, print_estimates
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.output import print_line, print_table, print_warnings
from ppl_maint.report.numbers import DASH, amount, availability, chance, figure, percent

if TYPE_CHECKING:
    from ppl_maint.analysis.compare.result import Comparison
    from ppl_maint.analysis.study.intervals import Advice
    from ppl_maint.analysis.study.result import Study

_MOST_REASONS = 15
_OUT = typer.Option(metavar="DIR", help="A folder for the report, the tables and the posterior.")


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False, rich_help_panel="The decision")


def study(
    file: fitting.File,
    out: Annotated[Path | None, _OUT] = None,
    failure_cost: Annotated[float | None, _flag("COST", "Of a failure, lost production included.")] = None,
    planned_cost: Annotated[
        float | None, _flag("COST", "Of a planned replacement. Without costs, downtime is minimised.")
    ] = None,
    failure_downtime: Annotated[
        float | None, _flag("TIME", "Of a failure; by default the mean logged repair time.")
    ] = None,
    planned_downtime: Annotated[
        float | None, _flag("TIME", "Of a planned replacement; by default from the log, or a fifth of that.")
    ] = None,
    costs: Annotated[Path | None, _flag("FILE", "A table of those four figures, by group.")] = None,
    confidence: Annotated[
        float | None, _flag("P", "How probable wear-out must be to replace early; 0.95 by default.")
    ] = None,
    horizon: Annotated[
        float | None, _flag("TIME", "How far ahead to judge running to failure, unless repair is perfect.")
    ] = None,
    plots: Annotated[int | None, _flag("N", "How many groups the report draws; 12 by default.")] = None,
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
    """Fit the records, compare replacement policies, and write a report."""
    options = library_options(locals())

    from ppl_maint.analysis.study.run import study as run

    _print(run(file, **options), out, as_json)


def demo(
    out: Annotated[Path, _OUT] = Path("demo-report"),
    seed: fitting.Seed = 0,
    progress: fitting.Progress = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Study a bundled simulated log with known parameters, and compare policies on a plant."""
    from ppl_maint.analysis.study.demo import demo as run

    _print(run(out=out, force=force, seed=seed, progress=progress), out, as_json)


def _print(result: "Study", out: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
        return
    if truth := result._findings.truth:
        print_table(
            ["Group", "Shape", "Scale"],
            [[name, *map(amount, values)] for name, values in sorted(truth.items())],
            title="This log is simulated, with illustrative costs. The true lives:",
        )
    print_estimates(result.fit)
    print_basis(result.fit)
    for assumption in result.assumptions:
        print_line(f"Assumed: {assumption}")
    print_line()
    # The advice comes last, where it is still on the screen.
    print_table(
        ["Group", "Policy", "Interval", "Cost rate", "Avail.", "Saving (90%)", "P(pays)"],
        map(_advice_row, result.advice),
        title=f"Advice: intervals in operating {result.fit.time_unit}, rates in {result.cost_unit}",
        text_columns=(0, 1),
    )
    for advice in result.advice if len(result.advice) <= _MOST_REASONS else ():
        print_line(f"{advice.name}: {advice.reason}")
    print_warnings(result.warnings)
    print_line(result.verdict, style="bold")
    if result.policy_comparison is not None:
        _print_policies(result.policy_comparison)
    print_line(f"Report: {out / 'report.html'}" if out is not None else "Give --out DIR for the report.")


def _print_policies(compared: "Comparison") -> None:
    from ppl_maint.cli.comparison_output import print_costs, print_verdict

    print_line()
    print_line("A second example, apart from the log: policies on the bundled thermal plant", style="bold")
    print_line(f"Simulated, with illustrative costs: {compared.runs} runs of {compared.periods} years.")
    print_costs(compared)
    print_verdict(compared)
    print_line()


def _advice_row(advice: "Advice") -> list[str]:
    best, early = advice.best, advice.best.interval is not None
    value, low, high = map(percent, best.saving)
    return [
        advice.name,
        best.policy,
        figure(best.interval),
        figure(best.cost_rate.value),
        availability(best.availability.value if best.availability else None),
        f"{value} ({low} to {high})" if early else DASH,
        chance(best.probability_better) if early else DASH,
    ]
