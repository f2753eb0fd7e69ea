"""The headers of an FMEA sheet."""

import re
from functools import lru_cache

from ppl_maint.core.words import phrases, squash
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.risk.fmea.units import stem, unit_of

SCORES = ("severity", "occurrence", "detection")
TEXTS = ("mode", "effect", "cause", "task", "indicator")
#: The roles that say how often a mode occurs.
LIKELIHOOD = ("occurrence", "shape", "scale", "mtbf", "rate", "probability")
#: The roles that say what a failure costs.
CONSEQUENCE = (
    *("fixed_cost", "variable_cost", "downtime", "lost_mw", "lost_mwh"),
    *("price", "loss_rate", "production_loss"),
)
FIGURES = (
    *LIKELIHOOD[1:],
    *CONSEQUENCE,
    *("planned_cost", "planned_downtime", "alert", "reading", "trend", "pf_interval", "monitoring_cost"),
)

# The levels of a functional tree, from the top.
_LEVELS = (
    "plant|power plant|station|power station|site|kraftwerk|centrale",
    "unit|generating unit|block|tranche",
    "area",
    "system|main system|systeme",
    "subsystem|sous-systeme|teilsystem",
    "equipment|asset|machine|equipement|aggregat",
    "assembly|subunit|baugruppe",
    "subassembly",
    "component|part|item|maintainable item|item function|component function|bauteil|komponente|composant",
    "subcomponent|subpart",
)
_DEPTHS = {
    squash(word): depth for depth, words in enumerate(_LEVELS) for word in phrases(words, "|name|description")
}
_NUMBERED_LEVEL = re.compile(r"(?:tree|hierarchy|functional)?(?:level|lvl|l|ebene|niveau)(\d)")

_RATING = "|rating|score|rank|ranking|index|number"
_PLANNED = "planned|preventive|preventative|scheduled|pm"
_LOSS = (
    *phrases("production|generation|output|power|load|capacity|revenue|energy", "loss|losses|lost", "|cost"),
    *phrases("lost|loss of|cost of lost", "production|generation|output|power|load|capacity|revenue|energy"),
    *("plc", "pl", "lost", "loss", "derating", "derate", "downtime cost", "outage cost", "cost of downtime"),
)
_ROLES = {
    "levels": (),
    "path": ("path", "functional tree", "hierarchy", "tree", "functional path", "asset path", "tree path"),
    "parent": phrases("parent", "|item|name|id|tag|asset|equipment|component")
    + phrases("part of|belongs to"),
    "part": ("name", "node"),
    "id": ("id", "item id", "node id", "item no", "no", "ref"),
    "tag": phrases("tag|kks|rds-pp", "|no|number|code|id")
    + phrases("asset|equipment|component|part", "tag|id|code|kks")
    + phrases("functional location|floc|asset no|asset number|equipment no|equipment number"),
    "record": phrases("record|log|outage log", "|name|component")
    + phrases("name in", "|the", "log|outage log"),
    "mode": phrases("failure mode|failure modes|mode of failure|fault mode", "|description")
    + phrases("mode|failure|fault|functional failure|fehlerart|ausfallart|mode de defaillance"),
    "effect": phrases("|failure|end|system|plant|local", "effect|effects", "|of failure")
    + phrases("consequence|consequences|fehlerfolge|auswirkung|effet|effets"),
    "cause": phrases("|failure|root", "cause|causes|cause mechanism|mechanism", "|of failure")
    + phrases("ursache|fehlerursache"),
    "task": phrases("failure defence|failure defense|maintenance|recommended|proposed|pm|", "task|tasks")
    + phrases("recommended|maintenance|preventive|corrective|", "action|actions")
    + phrases("fdt|recommendation|recommendations|mitigation|maintenance|massnahme"),
    "severity": phrases("severity|sev|s|bedeutung|gravite", _RATING),
    "occurrence": phrases("occurrence|occurence|occurance|occ|occur|o|likelihood|auftreten", _RATING),
    "detection": phrases("detection|detectability|det|detec|detect|d|entdeckung|detectabilite", _RATING),
    "rpn": ("rpn", "risk priority number", "rpz", "ipr"),
    "shape": phrases("weibull|", "shape|beta|β", "|parameter"),
    "scale": phrases("weibull|", "scale|eta|η|characteristic life", "|parameter"),
    "mtbf": phrases("mtbf|mttf|mean time between failures|mean time to failure|mean life"),
    "rate": phrases("failure rate|failure frequency|frequency of failure|failures|lambda|λ|rate|frequency"),
    "probability": phrases("failure probability|probability of failure|pof|probability|prob"),
    "fixed_cost": phrases("fixed", "cost", "|of failure")
    + phrases("repair|spares|spare parts|spare part|parts|material|corrective|failure", "cost|costs")
    + phrases("cost of", "repair|spares|spare parts|failure")
    + phrases("cf|spares|spare parts|maintenance cost|replacement cost|cost"),
    "variable_cost": phrases("variable|labour|labor|crew", "cost|rate", "|of downtime") + phrases("cv"),
    "downtime": phrases("|failure|forced|unplanned", "downtime")
    + phrases(
        "dt|mttr|mean time to repair|repair time|time to repair|outage duration|outage time|outage|repair"
    ),
    "lost_mw": (),
    "lost_mwh": (),
    "price": phrases("selling|electricity|energy|power|sale|market", "price") + phrases("sp|tariff|price"),
    "loss_rate": (),
    "production_loss": _LOSS,
    "planned_cost": phrases(_PLANNED, "|replacement|maintenance", "cost")
    + phrases("cost of", _PLANNED, "replacement|maintenance"),
    "planned_downtime": phrases(_PLANNED, "|replacement|outage", "downtime|time|duration|")
    + phrases("replacement time"),
    "monitoring": phrases("|condition", "monitoring", "|type|method|mode")
    + phrases("cbm|monitored|monitorable|online offline"),
    "indicator": phrases("|condition|monitored|measured", "indicator|parameter|variable|quantity")
    + phrases("measurement"),
    "alert": phrases("alert|alarm|warning", "|level|limit|value|threshold") + phrases("threshold|limit"),
    "reading": phrases("|present|current|latest|last", "reading")
    + phrases("present|current|latest|last", "value"),
    "trend": ("trend", "rate of change", "slope", "drift", "degradation rate"),
    "pf_interval": ("pf interval", "pf", "warning time"),
    "monitoring_cost": phrases("monitoring|condition monitoring|cbm", "cost") + phrases("cost of monitoring"),
}

