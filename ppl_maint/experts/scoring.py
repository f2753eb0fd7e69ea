"""How well each expert did on the test questions."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ppl_maint.experts.possibility import possibility
from ppl_maint.experts.questions import Answers, Vague
from ppl_maint.experts.steps import Steps, aligned


class Score(NamedTuple):
    """An answer's scores, each from 0 to 1.

    Quality is accuracy times specificity, so a good answer must be both right and narrow.
    """

    accuracy: float
    specificity: float
    quality: float


def score(answer: Steps, truth: float | Vague) -> Score:
    """Return the scores of one answer against the truth."""
    vagueness = answer.areas.sum()
    if isinstance(truth, Vague):
        edges, (said, true) = aligned([answer, truth.curve])
        if truth.histogram:
            accuracy = float(said * true @ np.diff(edges))
        else:  # an answer as wide as the truth itself loses nothing
            accuracy, vagueness = float(np.minimum(said, true).max()), np.abs(said - true) @ np.diff(edges)
    else:
        accuracy = possibility(answer, truth, truth)
    specificity = max(1 - float(vagueness / answer.widths.sum()), 0.0)
    return Score(accuracy, specificity, accuracy * specificity)


def score_all(answers: Answers) -> pd.DataFrame:
    """Return a row of scores for each answer to a test question."""
    rows = [
        (expert, name, *score(answer, question.truth))
        for name, question in answers.questions.items()
        if question.truth is not None
        for expert, answer in question.answers.items()
    ]
    table = pd.DataFrame(rows, columns=["expert", "question", *Score._fields])
    return table.astype(dict.fromkeys(Score._fields, float))


def rank(scores: pd.DataFrame, experts: tuple[str, ...]) -> pd.DataFrame:
    """Return a row for each expert, the best first.

    Equal experts share a rank, and untested experts follow in the order given. `p_next` is the p-value of a
    paired t test against the next expert, on the questions that both answered.
    """
    by_expert = scores.groupby("expert")[list(Score._fields)]
    table = pd.concat([by_expert.mean(), by_expert.std(ddof=0).add_suffix("_sd")], axis=1)
    table = table.reindex(pd.Index(experts, name="expert"))
    table.insert(0, "tests", by_expert.size().reindex(table.index, fill_value=0))
    ranks = table["quality"].round(9).rank(method="min", ascending=False)
    untested = ranks.count() + ranks.isna().cumsum()
    table.insert(0, "rank", ranks.fillna(untested).astype(int))
    table = table.sort_values("rank", kind="stable")
    quality = scores.pivot(index="question", columns="expert", values="quality").reindex(columns=table.index)
    table["p_next"] = [_p_of_no_gap(gaps.dropna()) for _, gaps in quality.diff(-1, axis=1).items()]
    return table.reset_index()


def _p_of_no_gap(gaps: pd.Series) -> float:
    if len(gaps) < 2:
        return np.nan
    error = max(gaps.sem(), 1e-12)
    return float(2 * stats.t.sf(abs(round(gaps.mean(), 12)) / error, len(gaps) - 1))
