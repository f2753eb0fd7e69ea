"""Units of time, of use and of power: the words for them, and the size of each."""

#: The hours in 365.25 days, which is the year of a life or of a span of records.
MEAN_YEAR = 8766.0
#: The hours in 365 days, which is the year of an FMEA's rates, risks and costs.
COMMON_YEAR = 8760.0

_WORDS = {
    "hours": "h hr hrs hour hours std stunden betriebsstunden heure heures horas eoh",
    "days": "d day days tag tage jour jours dias",
    "minutes": "min mins minute minutes minuten",
    "seconds": "sec secs second seconds sekunden",
    "weeks": "week weeks wochen semaines",
    "months": "month months monate mois",
    "years": "yr yrs year years jahre ans annees",
    "cycles": "cycle cycles zyklen",
    "starts": "starts",
    "km": "km kilometers kilometres",
    "miles": "miles",
}
TIME_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
EXACT_HOURS = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0, "days": 24.0, "weeks": 168.0}
#: Months and years are average ones, which suit a life but not the length of an outage.
HOURS_IN = EXACT_HOURS | {"months": MEAN_YEAR / 12, "years": MEAN_YEAR}
MEGAWATTS_IN = {"kw": 1e-3, "mw": 1.0, "mwe": 1.0, "gw": 1e3}


def unit_name(word: str | None) -> str:
    """Return the usual name of a unit, such as "hours" for "Hrs". An unknown word is returned as it is."""
    return TIME_UNITS.get((word or "").casefold(), word or "")


def hours_in(word: str | None) -> float | None:
    """Return the hours in a unit, or None if the word is no unit of time."""
    return HOURS_IN.get(TIME_UNITS.get((word or "").casefold(), ""))
