"""The scores and figures of an FMEA sheet, in hours, MW and whole units of money."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.currency import currency_in, distinct
from ppl_maint.core.errors import InputError
from ppl_maint.core.units import COMMON_YEAR, HOURS_IN
from ppl_maint.core.words import MISSING, as_text, map_distinct, phrases, quoted
from ppl_maint.records.tables.numbers import clock_hours, parse_numbers, single_column, time_unit
from ppl_maint.records.tables.table import Table
from ppl_maint.records.tables.texts import beyond_digits
from ppl_maint.risk.fmea.units import Unit, bracketed, unit_of
from ppl_maint.risk.fmea.vocabulary import FIGURES

_FIGURE = re.compile(
    r"([^\d.,+#-]*|[^\W\d]+\. ?)([-+]?[.,]?\d(?:[\d.,' \u2019]*\d)?(?:[eE][-+]?\d+)?)\.?(.*)"
)
_SCORE = re.compile(
    r"[(\['SOD]?(?P<first>-?\d+(?:[.,]\d+)?)(?![\d.,]*\d| ?(?:[-\u2013/]|to|or) ?\d+$).*"
    r"|[^\d]+?[ (\[=:](?P<last>\d+)[)\]]?"
)
_UPPER = re.compile(r"(?i)^max|\bmax\.?$")
_LOWER = re.compile(r"(?i)^min|[^\d\s/](?<!per) min\.?$")  # "5 min" and "l/min" are minutes
_TIMES = ("scale", "mtbf", "downtime", "planned_downtime", "pf_interval")
_HOURLY = ("variable_cost", "loss_rate")
_MONEY = ("fixed_cost", "production_loss", "planned_cost", "monitoring_cost", "price", *_HOURLY)
_SIGNED = ("alert", "reading", "trend")
_POSITIVE = ("shape", "scale", "mtbf", "pf_interval")
# Words that may stand beside a unit and do not change it.
_HARMLESS = frozenset(
    phrases("failure|failures|event|events|incident|occurrence|occurrences|outage|repair|job|trip|each|unit")
    + phrases("approx|about|ca|mean|average|avg|est|estimate|estimated|total|incl|excl|vat|of|a|the|one")
    + phrases("operating|running|downtime|down|lost")
)
_NOT_KNOWN = MISSING | {"?", "tbd", "tbc", "unknown"}


def score_in(cell: Any) -> float | None:
    """Return the number in a cell such as "8", "8 - Very severe" or "High (8)".

    An empty cell gives NaN, and a cell that holds anything else gives None.
    """
    text = as_text(cell)
    if text.casefold() in _NOT_KNOWN:
        return math.nan
    match = _SCORE.fullmatch(text)
    return float((match["first"] or match["last"]).replace(",", ".")) if match else None


def read_scores(table: Table, column: str) -> pd.Series:
    """Return a column of scores from 1 to 10, with NaN for an empty cell. Any other value is refused."""

    def checked(cell: Any) -> float:
        score = score_in(cell)
        return -1.0 if score is None else score

    scores = map_distinct(single_column(table, column), checked, float)
    problem = "is not a score from 1 to 10. Write one number, as in '8' or '8 - Very severe'."
    table.refuse(scores.notna() & ~scores.between(1, 10), column, problem)
    return scores


def split_figure(text: str) -> tuple[str, str] | None:
    """Split a text such as "$1,200/h" into its digits and the rest, or return None if it is no figure."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").lstrip("'")
    # Dollars and pounds are not written with a decimal comma.
    if re.fullmatch(r"[$£] ?[1-9]\d{0,2}(,\d{3})+(/\w+)?", text):
        text = text.replace(",", "")
    match = _FIGURE.fullmatch(text)
    return (match[2], f"{match[1]} {match[3]}".strip()) if match else None


def read_measures(table: Table, column: str, *, times: bool = False) -> tuple[pd.Series, pd.Series]:
    """Return a column's numbers, and the text beside each number. With `times`, "36:30" is 36.5 and "h"."""

    def pieces(cell: Any) -> tuple[Any, str]:
        if times and not math.isnan(hours := clock_hours(cell)):
            return hours, "h"
        if not isinstance(cell, str):
            return cell, ""
        text = as_text(cell)
        return ("", "") if text.casefold() in _NOT_KNOWN else split_figure(text) or (text, "")

    split = map_distinct(single_column(table, column), pieces)
    digits, beside = (pd.Series([each[side] for each in split], split.index, dtype=object) for side in (0, 1))
    numbers = parse_numbers(table, column, digits, {})
    table.refuse(np.isinf(numbers), column, "is not a finite number. Correct it or empty the cell.")
    # What follows the number in "5-7" or "1 in 10" is no unit.
    further = map_distinct(beside, lambda text: bool(re.match(r"([-\u2013:/.,]|to|or|in)? ?\d", text)), bool)
    table.refuse(further, column, "is not one number. Correct it or empty the cell.")
    return numbers, beside


