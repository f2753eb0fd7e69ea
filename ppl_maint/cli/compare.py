"""What the `compare` command prints."""

from pathlib import Path

from pandas import DataFrame, MultiIndex

from ppl_maint.analysis.compare import words as policy_words
from ppl_maint.analysis.compare.result import Comparison
from ppl_maint.cli.output import print_closing, print_line, print_saved, print_table
from ppl_maint.cli.plant_output import FEW_ROWS, MOST_ROWS
from ppl_maint.cli.variants import show_variants
from ppl_maint.core.words import counted
from ppl_maint.report.numbers import PLUS_MINUS, amount, figure

_WIDTH, _GAP = 80, 3
_ACTIONS = {"replace": "Replacements", "inspect": "Inspections"}
_MEASURES = {"components": "Components replaced", "gauges": "Gauges replaced"}


def show(result: Comparison, out: Path | None) -> None:
    names, length = result._names, policy_words.horizon(result.periods, result.discount)
    print_line(f"{result.plant.name}: {counted(result.runs, 'run')} of {length}", style="bold")
    print_line(f"Protocol: {result.protocol}. Method: {result.method}. Seed: {result.seed}.")
    print_line()
    if result.variants:
        own = {
            name: _tuned(each) + [each.verdict] * (len(names) > 1)
            for name, each in result.variants.results.items()
        }
        show_variants(result, out, own)
        return
    _print_plan(_plan_rows(result), names)
    _print_anova(result.anova())
    # The costs come last, where they are still on the screen.
    print_costs(result)
    for line in _tuned(result):
        print_line(line)
    print_closing(result)
    print_verdict(result)
    print_saved(out, "Give --out DIR or --json for every pair of policies, and the plan by period.")


def _tuned(result: Comparison) -> list[str]:
    return [
        f"Tuned {name}: {','.join(f'{key}={value}'.removesuffix('.0') for key, value in values.items())}"
        for name, values in result.tuned.items()
    ]


def print_costs(result: Comparison) -> None:
    """Print each policy's cost and availability, in two tables if one would be too wide."""
    names, *numbers = zip(*policy_words.cells(result.summary()), strict=True)
    rows = [list(row) for row in zip(names, *map(_aligned, numbers), strict=True)]
    first, *headers = policy_words.HEADERS
    headers[0] += f" ({result.plant.currency})" if result.plant.currency else ""
    errors = ", with standard errors" * (result.runs > 1)
    titles = [f"Totals of a run{errors}", "Against the cheapest, run for run"]
    blocks = [[0, 1], [2, 3]][: len(names)]
    if len(names) > 1 and len(_blocks(rows, headers)) == 1:
        titles[0], blocks = f"{titles[0]}; differences are run for run", [[0, 1, 2, 3]]
    for title, block in zip(titles, blocks, strict=False):
        _print_columns(first, headers, rows, block, title)


def print_verdict(result: Comparison) -> None:
    """Print any lower bound on the cost, and which policy is cheapest."""
    if result._bound:
        print_line(policy_words.headroom(result.summary(), result._bound))
    print_line(result.verdict, style="bold")


def _aligned(cells: tuple[str, ...]) -> list[str]:
    """Return the cells padded so that their plus-or-minus signs line up."""
    parts = [cell.partition(PLUS_MINUS) for cell in cells]
    width = max(len(error) for *_, error in parts)
    return [mean + sign + error.rjust(width) if sign else mean for mean, sign, error in parts]


def _plan_rows(result: Comparison) -> list[list[str]]:
    """Return the plan's rows, with a count for each policy: each action's total, and then its nodes."""
    counts = DataFrame(result._tally.tasks()[0].T, MultiIndex.from_tuples(result._tasks))
    counts, rows = counts[counts.any(axis=1)], []
    for action, table in counts.groupby(level=0, sort=False):
        rows.append([_ACTIONS.get(action, action), *map(_count, table.sum())])
        rest = table.iloc[:0]
        if len(counts) > MOST_ROWS and len(table) > FEW_ROWS + 1:
            table = table.iloc[(-table.sum(axis=1).to_numpy()).argsort(kind="stable")]
            table, rest = table.iloc[:FEW_ROWS], table.iloc[FEW_ROWS:]
        rows += [[f"  {node}", *map(_count, values)] for (_, node), values in table.iterrows()]
        if len(rest):
            rows.append([f"  ... {len(rest):,} more", *map(_count, rest.sum())])
    return rows


def _count(mean: float) -> str:
    if mean < 0.005:
        return "<0.01" if mean else "0"
    return f"{mean:,.{2 if mean < 10 else 1 if mean < 100 else 0}f}"


def _print_plan(rows: list[list[str]], names: list[str]) -> None:
    """Print the maintenance plan, in as many tables as its width needs.

    The policies are numbered if their names would take more than two tables.
    """
    if not rows:
        print_line("Predicted maintenance plan: nothing was replaced or inspected in any run.")
        print_line()
        return
    numbered = len(_blocks(rows, names)) > 2
    headers = [f"#{place + 1}" for place in range(len(names))] if numbered else names
    title = "Predicted maintenance plan: mean number in a run"
    for block in _blocks(rows, headers):
        print_line(title, style="bold")
        for place in block if numbered else ():
            print_line(f"{headers[place]:>4} is {names[place]}")
        _print_columns("Node", headers, rows, block)
        title = "The plan, continued"


def _print_columns(
    first: str, headers: list[str], rows: list[list[str]], block: list[int], title: str = ""
) -> None:
    print_table(
        [first, *(headers[place] for place in block)],
        [[name, *(cells[place] for place in block)] for name, *cells in rows],
        title=title,
    )


def _blocks(rows: list[list[str]], headers: list[str]) -> list[list[int]]:
    """Return the columns split into tables that fit the width. The first column is in every table."""
    first, *widths = (max(map(len, column)) for column in zip(["Policy", *headers], *rows, strict=True))
    blocks, room = list[list[int]](), 0
    for place, width in enumerate(widths):
        if room < width + _GAP:
            blocks.append([])
            room = _WIDTH - min(first, _WIDTH // 2)
        blocks[-1].append(place)
        room -= width + _GAP
    return blocks


def _print_anova(anova: DataFrame) -> None:
    """Print the analysis of variance, without any measure that is the same in every run."""
    rows = [
        [
            _MEASURES.get(row.measure, row.measure.capitalize()),
            figure(row.f) if row.f < 1e10 else "infinite",
            f"{amount(row.df_between)} and {amount(row.df_within)}",
            "<0.0001" if row.p < 1e-4 else f"{row.p:.4f}",
        ]
        for row in anova.dropna(subset="p").itertuples()
    ]
    if rows:
        title = "One-way ANOVA: do the policies differ? It ignores the pairing of runs"
        print_table(["Measure", "F", "Degrees of freedom", "p"], rows, title=title)
