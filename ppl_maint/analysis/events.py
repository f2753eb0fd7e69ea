"""What was made of an outage log."""

from collections.abc import Mapping, Sequence

from ppl_maint.records.options import DateOrder, Moment, ReadOptions, Source
from ppl_maint.records.outages import OutageLog
from ppl_maint.records.read import read_outage_log


def events(
    source: Source,
    *,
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
) -> OutageLog:
    """Read an outage log, from a file or a DataFrame, into episodes with an account of every row.

    The options are described at `ReadOptions`.

    Raises:
        InputError: The log cannot be read, or is ambiguous. The message says which option settles it.
    """
    options = ReadOptions(
        column=column,
        where=where,
        from_=from_,
        to=to,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        timezone=timezone,
        meaning=meaning,
    )
    return read_outage_log(source, options)
