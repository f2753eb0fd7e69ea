"""Reading a table of answers into questions, with each question's rows checked against each other."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import TIME_UNITS
from ppl_maint.core.words import fold, quoted, row_list, squash
from ppl_maint.experts.cells import HEADERS, QUANTILES, TRUTH, VALUES, read_cells
from ppl_maint.experts.possibility import from_density, from_intervals
from ppl_maint.experts.questions import Answers, Question, Vague
from ppl_maint.experts.steps import Steps, density_of
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.records.tables.table import Table, read_table

#: Where no domain is given, the domain reaches beyond the answers by this share of their spread.
OVERSHOOT = 0.1


def read_answers(source: Source, options: ReadOptions | None = None) -> Answers:
    """Return the questions and the experts' answers in a table."""
    # A number in either column shows that a row headed "Mean life" is an answer, and not a total.
    table = read_table(source, HEADERS, options, counters=["q50", "likely", "low"])
    cells, columns = read_cells(table)
    reader = _Reader(table, columns)
    answered = cells[cells["form"].ne("") & cells["expert"].ne(TRUTH)]
    if answered.empty:
        raise InputError(f"{table.source} has no answer from an expert. Fill in quantiles or intervals.")
    groups, asked = dict(list(cells.groupby("question", sort=False))), set(answered["question"])
    if unanswered := [name for name in groups if name not in asked]:
        table.warnings.append(f"No expert answered {quoted(unanswered)}. Check the spelling.")
    groups = {name: rows for name, rows in groups.items() if name in asked}
    questions = {name: reader.question(name, rows) for name, rows in groups.items()}
    if assumed := [name for name, rows in groups.items() if rows[["minimum", "maximum"]].count().min() == 0]:
        table.warnings.append(
            f"The domain of {quoted(assumed, 4)} was taken to end {OVERSHOOT:.0%} beyond the answers. Scores "
            "and tails depend on it, and no records can move an estimate outside it. Give 'minimum' and "
            "'maximum'."
        )
    experts = tuple(answered["expert"].unique())
    if partly := [name for name, question in questions.items() if len(question.answers) < len(experts)]:
        table.note(f"Not every expert answered {quoted(partly)}. If they did, check the spelling.")
    return Answers(table.source, experts, questions, columns, tuple(table.notes), tuple(table.warnings))


@dataclass(frozen=True)
class _Reader:
    table: Table
    columns: dict[str, str]

    def _refuse(self, wrong: pd.Series, role: str, problem: str) -> None:
        if wrong.any():
            self.table.refuse(wrong, self.columns[role], problem)

    def _error(self, rows: pd.DataFrame, problem: str) -> InputError:
        expert, question = (quoted([rows[role].iloc[0]]) for role in ("expert", "question"))
        where = f"{self.table.source}, {row_list(sorted(rows.index))}"
        return InputError(f"{where}: on {question}, {expert} {problem}")

    def _shared(self, cells: pd.Series, role: str) -> Any:
        """Return the value that a question's rows share, or None. It is enough for one row to give it."""
        given = cells.dropna()
        if given.empty:
            return None
        problem = f"differs from row {given.index[0]}. A question has one {role}, whoever answers it."
        self._refuse(given.ne(given.iloc[0]), role, problem)
        return given.iloc[0]

    def question(self, name: str, rows: pd.DataFrame) -> Question:
        units = rows["unit"][rows["unit"].ne("")]
        self._shared(units.map(lambda unit: TIME_UNITS.get(squash(unit), fold(unit))), "unit")
        domain, truth = self._domain(rows), self._shared(rows["truth"], "truth")
        answers = {}
        for expert, own in rows[rows["form"].ne("")].groupby("expert", sort=False):
            curve, histogram = self._curve(own, domain), own["form"].iloc[0] != "interval"
            if expert != TRUTH:
                answers[expert] = from_density(curve) if histogram else curve
            elif truth is None:
                truth = Vague(curve, histogram)
            else:
                raise self._error(own, f"is also given as the number {truth:g}. Keep one of them.")
        return Question(name, next(iter(units), ""), domain, answers, truth)

    def _domain(self, rows: pd.DataFrame) -> tuple[float, float]:
        low, high = (self._shared(rows[role], role) for role in ("minimum", "maximum"))
        said = rows[list(VALUES[:-2])]
        least, most = said.min().min(), said.max().max()
        beyond = OVERSHOOT * (most - least)
        if low is None:  # a quantity that everyone puts above zero gets no negative values
            low = max(least - beyond, 0.0) if least > 0 or said["low"].min() == least == 0 else least - beyond
        if high is None:
            high = most + beyond
        for role, values in said.items():
            # A quantile on an end would leave no room for the 5% beyond it.
            inside = values.between(low, high, "neither" if role in QUANTILES else "both")
            problem = f"is not inside the question's domain, {low:g} to {high:g}. Correct it, or widen that."
            self._refuse(values.notna() & ~inside, role, problem)
        return float(low), float(high)

    def _curve(self, rows: pd.DataFrame, domain: tuple[float, float]) -> Steps:
        """Return an answer's curve: a possibility distribution for nested intervals, or else a density."""
        form = rows["form"].iloc[0]
        if rows["form"].ne(form).any() or (form == "quantiles" and len(rows) > 1):
            raise self._error(rows, "has more than one answer. Keep one, or rename the question.")
        if form == "quantiles":
            edges = [domain[0], *rows[list(QUANTILES)].iloc[0], domain[1]]
            tail = rows["tail"].iloc[0]
            shares = tail, 0.5 - tail, 0.5 - tail, tail
            return density_of(list(zip(edges[:-1], edges[1:], shares, strict=True)), domain)
        if form == "interval":
            rows = rows.sort_values("confidence")
            if rows["confidence"].duplicated().any():
                raise self._error(rows, "has two intervals with the same confidence. Keep one.")
            if not (rows["low"].is_monotonic_decreasing and rows["high"].is_monotonic_increasing):
                raise self._error(
                    rows, "has intervals that are not nested. Make each surer one hold the rest."
                )
            return from_intervals(rows[["low", "high", "confidence"]].to_numpy().tolist(), domain)
        rows = rows.sort_values("low")
        if (rows["low"] < rows["high"].shift()).any():
            raise self._error(rows, "has bins that overlap. For nested intervals, give a 'confidence'.")
        total, counts = rows["share"].sum(), rows["share"].mod(1).eq(0).all()
        if not total or not (counts or np.isclose(total, [1, 100], rtol=0.02).any()):
            raise self._error(rows, f"has shares that sum to {total:g}. Make that 1 or 100, or give counts.")
        return density_of(rows[["low", "high", "share"]].to_numpy().tolist(), domain)
