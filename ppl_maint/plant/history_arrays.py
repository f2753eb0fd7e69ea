"""What was seen of a plant and what was done to it, period by period, for one unit or a fleet."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.plant.spec import PlantSpec
from ppl_maint.records.readings.calendar import Calendar


@dataclass(frozen=True, eq=False)
class History:
    """The readings, seen states and replacements of each unit, period by period.

    The arrays have shape (unit, period), and a shorter history is padded with blanks. A mapping holds only
    the nodes that have an entry.

    Attributes:
        units: The units' names, in order of first appearance.
        lengths: Each unit's number of periods, which is its last period plus 1.
        states: The state of a component or process, or a gauge's own health; -1 where it was not seen.
        levels: The level that a gauge showed; -1 where it was not read.
        numbers: The reading of a Gaussian gauge; NaN where it was not read.
        replaced: Whether an ageing node was replaced at the end of the period.
        rows: The row in the file; 0 for a period with none.
        down: 1 where an outage log has a part failing or still under repair, 0 in the other periods that
            the log covers, and -1 outside the log.
        actions: The graded action on a part at the end of the period. It is 0 for none, or else 1 plus the
            action's place among the part's `actions`.
        idle: Whether a part stood by through the period.
        calendar: The dates of the periods, if they are known.
        latest: With a calendar, the time that each unit's last period describes, in ticks.
        log: The name of the outage log that gave `down`.
        ages: The age at period 0 of each part for which that is not the plant's `age`.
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
    down: Mapping[str, NDArray[np.int8]] = field(default_factory=dict)
    actions: Mapping[str, NDArray[np.int8]] = field(default_factory=dict)
    idle: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    calendar: Calendar | None = None
    latest: tuple[int, ...] = ()
    ages: Mapping[str, float] = field(default_factory=dict)
    log: str = ""

    @classmethod
    def blank(cls, periods: int, units: Sequence[str] = ("unit",)) -> "History":
        """Return a history of this many periods, in which nothing was seen or replaced."""
        if not 0 <= periods * len(units) <= limits.PERIODS:
            raise InputError(
                f"Units times periods must be from 0 to {limits.PERIODS:,}, not {periods * len(units):,}."
            )
        lengths = np.full(len(units), periods, dtype=np.int64)
        rows = np.zeros((len(units), periods), dtype=np.int64)
        return cls("no history", tuple(units), lengths, {}, {}, {}, {}, rows)

    def to_frame(self, plant: PlantSpec) -> pd.DataFrame:
        """Return the table that `read_history` reads, with a row for every period of every unit."""
        inside = np.arange(self.rows.shape[1]) < self.lengths[:, None]
        unit, period = np.nonzero(inside)
        columns: dict[str, NDArray[Any]] = {
            "unit": np.array(self.units, dtype=object)[unit],
            "period": period,
        }
        if self.units == ("unit",):
            del columns["unit"]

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

        def listing(parts: Mapping[str, NDArray[np.bool_]]) -> NDArray[np.object_]:
            cells = np.full(len(period), "", dtype=object)
            for name, marks in parts.items():
                cells[marks[inside]] += f" {name}"
            return np.array([names[1:] for names in cells], dtype=object)

        done: dict[str, dict[str, NDArray[np.bool_]]] = {}
        for name, codes in self.actions.items():
            for code, action in enumerate(plant.ageing[name].actions, 1):
                done.setdefault(action, {})[name] = codes == code
        work = {"replaced": self.replaced, **done, **({"idle": self.idle} if self.idle else {})}
        return pd.DataFrame(columns | {header: listing(parts) for header, parts in work.items()})

    def saying(self, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> "History":
        """Return the history with more notes and warnings."""
        return replace(self, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))
