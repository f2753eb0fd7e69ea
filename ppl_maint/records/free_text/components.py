"""Reading a log whose components come from its free text, as a step before the log's own reader."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import as_text, counted, fold, map_distinct, quoted, squash
from ppl_maint.records.free_text.account import account
from ppl_maint.records.free_text.matching import IGNORE, Matcher, PartWords
from ppl_maint.records.free_text.parts_table import read_parts
from ppl_maint.records.outages.columns import log_columns
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.tables.headers import label_columns
from ppl_maint.records.tables.mapping import with_parts
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.profiles import TEXT, profile_columns
from ppl_maint.records.tables.table import Table

_TEXT_HEADERS = r"text|desc|summary|comment|remark|note|problem|symptom|title|beschreibung|libelle"
_OF_ASSETS = r"(asset|equip|machine|unit|location|loc)\w* (desc|name|text)"
# A column with one of these roles may still be the text that names the part.
_WORDY_ROLES = ("cause", "component")


def text_column(options: ReadOptions) -> str | None:
    """Return the column that --column names as the text, if it names one."""
    named = [as_text(header) for role, header in (options.column or {}).items() if _is_text(role)]
    return named[-1] if named else None


def log_with_parts(table: Table, read: Callable[[Table], OutageLog]) -> OutageLog:
    """Give each row the part that its text names, and `read` the table as a log."""
    options, named = table.options, text_column(table.options)
    if options.parts is None:
        raise InputError(
            "--column text= names the column in which --parts looks for words. Give --parts FILE."
        )
    if named == "":
        raise InputError("--parts needs a column of text. Give --column text=HEADER.")
    parts = read_parts(table, options.parts)
    given = {role: header for role, header in (options.column or {}).items() if not _is_text(role)}
    table.options = replace(options, column=given)
    roles = _roles(table)
    column = "+".join(table.parts(named)) if named else _find_text(table, roles, parts)
    own = roles.pop("component", None)
    own = None if own and set(table.parts(own)) <= set(table.parts(column)) else own

    # Every row counts towards what is a common word, so that --where does not change any row's part.
    whole = Table(table.source, table.options, table.whole)
    texts, stated = whole.text(column), whole.text(own)
    matcher = Matcher(parts, list(texts.unique()))
    assigned = {text: matcher.assign(text) for text in texts.loc[table.cells.index].unique()}
    spelled = {fold(name): name for name in stated.unique()}
    names = {part: spelled.get(fold(part), part) for part in ("", *parts)}
    found = map_distinct(texts, lambda text: names[assigned[text].part] if text in assigned else "")
    _add_components(table, stated.mask(stated == "", found), roles)

    log = read(table)
    sought = texts[stated == ""].reindex(log.entries["row"].unique()).dropna()
    notes = []
    if own:
        notes.append(
            f"{own!r} names the component, so only its blanks were filled from the text, and it is blank in "
            f"{counted(len(sought), 'row')}. To go by the text in every row, give --column component=."
        )
    if len(sought):
        notes += account(column, sought.value_counts().to_dict(), assigned, parts)
    warnings = []
    if len(sought) and not found.loc[sought.index].any():
        warnings.append(
            f"No part was found in {column!r}. Add to the table of parts, or give --column text=."
        )
    columns = {role: own if role == "component" else header for role, header in log.columns.items()}
    kept = {role: header for role, header in columns.items() if header} | {"text": column}
    declined = any(squash(role) == "component" and not header for role, header in given.items())
    mapping = with_parts(log._background.mapping, "" if declined else own, column, parts)
    return replace(
        log,
        columns=kept,
        notes=(*log.notes, *notes),
        warnings=(*log.warnings, *warnings),
        _background=replace(log._background, mapping=mapping),
    )


def _is_text(role: str) -> bool:
    return squash(as_text(role)) == "text"


def _roles(table: Table) -> dict[str, str]:
    """Return the roles that the log's reader would find, and leave the table as it is."""
    trial = copy(table)
    trial.notes, trial.warnings, trial.reasons = [], [], table.reasons.copy()
    return log_columns(trial)


def _add_components(table: Table, components: pd.Series, roles: Mapping[str, str]) -> None:
    """Add a column of components, and keep every other role as it was without that column."""
    header = label_columns([*table.headers, "part from the text"])[-1]
    table.whole = table.whole.assign(**{header: components})
    table.cells = table.cells.assign(**{header: components})
    given = {role: each for role, each in (table.options.column or {}).items() if squash(role) != "component"}
    table.options = replace(table.options, column=given | {"component": header})
    try:
        now = _roles(table)
    except InputError:  # the new column has raised a question that the log alone did not
        now = {}
    moved = [role for role in {**roles, **now} if role != "component" and roles.get(role) != now.get(role)]
    pinned = {role: roles.get(role, "") for role in moved}
    table.options = replace(table.options, column=given | pinned | {"component": header})


def _find_text(table: Table, roles: Mapping[str, str], parts: PartWords) -> str:
    """Return the column that has the most distinct texts with a word of the table, in a sample of rows.

    Distinct texts count, and not rows, since an asset's own description has the same words in all its rows.
    """
    free = table.unclaimed(header for role, header in roles.items() if role not in _WORDY_ROLES)
    profiles = [
        each for each in profile_columns(table).values() if each.holds == TEXT and each.header in free
    ]
    matcher = Matcher(parts, [text for each in profiles for text in each.values])
    hits = {each: sum(bool(matcher.assign(text).part) for text in each.values) for each in profiles}
    ranked = sorted(
        (each for each in profiles if hits[each]),
        key=lambda each: (
            each.header == roles.get("component"),
            each.says(_OF_ASSETS),
            -hits[each],
            not each.says(_TEXT_HEADERS),
        ),
    )
    # A rare part may be missing from the sample.
    ranked = ranked or [each for each in profiles if each.says(_TEXT_HEADERS)]
    if not ranked:
        known = [part for part in parts if part != IGNORE]
        raise table.lacks(f"column of text that names {quoted(known, 3)}", "Give --column text=HEADER.")
    best, *others = (each.header for each in ranked)
    if others := [header for header in others if header != roles.get("component")]:
        table.note(
            f"Parts were sought in {best!r}, and not in {quoted(others)}. To read another column, give "
            f'--column "text={others[0]}", or "text={best}+{others[0]}" for both.'
        )
    return best
