"""What the words of a header suggest about its column. The cells then have to bear a hint out.

Each pattern is searched for in a header's lower-case words, as `header_words` gives them.
"""

#: Beside a date out of service, a date in service is the return, and not the installation.
OUT_OF_SERVICE = r"\bout ?(of ?)?(service|svc|operation)|\boos\b"
IN_SERVICE = r"\bin(to)? ?(service|svc|operation)"
START = (
    r"(?<!re)start|begin|began|\bfrom\b|\bsince\b|debut|anfang|\bvon\b|\bwent\b"
    r"|stopped|tripped|occurr|onset|detected|desync"
)
END = (
    r"\bend|(?<!week)end\b|ende\b|endtermin|finish|\bstop\b|\buntil\b|\bto$|restor|return|restart|resum"
    r"|resol[vu]|clear|recover|reviv|\b(re)?sync"
    r"|complet|compdate|\bclos|repaired|fixed|reset|\bfine?\b|\bfinal|\bbis\b"
)
#: An alarm comes on when its machine goes off, so only the cells can say which side these words mean.
EITHER_SIDE = r"^(\w+ )?(on|off|in|out|stop)( date| time| date time|)$"
TIME = r"date|time|\bdt\b|\bts\b|\bday\b|datum|zeit|\bdata\b|jour|\bwhen\b"
CLOCK = r"time|\bhour\b|zeit|heure\b|\bt$"
ACTUAL = r"actual|\bact(start|finish|\b)|\bist\b|\breal|\breel"
MALFUNCTION = r"malf|storung"
SEGMENT = r"^(start|end) (ts|time series)\b"
EVENT = r"fail|fault|incident|break|outage|event|alarm|trip|ausfall|panne"
PLAN = (
    r"sched|\btarg|plann|\bplan\b|\bbas(ic)?\b|\bbsc\b|\beck|requir|\bdue\b|\best(im|\b|dur)|expect"
    r"|forecast|\bsoll"
)
#: SAP's basic dates are usually moved to when the work was done, unlike targets and schedules.
BASIC = r"\bbas(ic)?\b|\bbsc\b|\beck"
#: Dates of the paperwork, which are near the event.
PAPERWORK = r"creat|enter|report|notif|logg|request|raised|opened|submit|angelegt|erfass"
#: Dates that say nothing about when the event was.
UNRELATED = (
    r"chang|\bstatus|modif|updat|publi|instal|commission|manufact|purchas|warrant|built|export|\bnext\b"
    r"|\blast\b"
)
#: Steps in the handling of an event, which date it only if nothing else does.
HANDLING = r"\back(\b|now)|respon|arriv|assign|dispatch|approv"

INSTALLED = r"instal|(?<!de)commission|in ?service|built|^cod$|start ?up|inbetrieb|baujahr|mise en service"

DURATION = (
    r"durat|\bdur\b|down ?time|dauer|\barret|stillstand|duree|\bttr\b"
    r"|(time|minutes|hours) (lost|down|outage)|min\w* delay|(lost"
    r"|stop\w*|outage|delay) (time|min|h)"
)
NOT_DURATION = rf"{PLAN}|\blab|actlab|\bman\b|operating|running|\bage\b|meter|cost|respon|between|total run"
COUNT = r"\bcount\b|\b(number|no) of\b"
STOPPAGE = r"breakdown|down ?time|ausfall"

