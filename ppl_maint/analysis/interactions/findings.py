"""The links and lives that either method finds in a timeline, and the plant that is made from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.analysis.shared.plant import Plant
from ppl_maint.plant.from_draws import as_unknown, rounded, step_for
from ppl_maint.plant.names import node_name
from ppl_maint.records.runs.timeline import Timeline

RULE_WARNING = (
    "The paper's rule finds links that do not exist, because a long interval holds more failures of any "
    "other part: about 17 of 90 among ten independent parts."
)
#: Outages whose spread is below this share of their mean differ only by the rounding of their dates.
_SAME_LENGTH = 1e-3


@dataclass(frozen=True, eq=False)
class LinkFindings:
    """The links and the lives that a method found.

    Parts are numbered as in the timeline. In `lives` and `links`, an array stands for posterior draws.

    Attributes:
        pairs: A row for each (affected, cause), with whether the link was `found` and the method's evidence.
        parts: A row for each part, with the estimate of its life.
        lives: Each part's `life`, as a plant file has it.
        links: For each (affected, cause) that was found, its entry under `affected_by` in a plant file.
    """

    pairs: pd.DataFrame
    parts: pd.DataFrame
    lives: Sequence[Mapping[str, Any]]
    links: Mapping[tuple[int, int], Mapping[str, Any]]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def pair_table(columns: Mapping[str, NDArray]) -> pd.DataFrame:
    """Return a table with a row for each pair of different parts, from square arrays (affected, cause)."""
    pairs = np.nonzero(~np.eye(len(next(iter(columns.values()))), dtype=bool))
    index = pd.MultiIndex.from_arrays(pairs, names=["affected", "cause"])
    return pd.DataFrame({name: values[pairs] for name, values in columns.items()}, index=index)


def linked_plant(findings: LinkFindings, timeline: Timeline) -> Plant:
    """Return a plant of the parts in series, with the lives and the links that were found.

    Its time is in operating hours, so a repair takes no time.
    """
    names: list[str] = []
    for part in timeline.parts:
        names.append(node_name(part.replace(".", "_"), names))
    draws: dict[str, NDArray] = {}

    def described(entry: Mapping[str, Any], path: str) -> dict[str, Any]:
        unknown = {key: value for key, value in entry.items() if isinstance(value, np.ndarray)}
        draws.update({f"{path}.{key}": value for key, value in unknown.items()})
        return {**entry, **{key: as_unknown(value) for key, value in unknown.items()}}

    components: dict[str, dict[str, Any]] = {}
    for name, label, life in zip(names, timeline.parts, findings.lives, strict=True):
        components[name] = {"label": label} if label != name else {}
        components[name] |= {"life": described(life, f"{name}.life"), "repair": {"time": 0}}
    for (affected, cause), link in findings.links.items():
        path = f"{names[affected]}.affected_by.{names[cause]}"
        components[names[affected]].setdefault("affected_by", {})[names[cause]] = described(link, path)
    output = node_name("running", names)
    between = timeline.record_lengths.sum() / timeline.failures.max()
    return Plant(
        name="linked",
        description="The lives, links and repair times found in an outage log, with no planned outages.",
        time_unit="hours",
        step=step_for(between),
        components=components,
        processes={output: {"parents": names, "gate": "and"}},
        output=output,
        draws=draws or None,
    )


def with_repairs(plant: Plant, timeline: Timeline, repairs: pd.DataFrame) -> Plant:
    """Return the linked plant with the log's repair times, which puts it in calendar hours.

    A part with no finished outage takes the repair times of all the other parts.
    """
    hours = dict(list(repairs.groupby("component")["hours"]))
    return plant.with_values(
        {
            f"{name}.repair.time": _repair_time(hours.get(part, repairs["hours"]).to_numpy(float))
            for name, part in zip(plant.components, timeline.parts, strict=True)
        }
    )


def _repair_time(hours: NDArray) -> dict[str, Any]:
    """Return a plant's entry for a repair time: a lognormal with these hours' mean and variance.

    Matching the moments keeps the mean, which sets availability, and allows repairs of zero length. Repairs
    that all have the same length give a fixed time.
    """
    mean = float(hours.mean()) if len(hours) else 0.0
    if not mean or hours.std() < _SAME_LENGTH * mean:
        return {"distribution": "fixed", "mean": rounded(mean)}
    variance = np.log1p(hours.var() / mean**2)
    shape, scale = np.sqrt(variance), mean * np.exp(-variance / 2)
    return {"distribution": "lognormal", "shape": rounded(shape), "scale": rounded(scale)}
