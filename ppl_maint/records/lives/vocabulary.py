"""The words of life tables: headers, and what happened at each time."""

import re

import pandas as pd

from ppl_maint.core.words import phrases, squash
from ppl_maint.records.tables.headers import Roles, Vocabulary

_MEASURES = "hours|hrs|h|days|weeks|months|years|minutes|cycles|starts|km|miles"
_IN = f"|{_MEASURES}|in hours|in days|in months|in years"

LIFE_ROLES: Roles = {
    "time": (
        *phrases("time|age|life|lifetime|duration|time to failure|failure time|ttf|age at failure", _IN),
        *phrases("time between failures|tbf|time to event|survival time|service life|runtime|run time", _IN),
        *phrases("operating|running|run|service|cumulative|total|failure|life", f"time|age|{_MEASURES}"),
        *phrases(_MEASURES, "|to failure|in service|run|at failure|between failures"),
        *phrases("exit|exit age|exit time|state end time|time to f or s|mileage|distance|t"),
        *phrases(
            "zeit|alter|lebensdauer|laufzeit|betriebsstunden|stunden|tage|duree|duree de vie|heures|temps"
        ),
    ),
    "event": (
        *phrases("event|status|state|failed|failure|outcome|observed|event observed|event type|is failed"),
        *phrases(
            "f s|f or s|state f or s|failure suspension|failed censored|delta|result|condition|failures"
        ),
        *phrases(
            "dead|died|number failed|ereignis|ausfall|ausgefallen|zustand|etat|statut|evenement|defaillance"
        ),
    ),
    "censored": (
        *phrases("|is|right|number", "censored|suspended|survived"),
        *phrases("suspension|suspensions|survivors|running|still running|zensiert|censure"),
        *phrases("censor|cens|censoring", "|indicator|code|type|status|flag"),
    ),
    "count": phrases(
        "count|counts|n|quantity|qty|frequency|freq|number in state|number of units|anzahl|nombre"
    ),
    "entry": (
        *phrases("entry|entry age|entry time|age at entry|left truncation|truncation|truncation time", _IN),
        "eintrittsalter",
    ),
    "lower": phrases("lower|lower bound|left|interval start|last inspected|last inspection|last good", _IN),
    "upper": phrases("upper|upper bound|right|interval end|found failed", _IN),
    "group": (
        *phrases("group|component|part|component type|part type|equipment type|population|subset|subset id"),
        *phrases("model|manufacturer|make|gruppe|komponente|bauteil|groupe|composant"),
    ),
    "unit": (
        *phrases(
            "unit|system|engine|machine|asset|equipment|vehicle|pump|turbine|item", "|id|no|number|name"
        ),
        *phrases("serial|serial number|serial no|id|einheit|anlage"),
    ),
    "mode": (),  # found by its cells, and by MODE_STEMS
    # The roles of dates, which are found by their cells and by the stems below.
    "installed": (),
    "removed": (),
    "date": (),
}
DATE_ROLES = ("installed", "removed", "date")
LIFE_HEADERS = Vocabulary(LIFE_ROLES)

# With an event column these are the ages at entry and exit. Without one they may be an interval.
SPAN_ROLES: Roles = {
    "start": phrases("start|from|start time|start age|tstart", _IN),
    "stop": phrases("stop|end|to|stop time|end time|end age|tstop", _IN),
}
SPAN_HEADERS = Vocabulary(SPAN_ROLES)

# Stems, which are looked for anywhere in a squashed header. They are hints, and the cells must bear them out.
FAILURE_STEMS = re.compile("fail|broke|dead|died|death|defe[ck]t|ausfall|ausgefallen|panne|defaill")
MODE_STEMS = re.compile("mode(?!l)|cause|mechanism|failuretype|ursache")
REASON_STEMS = re.compile("reason|grund|motif")
#: Headers that say that a row is a life of its own, and not a cumulative age.
SEPARATE_STEMS = re.compile("between|tbf|life|lebensdauer")

FAILED, SURVIVED, LEFT, START, END = "failed", "survived", "left-censored", "start", "end"
MEANINGS = (FAILED, SURVIVED, LEFT, START, END, "ignore")
#: The type of a column of events, which is far quicker to compare than text.
EVENT_TYPE = pd.CategoricalDtype(["", *MEANINGS])

_EVENTS = {
    FAILED: (
        *phrases(
            "f|fail|failed|failure|fault|event|dead|died|death|broken|cracked|exact|observed|uncensored"
        ),
        *phrases("replacement|repair|repaired|report|i|interval|interval censored"),
        *phrases("ausfall|ausgefallen|defekt|panne|defaillance|defaillant"),
    ),
    SURVIVED: (
        *phrases("s|c|censored|censor|right|right censored|suspended|suspension|survived|survivor|alive"),
        *phrases("running|still running|in service|working|operating|ok|not failed|unfailed|no failure"),
        *phrases("still", "working|operating|in service|in use|alive"),
        *phrases("in use|in operation|operational|surviving|intact|runout"),
        *phrases("zensiert|in betrieb|intakt|censure|en service"),
    ),
    LEFT: phrases("l|left|left censored"),
    START: phrases("start|begin|beginn|debut"),
    END: phrases("end|end of observation|ende|fin"),
}
EVENT_WORDS = {squash(word): meaning for meaning, words in _EVENTS.items() for word in words}
