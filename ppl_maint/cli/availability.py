"""What the `availability` command prints."""

import math
from pathlib import Path

from pandas import DataFrame

from ppl_maint.analysis.availability.maintenance_ages import Age, times_of
from ppl_maint.analysis.availability.result import Availability
from ppl_maint.analysis.availability.words import AXES, multiple
from ppl_maint.cli.output import print_closing, print_line, print_saved, print_table
from ppl_maint.cli.plant_output import FEW_ROWS, MOST_ROWS, rest_row
from ppl_maint.cli.variants import show_variants
from ppl_maint.core.words import counted
from ppl_maint.report.numbers import amount, availability, figure, percent, with_error


def show(result: Availability, out: Path | None) -> None:
    unit = f" ({result.plant.time_unit})" if result.plant.time_unit else ""
    runs = counted(result.runs, "run")
    print_line(f"{result.plant.name}: {runs} to a horizon of {amount(result.horizon)}{unit}", style="bold")
    if result.variants:
        policies = {name: _policy(each) for name, each in result.variants.results.items()}
        alike = len(set(policies.values())) == 1
        print_line(f"Policy: {_policy(result)}. " * alike + f"Seed: {result.seed}.")
        print_line()
        own = {
            name: [each.verdict] if each.verdict else [f"Policy: {policies[name]}."] * (not alike)
            for name, each in result.variants.results.items()
        }
        show_variants(result, out, own)
        return
    print_line(f"Policy: {_policy(result)}. Seed: {result.seed}.")
    print_line()
    if (surface := result.surface) is not None:
        _print_surface(surface, result._suffixes, costs=result._experiment.model.has_costs)
    _print_parts(result)
    rows = [
        [
            str(row.Index),
            percent(row.output),
            with_error(row.time, row.time_se),
            percent(row.time / result.horizon, 1),
        ]
        for row in result.loads.itertuples()
    ]
    print_table(["Load", "Output", f"Time{unit}", "Share"], rows)
    if (costs := result.costs)["cost"].any():
        rows = [
            [kind.replace("_", " ").capitalize(), with_error(mean, se)]
            for kind, mean, se in costs.itertuples()
            if mean
        ]
        currency = f" ({result.plant.currency})" if result.plant.currency else ""
        print_table(["Cost of", f"In a run{currency}"], rows)
    if len(links := result.links):
        rows = [
            [row.affected, row.cause, with_error(row.change, row.change_se)] for row in links.itertuples()
        ]
        title = f"If one link were {amount(result._stronger_links or 0)} times as strong"
        print_table(["Affected", "Cause", "Change in its failures"], rows, title=title, text_columns=(0, 1))
    print_closing(result)
    if result.verdict:
        print_line(result.verdict)
    low, high = (availability(end, result.availability) for end in result._range)
    spread = f" Nine runs in ten lie between {low} and {high}." * (low != high and result.runs >= 10)
    mean = with_error(result.availability, result.availability_se, share=True)
    print_line(f"Availability: {mean}.{spread}", style="bold")
    print_saved(out, "Give --out DIR for the picture, the full tables and a simulated outage log.")


def _policy(result: Availability) -> str:
    model, words = result._experiment.model, []
    for (axis, name), ages in zip(AXES.items(), result._rule, strict=True):
        if (ages < math.inf).any():
            value, suffix = getattr(result, axis), result._suffixes[axis]
            own = int((ages != times_of(Age(value, bool(suffix)), model)).sum())
            words.append(
                f"{name} {multiple(value, suffix)}" + f", except for {counted(own, 'part')}" * bool(own)
            )
    return "; ".join(words) or "no maintenance" + " but overhauls" * bool(result.plant.overhaul)


def _print_parts(result: Availability) -> None:
    parts = result.parts
    if len(parts) > MOST_ROWS:
        parts = parts.sort_values(["lost_share", "failures"], ascending=False).head(MOST_ROWS)
    rows = [
        [
            str(row.Index),
            with_error(row.failures, row.failures_se),
            *(figure(value) if value else "0" for value in (row.maintenance, row.running, row.downtime)),
            percent(row.lost_share, 1),
        ]
        for row in parts.itertuples()
    ]
    rows += rest_row(len(result.plant.components) - len(parts))
    if result.plant.overhaul:
        rows.append(["(overhauls)", "", "", "", "", percent(result._overhaul_share, 1)])
    headers = ["Part", "Failures", "Maintained", "Running", "Down", "Lost output"]
    print_table(headers, rows, title="Means for a run, with standard errors")


def _print_surface(surface: DataFrame, suffixes: dict[str, str], *, costs: bool) -> None:
    rows = [
        [
            multiple(row.opportunistic, suffixes["opportunistic"]),
            multiple(row.age_limit, suffixes["age_limit"]),
            with_error(row.availability, row.availability_se, share=True),
            *[with_error(row.cost, row.cost_se)] * costs,
            "best" if not row.Index else "within noise" if row.within_noise else "plateau" * row.plateau,
        ]
        for row in surface.head(MOST_ROWS if len(surface) <= MOST_ROWS else FEW_ROWS).itertuples()
    ]
    rows += rest_row(len(surface) - len(rows))
    headers = ["Opportunistic", "Age limit", "Availability", *["Cost"] * costs, "Standing"]
    print_table(headers, rows, title="The search, on runs of its own", text_columns=(len(headers) - 1,))