def measure_key(text: str) -> str:
    """Return a key under which spellings of a reading's unit, such as "°C" and "deg C", are equal."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub(r"deg(rees?)?|[\s°<>=≤≥~.]|^(max|min)\b|(?<!/)\b(max|min)$", "", text)


def alert_sides(table: Table, column: str) -> pd.Series:
    """Return 1 for each alert written as an upper limit, -1 for a lower limit, and NaN if it is unclear."""
    # Under "Alarm", "< 5" says when the alarm sounds. Under "Limit" it as often says what the reading should
    # be.
    signs = bool(re.search(r"(?i)alert|alarm|warning", column))

    def side(text: str) -> float:
        if _UPPER.search(text) or (signs and text.startswith((">", "≥"))):
            return 1.0
        return -1.0 if _LOWER.search(text) or (signs and text.startswith(("<", "≤"))) else math.nan

    return map_distinct(table.text(column), side, float)


def read_figures(table: Table, columns: Mapping[str, str]) -> pd.DataFrame:
    """Return a column for every role in FIGURES, with NaN where the sheet has nothing, and `alert_unit`."""
    figures = pd.DataFrame(np.nan, table.cells.index, list(FIGURES))
    currencies: dict[str, str] = {}
    texts = {}
    for role in (role for role in FIGURES if role in columns):
        parts, amounts = table.parts(columns[role]), []
        if len(parts) > 1 and (role not in _MONEY or role == "price"):
            raise InputError(f"--column {role}={columns[role]}: only costs can be added up. Name one column.")
        for column in parts:
            numbers, texts[role] = read_measures(table, column, times=role in _TIMES)
            if role in _POSITIVE:
                table.refuse(numbers <= 0, column, "must be above zero. Correct it or empty the cell.")
            elif role not in _SIGNED:
                table.refuse(numbers < 0, column, "must not be negative. Correct it or empty the cell.")
            amounts.append(_convert(table, role, column, numbers, texts[role]))
            for text in (column, *texts[role].unique()) if role in _MONEY else ():
                currencies.setdefault(unit_of(text).currency or "", column)
        figures[role] = pd.concat(amounts, axis=1).sum(axis=1, min_count=1)
    _check_currency(table, currencies)
    if "alert" in texts and "reading" in texts:
        alert, reading = (map_distinct(texts[role], measure_key) for role in ("alert", "reading"))
        problem = f"is not in the unit of {columns['alert']!r}. Give both in the same one."
        table.refuse(alert.ne("") & reading.ne("") & alert.ne(reading), columns["reading"], problem)
    return figures.assign(alert_unit=map_distinct(texts["alert"], measure_key) if "alert" in texts else "")


def currency_of(table: Table, columns: Mapping[str, str]) -> str | None:
    """Return the currency that the sheet's costs name, if any. `read_figures` refuses more than one."""
    headers = [part for role in _MONEY if role in columns for part in table.parts(columns[role])]
    texts = [*headers, *(cell for header in headers for cell in beyond_digits(table.cells[header]).unique())]
    return next(iter(distinct([currency_in(str(text)) for text in texts])), None)


def _check_currency(table: Table, currencies: dict[str, str]) -> None:
    currencies.pop("", None)
    if currencies.keys() & {"aud", "cad", "nzd"}:
        currencies.pop("$", None)
    if len(currencies) > 1:
        raise InputError(
            f"{table.source} has costs in {' and '.join(map(str.upper, currencies))}: see "
            f"{quoted(dict.fromkeys(currencies.values()))}. Give them all in one currency."
        )


