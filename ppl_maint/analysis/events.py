"""What was made of an outage log."""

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
from ppl_maint.records.tables.options import DateOrder, Moment, ReadOptions, Source
from ppl_maint.records.tables.table import open_table
from ppl_maint.report.files import csv_writer, png_writer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVENTS_FILES = Files(("episodes.csv", "rows.csv", "timeline.png"))


@dataclass(frozen=True, eq=False)
class Events(Result, OutageLog):
    """The result of `events`: an `OutageLog` that can be drawn and saved."""

    def plot(self) -> "Figure":
        """When outages began, by kind."""
        from ppl_maint.report import plots  # Matplotlib would double the time of a plain `events`

        return plots.timeline(self.episodes, self.window)

    def _writers(self) -> dict[str, Writer]:
        tables = {"episodes.csv": csv_writer(self.episodes), "rows.csv": csv_writer(self.ledger)}
        return tables | {"timeline.png": png_writer(self.plot())}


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
) -> Events:
    """Show what was made of an outage log: its failures, its window and the rows set aside.

    Returns:
        The Events: the `episodes`, the number of `failures`, and a `ledger` that says what was made of each
        row.

    Example:
        >>> ppl_maint.events("simulated-outages", where={"unit": "Unit 1"}).failures
        60
    """
    return Events(**vars(read_outage_log(open_table(source), given(ReadOptions))))
