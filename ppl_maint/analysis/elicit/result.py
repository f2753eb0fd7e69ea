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
    """The experts' scores on the test questions, and their pooled answer to each question.

    An answer is held as a possibility distribution, which rates each value from 0 (ruled out) to 1 (fully
    possible). A test question is one whose true value is known.

    Attributes:
        rule: The rule by which the answers were pooled, such as "average".
        notes: What was assumed, in sentences.
        warnings: What weakens the result, in sentences. Read these before relying on it.
    """

    rule: str
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _panel: Panel = field(repr=False)

    @property
    def _questions(self) -> list[Question]:
        return list(self._panel.answers.questions.values())

    def distribution(self, question: str, *, rule: str | None = None, expert: str | None = None) -> Histogram:
        """Return the pooled answer to a question as a Pyro distribution.

        It can be a prior in `fit` or `learn`, or a life or a repair time in a `Plant`.

        Args:
            question: The name of the question.
            rule: The pooling rule to use. By default it is the result's own `rule`.
            expert: The name of an expert, to use that expert's answer in place of the pool. It cannot be
                given with `rule`.
        """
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
        """Return the possibility that the value lies in a range, which is an upper bound on its probability.

        Args:
            question: The name of the question.
            low: The lower end of the range. By default there is none.
            high: The upper end of the range. By default there is none.
            rule: The pooling rule to use. By default it is the result's own `rule`.
            expert: The name of an expert, to use that expert's answer in place of the pool. It cannot be
                given with `rule`.
        """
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
        """Return the necessity that the value lies in a range, which is a lower bound on its probability.

        Args:
            question: The name of the question.
            low: The lower end of the range. By default there is none.
            high: The upper end of the range. By default there is none.
            rule: The pooling rule to use. By default it is the result's own `rule`.
            expert: The name of an expert, to use that expert's answer in place of the pool. It cannot be
                given with `rule`.
        """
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
        """Return a table of the pooled answer to each question.

        Columns:
            question, unit: The question, and the unit of its answers.
            test: Whether it is a test question.
            experts: The number of experts who answered it.
            conflict: How far they disagree, from 0 (some value is fully possible for all of them) to 1 (no
                value is possible for all of them).
            median, mean: The median and the mean of the pooled distribution.
            low, high: The central 90% of the pooled distribution.
        """
        rows = [
            {"question": each.name, "unit": each.unit, "test": each.truth is not None}
            | {"experts": len(each.answers), "conflict": conflict(list(each.answers.values()))}
            | _estimate(self._panel.pooled(each, self.rule))
            for each in self._questions
        ]
        return pd.DataFrame(rows)

    def rules(self) -> pd.DataFrame:
        """Return a table of the pooled answer to each `question` under each of the five rules.

        Columns:
            question, rule: The question and the pooling rule.
            median, mean, low, high: The pooled distribution's median, mean and central 90%. They are NaN if
                the rule leaves no value possible.
            height: The highest possibility of the pooled curve before it is scaled up to 1. It is below 1
                where the experts conflict.
        """
        rows = [
            {"question": each.name, "rule": rule, **_estimate(curve), "height": curve.height}
            for each in self._questions
            for rule in RULES
            for curve in [self._panel.pooled(each, rule)]
        ]
        return pd.DataFrame(rows)

    def ranking(self) -> pd.DataFrame:
        """Return a table of the experts, with the best first.

        Columns:
            expert, rank: The expert, and the expert's place by mean quality. Equals share a rank.
            tests: The number of test questions that the expert answered.
            accuracy, specificity, quality: The means of the expert's `scores()`.
            accuracy_sd, specificity_sd, quality_sd: The standard deviations of those scores.
            p_next: The p-value of a paired t test of the gap in quality to the next expert.
        """
        return self._panel.ranking.copy()

    def scores(self) -> pd.DataFrame:
        """Return a table that scores each expert's answer to each test question, from 0 to 1.

        Columns:
            expert, question: Who answered, and which question.
            accuracy: How possible the answer made the true value.
            specificity: How narrow the answer was, compared with the question's whole domain.
            quality: Accuracy times specificity.
        """
        return self._panel.scores.copy()

    def conflicts(self) -> pd.DataFrame:
        """Return a table of the `conflict` between each `expert` and each `other` on each `question`.

        Conflict runs from 0, if some value is fully possible for both experts, to 1, if no value is possible
        for both.
        """
        rows = [
            (each.name, one, other, conflict([each.answers[one], each.answers[other]]))
            for each in self._questions
            for one, other in combinations(each.answers, 2)
        ]
        return pd.DataFrame(rows, columns=["question", "expert", "other", "conflict"])

    def curves(self) -> pd.DataFrame:
        """Return a table of every expert's and every rule's curve, with a row for each step of the curve.

        Columns:
            question: The question.
            kind, name: "expert" and the expert's name, or "rule" and the rule's name.
            low, high: The range of values that the step covers.
            possibility, density: The possibility and the probability density in that range.
        """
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
        """Return a figure of the answers and their pool, as possibility and as probability density.

        Args:
            questions: The name of a question, or a list of names. By default the first eight questions that
                are not tests are drawn.
        """
        names = [questions] if isinstance(questions, str) else questions
        chosen = list(map(self._question, names)) if names else self._panel.asked[:_MOST_PLOTS]
        pooled = [(each, self._curve(each.name, None, None)) for each in chosen]
        return expert_plots.answers_and_pool(pooled, list(self._panel.ranking["expert"]), self.rule)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `elicit --json` prints."""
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
        text = pooled_text(
            {each.name: self.distribution(each.name) for each in self._questions},
            self.rule,
            {each.name: each.unit for each in self._questions},
        )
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
