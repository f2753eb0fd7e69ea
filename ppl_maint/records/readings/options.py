"""The options that bring a history its failures and replacements from other files."""

from collections.abc import Mapping, Sequence
from typing import Any

from ppl_maint.core.options import Options, option


class OutageOptions(Options, panel="Failures and replacements"):
    """The outage log that goes with a history."""

    outages: Any = option(None, "FILE")
    """An outage log, work orders, or a folder that events or study saved. It tells the history when each
    part failed and was renewed, and how old the parts are. By default only the history tells that. In Python
    it may also be a DataFrame, or the result of events()."""
    outages_column: Mapping[str, str] | None = option(None, "ROLE=HEADER", repeatable=True)
    """Names the column of `outages` that has a role, such as start or component. By default the headers
    decide. In Python it is a dict from role to header."""
    outages_where: Mapping[str, str | Sequence[str]] | None = option(None, "HEADER=VALUE", repeatable=True)
    """Keeps only the rows of `outages` that have this value in this column, such as those of one unit. By
    default all rows are kept. In Python it is a dict from header to a value or a list of values."""
    outages_sheet: str | int | None = option(None, "NAME")
    """The sheet of `outages`, if that is a workbook. By default the headers decide."""
    planned_renews: bool = option(False)
    """Take a planned outage to renew the component that it names."""