# Leading words that do not change a header's meaning, such as a group's title from the row above.
_LEAD = re.compile(
    r"^((potential|possible|initial|current|existing|estimated|expected|average|typical|before( actions?)?"
    r"|functional tree|hierarchy|(failure|risk|structure) (analysis|assessment|evaluation)|risk|fmea"
    r"|scores?|ratings?|rankings?|costs?|conditions?) )+"
)
_REVISED = re.compile(
    r"\b(revised|new|residual|after|results?|resulting|final|target|post|mitigated)\b", re.I
)
#: The rank of a header that only contains a score's name.
LOOSE = 999
_PLAIN = Vocabulary(_ROLES)


def depth_of(header: str) -> int | None:
    """Return a header's depth among the levels of a functional tree, or None if it names no level."""
    bare = re.sub(r"\(.*?\)", "", header)
    if numbered := _NUMBERED_LEVEL.fullmatch(squash(bare)):
        return int(numbered[1]) - 10  # above any column that is called Component
    return _DEPTHS.get(squash(_LEAD.sub("", bare.casefold())))


def is_revised(header: str) -> bool:
    """Return whether a header says that its score is the one expected after the actions."""
    return bool(_REVISED.search(header.replace("_", " ")))


def role_by_unit(role: str, text: str) -> str | None:
    """Return the role of a loss or a cost, given the unit in `text`, or None if that unit cannot be used."""
    unit = unit_of(text)
    if role == "production_loss":
        if unit.mwh:
            if unit.per_hours and not unit.currency:  # a year's loss is not that of a failure
                return "lost_mw" if unit.per_hours <= 24 else None
            return "price" if unit.currency else "lost_mwh"
        if unit.mw:
            return "lost_mw"
        return None if unit.percent else "loss_rate" if unit.per_hours else role
    if role in ("fixed_cost", "planned_cost") and unit.per_hours:  # a yearly budget is not a cost of failure
        return "variable_cost" if role == "fixed_cost" and unit.per_hours <= 24 else None
    word = squash(stem(text))
    doubtful = {
        "variable_cost": unit.mwh
        or (word.endswith("cost") and word != "variablecost" and not unit.per_hours),
        "rate": unit.currency or (word in ("rate", "failures") and not (unit.per_hours or unit.hours)),
        "price": word == "price" and unit.currency and not unit.mwh,  # this may well be a spare's price
        "fixed_cost": word in ("riskcost", "expectedcost"),
    }
    if role in ("downtime", "planned_downtime"):
        bare = word in ("outage", "repair", *_PLANNED.split("|")) or word.endswith(("replacement", "outage"))
        return None if unit.currency or unit.per_hours or (bare and not unit.hours) else role
    if role in ("rate", "probability") and re.search(r"(?i)(/|\bper) ?(demand|start|cycle)", text):
        return None
    return None if doubtful.get(role) else role


@lru_cache(maxsize=4096)
def _ranks(header: str) -> dict[str, int]:
    if header in _ROLES:
        return {header: 0}
    if depth_of(header) is not None:
        return {"levels": 0}
    bare = re.sub(r" (failure|event)$", "", stem(header)) if re.search("per |/", header) else stem(header)
    for form in (header, stem(header), bare, _LEAD.sub("", stem(header)), _LEAD.sub("", bare)):
        if ranks := _PLAIN.ranks(form):
            routed = {role_by_unit(role, header): rank for role, rank in ranks.items()}
            return {role: rank for role, rank in routed.items() if role}
    # Match headers such as "Revised S", "S2" and "Severity of effect" loosely. Their cells show whether they
    # are scores.
    words = re.findall(r"[^\W\d_]+", re.sub(r"\(.*?\)", "", header))
    for word in words[-1:] + words[:1]:
        if len(words) <= 4 and not unit_of(header).hours and (len(word) > 1 or word.isupper()):
            for role in _PLAIN.ranks(word).keys() & {*SCORES, "rpn"}:
                return {role: LOOSE}
    return {}


class _SheetHeaders(Vocabulary):
    """A vocabulary in which a header's unit, in brackets or not, may decide the header's role."""

    def ranks(self, header: str) -> dict[str, int]:
        return _ranks(header)


HEADERS = _SheetHeaders(_ROLES)
