"""Experts who have been scored and ranked, and what they say together."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ppl_maint.core.errors import InputError
from ppl_maint.experts.pooling import pool
from ppl_maint.experts.possibility import to_density
from ppl_maint.experts.questions import Answers, Question
from ppl_maint.experts.scoring import rank, score_all
from ppl_maint.experts.steps import Steps
from ppl_maint.programs.lives.histogram import Histogram


@dataclass(frozen=True, eq=False)
class Panel:
    answers: Answers

    @cached_property
    def scores(self) -> pd.DataFrame:
        return score_all(self.answers)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return rank(self.scores, self.answers.experts)

    @cached_property
    def _classes(self) -> list[list[str]]:
        return [list(equals) for _, equals in self.ranking.groupby("rank")["expert"]]

    @property
    def asked(self) -> list[Question]:
        """The questions with no known answer or, if every question is a test, all the questions."""
        every = list(self.answers.questions.values())
        return [question for question in every if question.truth is None] or every

    def pooled(self, question: Question, rule: str) -> Steps:
        """Return the pooled curve of the experts who answered a question, not yet scaled up to 1."""
        classes = (
            [question.answers[expert] for expert in equals if expert in question.answers]
            for equals in self._classes
        )
        return pool(rule, list(filter(None, classes)))

    def possibility(self, question: Question, rule: str) -> Steps:
        """Return the pooled curve, scaled so that some value is fully possible."""
        if not (curve := self.pooled(question, rule)).height:
            raise InputError(
                f"{self.answers.source}: on {question.name!r}, each value is ruled out by some expert, so "
                f"the {rule} rule leaves nothing. Use --rule disjunctive, or a confidence below 100%."
            )
        return Steps(curve.edges, curve.levels / curve.height)


def histogram_of(curve: Steps) -> Histogram:
    """Return the probability distribution that corresponds to a possibility distribution."""
    density = to_density(curve)
    return Histogram(density.edges, density.areas)
