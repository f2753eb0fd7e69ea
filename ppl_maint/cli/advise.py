"""What the `advise` command prints."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ppl_maint.analysis.advise.result import Recommendation, UnitAdvice
from ppl_maint.cli.output import print_closing, print_line, print_table
from ppl_maint.cli.plant_output import FEW_ROWS, MOST_ROWS, MOST_UNITS, capped, probability, rest_row
from ppl_maint.core.messages import first_few
from ppl_maint.report.numbers import DASH, amount, figure

_ACTIONS = ("replace", "inspect")
_MOST_PROCESSES = 3


def show(result: Recommendation, out: Path | None) -> None:
    fleet = len(result._units) > MOST_UNITS  # a fleet gets a row for each unit, and only a few in full
    units = result._by_urgency() if fleet else result._units
    ahead = "no end" if result.periods is None else f"{result.periods:,}"
    discount = "" if result.discount == 1 else f" Discount: {amount(result.discount)}."
    print_line(f"Policy: {result.policy}. Periods ahead: {ahead}.{discount} Method: {result.method}.")
    print_line()
    for unit in units[:MOST_UNITS]:
        _print_unit(result, unit)
    if fleet:
        _print_fleet(units, result.plant.output)
    if any(unit.options for unit in units):
        print_line("Loss avoided is in the next period alone, by that replacement and no other.")
    if any(not math.isnan(row["margin"]) for unit in units for row in unit.options):
        print_line("Margin is the expected extra cost if that row alone were forced the other way.")
        if any(math.isnan(row["margin"]) for unit in units[:MOST_UNITS] for row in unit.options):
            print_line("The planner did not weigh the rows that have no margin.")
    print_closing(result, out, "Give --out DIR or --json for every option of every unit.")


def _print_unit(result: Recommendation, unit: UnitAdvice) -> None:
    print_line(f"{result.plant.name}, {unit.label}", style="bold")
    if unit.options:
        _print_options(unit)
    if tasks := _tasks(unit.advised):
        setup = f", with {amount(result.plant.setup_cost)} for setup" if result.plant.setup_cost else ""
        print_line(f"Advice: {tasks}.", style="bold")
        print_line(f"That costs {amount(unit.advised['cost'])}{setup}.")
        for row in [row for row in unit.options if row["why"]][:FEW_ROWS]:
            print_line(f"  {row['node']}: {row['why']}")
    else:
        print_line("Advice: nothing is to be done now.", style="bold")
    if unit.advised["inspect"]:
        print_line("An inspection gives its reading in the next period.")
    done = {
        kind: [row["node"] for row in unit.options if row["done"] and row["action"] == kind]
        for kind in _kinds(unit.advised)
    }
    if any(done.values()):
        for kind, nodes in done.items():
            if nodes:
                words = "replaced" if kind == "replace" else kind
                print_line(f"The history already has {words} in this period: {first_few(nodes, MOST_ROWS)}.")
        left = _tasks(_without(unit.advised, done)) or "nothing"
        print_line(f"The advice and probabilities do not count that. Left to do: {left}.")
    _print_availability(unit)
    if unit.next_best is not None:
        print_line(f"Next best: {_next_best(unit.advised, unit.next_best)}")
    print_line()


def _print_availability(unit: UnitAdvice) -> None:
    chances, replacing = list(unit.available.items())[:_MOST_PROCESSES], unit.advised["replace"]
    for name, chance in chances:
        after = f", {probability(chance['after'])} after the advice" if replacing else ""
        print_line(f"P({name} available): {probability(chance['now'])} now{after}.")
    if replacing and any(chance["after"] < chance["now"] - 1e-4 for _, chance in chances):
        print_line("After can be lower: it goes by the parts alone, and now by the readings too.")


def _print_options(unit: UnitAdvice) -> None:
    options = unit.ranked()
    weighed = bool(options["margin"].notna().any())

    def cells(row: Any) -> list[str]:
        return [
            f"{'*' if row.advised else ' '} {row.action} {row.node}",
            probability(row.p_failed),
            DASH if math.isnan(row.age) else amount(round(row.age, 6)),
            amount(row.cost),
            *(_money(each) for each in [row.loss_avoided, row.margin][: 1 + weighed]),
        ]

    most = MOST_ROWS if len(options) <= MOST_ROWS else min(options["advised"].sum() + FEW_ROWS, MOST_ROWS)
    headers = ["Option (* advised)", "P(failed)", "Age", "Cost", "Loss avoided", "Margin"]
    print_table(headers[: 5 + weighed], capped(options, cells, most))


def _print_fleet(units: Sequence[UnitAdvice], output: str | None) -> None:
    def cells(unit: UnitAdvice) -> list[str]:
        chances = [probability(each) for each in next(iter(unit.available.values()), {}).values()]
        replace, inspect = (unit.advised[action] for action in _ACTIONS)
        if chances and not replace:
            chances[1] = DASH
        words = _tasks(unit.advised, 1)
        if replace and inspect:
            words = f"replace {first_few(replace, 1)}; inspect {len(inspect):,}"
        return [unit.name, words or "nothing", amount(unit.advised["cost"]), *chances]

    print_table(
        ["Unit", "Advice", "Cost", *(["P(avail.)", "After"] if units[0].available else [])],
        [*map(cells, units[:MOST_ROWS]), *rest_row(len(units) - MOST_ROWS)],
        title=f"All {len(units):,} units, the most urgent first",
        text_columns=(0, 1),
    )
    if units[0].available:
        print_line(f"P(avail.) is that of {output or 'the weakest process'}, now and after the advice.")
    busy = sum(bool(_tasks(unit.advised)) for unit in units)
    cost = amount(sum(unit.advised["cost"] for unit in units))
    print_line(f"Work is advised on {busy:,} of them, at a cost of {cost}.", style="bold")
    print_line(f"The first {MOST_UNITS} are above. Choose another with --where UNIT_COLUMN=NAME.")


def _next_best(advised: Mapping[str, Any], other: Mapping[str, Any]) -> str:
    """Return the next best choice in words, as its difference from the advice."""
    added, dropped = _tasks(_without(other, advised)), _without(advised, other)
    if not _tasks(other):
        words = "do nothing"
    elif not _tasks(dropped):
        words = f"also {added}" if _tasks(advised) else added
    else:
        words = _tasks(dropped, prefix="do not ")
        words += f"; instead {added}" if added else ""
    now = f"costs {amount(other['cost'])} now"
    if math.isnan(other["extra_cost"]):
        return f"{words}. That {now}."
    return f"{words}. That {now}, and is expected to cost {_money(other['extra_cost'])} more in the end."


def _kinds(choice: Mapping[str, Any]) -> list[str]:
    """Return the kinds of work in a choice: replacements, inspections and any graded actions."""
    return [kind for kind, nodes in choice.items() if isinstance(nodes, list)]


def _without(choice: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, list[str]]:
    return {
        action: [node for node in choice[action] if node not in other[action]] for action in _kinds(choice)
    }


def _tasks(choice: Mapping[str, Any], most: int = MOST_ROWS, prefix: str = "") -> str:
    return "; ".join(
        f"{prefix}{kind} {first_few(choice[kind], most)}" for kind in _kinds(choice) if choice[kind]
    )


def _money(value: float) -> str:
    """Return an amount as text. Rounding errors near 1e-15 are shown as 0."""
    return "0" if abs(value) < 1e-9 else figure(value)
