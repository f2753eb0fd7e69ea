"""What the `check` command prints."""

from pathlib import Path
from typing import Any

from ppl_maint.analysis.check import Check
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.cli.output import print_closing, print_line, print_table
from ppl_maint.cli.plant_output import FEW_ROWS, MOST_ROWS, capped, print_nodes, rest_row
from ppl_maint.core.messages import first_few
from ppl_maint.core.words import counted
from ppl_maint.plant.draws import count_draws
from ppl_maint.report.numbers import amount, figure

_MOST_NAMES = 7


def show(result: Check, history: str | None, out: Path | None) -> None:
    _print_plant(result)
    _print_unknowns(result.plant)
    print_line(f"{result.plant.source} is valid{', and so is its history' if history else ''}.", style="bold")
    print_line(f"Method: {result.method}, with {'the history' if history else 'every gauge read'}")
    print_line(f"Memory: at least {figure(result.memory, 2)} MB")
    print_line(f"Work: about {figure(result.work, 2)} multiplications for each period, unit and draw")
    print_closing(result, out, "Give --out DIR for the drawing and the full tables.")


def _print_plant(result: Check) -> None:
    plant, nodes = result.plant, result.summary()
    unit = f"; time unit: {plant.time_unit}" if plant.time_unit else ""
    print_nodes(
        ["States", "Model", "Depends on"],
        nodes,
        lambda row: [str(row.states or ""), row.model, first_few(row.parents.split(), _MOST_NAMES)],
        title=f"{plant.name}: {counted(len(nodes), 'node')}{unit}; step: {amount(plant.step)}",
        text_columns=(2, 3),
    )
    if len(result.blocks):
        print_table(
            ["Parts", "Joint states", "Followed"],
            capped(result.blocks, _block, FEW_ROWS),
            title="Blocks: the parts that readings tie together",
            text_columns=(0, 2),
        )


def _block(row: Any) -> list[str]:
    states = amount(row.states) if row.states < 1e10 else figure(row.states, 2)
    followed = "exactly" if row.clusters == 1 else f"in {row.clusters:,} clusters"
    return [first_few(row.parts.split(), _MOST_NAMES), states, followed]


def _print_unknowns(plant: Plant) -> None:
    if not plant.unknowns:
        print_line("Unknowns: none")
        return
    rows = []
    for name, unknown in list(plant.unknowns.items())[:MOST_ROWS]:
        numbers = [f"{number:g}" for number in unknown.prior or ()]
        prior = f"counts {', '.join(numbers)}" if unknown.kind == "row" else " to ".join(numbers)
        if unknown.kind == "curve":
            prior = f"a band at {len(unknown.labels)} ages"
        rows.append(
            [
                name,
                prior + ", as a histogram" * bool(unknown.bins) + ", not fitted" * (name in plant._unfitted),
            ]
        )
    draws = count_draws(plant.draws)
    print_table(
        ["Parameter", "Prior"],
        rows + rest_row(len(plant.unknowns) - MOST_ROWS),
        title=f"Unknowns: fitted, with {draws:,} draws" if draws else "Unknowns: not fitted yet; run learn",
        text_columns=(0, 1),
    )
