"""What the `diagnose` command prints."""

from pathlib import Path

from pandas import DataFrame

from ppl_maint.analysis.diagnose.result import Diagnosis
from ppl_maint.cli import plant_output
from ppl_maint.cli.output import print_closing, print_line, print_table
from ppl_maint.cli.plant_output import print_nodes, probability, range_header, with_range
from ppl_maint.report.numbers import figure

_MOST_CHANGES = 20


def show(result: Diagnosis, out: Path | None) -> None:
    summary, log_likelihood = result.summary(), result.log_likelihood
    plant_output.print_units(
        result,
        summary,
        lambda unit, nodes: _print_unit(result, unit, nodes, bool(result._history.rows.size)),
        plant_output.leading_nodes(summary).sort_values("down", ascending=False, kind="stable"),
        ["P(down)", "Period", "Log-likelihood"],
        lambda row: [probability(row.down), f"{row.period:,}", f"{log_likelihood[row.unit]:,.3f}"],
    )
    print_closing(result, out, "Give --out DIR or --json for every node, period and unit.")


def _print_unit(result: Diagnosis, unit: str, nodes: DataFrame, has_history: bool) -> None:
    basis = "all the readings" if result.smoothed else "the readings up to then"
    title, period = plant_output.unit_title(result, unit), nodes["period"].iloc[0]
    print_line(f"{title}, period {period:,}{plant_output.dates_of(result, period)}", style="bold")
    print_line(f"{f'From {basis}' if has_history else 'With no history'}. Method: {result.method}.")
    if has_history:
        print_line(f"Log-likelihood of the whole history: {result.log_likelihood[unit]:,.3f}")
    print_line()
    if has_history:  # without a history, this table would repeat the priors below
        print_nodes(
            ["P(down)", *range_header(nodes, "down"), "Likeliest state", "P(state)"],
            nodes,
            lambda row: [*with_range(row, "down"), row.state, probability(row.probability)],
            title="Likeliest to be down, that is, in their last state",
            text_columns=(2 + len(range_header(nodes, "down")),),
        )
    if result.causes is not None:
        causes = result.causes[result.causes["unit"] == unit]
        _print_causes(result, causes.merge(nodes[["node", "kind"]], on="node"))
    if result.most_probable is not None:
        _print_changes(result, result.most_probable[result.most_probable["unit"] == unit])


def _print_causes(result: Diagnosis, causes: DataFrame) -> None:
    states = " and ".join(f"{node} is {state}" for node, state in result.supposed.items())
    print_nodes(
        ["Prior P(down)", "Posterior P(down)", "Ratio"],
        causes,
        lambda row: [
            probability(row.prior),
            probability(row.posterior),
            figure(row.posterior / row.prior if row.prior else None),
        ],
        title=f"Supposing {states}, which has probability {probability(causes['supposed'].iloc[0])}",
    )


def _print_changes(result: Diagnosis, path: DataFrame) -> None:
    """Print the changes of state in a unit's most probable history.

    Processes follow their parents, so they are listed only if no ageing part was asked for.
    """
    plant, nodes = result.plant, list(result._labels)
    changes = []
    for node in [node for node in nodes if node in plant.ageing] or nodes:
        states = path.set_index("period")[node]
        before = states.shift(fill_value=result.marginals(node, path["unit"].iloc[0]).columns[0])
        moved = states != before
        changes += [
            (period, node, old if period else "", new)
            for period, old, new in zip(states.index[moved], before[moved], states[moved], strict=True)
        ]
    if not changes:
        print_line("Most probable history: nothing leaves its first state.")
        print_line()
        return
    latest = sorted(changes, key=lambda change: change[0])[-_MOST_CHANGES:]
    cut = f", the last {len(latest)} of {len(changes):,}" if len(latest) < len(changes) else ""
    print_table(
        ["Period", "Node", "From", "To"],
        [[f"{period:,}{plant_output.dates_of(result, period)}", *cells] for period, *cells in latest],
        title=f"Most probable history: changes of state{cut}",
        text_columns=(1, 2, 3),
    )
