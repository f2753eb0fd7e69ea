"""The headers of a table of period hours, as GADS reports and plants' own sheets write them."""

from ppl_maint.core.words import phrases
from ppl_maint.records.outages.vocabulary import LOG_ROLES
from ppl_maint.records.tables.headers import Roles, Vocabulary

_HOURS = "hours|hour|hrs|h|time"


def _hours(short: str, long: str) -> tuple[str, ...]:
    return (*phrases(short, "|hours|hrs|h"), *phrases("|total", long, _HOURS))


def _derated(short: str, kind: str) -> tuple[str, ...]:
    return (
        *phrases(short, "|hours|hrs|h"),
        *phrases("equivalent|equiv|eq", kind, "derated|derating|derate", _HOURS),
    )


STATE_ROLES: Roles = {
    "ph": _hours("ph", "period|calendar|active") + phrases("hours in period|total hours"),
    "ah": _hours("ah", "available|availability"),
    "sh": _hours("sh", "service|in service|operating|running|run|operation"),
    "rsh": _hours("rsh", "reserve shutdown|reserve|standby|reserve shut down"),
    "foh": _hours("foh", "forced outage|forced|full forced outage"),
    "moh": _hours("moh", "maintenance outage|maintenance"),
    "poh": _hours("poh", "planned outage|planned"),
    "soh": _hours("soh", "scheduled outage|scheduled"),
    "uoh": _hours("uoh", "unplanned outage|unplanned"),
    "uh": _hours("uh", "unavailable|unavailability"),
    "pumping": _hours("pumping", "pumping|pump"),
    "condensing": _hours("condensing", "condensing|synchronous condensing|sync condensing"),
    "inactive": _hours("ih", "inactive"),
}
DERATED_ROLES: Roles = {
    "efdh": _derated("efdh", "forced"),
    "emdh": _derated("emdh", "maintenance"),
    "epdh": _derated("epdh", "planned"),
    "esdh": _derated("esdh", "scheduled"),
    "eudh": _derated("eudh", "unplanned"),
    "esedh": _derated("esedh", "seasonal"),
    "efdhrs": phrases(
        "efdh|equivalent forced derated hours",
        "rs|during rs|during reserve shutdown|during reserve shutdowns",
    ),
}
COUNT_ROLES: Roles = {
    "failures": (
        *phrases("|number of|no of|no", "forced outages|failures|trips"),
        *phrases("forced outage|failure|fo", "count|events|occurrences"),
    ),
    "starts": phrases("|number of|no of", "actual|successful|", "|unit", "starts"),
    "attempted_starts": phrases("|number of|no of", "attempted starts|attempted unit starts|start attempts"),
}
#: The indices that a table may state itself. They are checked against the table's hours.
STATED_ROLES: Roles = {
    "af": phrases("af|availability factor|availability"),
    "eaf": phrases("eaf|equivalent availability factor|equivalent availability"),
    "sf": phrases("sf|service factor"),
    "for": phrases("for|forced outage rate"),
    "efor": phrases("efor|equivalent forced outage rate"),
}
PERIOD_ROLES: Roles = {
    "year": phrases("year|yr|calendar year|jahr|annee|ano|tahun"),
    "month": phrases("month|year month|month year|monat|mois|mes|bulan"),
    "start": phrases("period|", "start|from|begin", "|date"),
    "end": phrases("period|", "end|to|until", "|date"),
    "period": phrases("period|quarter|reporting period|fiscal year|financial year|fy|date|zeitraum|periode"),
}
HOUR_ROLES: Roles = {
    **{role: LOG_ROLES[role] for role in ("unit", "unit_id", "plant", "capacity")},
    **PERIOD_ROLES,
    **STATE_ROLES,
    **DERATED_ROLES,
    **COUNT_ROLES,
    **STATED_ROLES,
}
HOUR_HEADERS = Vocabulary(HOUR_ROLES)
