"""Experts' pooled answers that a plant or a prior names, as in pooled.yaml:Mill life."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError, warn
from ppl_maint.core.inputs import Expected, is_missing, read_text_input, user_path
from ppl_maint.core.messages import listed
from ppl_maint.core.units import hours_in, suffix_of, typed_unit
from ppl_maint.plant import values
from ppl_maint.plant.bins import Bins
from ppl_maint.plant.file import check_format
from ppl_maint.plant.problems import Problem, require_known
from ppl_maint.plant.times import INNER_TIMES, TIMES, changed, unit_of
from ppl_maint.plant.yaml_text import read_yaml
from ppl_maint.records.tables.headers import find_header

REFERENCE = re.compile(r"(.+?\.ya?ml)(?::(.*))?", re.IGNORECASE | re.DOTALL)
_ORIGIN = "Name the pooled.yaml that `elicit --out` wrote."
_POOLED = Expected("a file of pooled answers", limits.DOCUMENT_BYTES, _ORIGIN, _ORIGIN)


class Answer(NamedTuple):
    """The pooled answer to a question, and the unit in which the experts gave it, which may be blank."""

    question: str
    bins: Bins
    unit: str

    def as_time(self, unit: str | None, owner: str) -> Bins:
        """Return the answer in a unit of time. `owner` says whose unit that is, for messages."""
        return self._scaled(self._ratio(self.unit, unit, owner))

    def as_number(self, unit: str | None, owner: str) -> Bins:
        """Return an answer that is not a time. A rate such as "trips per year" is converted to `unit`."""
        per = re.search(r"(?:\bper\s|/)\s*(\w+)$", self.unit, re.IGNORECASE)
        if per and hours_in(typed_unit(per[1])):
            return self._scaled(1 / self._ratio(per[1], unit, owner))
        if hours_in(self.unit):
            warn(f"{self.question!r} was answered in {self.unit}, but is used for a number that is no time.")
        return self.bins

    def _ratio(self, theirs: str, ours: str | None, owner: str) -> float:
        """Return how many of our units are in one of the experts'."""
        given, wanted = typed_unit(theirs).casefold(), typed_unit(ours).casefold()
        if given == wanted:
            return 1.0
        if (size := hours_in(given)) and (own := hours_in(wanted)):
            return size / own
        units = f"The unit of {self.question!r} is {given or 'not stated'}, and that of {owner} is"
        if suffix_of(given) and suffix_of(wanted):
            raise Problem(f"{units} {wanted}. Ask the experts in {wanted}.")
        warn(f"{units} {wanted or 'not stated'}, so the experts' numbers were not converted.")
        return 1.0

    def _scaled(self, factor: float) -> Bins:
        return Bins(tuple(edge * factor for edge in self.bins.edges), self.bins.shares)


def read_answer(reference: str, folder: Path = Path()) -> Answer:
    """Return the answer that "FILE.yaml:QUESTION" names. A file with one question needs no QUESTION."""
    match = REFERENCE.fullmatch(reference.strip())
    assert match is not None
    path = folder / user_path(match[1])
    if is_missing(path):
        raise Problem(f"cannot read {path}, as there is no such file. `elicit --out` writes it.")
    document = read_yaml(read_text_input(path, _POOLED).data, path.name)
    try:
        return _chosen(document.data, match[2])
    except Problem as problem:
        raise Problem(problem.describe(path.name, document.line(problem.place))) from None


def _chosen(data: Any, wanted: str | None) -> Answer:
    if isinstance(data, dict):
        check_format(data)
    if not isinstance(data, dict) or not data.get("questions"):
        raise Problem(f"there are no 'questions' here. {_ORIGIN}")
    questions = values.at("questions", values.table_of(values.bins, "names to histograms"), data["questions"])
    units = values.at("units", values.table_of(values.unit, "questions to units"), data.get("units") or {})
    if not wanted and len(questions) > 1:
        raise Problem(f"add a colon and a question to the file's name: one of {listed(questions)}.")
    name = (find_header(wanted, list(questions)) or wanted) if wanted else next(iter(questions))
    require_known(name, questions, "one of its questions")
    return Answer(name, questions[name], units.get(name, ""))


def _is_reference(value: Any) -> bool:
    return isinstance(value, str) and bool(REFERENCE.fullmatch(value.strip()))


def with_answers(data: dict[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """Put a histogram in place of each answer that a plant's plain data names, in the plant's unit of time.

    The plant then holds the numbers themselves, so that a saved copy needs no other file.
    """
    unit = unit_of(data)

    def histogram(reference: str, is_time: bool) -> dict[str, Any]:
        try:
            answer = read_answer(reference, folder)
        except InputError as error:
            raise Problem(str(error)) from None
        bins = (answer.as_time if is_time else answer.as_number)(unit, "the plant")
        return {"distribution": "histogram", "edges": list(bins.edges), "shares": list(bins.shares)}

    def time(value: Any) -> Any:
        if isinstance(value, dict):
            return value | {key: values.at(key, time, value[key]) for key in INNER_TIMES if key in value}
        return histogram(value, True) if _is_reference(value) else value

    def priors(value: Any) -> Any:
        if isinstance(value, list):
            return list(values.list_of(priors, "entries")(value))
        if isinstance(value, dict) and _is_reference(value.get("prior")):
            return value | {"prior": values.at("prior", lambda each: histogram(each, False), value["prior"])}
        return changed(value, ["*"], priors)

    for path in TIMES:
        changed(data, path.split("."), time)
    return changed(data, ["*"], priors)
