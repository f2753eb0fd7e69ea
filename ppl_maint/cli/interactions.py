"""What the `interactions` command prints."""

import math
from pathlib import Path
from typing import Any

from ppl_maint.analysis.interactions.result import Interactions
from ppl_maint.cli.output import print_closing, print_diagnostics, print_line, print_reading, print_table
from ppl_maint.report.numbers import DASH, chance, figure, with_error

#: How many of the likeliest pairs that were not found are printed too.
_RUNNERS_UP = 3


def show(result: Interactions, out: Path | None) -> None:
    _print_links(result)
    _print_parts(result)
    print_reading(details := result.to_dict())
    if details["diagnostics"]:
        print_diagnostics("Posterior", details["diagnostics"])
    print_closing(result)
    if out is not None:
        print_line(f"Saved in {out}. Give that folder to availability as PLANT.", style="bold")


def _print_links(result: Interactions) -> None:
    pairs = result.summary()
    found = int(pairs["found"].sum())

    def evidence(row: Any) -> list[str]:
        if result.effect is None:
            return [str(row.points), figure(row.r_squared), figure(row.quadratic), figure(row.linear)]
        if math.isnan(row.probability):
            return [DASH] * 3
        return [chance(row.probability), figure(row.median), f"{figure(row.low)} to {figure(row.high)}"]

    effect = "Hazard factor" if result.effect == "hazard" else "Added hours"
    headers = ["Probability", effect, "90% interval"] if result.effect else ["Points", "R squared", "a", "b"]
    print_table(
        ["Cause", "Affected", "Found", *headers, "Test p", "If 50% stronger"],
        [
            [
                row.cause,
                row.affected,
                "yes" if row.found else "no",
                *evidence(row),
                _p_value(row.adjusted_p_value),
                with_error(row.change, row.change_se),
            ]
            for row in pairs.head(found + _RUNNERS_UP).itertuples()
        ],
        title=f"Links: {found} found among {len(pairs):,} pairs",
        text_columns=(0, 1, 2),
    )
    print_line(
        "Test p is the permutation test's, adjusted for all pairs: 0.05 or less confirms a link. The last "
        "column is the change in the affected part's failures."
    )
    print_line()


def _p_value(value: float) -> str:
    return DASH if math.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def _print_parts(result: Interactions) -> None:
    parts = result.parts
    life = {"shape": "Shape", "scale": "Scale", "location": "Location", "scale_factor": "Scaled by"}
    life = {key: header for key, header in life.items() if key in parts}
    counts = ["observed", "with_links", "without_links"]
    rows = [
        [name, f"{row['failures']:,.0f}", *(figure(row[key]) for key in (*life, *counts))]
        for name, row in parts.iterrows()
    ]
    total = ["Total", f"{parts['failures'].sum():,}", *[""] * len(life), *map(figure, parts[counts].sum())]
    print_table(
        ["Part", "In the log", *life.values(), "Observed", "With links", "Without links"],
        [*rows, total],
        title=f"Lives, and a unit's failures in {figure(result.horizon)} operating hours from new",
    )
