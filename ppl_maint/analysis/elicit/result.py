"""The result of `elicit`."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from numbers import Real
from typing import Any

import pandas as pd
import torch
from matplotlib.figure import Figure

from ppl_maint.analysis.elicit import plots as expert_plots
from ppl_maint.analysis.shared.result import Files, Result
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_choice
from ppl_maint.core.messages import choices
from ppl_maint.core.staging import Writer
from ppl_maint.engine.sampling.options import INTERVAL
from ppl_maint.experts import possibility as theory
from ppl_maint.experts.panel import Panel, histogram_of
from ppl_maint.experts.pooled_file import as_entry, pooled_text
from ppl_maint.experts.pooling import RULES, conflict
from ppl_maint.experts.questions import Question
from ppl_maint.experts.steps import Steps, aligned
from ppl_maint.programs.lives.histogram import Histogram
from ppl_maint.records.tables.headers import find_header
from ppl_maint.report.files import csv_writer, png_writer

_TABLES = ("summary", "rules", "ranking", "scores", "conflicts", "curves")
ELICITATION_FILES = Files((*(f"{name}.csv" for name in _TABLES), "pooled.yaml", "experts.png"))
_ESTIMATE = ("median", "mean", "low", "high")
_MOST_PLOTS = 8


@dataclass(frozen=True, eq=False)
class Elicitation(Result):
    """Experts' scores, and their answers pooled by `rule`.

    A method that takes a question also takes another `rule`, or one `expert` in place of the pool.
    """

    rule: str
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _panel: Panel = field(repr=False)

    @property
    def _questions(self) -> list[Question]:
        return list(self._panel.answers.questions.values())

    def distribution(self, question: str, *, rule: str | None = None, expert: str | None = None) -> Histogram:
        """A Pyro distribution, for a prior in `fit` or `learn`, or a life or repair time in a `Plant`."""
        return histogram_of(self._curve(question, rule, expert))

    def possibility(
        self,
        question: str,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        rule: str | None = None,
        expert: str | None = None,
    ) -> float:
        """An upper bound on the probability that the value is from `low` to `high`."""
        return theory.possibility(self._curve(question, rule, expert), *_interval(low, high))

    def necessity(
        self,
        question: str,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        rule: str | None = None,
        expert: str | None = None,
    ) -> float:
        """A lower bound on the probability that the value is from `low` to `high`."""
        return theory.necessity(self._curve(question, rule, expert), *_interval(low, high))

    def _question(self, name: str) -> Question:
        questions = self._panel.answers.questions
        return questions[_named(name, questions, f"{self._panel.answers.source} has no question {name!r}.")]

    def _curve(self, name: str, rule: str | None, expert: str | None) -> Steps:
        question = self._question(name)
        if expert is not None:
            if rule is not None:
                raise InputError("Give a rule or an expert, not both.")
            missing = f"{name!r} has no answer from {expert!r}."
            return question.answers[_named(expert, question.answers, missing)]
        check_choice("--rule", rule := rule or self.rule, RULES)
        return self._panel.possibility(question, rule)

    def summary(self) -> pd.DataFrame:
        """A row for each question. `low` to `high` is the central 90% of its pooled distribution."""
        rows = [
            {"question": each.name, "unit": each.unit, "test": each.truth is not None}
            | {"experts": len(each.answers), "conflict": conflict(list(each.answers.values()))}
            | _estimate(self._panel.pooled(each, self.rule))
            for each in self._questions
        ]
        return pd.DataFrame(rows)

    def rules(self) -> pd.DataFrame:
        """Each question under each of the five rules. `height` is the pooled curve's, before it is scaled."""
        rows = [
            {"question": each.name, "rule": rule, **_estimate(curve), "height": curve.height}
            for each in self._questions
            for rule in RULES
            for curve in [self._panel.pooled(each, rule)]
        ]
        return pd.DataFrame(rows)

    def ranking(self) -> pd.DataFrame:
        """A row for each expert, best first: the means and standard deviations of their `scores`.

        `p_next` is the p of a paired t test on the gap in quality to the next expert.
        """
        return self._panel.ranking.copy()

    def scores(self) -> pd.DataFrame:
        """The accuracy, specificity and quality of each answer to a test question."""
        return self._panel.scores.copy()

    def conflicts(self) -> pd.DataFrame:
        """For each pair of experts on each question, from 0 (a value suits both fully) to 1 (none does)."""
        rows = [
            (each.name, one, other, conflict([each.answers[one], each.answers[other]]))
            for each in self._questions
            for one, other in combinations(each.answers, 2)
        ]
        return pd.DataFrame(rows, columns=["question", "expert", "other", "conflict"])

    def curves(self) -> pd.DataFrame:
        """Every step of each expert's and each rule's possibility distribution, with its density."""
        rows = []
        for question in self._questions:
            pooled = {rule: self._panel.pooled(question, rule) for rule in RULES}
            for kind, curves in (("expert", question.answers), ("rule", pooled)):
                for name, curve in curves.items():
                    edges, levels = aligned([curve, theory.to_density(curve) if curve.height else curve])
                    steps = zip(edges[:-1], edges[1:], *levels, strict=True)
                    rows += [(question.name, kind, name, *step) for step in steps]
        return pd.DataFrame(
            rows, columns=["question", "kind", "name", "low", "high", "possibility", "density"]
        )

    def plot(self, questions: Sequence[str] | str | None = None) -> Figure:
        """Possibility and probability, for the named questions or the first eight that are not tests."""
        names = [questions] if isinstance(questions, str) else questions
        chosen = list(map(self._question, names)) if names else self._panel.asked[:_MOST_PLOTS]
        pooled = [(each, self._curve(each.name, None, None)) for each in chosen]
        return expert_plots.answers_and_pool(pooled, list(self._panel.ranking["expert"]), self.rule)

    def to_dict(self) -> dict[str, Any]:
        """The object that `elicit --json` prints."""
        tables = {"rules": self.rules(), "scores": self.scores(), "conflicts": self.conflicts()}

        def described(question: Question, row: dict[Any, Any]) -> dict[str, Any]:
            curve = self._curve(name := row.pop("question"), None, None)
            return {
                "name": name,
                **row,
                "domain": list(question.domain),
                "possibility": {"edges": curve.edges.tolist(), "levels": curve.levels.tolist()},
                "distribution": as_entry(histogram_of(curve)),
            } | {
                key: table[table["question"] == name].drop(columns="question").to_dict("records")
                for key, table in tables.items()
            }

        ranking = self.ranking().rename(columns={"expert": "name"})
        return {
            "rule": self.rule,
            "interval": INTERVAL,
            "experts": ranking.to_dict("records"),
            "reliable_experts": float(ranking["quality"].sum(min_count=1)),
            "questions": list(map(described, self._questions, self.summary().to_dict("records"))),
            "columns": dict(self._panel.answers.columns),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def _writers(self) -> dict[str, Writer]:
        text = pooled_text({each.name: self.distribution(each.name) for each in self._questions}, self.rule)
        writers = {f"{name}.csv": csv_writer(getattr(self, name)()) for name in _TABLES}
        writers["pooled.yaml"] = lambda path: path.write_text(text, encoding="utf-8")
        return writers | {"experts.png": png_writer(self.plot())}


def _named(name: str, names: Collection[str], missing: str) -> str:
    if (found := name if name in names else find_header(name, list(names))) is None:
        raise InputError(f"{missing} {choices(str(name), names)}")
    return found


def _interval(low: float, high: float) -> tuple[float, float]:
    if not (isinstance(low, Real) and isinstance(high, Real) and low <= high):
        raise InputError(f"An interval is two numbers, the lower first, not {low!r} and {high!r}.")
    return low, high


def _estimate(curve: Steps) -> dict[str, float]:
    if not curve.height:
        return dict.fromkeys(_ESTIMATE, math.nan)
    histogram = histogram_of(curve)
    levels = torch.tensor([0.5, (1 - INTERVAL) / 2, (1 + INTERVAL) / 2], dtype=torch.float64)
    median, low, high = histogram.icdf(levels).tolist()
    return dict(zip(_ESTIMATE, (median, float(histogram.mean), low, high), strict=True))
