"""What `compare` and `availability` print for several variants of a plant."""

from pathlib import Path
from typing import Any

from ppl_maint.cli.output import print_closing, print_line, print_saved, print_table
from ppl_maint.report.numbers import DASH, figure, with_error


def show_variants(result: Any, out: Path | None, own_lines: dict[str, list[str]]) -> None:
    """Print a table for each measure, then the `own_lines` of each variant, and then the verdict."""
    variants = result.variants
    summary, differences = variants.summary(), variants.differences()
    keys = ["variant"] + ["policy"] * (len(summary) > len(variants.results))
    for measure in variants._measures:
        share = measure == "availability"
        gaps = differences[differences["measure"] == measure].to_dict("records")
        rows = []
        for row, gap in zip(
            summary.to_dict("records"), [None] * (len(summary) - len(gaps)) + gaps, strict=True
        ):
            cells = [*(row[key] for key in keys), with_error(row[measure], row[f"{measure}_se"], share=share)]
            rows.append(cells + (_change(gap, 100 if share else 1) if gap else [DASH, DASH]))
        print_table(
            [*(key.capitalize() for key in keys), "Mean", "Change" + " (points)" * share, "90% interval"],
            rows,
            title=f"{variants._title(measure)} of a run, and the change from the first variant, run for run",
            text_columns=range(len(keys)),
        )
    for name, lines in own_lines.items():
        for line in lines:
            print_line(f"{name}: {line}")
    print_closing(result)
    print_line(variants.verdict, style="bold")
    print_saved(out, "Give --out DIR for the picture and the tables, or --json for each variant in full.")


def _change(gap: dict[str, float], scale: float) -> list[str]:
    mean, low, high = (figure(scale * gap[key]) for key in ("mean", "low", "high"))
    return ["+" * (gap["mean"] > 0) + mean, f"{low} to {high}" if gap["se"] > 0 else DASH]
