"""The words of outage logs: headers, outage types and statuses.

They cover ENTSO-E, REMIT messages (Elexon, EDF), CAISO, NERC GADS and plants' own sheets,
in English, French and German.
"""

from ppl_maint.core.words import phrases, squash
from ppl_maint.records.tables.headers import Roles, Vocabulary

_EVENT = "|outage|event|curtailment|unavailability|downtime|failure|fault|trip|malfunction|repair"
_WHEN = (
    "|date time|date and time|timestamp|ts|dt|date|time|hour|at|date and or time date|date and or time time"
)
_UNIT = "unit|generating unit|generation unit|generator|resource|affected unit|asset|affected asset|bm unit"
_POWER = "capacity|mw|power|capacity mw"
# Words for a machine, which is the unit unless the log has a column of units too.
EQUIPMENT = phrases("equipment|machine|system|turbine|engine|pump|tag|equipement", "|name|id|no|tag")
# Words for a machine that is the unit even beside a column of components. "System" and "pump" are left out,
# since either may be part of a unit.
MACHINES = phrases("machine|turbine|engine", "|name|id|no|tag")

LOG_ROLES: Roles = {
    "unit": (
        *phrases("power system resources name|production resource psr name"),
        *phrases(_UNIT, "name|"),
        *phrases("unit", "no|number|nr"),
        *phrases("block|blockname|einheit|kraftwerksblock|tranche|unite|groupe"),
        *phrases("nom de l'unite", "|de production"),
        *phrases("nom|name"),
    ),
    "unit_id": (
        *phrases("power system resources mrid|power resource eic"),
        *phrases(_UNIT, "id|eic|code|mrid|eic code"),
        *phrases("eic|eic code|code eic|duid|bmu id"),
    ),
    "plant": (
        *phrases("plant|station|power plant|power station|site|facility", "name||id|code"),
        *phrases("production resource name|registered resource name|kraftwerk|anlage|standort|centrale"),
        "production unit name",
        *phrases("utility", "code|id"),
    ),
    "component": (
        *phrases("|failed", "component|part|subsystem", "|name"),
        *phrases("komponente|bauteil|composant"),
        *EQUIPMENT,
    ),
    "start": (
        *phrases("start time series|start ts"),  # ENTSO-E's segments, to which the MW belong
        *phrases("actual|", _EVENT, "start|begin|started|began", _WHEN),
        *phrases("start|begin", "outage|of outage|of event"),
        *phrases("date|time|date time", "start|started|from|out|off|down|of failure|failed"),
        *phrases("from|out|off|down|offline|out of service|failed|failure|trip|tripped", _WHEN),
        *phrases("|date|date de|heure|heure de|date et heure de", "debut"),
        *phrases("beginn|start|anfang|von|ausfallbeginn|storungsbeginn", "|datum|zeit|uhrzeit|zeitpunkt"),
        *phrases("datum von|uhrzeit von|down since"),
    ),
    "end": (
        *phrases("end time series|end ts"),
        *phrases("actual|", _EVENT, "end|stop|finish|ended|finished", _WHEN),
        *phrases("end", "outage|of outage|of event"),
        *phrases("repair|completion|restore", "date|date time"),
        *phrases("date|time|date time", "end|ended|to|in|on|up|back|restored|returned|repaired"),
        *phrases("to|until|in|up|back|online|back online|restored|restoration|repaired|restart", _WHEN),
        *phrases("return|returned|back", "|to service|in service", _WHEN),
        *phrases("|date|date de|heure|heure de|date et heure de", "fin"),
        *phrases("ende|end|bis|ausfallende|storungsende", "|datum|zeit|uhrzeit|zeitpunkt"),
        *phrases("datum bis|uhrzeit bis"),
    ),
    "period": (*phrases("unavailability|outage|", "period"), *phrases("time interval|zeitraum|periode")),
    "duration": (
        *phrases(
            "|outage|event|repair",
            "duration|downtime|down time|dauer|ausfalldauer|duree|time to repair|ttr",
            "|hours|hrs|h|in hours|minutes|min|mins|days|stunden|heures",
        ),
        *phrases("outage|repair|down|", "hours|hrs|days|minutes"),
        *phrases("hours|days", "out|down|lost"),
        "repair time",
    ),
    "type": (
        *phrases(
            "unavailability|outage|event|business|gads|gads event|work|work order|maintenance",
            "type|type code|class|category|kind",
        ),
        *phrases("type of", "unavailability|outage|event"),
        *phrases("type|typ|kind|art|type d'indisponibilite|type d'arret|ausfallart|ereignisart"),
        *phrases("art der nichtverfugbarkeit|planned forced|forced planned|planned unplanned|event code"),
    ),
    "status": phrases("|event|outage|doc|message", "status|statut"),
    "capacity": (
        *phrases("installed|nominal|normal|rated|nameplate|maximum|max|net maximum|technical|unit", _POWER),
        *phrases("resource pmax|pmax|nominal p|power system resources nominal p|nmc|capacity installed"),
        *phrases(
            "installed gen capacity|installed generation capacity|installed|capacity|rating|unit rating"
        ),
        *phrases("puissance", "maximale|installee|nominale"),
        *phrases("nennleistung|nettonennleistung|installierte leistung|net dependable capacity|ndc"),
    ),
    "available": (
        *phrases("available|net available|avail|remaining", _POWER + "||qty|quantity"),
        *phrases(_POWER, "available|left|remaining"),
        *phrases("nac|puissance disponible|puissance disponible restante|restleistung"),
        *phrases("verfugbare|verfuegbare", "leistung|kapazitat"),
    ),
    "lost": (
        *phrases("unavailable|lost|curtailment|curtailed|reduction|derate|derated", _POWER + "|"),
        *phrases(_POWER + "|load", "unavailable|lost|loss|reduction|curtailed|out|offline"),
        *phrases("puissance indisponible|puissance perdue|ausfallleistung|leistungsminderung"),
        *phrases("nicht verfugbare|nicht verfuegbare", "leistung|kapazitat"),
    ),
    "id": (
        *phrases("outage|event|message|", "mrid"),
        *phrases("outage|event|message|umm", "id|number|no"),
        *phrases("instance code|identifiant|meldungs id|id"),
    ),
    "revision": (*phrases("revision|version|rev", "|number|no"), "numero de version", "versionsnummer"),
    # These are found by the words of their headers and by their cells.
    "location": (),
    "reported": (),
    "cause": (),
    "cost": (),
    "installed": (),
    "dependable": (*phrases("net|", "dependable", _POWER), "ndc"),
    "dominant": phrases("|is", "dominant", "|derating|derate", "|code|flag"),
}
#: The roles that only the indices use.
DETAIL_ROLES = ("dependable", "dominant")
LOG_HEADERS = Vocabulary(LOG_ROLES)

