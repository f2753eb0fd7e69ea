"""What was seen of a plant and what was replaced, period by period, for one unit or a fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.plant.spec import PlantSpec


@dataclass(frozen=True, eq=False)
class History:
    """Arrays of shape (unit, period), padded as blank. A mapping holds only the nodes that have an entry.

    Attributes:
        units: In order of first appearance.
        lengths: (unit,): the last period, plus 1.
        states: The state of a component or process, or a gauge's own health; -1 where it was not seen.
        levels: The level that a gauge showed; -1 where it was not read.
        numbers: The reading of a Gaussian gauge; NaN where it was not read.
        replaced: Whether an ageing node was replaced at the end of the period.
        rows: The row in the file; 0 for a period with none.
    """

    source: str
    units: tuple[str, ...]
    lengths: NDArray[np.int64]
    states: Mapping[str, NDArray[np.int16]]
    levels: Mapping[str, NDArray[np.int16]]
    numbers: Mapping[str, NDArray[np.float64]]
    replaced: Mapping[str, NDArray[np.bool_]]
    rows: NDArray[np.int64]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def blank(cls, periods: int, units: Sequence[str] = ("unit",)) -> "History":
        """So many periods in which nothing was seen or replaced."""
        lengths = np.full(len(units), periods, dtype=np.int64)
        rows = np.zeros((len(units), periods), dtype=np.int64)
        return cls("no history", tuple(units), lengths, {}, {}, {}, {}, rows)

    def to_frame(self, plant: PlantSpec) -> pd.DataFrame:
        """The table that `read_history` reads, with a row for every period of every unit."""
        inside = np.arange(self.rows.shape[1]) < self.lengths[:, None]
        unit, period = np.nonzero(inside)
        columns = {"unit": np.array(self.units, dtype=object)[unit], "period": period}

        def words(labels: Sequence[str], codes: NDArray[np.int16]) -> NDArray[np.object_]:
            return np.array([*labels, ""], dtype=object)[codes[inside]]

        for name in (*plant.components, *plant.processes, *plant.gauges):
            if name in self.levels:
                columns[name] = words(plant.gauges[name].levels, self.levels[name])
            if name in self.numbers:
                columns[name] = self.numbers[name][inside]
            if name in self.states:
                header = f"{name}.state" if name in plant.gauges else name
                columns[header] = words(plant.states(name), self.states[name])
        replaced = np.full(len(period), "", dtype=object)
        for name, marks in self.replaced.items():
            replaced[marks[inside]] += f" {name}"
        return pd.DataFrame({**columns, "replaced": [names[1:] for names in replaced]})
