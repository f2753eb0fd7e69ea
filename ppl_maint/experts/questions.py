"""What was asked and answered."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ppl_maint.experts.steps import Steps


class Vague(NamedTuple):
    """A true value that is known only as a curve: a density if `histogram`, and otherwise a possibility."""

    curve: Steps
    histogram: bool


@dataclass(frozen=True, eq=False)
class Question:
    """One quantity that the experts were asked about. With a `truth` it is a test question.

    Attributes:
        domain: The least and the greatest value that the quantity could have.
        answers: Each expert's possibility distribution over the domain.
    """

    name: str
    unit: str
    domain: tuple[float, float]
    answers: Mapping[str, Steps]
    truth: float | Vague | None


@dataclass(frozen=True, eq=False)
class Answers:
    """A table of answers, with experts and questions in the order of their first rows."""

    source: str
    experts: tuple[str, ...]
    questions: Mapping[str, Question]
    columns: Mapping[str, str]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
