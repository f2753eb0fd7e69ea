"""The cells of a table of answers, with each row checked by itself."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import fold, phrases, quoted
from ppl_maint.records.tables.headers import Vocabulary
from ppl_maint.records.tables.names import unify
from ppl_maint.records.tables.numbers import read_numbers, time_unit
from ppl_maint.records.tables.table import Table

QUANTILES = ("q05", "q50", "q95")
#: The roles whose numbers are values of the quantity.
VALUES = (*QUANTILES, "low", "high", "truth", "minimum", "maximum")
#: The "expert" whose rows give a truth that is not one number.
TRUTH = "truth"
#: The other pairs of percentiles that may stand on each side of a median.
_OTHER_ENDS = ((10, 90), (1, 99), (20, 80), (25, 75))
#: The roles that may be the two ends of a three-point answer, and the probability beyond each end.
_ENDS = {
    ("q05", "q95"): 0.05,
    **{(f"q{low:02}", f"q{high:02}"): low / 100 for low, high in _OTHER_ENDS},
    ("optimistic", "pessimistic"): 0.05,
    ("low", "high"): 0.05,
    ("minimum", "maximum"): 0.05,
}


def _quantile(*percents: str) -> tuple[str, ...]:
    words = "quantile|percentile|pct|percent"
    return tuple(
        phrase
        for each in percents
        for phrase in phrases(f"|q|p|{words}", each) + phrases(f"{each}|{each}th", words)
    )


HEADERS = Vocabulary(
    {
        "expert": ["expert", "expert name", "expert id", "assessor", "respondent", "engineer", "name"],
        "question": ["question", "quantity", "variable", "parameter", "item", "question id"],
        "unit": ["unit", "units"],
        "q05": _quantile("5", "005", "05"),
        "q50": (*_quantile("50", "050"), "median", *_quantile("0.5")),
        "q95": _quantile("95", "095"),
        "likely": phrases(
            "likely|most likely|most probable|mode|middle|mid|typical|expected|realistic|nominal"
        )
        + phrases("best|base|base case|estimate")
        + phrases("best|central|most likely|middle|likely", "guess|estimate|value"),
        "low": ("low", "lower", "from", "lower bound", "lower limit", "lowest", "low estimate", "low guess"),
        "high": (
            "high",
            "upper",
            "to",
            "upper bound",
            "upper limit",
            "highest",
            "high estimate",
            "high guess",
        ),
        "optimistic": phrases("optimistic|best case", "|estimate"),
        "pessimistic": phrases("pessimistic|worst|worst case", "|estimate"),
        **{f"q{percent:02}": _quantile(str(percent)) for pair in _OTHER_ENDS for percent in pair},
        "confidence": ["confidence", "confidence level", "certainty"],
        "share": ["share", "count", "frequency"],
        "truth": ["truth", "true value", "true", "actual", "actual value", "realization", "realisation"],
        "minimum": phrases("|domain|range", "minimum|min") + phrases("domain", "low|from"),
        "maximum": phrases("|domain|range", "maximum|max") + phrases("domain", "high|to"),
    }
)
_FORMS = (
    "Give 'q05', 'q50' and 'q95', or 'low', 'likely' and 'high', or 'low' and 'high' with a 'confidence'."
)


def read_cells(table: Table) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return a table's cells by role, and the header under which each role was found.

    The cells have a column for every role, and one for the row's `form`. The form is "quantiles", "interval",
    "bin", or "" for a row with no answer. Any three-point answer is under q05, q50 and q95, and `tail` is the
    probability beyond each of its ends.
    """
    columns = table.match(HEADERS, required=["question"])
    ends = _as_quantiles(table, columns)
    _require_a_form(table, columns)
    if unused := table.unused(columns.values()):
        table.note(f"Did not use {quoted(unused)}. --column ROLE=HEADER gives a column a role.")
    cells = pd.DataFrame(np.nan, table.cells.index, [*VALUES, "confidence", "share"])
    for role in cells.columns:
        if role in columns:
            units = {"%": 1.0} if role in ("confidence", "share") else None
            cells[role] = read_numbers(table, columns[role], units=units)
    if "confidence" in columns:
        cells["confidence"] = _confidence(table, columns["confidence"], cells["confidence"])
    # An optimistic life is long and an optimistic repair is short, and some industries put P90 below P10.
    if ends[0] in ("optimistic", "q10"):
        falling = cells["q05"] > cells["q95"]
        cells.loc[falling, ["q05", "q95"]] = cells.loc[falling, ["q95", "q05"]].to_numpy()
        if falling.any() and ends[0] == "q10":
            table.note(
                f"{columns['q05']!r} is above {columns['q95']!r}, so it is the value that is exceeded."
            )
    cells["tail"] = _ENDS[ends]
    cells["form"] = _forms(table, columns, cells)
    cells["unit"] = table.text(columns["unit"]) if "unit" in columns else _headed_unit(table, columns)

    cells["question"] = unify(table, table.text(columns["question"], literal=True), "question")
    table.refuse(cells["question"].eq(""), columns["question"], "should name the question. Fill it in.")
    if "expert" in columns:
        experts = unify(table, table.text(columns["expert"], literal=True), "expert")
        table.refuse(experts.eq("") & cells["form"].ne(""), columns["expert"], "should say who answered.")
        cells["expert"] = experts.mask(experts.map(fold).eq(TRUTH), TRUTH)
    else:
        table.note("There is no expert column, so all answers are one expert's.")
        cells["expert"] = "expert"
    return cells, columns