# Headers that have a meaning only beside other columns.
SIDE_ROLES: Roles = {
    "date": phrases("date|day|datum|tag|jour|outage date|event date|timestamp|date time"),
    "clock": phrases("time|hour|uhrzeit|zeit|heure|hora"),
    "power": phrases("mw|power|quantity|qty|leistung|puissance|outage mw|affected mw|mw affected|load"),
}
SIDE_HEADERS = Vocabulary(SIDE_ROLES)

FORCED, PLANNED = "forced", "planned"
FORCED_DERATING, PLANNED_DERATING = "forced derating", "planned derating"
KINDS = (FORCED, PLANNED, FORCED_DERATING, PLANNED_DERATING, "reserve", "inactive")
DONE, NOT_DONE = "done", "not done"
MEANINGS = (*KINDS, "active", "cancelled", "ignore")

_FORCED = "forced|unplanned|unscheduled|emergency"
_PLANNED = "planned|scheduled|maintenance|planned maintenance|scheduled maintenance"
_DERATING = "derating|derate|derated|deration|partial|partial outage|reduction|load reduction|power reduction"
BARE_DERATINGS = frozenset(map(squash, phrases(_DERATING)))
# GADS codes that mean a full outage, whatever a column of MW says.
FULL_OUTAGE_CODES = frozenset(["u1", "u2", "u3", "sf", "po", "pe", "mo", "me", "se"])

# Why a sound machine stands still: the categories of IEC 61400-26, and those of a shop floor.
OUTSIDE_STOPS = (
    *phrases("technical standby|requested shutdown|force majeure"),
    *phrases("out of", "electrical|environmental", "specification"),
    *phrases("changeover|setup|idle|starved|blocked|lunch|lunch break|meal break|shift change"),
    *phrases("no|lack of|waiting for", "material|materials|operator|orders|demand|wind"),
    *phrases("material|operator", "shortage"),
)
#: The words that give a longer label its kind, as in "Electrical fault".
TELLING_WORDS = (
    *phrases(f"{_FORCED}|fault|failure|breakdown|trip|corrective|reactive|alarm|warning"),
    *phrases("planned|scheduled|preventive|preventative|predictive|derating|derate|derated"),
)
RUNNING_WORDS = frozenset(
    phrases("ok|running|run|normal|online|up|on|operating|inservice|available|producing")
)
STOPPED_WORDS = frozenset(
    phrases("down|stopped|stop|offline|off|outage|unavailable|outofservice|failed|broken|recovering")
)
#: The labels of the two rows that some logs give each event.
OPENING_WORDS = frozenset(phrases("active|on|raised|set|come|triggered|failure|fault|start|begin|open"))
CLOSING_WORDS = frozenset(
    phrases("inactive|off|cleared|clear|reset|gone|repair|repaired|restored|end|resolved")
)

