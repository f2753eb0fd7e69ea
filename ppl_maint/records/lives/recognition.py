"""Telling a life table from an outage log."""

from ppl_maint.records.lives.life_table import has_ages
from ppl_maint.records.lives.vocabulary import EVENT_WORDS, LIFE_HEADERS, LIFE_ROLES, SURVIVED
from ppl_maint.records.outages.columns import has_dates
from ppl_maint.records.outages.vocabulary import LOG_HEADERS, LOG_ROLES
from ppl_maint.records.tables.meanings import word_key
from ppl_maint.records.tables.table import Table


def is_life_table(table: Table) -> bool:
    """Return whether a table holds the ages of items, and not the outages of units."""
    if (of_log := table.given_roles(LOG_ROLES)) != (of_life := table.given_roles(LIFE_ROLES)):
        return not of_log - of_life
    # A table with a "Duration" and a column of MW is a log whose dates were not found, not a life table.
    has_power = table.headed(LOG_HEADERS, "available", "lost")
    return _has_survivors(table) or (not has_dates(table) and has_ages(table) and not has_power)


def _has_survivors(table: Table) -> bool:
    """Return whether a table of ages marks items that have not failed, whatever dates it also has."""
    for header in table.headed(LIFE_HEADERS, "event", "censored"):
        words = {word_key(word) for word in table.text(header).unique()}
        if any(EVENT_WORDS.get(word) == SURVIVED for word in words) or words == {"0", "1"}:
            return has_ages(table) and not (has_dates(table) and table.headed(LOG_HEADERS, "type"))
    return False
