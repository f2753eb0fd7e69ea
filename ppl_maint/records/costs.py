"""A table of what each group's failures and planned replacements cost."""

from typing import NamedTuple

import pandas as pd

from ppl_maint.errors import InputError
from ppl_maint.records.headers import Vocabulary
from ppl_maint.records.numbers import read_hours, read_numbers, time_unit
from ppl_maint.records.options import ReadOptions, Source
from ppl_maint.records.table import read_table
from ppl_maint.records.words import fold, phrases

_FAILURE, _PLANNED = "failure|forced|corrective|unplanned|breakdown", "planned|preventive|scheduled|pm"
_HEADERS = Vocabulary(
    {
        "group": ["group", "component", "part", "equipment", "name", "unit", "item", "asset"],
        "failure_cost": phrases(_FAILURE, "|replacement|repair", "cost") + phrases("cost of|cost", _FAILURE),
        "planned_cost": phrases(_PLANNED, "|replacement|maintenance", "cost") + phrases("cost", _PLANNED),
        "failure_downtime": phrases(_FAILURE, "downtime|hours|downtime hours"),
        "planned_downtime": phrases(_PLANNED, "downtime|hours|downtime hours"),
    }
)


class CostTable(NamedTuple):
    """`rows` is indexed by group and has a column for each figure that the table gives; blanks are NaN.

    The columns in `in_hours` were headed with a unit of time, and have been converted to hours.
    """

    source: str
    rows: pd.DataFrame
    in_hours: tuple[str, ...]
    warnings: tuple[str, ...]


def read_costs(source: Source, options: ReadOptions | None = None) -> CostTable:
    table = read_table(source, _HEADERS, options)
    columns = table.match(_HEADERS, required=["group"])
    name_column = columns.pop("group")
    if not columns:
        raise InputError(
            f"{table.source} has no column of costs. Head two 'failure_cost' and 'planned_cost'."
        )
    names = table.text(name_column, literal=True)
    table.refuse(names.eq(""), name_column, "should name a group. Fill it in, or remove the row.")
    table.refuse(names.map(fold).duplicated(), name_column, "is listed twice. Keep one row for it.")
    in_hours = tuple(role for role, column in columns.items() if "downtime" in role and time_unit(column))
    rows = pd.DataFrame(
        {
            role: (read_hours if role in in_hours else read_numbers)(table, column)
            for role, column in columns.items()
        }
    )
    for role, column in columns.items():
        table.refuse(rows[role] <= 0, column, "must be above zero. Correct it or empty the cell.")
    return CostTable(table.source, rows.set_axis(names), in_hours, tuple(table.warnings))
