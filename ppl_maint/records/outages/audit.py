"""The audit of a log's reading: could a column that was left unused change the answer?

Roles are chosen mostly by headers, which fail on words that are not known. The audit works the other way
round. Any unused column whose cells fit a role is a rival to the reading, and a header can only excuse it.
"""

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import quoted
from ppl_maint.records.outages import hints
from ppl_maint.records.outages.choice import Choice
from ppl_maint.records.outages.fleet import hides_failures, is_numbered
from ppl_maint.records.outages.labels import (
    is_yes_no,
)
from ppl_maint.records.outages.naming import UNIT_ROLES, machine_columns
from ppl_maint.records.outages.rival_labels import (
    rival_kinds,
    rival_power,
    rival_revisions,
    rival_statuses,
    rival_units,
)
from ppl_maint.records.outages.rival_times import rival_clocks, rival_dates, rival_lengths, rival_lives
from ppl_maint.records.outages.rivals import Evidence, Remainder, column_flag
from ppl_maint.records.outages.vocabulary import LOG_HEADERS, SIDE_HEADERS
from ppl_maint.records.tables.profiles import NUMBERS

_SHOWN = 4


def audit(roles: Choice) -> None:
    """Use each plain rival, ask one question about the likely ones, and warn of the rest.

    A log with the usual headers would have had one for the role too, so its rivals get only a warning. So do
    those of a log with lengths whose start the user names, since that user has looked at its columns.
    """
    questions: list[str] = []
    table, usual = roles.table, roles.has_usual_times(LOG_HEADERS, SIDE_HEADERS)
    usual = usual or ("start" in roles.named and roles.has("end", "duration"))
    read = Remainder(roles)
    for check in (
        rival_clocks,
        rival_dates,
        rival_lives,
        rival_statuses,
        rival_kinds,
        rival_units,
        rival_lengths,
        rival_power,
        rival_revisions,
    ):
        rival = next((each for each in check(read) if each.profiles), None)
        if rival is None:
            continue
        first, *others = rival.profiles[:_SHOWN]
        column = rival.column or first.header
        accept = rival.accept or column_flag(rival.role, "")
        found = f"{first.header!r} (such as {quoted(first.values[:3])})"
        if rival.evidence is Evidence.PLAIN and not (others or usual):
            roles.columns[rival.role] = column
            read = Remainder(roles)
            table.warnings.append(f"Took {found} to {rival.claim}. If that is wrong, give {accept}.")
            continue
        text = (
            f"{found} could {rival.claim}"
            + f", as could {quoted([each.header for each in others])}" * bool(others)
            + f'. If so, give --column "{rival.role}={column}"{rival.other}; if not, give {accept}.'
        )
        asked = rival.evidence is not Evidence.POSSIBLE and not usual
        (questions if asked else table.warnings).append(text)
    if questions:
        raise InputError(f"{table.source}: {' Also, '.join(questions)}")
    _warn_by_headers(roles)


def _warn_by_headers(roles: Choice) -> None:
    """Warn of unused columns that are headed as a finer unit, a count or a flag."""
    table, names = (
        roles.table,
        [roles.columns[r] for r in (*UNIT_ROLES, "component") if roles.columns.get(r)],
    )
    finer_ones = dict.fromkeys(
        [
            *machine_columns(roles),
            *(p for p in roles.free(hints.NUMBERED) if is_numbered(p)),
            *roles.free(hints.POSITION),
        ]
    )
    for each in finer_ones if "unit" not in roles.named and names else ():
        keys = [table.text(column) for column in names]
        cells = table.text(each.header).where(lambda texts: texts != "")
        if cells.groupby(keys).nunique().max() > 1:
            finer = "+".join([*names[:1], each.header])
            coarse = [roles.profiles[name] for name in names if name in roles.profiles]
            if (
                each.says(hints.MACHINE)
                and not roles.is_familiar()
                and hides_failures(each, coarse, roles.timing.spans(roles.columns))
            ):
                raise InputError(
                    f"{table.source}: many stops of one {names[0]!r} overlap, and differ in "
                    f"{each.header!r}. "
                    f'If that tells machines apart, give --column "unit={finer}"; if not, give '
                    f'--column "unit={names[0]}".'
                )
            table.warnings.append(
                f"{each.header!r} was not used, and has several values within one unit. If it tells "
                f'machines apart, their failures are being mixed: give --column "unit={finer}".'
            )
    for each in roles.free(
        r"^(count|occurrences|frequency|(number|no) of (failures|stops|events))$", NUMBERS
    ):
        if each.numbers.max() > 1:
            table.warnings.append(
                f"{each.header!r} looks like a count of events, and was not used: each row is one event."
            )
    for each in roles.free(r"fail|breakdown|surviv|censor|plann|prevent"):
        if is_yes_no(each.values) and len(each.values) > 1:
            table.warnings.append(
                f"{each.header!r} may say which rows are failures, and was not used. To keep only some "
                f'rows, give a flag such as --where "{each.header}={max(each.values)}".'
            )
