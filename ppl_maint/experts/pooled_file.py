"""pooled.yaml: each question's pooled distribution, to paste in a plant or to name in --prior."""

import re
from collections.abc import Mapping
from typing import Any

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import Expected, is_missing, read_text_input, user_path
from ppl_maint.core.messages import listed
from ppl_maint.plant import values
from ppl_maint.plant.bins import Bins
from ppl_maint.plant.file import FORMAT, check_format
from ppl_maint.plant.problems import Problem, require_known
from ppl_maint.plant.yaml_text import read_yaml, write_yaml
from ppl_maint.programs.lifetime.priors import GivenPrior, PriorChoice
from ppl_maint.programs.lives.histogram import Histogram
from ppl_maint.records.tables.headers import find_header

_REFERENCE = re.compile(r"(.+?\.ya?ml)(?::(.*))?", re.IGNORECASE | re.DOTALL)
_ORIGIN = "Name the pooled.yaml that `elicit --out` wrote."
_POOLED = Expected("a file of pooled answers", limits.DOCUMENT_BYTES, _ORIGIN, _ORIGIN)
_USES = """\
# Experts' answers, pooled by the {rule} rule. Paste what is in braces into a plant, as in
#   life: HISTOGRAM      repair: {{time: HISTOGRAM}}      scale: {{prior: HISTOGRAM}}
# or give it to fit, study or learn, as in --prior "scale=pooled.yaml:QUESTION".
"""


def as_entry(histogram: Histogram) -> dict[str, Any]:
    """Return a histogram as an entry of a plant file."""
    return {
        "distribution": "histogram",
        "edges": histogram.edges.tolist(),
        "shares": histogram.shares.tolist(),
    }


def pooled_text(histograms: Mapping[str, Histogram], rule: str) -> str:
    """Return the text of pooled.yaml for these questions."""

    def brief(histogram: Histogram) -> dict[str, Any]:
        entry = as_entry(histogram)
        return entry | {
            "edges": [int(edge) if edge.is_integer() else edge for edge in entry["edges"]],
            "shares": [float(f"{share:.6g}") for share in entry["shares"]],
        }

    questions = {name: brief(histogram) for name, histogram in histograms.items()}
    return _USES.format(rule=rule) + write_yaml({"format": FORMAT, "questions": questions})


def read_priors(choices: Mapping[str, PriorChoice] | None) -> dict[str, GivenPrior]:
    """Return the priors, with each reference to a pooled file replaced by the histogram that it names."""
    if not isinstance(choices, Mapping | None):
        raise InputError(f"prior must be a dict from parameters to their priors, not {choices!r}.")
    return {name: _read(each) if isinstance(each, str) else each for name, each in (choices or {}).items()}


def _read(reference: str) -> Histogram:
    """Return the histogram that "FILE.yaml:QUESTION" names. A file with one question needs no QUESTION."""
    if not (match := _REFERENCE.fullmatch(reference)):
        raise InputError(
            f"--prior: {reference!r} is neither a range, such as 1.5..4, nor the experts' answer to a "
            "question, such as pooled.yaml:QUESTION."
        )
    path, wanted = user_path(match[1]), match[2]
    if is_missing(path):
        raise InputError(f"--prior: cannot read {path}, as there is no such file. `elicit --out` writes it.")
    document = read_yaml(read_text_input(path, _POOLED).data, path.name)
    try:
        bins = _chosen(document.data, wanted)
    except Problem as problem:
        raise InputError(problem.describe(path.name, document.line(problem.place))) from None
    return Histogram(bins.edges, bins.shares)


def _chosen(data: Any, wanted: str | None) -> Bins:
    if isinstance(data, dict):
        check_format(data)
    if not isinstance(data, dict) or not data.get("questions"):
        raise Problem(f"there are no 'questions' here. {_ORIGIN}")
    questions = values.at("questions", values.table_of(values.bins, "names to histograms"), data["questions"])
    if not wanted and len(questions) > 1:
        raise Problem(f"add a colon and a question to the file's name: one of {listed(questions)}.")
    name = (find_header(wanted, list(questions)) or wanted) if wanted else next(iter(questions))
    require_known(name, questions, "one of its questions")
    return questions[name]
