"""A table of what each group's failures and planned replacements cost."""

import re
from dataclasses import dataclass

import pandas as pd

from ppl_maint.core.currency import currency_in, distinct
from ppl_maint.core.errors import InputError
from ppl_maint.core.words import fold, phrases, quoted, squash
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.numbers import read_hours, read_numbers, time_unit
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import Records, Table, read_table

_FAILURE, _PLANNED = "failure|forced|corrective|unplanned|breakdown", "planned|preventive|scheduled|pm"
_BRACKETED = re.compile(r"[(\[](.*?)[)\]]")
_HEADERS = Vocabulary(
    {
        "group": ["group", "component", "part", "equipment", "name", "item", "asset"],
        "unit": ["unit"],
        "currency": ["currency"],
        "failure_cost": phrases(_FAILURE, "|replacement|repair", "cost") + phrases("cost of|cost", _FAILURE),
        "planned_cost": phrases(_PLANNED, "|replacement|maintenance", "cost") + phrases("cost", _PLANNED),
        "failure_downtime": phrases(_FAILURE, "downtime|hours|downtime hours") + phrases("repair time|mttr"),
        "planned_downtime": phrases(_PLANNED, "downtime|hours|downtime hours|time")
        + phrases("replacement time"),
    }
)


@dataclass(frozen=True, eq=False)
class CostTable(Records):
    """The costs and downtimes that a table gives for each group.

    `rows` is indexed by group and has a column for each figure that the table gives; blanks are NaN. The
    columns in `in_hours` were headed with a unit of time, and have been converted to hours.
    """

    rows: pd.DataFrame
    in_hours: tuple[str, ...]
    currency: str | None


def _repair_or_replace(table: Table, columns: dict[str, str]) -> dict[str, str]:
    """Return the roles of a repair cost and a replacement cost, if one is always dearer, as a failure is."""
    pair = [each for each in table.headers if squash(each) in ("repaircost", "replacementcost")]
    if len(pair) != 2 or {"failure_cost", "planned_cost"} & columns.keys():
        return {}
    first, second = (read_numbers(table, header) for header in pair)
    if (first > second).any() == (first < second).any():
        return {}
    dear, cheap = pair if (first > second).any() else pair[::-1]
    table.warnings.append(
        f"{table.source}: took {dear!r}, the dearer, as the cost of a failure, and {cheap!r} as that of "
        f"acting "
        "in time. If that is wrong, head the columns 'failure_cost' and 'planned_cost'."
    )
    return {"failure_cost": dear, "planned_cost": cheap}


def _currency(table: Table, headers: list[str], stated: list[str]) -> str | None:
    """Return the one currency that the costs' headers, their cells or a column of currencies name, if any."""
    headed = distinct([currency_in(header, header=True) for header in headers])
    # A code that is not among the usual ones counts if it stands alone in brackets, in capitals.
    headed = (
        headed
        or [unit for unit in _BRACKETED.findall(" ".join(headers)) if re.fullmatch("[A-Z]{3}", unit)][:1]
    )
    cells = [currency_in(cell) for header in headers for cell in table.text(header).unique()]
    cells += [currency_in(cell) or cell for cell in stated]
    found = distinct([*(each.split()[-1] for each in headed), *cells])
    if len(found) > 1 or len(headed) > 1:
        names = " and ".join(found if len(found) > 1 else headed)
        raise InputError(f"{table.source} has costs in {names}. Give them all in one currency.")
    return next(iter(headed + found), None)


def read_costs(source: Source, options: ReadOptions | None = None) -> CostTable:
    """Read a table of each group's failure and planned costs, and their downtimes."""
    table = read_table(source, _HEADERS, options)
    columns = table.match(_HEADERS)
    columns |= _repair_or_replace(table, columns)
    if unused := table.unclaimed(columns.values()):
        table.warnings.append(
            f"{table.source}: did not use {quoted(unused)}. The columns are {', '.join(_HEADERS.roles)}."
        )
    name_columns = [columns.pop(role) for role in ("unit", "group") if role in columns]
    stated = table.text(columns.pop("currency", None), literal=True).unique().tolist()
    if not name_columns:
        raise table.lacks("column of names", "Head one 'group'.")
    if not columns:
        raise InputError(
            f"{table.source} has no column of costs. Head two 'failure_cost' and 'planned_cost'."
        )
    cost_headers = [header for role, header in columns.items() if role.endswith("cost")]
    units = _BRACKETED.findall(" ".join(cost_headers))
    if len({currency_in(unit, header=True) or fold(unit) for unit in units}) > 1:
        raise InputError(
            f"{table.source}: the two costs are headed with different units. Give both in the same one."
        )
    parts = zip(*(table.text(column, literal=True) for column in name_columns), strict=True)
    names = pd.Series([" / ".join(filter(None, part)) for part in parts], table.cells.index, dtype=object)
    table.refuse(names.eq(""), name_columns[-1], "should name a group. Fill it in, or remove the row.")
    table.refuse(names.map(fold).duplicated(), name_columns[-1], "is listed twice. Keep one row for it.")
    in_hours = tuple(role for role, column in columns.items() if "downtime" in role and time_unit(column))
    rows = pd.DataFrame(
        {
            role: (read_hours if role in in_hours else read_numbers)(table, column)
            for role, column in columns.items()
        }
    )
    for role, column in columns.items():
        table.refuse(rows[role] <= 0, column, "must be above zero. Correct it or empty the cell.")
    currency = _currency(table, cost_headers, stated)
    return CostTable(rows.set_axis(names), in_hours, currency, **table.report(columns))