_NUMBERED = r" ?(num|number|no|nr|id|name|code|tag)?$"
MACHINE = (
    r"(assets?|equip\w*|machines?|maschine|turbine|\bwtg|\bunit|vehicle|truck|device|engine|pump"
    rf"|compressor|workstation|work station|\bm c|\bnode|chiller|inverter|serial|\bline"
    rf"|\bserver|\bhost|elevator|escalator|locomotive|aircraft){_NUMBERED}"
)
#: Things that are the units of some logs, and parts or places in others.
LOOSE_MACHINE = (
    r"\b(pipe|main|feeder|circuit|cable|transformer|boiler|reactor|motor|fan|crane|robot|press|conveyor|well"
    r"|bus|car|train|vessel|ship|lift|drive|disk|tool|work ?cent(er|re)|wec|wt|tag)" + _NUMBERED
)
COORDINATE = r"^([xy]( coord\w*)?|lat(itude)?|lon(g|gitude)?|easting|northing|point|(the )?geom(etry)?)$"
PLACE = rf"\b(location|address|street){_NUMBERED}"
#: Headers of text that describes an event.
DESCRIBES = (
    r"desc|comment|remark|\bnotes?\b|message|text|action|detail|problem|issue|symptom|\bmode\b|fail|defect|damage"
    r"|weather|day\b|month|summary|title|resolution|solution|\bwork|repair|event|outage|result|condition"
    r"|\burl\b|\blink\b"
)
#: A place within a machine, of which there are several alike.
POSITION = rf"^(slot|bay|position|socket|cylinder|axle){_NUMBERED}"
#: Codes such as "T1" or "Q3" under these headers are of people, paperwork, periods and grades.
NOT_A_MACHINE = (
    r"technician|engineer\b|mechanic\b|employee|supervisor|contractor|vendor|supplier|permit|account|invoice"
    r"|\bpo\b|phone|quarter|period|season|severity|critical|\blevel|\bgrade|\brank"
)
#: The numbers of events and of their paperwork.
OF_ROWS = r"event|outage|incident|ticket|case|job|record|row|\bwo|notif|message"
#: A number or a code of something that is neither an event nor a kind of event.
NUMBERED = (
    rf"^(?!.*(week|month|day|lot|\bs[lr]?\b|page|{OF_ROWS}))"
    r".+(num|number|nr| no|\bid|(?<!val|.gr|flu|.pa|iqu)id)$"
)
NOT_A_NAME = r"type|year|date|\bage\b|cost|class|status|business|measure|\bof\b|\bper\b|\border\b|rack unit"
LOCATION = r"^(functional|funct?) loc|^floc$|^location$|technischer platz|poste technique"
PART = rf"(\bcomp|component|\bpart|sub ?system|assembly|baugruppe){_NUMBERED}|^(failure|failed item)$"
CODE = (
    r"code|cause|reason|fault|error|alarm|shift|operator|crew|team|\bby\b|user|order|priorit|product"
    r"|model|batch|\bmode\b|procedure|symptom"
)

ORDER = (
    r"^(work )?order( no| number| id| type)?$|^wo ?(num|id|no|number)?$|work ?order|notif|^pm ?type"
    r"|auftrag|^work ?type"
)
PLANNED_WORK = r"\b(planned|scheduled|prevent(at)?ive|p?pm)\b"
OF_OUTAGES = r"outage|unavailab|curtail|\bmw\b"
TYPE = r"type|\btyp\b|\bcat\b|categor|class|\bkind\b|\bstate\b|art$"
_WORK = r"(order|work|wo|pm|job|maint(enance)?|notif\w*)"
ORDER_TYPE = rf"^({_WORK} ?type|type {_WORK})$|auftragsart|meldungsart"
STATUS = r"status|statut"
#: A status of the event itself. That of a warranty or an approval does not say whether the event happened.
OWN_STATUS = rf"^((\w*({OF_ROWS}|doc|unavail|stop|alarm|umm|remit|current|sys)\w*) )*(status|statut)"
#: Beside a start and an end, these headers describe a stop or a spare, and do not name a component.
LOOSE_PART = r"^failure$|\bspare|\bpart (num|number|no|nr|code)$"
REVISION = r"\b(revision|version|rev)\b"
CAUSE = r"cause|reason|nature of work|ursache|\bgrund"
COST = r"cost|kosten|\bcout"

POWER = r"\b[kmg]we?\b|capacity|power|leistung|puissance"
OUTPUT = r"^(\w+ )?(power|output|load|generation)( level| pct| percent)?$"
POWER_ROLES = {
    "lost": r"unavail|reduc|\blost\b|\bloss|curtail",
    "available": r"\bavail|remain|\bleft\b",
}

#: The kinds of outage by which a header of MW may be split.
FORCED_MW = r"forced|un ?planned|unscheduled|ungeplant"
PLANNED_MW = rf"^(?!.*({FORCED_MW})).*\b(planned|scheduled|maint(enance)?|geplant\w*)\b"
#: Headers under which a few labels could be kinds of event.
OF_KINDS = (
    rf"{TYPE}|{STATUS}|{CAUSE}|severity|plann|prevent|^(event|outage|nature|code|action|activity|work)$"
)
NEVER_A_UNIT = rf"{NOT_A_MACHINE}|{DESCRIBES}|{CAUSE}|{STATUS}|shift|crew|priorit|\bby\b|categor"
MACHINE_WORD = r"asset|equip|machine|turbine|vehicle|device"
#: Headers that explain a column as something that cannot change the reading.
EXPLAINED = "|".join(
    [
        *(NOT_A_MACHINE, NOT_A_NAME, NOT_DURATION, CODE, DESCRIBES, COST, COORDINATE, COUNT, POWER, TYPE),
        *(UNRELATED, PAPERWORK, HANDLING, INSTALLED, OF_ROWS, REVISION),
        r"week|month|^day|^hour$|^(column 1|unnamed.*|index|rownames|object ?id|global ?id|fid)$",
        r"county|country|\bzip|\bward\b|customer|fuel|price|qty|quantity",
        r"\bsize|length|diameter|material|temp|pressure|speed",
    ]
)