def _as_quantiles(table: Table, columns: dict[str, str]) -> tuple[str, str]:
    """Give the columns of any three-point answer the roles of the quantiles, and return its ends' roles.

    Columns that the answer does not need lose their roles.
    """
    weighed = {"confidence", "share"} & columns.keys()
    pairs = [
        pair
        for pair in _ENDS
        if set(pair) <= columns.keys() and not (weighed and pair[0] in ("low", "minimum"))
    ]
    middle = "q50" if "q50" in columns else "likely"
    begun = {"q05", "q95"} & columns.keys()
    ends = pairs[0] if pairs and middle in columns and len(begun) != 1 else QUANTILES[::2]
    if {*ends, middle} <= columns.keys():
        headers = [columns.pop(role) for role in (ends[0], middle, ends[1])]
        columns |= dict(zip(QUANTILES, headers, strict=True))
        if (ends[0], middle) != QUANTILES[:2]:
            share, guessed = _ENDS[ends], not ends[0].startswith("q")
            table.note(
                f"Took {quoted(headers)} as the {share:.0%}, 50% and {1 - share:.0%} quantiles."
                + " Whichever end is lower is the 5% one." * (ends[0] == "optimistic")
                + " That leaves a chance of one in ten that the truth is outside an expert's range." * guessed
            )
    for role in columns.keys() - {*VALUES, "expert", "question", "unit", "confidence", "share"}:
        del columns[role]
    return ends[0], ends[1]


def _require_a_form(table: Table, columns: Mapping[str, str]) -> None:
    def lacking(*roles: str) -> list[str]:
        return [role for role in roles if role not in columns]

    weighed = "share" if "share" in columns else "confidence"
    forms = [(lacking(*roles), roles) for roles in (QUANTILES, ("low", "high", weighed))]
    begun = [missing for missing, roles in forms if 0 < len(missing) < len(roles)]
    if all(missing for missing, _ in forms) or begun:
        what = f"{' or '.join(begun[0])} column" if begun else "columns of answers"
        raise table.lacks(what, f"{_FORMS} --column ROLE=HEADER names a column that is headed otherwise.")


def _confidence(table: Table, column: str, numbers: pd.Series) -> pd.Series:
    """Return each confidence as a fraction, whether it was written as 0.95, 95% or 95."""
    signed = table.text(column).str.contains("%")
    if (numbers[~signed] > 1).any():
        problem = "is a fraction among percentages. Write them all one way."
        table.refuse(~signed & (numbers > 0) & (numbers < 1), column, problem)
        signed[:] = True
    fractions = numbers.mask(signed, numbers / 100)
    table.refuse((fractions <= 0) | (fractions > 1), column, "must be above 0 and at most 100%. Correct it.")
    return fractions


def _forms(table: Table, columns: Mapping[str, str], cells: pd.DataFrame) -> pd.Series:
    def refuse(wrong: pd.Series, role: str, problem: str) -> None:
        if role in columns:
            table.refuse(wrong, columns[role], problem)

    given = cells.notna()
    quantiles = given[list(QUANTILES)].any(axis=1)
    ranges = given[["low", "high", "confidence", "share"]].any(axis=1)
    refuse(quantiles & ranges, "q50", "is in a row with both quantiles and an interval. Keep one of them.")
    for role in QUANTILES:
        refuse(quantiles & ~given[role], role, "leaves the answer short of a quantile. Give all three.")
    for before, after in (QUANTILES[:2], QUANTILES[1:], ("low", "high"), ("minimum", "maximum")):
        refuse(cells[after] <= cells[before], after, f"must be above {columns.get(before)!r}. Correct it.")
    for role in ("low", "high"):
        refuse(ranges & ~given[role], role, "leaves the interval open. Give both ends.")
    for role in ("confidence", "share"):
        refuse(
            ranges & ~given["confidence"] & ~given["share"], role, "is needed for an interval. Fill it in."
        )
    refuse(given["confidence"] & given["share"], "share", "is beside a confidence. Keep one of them.")
    refuse(cells["share"] < 0, "share", "is below zero. Correct it.")
    forms = np.select([quantiles, given["confidence"], ranges], ["quantiles", "interval", "bin"], "")
    return pd.Series(forms, cells.index, dtype=object)


def _headed_unit(table: Table, columns: Mapping[str, str]) -> str:
    units = {time_unit(columns[role].partition("(")[2]) for role in VALUES if role in columns} - {None}
    if len(units) > 1:
        raise InputError(
            f"{table.source}: its columns are headed with different units. Give them all in one."
        )
    return next(iter(units), None) or ""