_TYPES = {
    FORCED: (
        *phrases(_FORCED, "|outage|full outage|unavailability|shutdown|maintenance|repair"),
        *phrases("u1|u2|u3|sf|fo|a54|failure|fault|trip|unit trip|breakdown|startup failure"),
        *phrases("corrective|reactive|breakdown", "|maintenance|repair|work"),
        *phrases("cm|em|upm|pm01|repair|alarm"),
        *phrases("not|non|no", "planned|scheduled"),
        *phrases("fortuite|fortuit|arret fortuit|non planifiee|non planifie|panne"),
        *phrases("ungeplant|ungeplante nichtverfugbarkeit|ausserplanmassig|storung|stoerung|ausfall"),
    ),
    PLANNED: (
        *phrases(_PLANNED, "|outage|full outage|unavailability|shutdown|extension|outage extension"),
        *phrases("po|pe|mo|me|se|a53|overhaul|inspection|refuelling|refueling"),
        *phrases("preventive|preventative|predictive", "|maintenance|work"),
        *phrases("pm|pdm|ppm|cal|calibration|lubrication|insp|pm02"),
        *phrases("planifiee|planifie|programmee|programme|arret programme"),
        *phrases("maintenance level", "1|2|3|i|ii|iii"),
        *phrases("geplant|geplante nichtverfugbarkeit|planmassig|revision|wartung"),
    ),
    FORCED_DERATING: (*phrases(_FORCED + "|", _DERATING), *phrases("d1|d2|d3|partial forced outage")),
    PLANNED_DERATING: (*phrases(_PLANNED, _DERATING), *phrases("d4|dm|pd|dp|de|partial planned outage")),
    "reserve": (*phrases("rs|reserve|reserve shutdown|standby|economic shutdown"), *OUTSIDE_STOPS),
    "inactive": phrases("ir|mb|ru|inactive reserve|mothballed|retired"),
    "ignore": (
        *phrases("nc|pu|co|non curtailing|non curtailing event|full performance|partial performance"),
        *phrases("warning|info|information|informational"),
    ),
}
_STATUSES = {
    "cancelled": (
        *phrases("cancelled|canceled|dismissed|withdrawn|deleted|void|rejected|superseded|a09|a13"),
        *phrases("annulee|annule|supprimee|supprime|storniert|zuruckgezogen|abgesagt"),
    ),
    "active": (
        *phrases("active|a05|open|ongoing|in progress|approved|confirmed|final|actif|en cours|aktiv|offen"),
        *phrases("stop|new|reported|acknowledged|assigned|pending|unresolved|investigating|under repair"),
        *phrases("identified|diagnosed|dispatched|escalated|monitoring|mitigated|repairing|reopened"),
    ),
    DONE: (
        *phrases(
            "closed|complete|completed|finished|ended|done|resolved|repaired|fixed|cleared|restored|terminee|termine"
        ),
        *phrases("recovered|solved|postmortem|beendet|abgeschlossen|erledigt"),
    ),
    "ignore": phrases("warning|informational|information|communication"),
}
# SAP's system statuses, in English and German, and Maximo's.
_ORDER_STATUSES = {
    "cancelled": phrases("dlfl|dlt|ncmp|can|cancel|lovm|duplicate"),
    DONE: phrases("teco|clsd|cnf|noco|comp|close|histedit|tabg|abgs|ruck|mmab"),
    "active": phrases("pcnf|osno|nopr|inprg|started|mofn|miar"),
    NOT_DONE: (
        *phrases("crtd|rel|wappr|appr|wsch|wmatl|wpcond|erof|frei"),
        *phrases("created|released|approved|pending|scheduled|planned|waiting|draft|on hold|not started"),
    ),
}
ORDER_STATUS_WORDS = {squash(word): status for status, words in _ORDER_STATUSES.items() for word in words}
TYPE_WORDS = {squash(word): kind for kind, words in _TYPES.items() for word in words}
#: The kind of a stop that is named for a trade. A work order of that trade could as well be planned.
STOP_WORDS = dict.fromkeys(
    map(
        squash,
        phrases("mechanical|electrical|hydraulic|pneumatic|instrumentation|jam|error", "|issue|problem"),
    ),
    FORCED,
)
STATUS_WORDS = {squash(word): status for status, words in _STATUSES.items() for word in words}
YES_NO = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "ja", "wahr", "oui", "vrai"], True),
    **dict.fromkeys(["0", "false", "no", "n", "nein", "falsch", "non", "faux"], False),
}
DOMINANT_WORDS = YES_NO | {"d": True, "x": True, "dominant": True, "blank": False}

GADS_CODES = dict.fromkeys([*FULL_OUTAGE_CODES, *phrases("d1|d2|d3|d4|dm|pd|dp|de")], "gads")
_CLASSES = {
    "maintenance": (
        *phrases("mo|me|d4|dm"),
        *phrases("maintenance", f"|outage|full outage|shutdown|extension|outage extension|{_DERATING}"),
    ),
    "extension": phrases("se|de"),
    "failed start": phrases("sf|startup failure"),
}
CLASS_WORDS = {squash(word): name for name, words in _CLASSES.items() for word in words}
