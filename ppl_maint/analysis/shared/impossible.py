"""Finding the entry of a history that the plant rules out."""

from collections.abc import Callable, Collection
from dataclasses import replace

import torch

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.plant.history import History
from ppl_maint.programs.plant.evidence import Evidence
from ppl_maint.programs.plant.network import READING, SEEN


@torch.no_grad()
def explain(engine: Engine, history: History, draw: int, unit: int) -> str:
    """Return a message that names a unit's first impossible period and the entries at fault.

    The entries are a minimal set of those in that period that cannot all hold.
    """
    engine = replace(engine, draws={name: values[draw : draw + 1] for name, values in engine.draws.items()})
    evidence = Evidence.of(engine.network, history, engine.device, engine.dtype).of_units([unit])
    period = int((~engine.beliefs(evidence, strict=False).log_likelihood[0, 0].isfinite()).int().argmax())
    evidence = replace(evidence.during(slice(period + 1)), lengths=(period + 1,))

    def possible(kept: Collection[str], earlier: bool = True) -> bool:
        observed = {name: values.clone() for name, values in evidence.observed.items()}
        for name, values in observed.items():
            blank = True if name.endswith(SEEN) else torch.nan if values.is_floating_point() else -1
            values[:, period if earlier else 0 : period + (name not in kept)] = blank
        return bool(
            engine.beliefs(replace(evidence, observed=observed), strict=False).log_likelihood.isfinite().all()
        )

    entries = _entries(engine, history, unit, period)
    culprits = _needed(possible, [], list(entries))
    verdict = "are impossible together" if len(culprits) > 1 else "is impossible"
    reason = (
        "after what was seen and replaced before" if possible(culprits, earlier=False) else "in this plant"
    )
    row = f", row {history.rows[unit, period]}" if history.rows[unit, period] else ""
    dates = f" ({history.calendar.span(period)})" if history.calendar else ""
    logged = [
        name for name, down in history.down.items() if name + SEEN in culprits and down[unit, period] >= 0
    ]
    seen = [name for name in logged if name in history.states and history.states[name][unit, period] >= 0]
    plant, own = engine.network.plant.source, len(culprits) > len(logged) - len(seen)
    sources = [f"{history.source}{row}"] * own + [history.log] * bool(logged)
    remedy = (
        f"Correct or blank the entry, record a replacement that is missing, or put a small probability where "
        f"{plant} has a zero."
        if own
        else f"Check the log's dates, and that the part's age and wear in {plant} allow for this."
    )
    return (
        f"{' and '.join(sources)}: in period {period}{dates} of unit {history.units[unit]!r}, "
        f"{' and '.join(entries[name] for name in culprits)} {verdict} {reason}. {remedy}"
    )


def _entries(engine: Engine, history: History, unit: int, period: int) -> dict[str, str]:
    """Return a description of each entry that the history has for one unit and period, by site."""
    labels, entries = engine.network.labels, {}
    for name, states in history.states.items():
        if states[unit, period] >= 0:
            entries[name + SEEN] = f"the state {labels(name)[states[unit, period]]!r} of {name}"
    for name, down in history.down.items():
        if down[unit, period] >= 0:
            logged = f"the outage log's {'failure' if down[unit, period] else 'lack of a failure'} of {name}"
            entries[name + SEEN] = " with ".join(filter(None, [entries.get(name + SEEN), logged]))
    for name, levels in history.levels.items():
        if levels[unit, period] >= 0:
            entries[name + READING] = (
                f"the reading {labels(name + READING)[levels[unit, period]]!r} of {name}"
            )
    for name, numbers in history.numbers.items():
        entries[name + READING] = f"the reading {numbers[unit, period]:g} of {name}"
    return entries


def _needed(possible: Callable[[list[str]], bool], fixed: list[str], others: list[str]) -> list[str]:
    """Return a minimal subset of `others` that is impossible together with `fixed`.

    The search halves the list at each step (Junker's QuickXplain, 2004).
    """
    if fixed and not possible(fixed):
        return []
    if len(others) == 1:
        return others
    first, second = others[: len(others) // 2], others[len(others) // 2 :]
    second = _needed(possible, fixed + first, second)
    return _needed(possible, fixed + second, first) + second
