"""The `events` command, which shows how an outage log was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from ppl_maint.analysis.shared.command import command, given
from ppl_maint.analysis.shared.options import EventsOptions
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.staging import Writer
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.read import read_outage_log
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import open_table
from ppl_maint.report.files import csv_writer, png_writer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVENTS_FILES = Files(("episodes.csv", "rows.csv", "mapping.yaml", "timeline.png"))


@dataclass(frozen=True, eq=False)
class Events(Result, OutageLog):
    """An outage log as it was read: its outages, its window of observation, and the rows set aside.

    `summary()` has a row for each `unit`, with its numbers of `failures`, `planned_outages` and `deratings`,
    and their `forced_hours`, `planned_hours` and `derated_hours`.

    Attributes:
        source: The file's name, or "DataFrame".
        episodes: A table of the outages, after rows that overlap or touch are merged and cut to the window.
            It has the `unit`, `component`, `kind` (such as "forced" or "planned"), `start`, `end`, `hours`,
            and the number of `rows` merged. An episode that `began_before` the window is not counted as a
            failure, and one that is `open` has no known end within the window. One of unknown length ends
            as it starts, and its `hours` are NaN.
        entries: A table of the rows that were used, neither merged nor cut. It has the `row` number, `unit`,
            `component`, `kind`, `start`, `end` (NaT if unknown), the outage's `id`, and the MW of `capacity`,
            `available` and `lost` (NaN if unknown).
        ledger: A table of every `row` of the log, with whether it was `used` and, if not, the `reason`.
        columns: The header that was taken for each role, such as "start" or "unit".
        units: The name of every unit in the selected rows, with or without failures.
        window: The start and the end of observation.
        utc: Whether times are in UTC, and not on the log's own clock.
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
    """

    def plot(self) -> "Figure":
        """Return a figure of when the outages began, by kind."""
        from ppl_maint.report import plots  # Matplotlib would double the time of a plain `events`

        return plots.timeline(self.episodes, self.window)

    def _writers(self) -> dict[str, Writer]:
        tables = {"episodes.csv": csv_writer(self._episodes_to_save()), "rows.csv": csv_writer(self.ledger)}
        mapping = self._background.mapping.encode()
        return tables | {
            "mapping.yaml": lambda path: path.write_bytes(mapping),
            "timeline.png": png_writer(self.plot()),
        }


@command(EVENTS_FILES, EventsOptions)
def events(
    source: Source,
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    from_: Moment | None = None,
    to: Moment | None = None,
    dates: DateOrder | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    timezone: str | None = None,
    meaning: Mapping[str, str] | None = None,
    mapping: str | PathLike[str] | None = None,
    assets: "Source | None" = None,
    replacements: "Source | None" = None,
    parts: "Source | None" = None,
) -> Events:
    """Show what was made of an outage log: its failures, its window and the rows set aside.

    Returns:
        The Events: the `episodes`, the number of `failures`, and a `ledger` that says what was made of each
        row.

    Example:
        >>> ppl_maint.events("simulated-outages", where={"unit": "Unit 1"}).failures
        47
    """
    return Events(**vars(read_outage_log(open_table(source), given(ReadOptions))))
