"""The flags of every command that reads records."""

from pathlib import Path
from typing import Annotated

from ppl_maint.cli.options import panel

_flag = panel("Reading the table")

Column = Annotated[
    list[str] | None,
    _flag(
        "--column",
        "ROLE=HEADER",
        "The column of a role. A+B joins two; ROLE= says there is none. Repeatable.",
    ),
]
Where = Annotated[
    list[str] | None,
    _flag("--where", "HEADER=VALUE", "Keep only these rows. Repeatable; the same header twice means either."),
]
From = Annotated[str | None, _flag("--from", "DATE", "Start of a log's observation window.")]
To = Annotated[str | None, _flag("--to", "DATE", "End of that window, exclusive.")]
Dates = Annotated[str | None, _flag("--dates", "ORDER", "day-first or month-first, for 01/02/2024.")]
Decimal = Annotated[str | None, _flag("--decimal", "MARK", "The decimal mark: point or comma.")]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", "The encoding of a text file, such as cp1250.")]
Sheet = Annotated[str | None, _flag("--sheet", "NAME", "The sheet of a workbook.")]
Timezone = Annotated[
    str | None, _flag("--timezone", "ZONE", "The zone of clock times, such as Europe/Paris.")
]
Meaning = Annotated[
    list[str] | None,
    _flag(
        "--meaning", "WORD=KIND", "What a type, status or event word means, such as Trip=forced. Repeatable."
    ),
]

# For commands whose first table is not the records.
records_flag = panel("Outage records")

Records = Annotated[
    Path | None, records_flag("--records", "FILE", "An outage log or a life table that names the parts.")
]
RecordsColumn = Annotated[
    list[str] | None, records_flag("--records-column", "ROLE=HEADER", "As --column, for the records.")
]
RecordsWhere = Annotated[
    list[str] | None, records_flag("--records-where", "HEADER=VALUE", "As --where, for the records.")
]
RecordsSheet = Annotated[str | None, records_flag("--records-sheet", "NAME", "As --sheet, for the records.")]
