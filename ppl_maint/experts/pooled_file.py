"""pooled.yaml: each question's pooled distribution, to name in a plant or in --prior."""

from collections.abc import Mapping
from typing import Any

from ppl_maint.core.errors import InputError
from ppl_maint.core.units import has_unit, hours_in, parse_time
from ppl_maint.plant.answers import REFERENCE, read_answer
from ppl_maint.plant.file import FORMAT
from ppl_maint.plant.problems import Problem
from ppl_maint.plant.yaml_text import write_yaml
from ppl_maint.programs.lifetime.priors import REPAIR_TIME, TIMES, GivenPrior, PriorChoice
from ppl_maint.programs.lives.histogram import Histogram

_USES = """\
# Experts' answers, pooled by the {rule} rule. Name one in a plant, as in
#   life: pooled.yaml:QUESTION      scale: {{prior: "pooled.yaml:QUESTION"}}
# or give it to fit, study or learn, as in --prior "scale=pooled.yaml:QUESTION".
"""


def as_entry(histogram: Histogram) -> dict[str, Any]:
    """Return a histogram as an entry of a plant file."""
    return {
        "distribution": "histogram",
        "edges": histogram.edges.tolist(),
        "shares": histogram.shares.tolist(),
    }


def pooled_text(histograms: Mapping[str, Histogram], rule: str, units: Mapping[str, str]) -> str:
    """Return the text of pooled.yaml for these questions. A question's unit may be blank."""

    def brief(histogram: Histogram) -> dict[str, Any]:
        entry = as_entry(histogram)
        return entry | {
            "edges": [int(edge) if edge.is_integer() else edge for edge in entry["edges"]],
            "shares": [float(f"{share:.6g}") for share in entry["shares"]],
        }

    questions = {name: brief(histogram) for name, histogram in histograms.items()}
    stated = {name: unit for name, unit in units.items() if unit}
    data = {"format": FORMAT, "questions": questions} | ({"units": stated} if stated else {})
    return _USES.format(rule=rule) + write_yaml(data)


def checked_priors(choices: Mapping[str, PriorChoice] | None) -> Mapping[str, PriorChoice]:
    """Return a user's priors as they are, or raise an InputError if any text names no pooled answer."""
    if not isinstance(choices, Mapping | None):
        raise InputError(f"prior must be a dict from parameters to their priors, not {choices!r}.")
    for choice in (choices or {}).values():
        if isinstance(choice, str) and not REFERENCE.fullmatch(choice.strip()):
            raise InputError(
                f"--prior: {choice!r} is neither a range, such as 1.5..4, nor the experts' answer to a "
                "question, such as pooled.yaml:QUESTION."
            )
    return choices or {}


def read_priors(
    choices: Mapping[str, PriorChoice] | None, unit: str | None = None, own_model: bool = False
) -> dict[str, GivenPrior]:
    """Return a fit's priors, with each pooled answer as a histogram and each time in the records' `unit`.

    A parameter of a user's `own_model` is taken to be a time if its prior has a unit of time.
    """

    def read(name: str, choice: Any) -> GivenPrior:
        is_time = name.removeprefix(REPAIR_TIME) in TIMES
        if isinstance(choice, str):
            answer = read_answer(choice)
            convert = answer.as_time if is_time or (own_model and hours_in(answer.unit)) else answer.as_number
            bins = convert(unit, "the records")
            return Histogram(bins.edges, bins.shares)
        if not (isinstance(choice, tuple | list) and len(choice) == 2 and any(map(has_unit, choice))):
            return choice
        if not (is_time or own_model):
            raise Problem(f"{name} is not a time. Give a range of bare numbers.")
        low, high = (parse_time(end, unit, f"--prior {name}") for end in choice)
        return low, high

    try:
        return {name: read(str(name), each) for name, each in checked_priors(choices).items()}
    except Problem as problem:
        raise InputError(problem.describe("--prior")) from None
