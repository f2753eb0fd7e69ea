"""What the `tree` command prints."""

import math
from pathlib import Path
from typing import Any

from ppl_maint.analysis.tree.result import FaultTree
from ppl_maint.cli.output import print_closing, print_line, print_table
from ppl_maint.report.numbers import amount, figure

_MOST_EVENTS, _MOST_CAUSES, _MOST_ORDERS = 15, 5, 12
#: A cut set of more characters than this continues on the next line.
_LINE = 70
_IMPORTANCES = {
    "probability": "Probability",
    "birnbaum": "Birnbaum",
    "fussell_vesely": "Fussell-Vesely",
    "risk_achievement": "Risk achievement",
    "risk_reduction": "Risk reduction",
}


def show(result: FaultTree, out: Path | None) -> None:
    _print_top(result)
    _print_cut_sets(result)
    _print_events(result)
    print_closing(result, out)


def _print_top(result: FaultTree) -> None:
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


def _print_cut_sets(result: FaultTree) -> None:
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


def _print_events(result: FaultTree) -> None:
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