def _convert(table: Table, role: str, column: str, numbers: pd.Series, beside: pd.Series) -> pd.Series:
    if role in ("alert", "reading"):
        return numbers
    header = unit_of(column)
    if role in (*_TIMES, "rate", "trend") and (use := time_unit(column)) and use.split()[-1] not in HOURS_IN:
        table.refuse(
            numbers.notna(), column, f"is in {use}, which cannot be used. Give it by hours or years."
        )
    _check_header(table, role, column, header)
    factors = map_distinct(beside, lambda text: _factor(role, header, unit_of(text)), float)
    problem = (
        f"does not say in what time it changes so much. Head the column '{column} (per month)' or the like."
        if role == "trend"
        else "has a unit that does not suit this column. Correct it."
    )
    table.refuse(numbers.notna() & factors.isna(), column, problem)
    bare = (numbers.notna() & beside.eq("")).any()
    if bare and role in _TIMES and not header.hours:
        table.warnings.append(
            f"{column!r} states no unit and was read as hours. If that is wrong, head it '{column} (days)' "
            f"or '{column} (years)'."
        )
    if bare and role == "rate" and not (header.per_hours or header.hours):
        table.note(f"{column!r} states no unit and was read as failures per year.")
    if bare and role in _HOURLY and not header.per_hours:
        table.note(f"{column!r} was read as a cost per hour of downtime.")
    if bare and role == "production_loss" and column != role and not header.currency:
        table.note(f"{column!r} was read as the money lost in one failure.")
    if role == "probability":
        return _yearly_probability(table, column, numbers, factors, header)
    return numbers * factors


def _check_header(table: Table, role: str, column: str, header: Unit) -> None:
    """Refuse or warn of an unknown word in a header's brackets, which may be a unit for all its figures."""
    within = bracketed(column)
    unit = unit_of(within)
    unknown = [word for word in unit.others if word.isalpha() and word not in _HARMLESS]
    if role == "trend":  # a trend is in the reading's unit, which may be anything
        if header.percent:
            table.warnings.append(f"{column!r} was read as points of the reading, not as a share of it.")
    elif unknown and (unit.currency or re.search(r"(?i)/|\bper\b", within)):
        raise InputError(
            f"{table.source}: {quoted(unknown)} in {column!r} is not a known unit. Convert the column to "
            "money, hours or MW as in (k$), ($/h) or (days), or take the word out of its header."
        )
    elif unknown:
        table.warnings.append(f"{quoted(unknown)} in {column!r} is not a known unit, and was passed over.")


def _factor(role: str, header: Unit, cell: Unit) -> float:
    """Return the factor that converts a number to the role's own unit, or NaN if the unit does not suit.

    A cell's unit overrides the header's.
    """
    per_hours = cell.per_hours or header.per_hours
    if role == "trend":
        return 1 / (per_hours or math.nan)
    if set(cell.others) - _HARMLESS:
        return math.nan
    fitting = {
        "currency": role in _MONEY,
        "multiple": role not in _TIMES,  # "3 m" may be minutes or months
        "hours": role in _TIMES,
        "per_hours": role in (*_HOURLY, "rate", "monitoring_cost"),
        "mw": role == "lost_mw",
        "mwh": role in ("lost_mwh", "price"),
        "percent": role in ("probability", "rate"),
    }
    if any(getattr(cell, name) and not fits for name, fits in fitting.items()):
        return math.nan
    multiple = cell.multiple or header.multiple or 1.0
    if role in _TIMES:
        return cell.hours or multiple * (header.hours or 1.0)
    if role in _HOURLY:
        return multiple / (per_hours or 1.0)
    share = 0.01 if cell.percent or header.percent else 1.0
    energy = cell.mwh or header.mwh or 1.0
    return multiple * {
        "rate": share / (per_hours or header.hours or COMMON_YEAR),
        "probability": share,
        "monitoring_cost": COMMON_YEAR / (per_hours or COMMON_YEAR),
        "lost_mw": cell.mw or header.mw or energy / (per_hours or 1.0),
        "lost_mwh": energy,
        "price": 1 / energy,
    }.get(role, 1.0)


def _yearly_probability(
    table: Table, column: str, numbers: pd.Series, factors: pd.Series, header: Unit
) -> pd.Series:
    plain = numbers[factors == 1]
    if (plain > 1).any():
        fractions = plain[(plain > 0) & (plain < 1)]
        if len(fractions) >= (plain > 1).sum():
            problem = (
                f"is above 1, though others are fractions. Correct it, or head the column '{column} (%)'."
            )
            table.refuse(plain > 1, column, problem)
        table.note(f"{column!r} has values above 1, so it was read as percentages.")
        factors = factors.mask(factors == 1, 0.01)
    elif header.percent and numbers.max() <= 1 and not table.text(column).str.contains("%").any():
        table.warnings.append(
            f"{column!r} was read as percentages, and none is above 1%. If they are fractions, as in cells "
            "that a spreadsheet shows with a % sign, take the % out of the header."
        )
    chance = numbers * factors
    table.refuse(chance > 1, column, "is above 100%. Correct it.")
    period = header.per_hours or header.hours or COMMON_YEAR
    return chance if period == COMMON_YEAR else 1 - (1 - chance) ** (COMMON_YEAR / period)
