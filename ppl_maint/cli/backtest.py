"""What the `backtest` command prints."""

from pathlib import Path

from ppl_maint.analysis.backtest.result import Backtest
from ppl_maint.cli.output import (
    print_line,
    print_notes,
    print_reading,
    print_saved,
    print_table,
    print_warnings,
)
from ppl_maint.report.numbers import figure, percent


def show(result: Backtest, out: Path | None) -> None:
    print_reading(result.to_dict())
    print_notes(result.notes)
    print_line()
    cuts = result.cuts()
    print_table(
        ["Cut", "Model", "CRPS", "Fleet's failures (90%)", "Came"],
        [
            [
                f"{row.cut:%Y-%m-%d}" * (not repeated),
                row.model,
                figure(row.crps),
                f"{figure(row.mean)} ({row.low:,} to {row.high:,})",
                "*" * (not row.inside) + f"{row.actual:,}",
            ]
            for row, repeated in zip(cuts.itertuples(), cuts["cut"].duplicated(), strict=True)
        ],
        title="Each cut" + "; * marks a total outside its interval" * (not cuts["inside"].all()),
        text_columns=(0, 1),
    )
    print_table(
        ["Model", "CRPS", "Coverage", "Expected coverage"],
        [
            [row.name, figure(row.crps), percent(row.coverage), percent(row.expected_coverage)]
            for row in result.summary().itertuples()
        ],
        title="Each asset's failures, over all cuts",
    )
    print_warnings(result.warnings)
    print_line(result.verdict, style="bold")
    print_saved(out)
