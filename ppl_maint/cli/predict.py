"""What the `predict` command prints."""

from pathlib import Path

from ppl_maint.analysis.predict.caveats import labels
from ppl_maint.analysis.predict.result import Prediction
from ppl_maint.cli.fit import print_basis
from ppl_maint.cli.output import print_line, print_notes, print_saved, print_table, print_warnings
from ppl_maint.report.numbers import chance, figure

_MOST_ROWS = 20


def show(result: Prediction, out: Path | None) -> None:
    print_line(f"Lives: {result.fit.model}, by {result.fit.by}")
    print_basis(result.fit)
    print_notes(result.notes)
    print_line()
    table = result.summary()
    shown = table.assign(label=labels(table)).iloc[:_MOST_ROWS]
    rows = list(shown.itertuples())
    columns = {
        "Asset": [row.label for row in rows],
        "Items": [f"{row.count:,}" for row in rows] if table["count"].max() > 1 else None,
        "Age": [figure(row.age) + "+" * (not row.age_known) for row in rows],
        "P(fails)": [_chance(row.probability) for row in rows],
        "Failures (90%)": [
            f"{figure(row.failures, 2)} ({row.failures_low:,} to {row.failures_high:,})" for row in rows
        ],
        "Downtime": [figure(row.downtime) for row in rows] if result.downtime else None,
        "Median life left": [figure(row.remaining_life_median) for row in rows],
    }
    filled = {header: cells for header, cells in columns.items() if cells}
    title = f"Assets, by their expected failures; times in {result.fit.time_unit}"
    print_table(list(filled), zip(*filled.values(), strict=True), title=title)
    if len(table) > len(shown):
        print_line(
            f"These are the first {len(shown)} of {len(table):,} assets. --json and --out give them all."
        )
    print_warnings(result.warnings)
    print_line(result.verdict, style="bold")
    print_saved(out)


def _chance(probability: float) -> str:
    """Return a chance, with two digits of a small one, since many items may each have it."""
    return f"{figure(100 * probability, 2)}%" if probability < 0.0995 else chance(probability)
