"""The `tree` command."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppl_maint.cli import fitting, reading
from ppl_maint.cli.json_output import Json, print_json
from ppl_maint.cli.options import Force, library_options
from ppl_maint.cli.output import print_line, print_notes, print_table, print_warnings
from ppl_maint.cli.plants import Out, computation, question
from ppl_maint.report.numbers import amount, figure

if TYPE_CHECKING:
    from ppl_maint.analysis.tree.result import FaultTree

_MOST_EVENTS, _MOST_CAUSES, _MOST_ORDERS = 15, 5, 12
#: A longer cut set goes on in the next line.
_LINE = 70
_IMPORTANCES = {
    "probability": "Probability",
    "birnbaum": "Birnbaum",
    "fussell_vesely": "Fussell-Vesely",
    "risk_achievement": "Risk achievement",
    "risk_reduction": "Risk reduction",
}


def tree(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="An Open-PSA XML file, a plant or an FMEA table; or a bundled one, such as "
            "feedwater, thermal or steam-unit.",
        ),
    ],
    top: Annotated[
        str | None, question("--top", "NAME", "The gate to solve, if not the top or the output.")
    ] = None,
    mission_time: Annotated[
        float | None,
        question(
            "--mission-time",
            "T",
            "In hours, or in a plant's unit. By default a plant's step, or an FMEA's year.",
        ),
    ] = None,
    cut_sets: Annotated[
        int | None, question("--cut-sets", "N", "List so many of the most probable cut sets; 10 by default.")
    ] = None,
    posterior: Annotated[
        str | None,
        question(
            "--posterior",
            "PATH",
            "What fit, study or learn saved. It gives events their probability, by name.",
        ),
    ] = None,
    draws: Annotated[
        int | None,
        computation("--draws", "N", "The most draws of uncertain probabilities; 1,000 by default."),
    ] = None,
    seed: fitting.Seed = 0,
    out: Out = None,
    column: reading.Column = None,
    where: reading.Where = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Solve a fault tree exactly: its probability, cut sets, likeliest causes and importances."""
    options = library_options(locals())

    from ppl_maint.analysis.tree.run import tree as run

    result = run(file, **options)
    if as_json:
        print_json(result.to_dict())
        return
    _print_top(result)
    _print_cut_sets(result)
    _print_events(result)
    print_notes(result.notes)
    print_warnings(result.warnings)
    if out is not None:
        print_line(f"Saved in {out}", style="bold")


def _print_top(result: "FaultTree") -> None:
    when, unit = "", result._model.time_unit
    if (time := result.mission_time) is not None:
        when = f" at a mission time of {amount(time)}" + (f" ({unit})" if unit else "")
    spread = f" (90% interval {' to '.join(map(figure, result.interval))})" if result.interval else ""
    top, digits = f"{result.top} {result._model.outcome}".strip(), 3 if result.interval else 6
    print_line(f"Probability of {top}{when}: {figure(result.probability, digits)}{spread}", style="bold")
    orders = [f"{count:,} of order {order:,}" for order, count in result.orders().itertuples(index=False)]
    if len(orders) > _MOST_ORDERS:
        orders[_MOST_ORDERS - 1 : -1] = ["..."]
    print_line(f"Minimal cut sets: {result.cut_set_count:,}" + f" ({'; '.join(orders)})" * bool(orders))
    print_line()


def _cell(row: dict[Any, Any], name: str, spread: bool = False) -> str:
    text = "infinite" if row[name] == math.inf else figure(row[name])
    if spread and row.get(f"{name}_low") != row.get(f"{name}_high"):
        return f"{text} ({figure(row[f'{name}_low'])} to {figure(row[f'{name}_high'])})"
    return text


def _print_cut_sets(result: "FaultTree") -> None:
    rows = []
    for row in result.cut_sets().to_dict("records"):
        lines = list(row["events"][:1]) or ["(none)"]
        for name in row["events"][1:]:
            if len(lines[-1] + name) < _LINE:
                lines[-1] += f" & {name}"
            else:
                lines.append(f"  & {name}")
        rows += [
            [lines[0], _cell(row, "probability", True), _cell(row, "share")],
            *([each] for each in lines[1:]),
        ]
    if rows:
        print_table(["Events", "Probability", "Share of the top"], rows, title="The most probable cut sets")


def _print_events(result: "FaultTree") -> None:
    if causes := result.causes().head(_MOST_CAUSES).to_dict("records"):
        print_table(
            ["Event", "Probability", "Given the top"],
            [
                [row["event"], _cell(row, "probability", True), _cell(row, "given_top", True)]
                for row in causes
            ],
            title="The likeliest causes, if the top event has happened",
        )
    if events := result.summary().to_dict("records"):
        cut = f": the first {_MOST_EVENTS} of {len(events):,} events; --out and --json have all"
        print_table(
            ["Event", *_IMPORTANCES.values()],
            [[row["event"], *(_cell(row, name) for name in _IMPORTANCES)] for row in events[:_MOST_EVENTS]],
            title="Importance" + cut * (len(events) > _MOST_EVENTS),
        )
