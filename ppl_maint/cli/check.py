"""The `check` command."""

from typing import TYPE_CHECKING, Any

from ppl_maint.cli import plants, reading
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.output import print_line, print_table
from ppl_maint.cli.plant_output import FEW_ROWS, MOST_ROWS, capped, print_closing, print_nodes
from ppl_maint.report.numbers import amount, figure

if TYPE_CHECKING:
    from ppl_maint.analysis.check import Check
    from ppl_maint.analysis.shared.plant import Plant


def check(
    plant: plants.Plant,
    history: plants.History = None,
    out: plants.Out = None,
    method: plants.Method = None,
    memory: plants.Memory = None,
    column: reading.Column = None,
    where: reading.Where = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Validate a plant and its history, draw it, and predict the cost of inference."""
    options = library_options(locals())

    from ppl_maint.analysis.check import check as run

    result = run(**options)
    if as_json:
        print_json(result.to_dict())
        return
    _print_plant(result)
    _print_unknowns(result.plant)
    print_line(f"{result.plant.source} is valid{', and so is its history' if history else ''}.", style="bold")
    print_line(f"Method: {result.method}, with {'the history' if history else 'every gauge read'}")
    print_line(f"Memory: at least {figure(result.memory, 2)} MB")
    print_line(f"Work: about {figure(result.work, 2)} multiplications for each period, unit and draw")
    print_closing(result, out, "Give --out DIR for the drawing and the full tables.")


def _print_plant(result: "Check") -> None:
    from ppl_maint.core.words import counted

    plant, nodes = result.plant, result.summary()
    unit = f"; time unit: {plant.time_unit}" if plant.time_unit else ""
    print_nodes(
        ["States", "Model", "Depends on"],
        nodes,
        lambda row: [str(row.states or ""), row.model, _names(row.parents)],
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
    return [_names(row.parts), states, "exactly" if row.clusters == 1 else f"in {row.clusters:,} clusters"]


def _names(text: str, most: int = 7) -> str:
    names = text.split()
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _print_unknowns(plant: "Plant") -> None:
    from ppl_maint.plant.draws import count_draws

    if not plant.unknowns:
        print_line("Unknowns: none")
        return
    rows = []
    for name, unknown in list(plant.unknowns.items())[:MOST_ROWS]:
        numbers = [f"{number:g}" for number in unknown.prior or ()]
        prior = f"counts {', '.join(numbers)}" if unknown.kind == "row" else " to ".join(numbers)
        rows.append([name, prior + ", as a histogram" * bool(unknown.bins)])
    if len(plant.unknowns) > MOST_ROWS:
        rows.append([f"... {len(plant.unknowns) - MOST_ROWS:,} more"])
    draws = count_draws(plant.draws)
    print_table(
        ["Parameter", "Prior"],
        rows,
        title=f"Unknowns: fitted, with {draws:,} draws" if draws else "Unknowns: not fitted yet; run learn",
        text_columns=(0, 1),
    )
