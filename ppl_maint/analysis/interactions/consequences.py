"""Simulating the effect of the links that were found."""

from functools import partial
from typing import NamedTuple

import pandas as pd

from ppl_maint.analysis.availability.run import availability
from ppl_maint.analysis.interactions.calibration import calibrated
from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.core.words import quoted
from ppl_maint.execution.executor import Executor
from ppl_maint.records.runs.timeline import Timeline

STRONGER = 1.5
#: A simulated count gets a warning if it misses the observed count by over this share, plus a noise margin.
_MISFIT = 0.25


class LinkEffects(NamedTuple):
    """The simulated failures with and without the links, and the effect of making each link stronger.

    Parts are numbered as in the timeline. `changes` is indexed by (affected, cause).
    """

    plant: Plant
    parts: pd.DataFrame
    changes: pd.DataFrame
    reliability: pd.DataFrame
    warnings: tuple[str, ...]


def consequences(
    plant: Plant,
    timeline: Timeline,
    horizon: float,
    calibrate: bool,
    runs: int,
    seed: int,
    executor: Executor,
    progress: bool,
) -> LinkEffects:
    """Simulate the plant with and without its links, after scaling its lives if `calibrate` is set."""
    nodes, names = list(plant.components), pd.Series(timeline.parts)
    parts = pd.DataFrame(
        {"observed": timeline.failures * horizon / timeline.record_lengths.sum()}, index=nodes
    )
    warnings = []
    if calibrate:
        plant, factors, missed = calibrated(plant, parts["observed"].to_dict(), horizon, runs, seed)
        parts["scale_factor"] = pd.Series(factors)
        if missed:
            labels = names[[nodes.index(node) for node in missed]]
            warnings.append(f"No scale was found that gives the observed failures of {quoted(labels)}.")

    simulate = partial(
        availability, horizon=horizon, runs=runs, seed=seed, progress=progress, scheduler=executor
    )
    strengths = [path for path in plant.parameters if path.endswith(".strength")]
    linked = simulate(plant, stronger_links=STRONGER)
    unlinked = simulate(plant.with_values(dict.fromkeys(strengths, 0.0))) if strengths else linked
    changes = linked.links[["affected", "cause", "change", "change_se"]]
    changes = changes.astype({"change": float, "change_se": float})
    changes = changes.assign(
        **{key: changes[key].map(nodes.index).astype(int) for key in ("affected", "cause")}
    )
    for name, result in (("with_links", linked), ("without_links", unlinked)):
        parts[[name, f"{name}_se"]] = result.parts.loc[nodes, ["failures", "failures_se"]].to_numpy()
    parts = parts.reset_index(drop=True)

    # A wearing part that starts new has up to half a failure fewer, and the observed count is itself noisy.
    allowed = _MISFIT * parts["observed"] + 0.5 + 2 * parts["observed"] / timeline.failures**0.5
    if not calibrate and (far := (parts["with_links"] - parts["observed"]).abs() > allowed).any():
        warnings.append(
            f"The simulation is far from the observed failures of {quoted(names[far])}. Give --calibrate to "
            "scale the lives to them."
        )
    reliability = linked.reliability[nodes].set_axis(list(names), axis=1)
    return LinkEffects(plant, parts, changes.set_index(["affected", "cause"]), reliability, tuple(warnings))
