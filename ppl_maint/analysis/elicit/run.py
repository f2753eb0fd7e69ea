"""From experts' answers to a ranking of the experts and a distribution for each question."""

from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np

from ppl_maint.analysis.elicit.options import ElicitOptions
from ppl_maint.analysis.elicit.result import ELICITATION_FILES, Elicitation
from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.core.limits import check_choice
from ppl_maint.core.words import counted, quoted
from ppl_maint.experts.panel import Panel
from ppl_maint.experts.pooling import RULES, conflict
from ppl_maint.experts.possibility import to_density
from ppl_maint.experts.questions import Question
from ppl_maint.experts.reading import read_answers
from ppl_maint.experts.steps import Steps
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.records.tables.sources import Source
from ppl_maint.report.numbers import amount, figure, percent

#: At this conflict or more, every value has a possibility of at most a half for some expert.
_STRONG_CONFLICT = 0.5 - 1e-9
#: Two experts are told apart if the gap in their quality has a p-value below this.
_BY_CHANCE = 0.1
#: An expert misses a true value by giving it at most this possibility. About one miss in ten is fair.
_MISSED = 0.1 + 1e-9
#: A pool has a spike if _SPIKE_SHARE of its probability is over _SPIKE times as dense as any expert's peak.
_SPIKE_SHARE, _SPIKE = 0.15, 3
#: If a pool's possibility is at least this everywhere, this share of its probability is spread evenly.
_FLAT = 0.5 - 1e-9
#: The domain is said to set the mean if the tails beyond all the answers move the mean by over this share.
_FROM_TAILS = 0.2


@command(ELICITATION_FILES, ElicitOptions)
def elicit(
    source: Source,
    *,
    rule: str = "average",
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Elicitation:
    """Score experts, and pool their answers into priors, lives and repair times.

    Returns:
        An Elicitation. `ranking()` scores the experts, and `summary()` has the pooled answer to each
        question. The pooled.yaml that it saves can give a fit its priors.

    Example:
        >>> ppl_maint.elicit("experts").ranking()["expert"].tolist()
        ['Fitter', 'Planner', 'Vendor']
    """
    check_choice("--rule", rule, RULES, required=True)
    answers = read_answers(source, given(ReadOptions))
    check_out()
    panel = Panel(answers)
    pooled = {name: panel.possibility(question, rule) for name, question in answers.questions.items()}
    warnings = [*answers.warnings, *_ranking_warnings(panel, rule), *_conflict_warnings(panel, rule, pooled)]
    for check in (_spike_warning, _tail_warning):
        warnings += filter(None, (check(each, pooled[each.name]) for each in panel.asked))
    return Elicitation(rule, (*answers.notes, *_notes(panel, rule)), tuple(warnings), panel)


def _notes(panel: Panel, rule: str) -> list[str]:
    if len(panel.answers.experts) == 1:
        return []
    if panel.scores.empty:
        return ["No question has a truth, so nobody was scored, and priority follows the order of the rows."]
    if rule != "priority":
        return [f"The {rule} rule counts every expert alike. --rule priority uses the ranking."]
    return []


def _ranking_warnings(panel: Panel, rule: str) -> list[str]:
    ranking, scores = panel.ranking, panel.scores
    if scores.empty:
        return []
    found, tested = [], ranking[ranking["tests"] > 0]
    if untested := list(ranking["expert"][ranking["tests"] == 0]):
        found.append(f"{quoted(untested)} answered no test question, and came last for that alone.")
    if (tested["tests"] < (tests := scores["question"].nunique())).any():
        found.append(
            "The experts did not all answer the same test questions, so their scores compare poorly."
        )
    pairs = zip(tested.itertuples(), tested.iloc[1:].itertuples(), strict=False)
    if close := [
        f"{quoted([one.expert])} above {quoted([other.expert])}"
        for one, other in pairs
        if one.rank < other.rank and not one.p_next < _BY_CHANCE
    ]:
        more = f", and so on for {len(close) - 3} more" if len(close) > 3 else ""
        found.append(
            f"On {counted(tests, 'test question')}, luck could have put {', and '.join(close[:3])}{more}."
            + " The priority rule rests on that order." * (rule == "priority")
        )
    misses = (scores["accuracy"] <= _MISSED).groupby(scores["expert"], sort=False).agg(["sum", "mean"])
    if bold := list(misses.index[(misses["sum"] >= 2) & (misses["mean"] > 1 / 3)]):
        found.append(
            f"{quoted(bold)} all but ruled out the truth in over a third of the test questions. Their other "
            "answers may be too narrow as well."
        )
    return found


def _conflict_warnings(panel: Panel, rule: str, pooled: Mapping[str, Steps]) -> list[str]:
    split = [each.name for each in panel.asked if conflict(list(each.answers.values())) >= _STRONG_CONFLICT]
    flat = [name for name in split if rule == "conjunctive" and pooled[name].levels.min() >= _FLAT]
    effect = {
        "conjunctive": "keeps only the little that they share, as if it were sure",
        "priority": "sides with the better ranked",
    }.get(rule, "keeps all their views")
    groups = {
        effect: [name for name in split if name not in flat],
        "keeps only their tails, so the pool reflects the domain and none of the experts": flat,
    }
    return [
        f"The experts conflict on {quoted(names, 4)}, and the {rule} rule {outcome}. Check that they "
        "understood the same question, in the same unit."
        for outcome, names in groups.items()
        if names
    ]


def _tail_warning(question: Question, pooled: Steps) -> str | None:
    """Return a warning if the tails beyond the experts' answers set much of the pooled mean.

    The probability that the experts leave over is spread to the ends of the domain, however far those are.
    """
    if question.truth is not None:
        return None
    answers = question.answers.values()
    low = min(each.edges[1 if each.levels[0] < each.height else 0] for each in answers)
    high = max(each.edges[-2 if each.levels[-1] < each.height else -1] for each in answers)
    density = to_density(pooled)
    edges = np.union1d(density.edges, [low, high])
    shares, middles = density.on(edges) * np.diff(edges), (edges[:-1] + edges[1:]) / 2
    mean, within = shares @ middles, shares @ middles.clip(low, high)
    if abs(mean - within) <= _FROM_TAILS * (shares @ np.abs(middles)):
        return None
    return (
        f"On {quoted([question.name])}, the domain sets much of the mean: it is {figure(mean)}, but "
        f"{figure(within)} with the tails held to the answers' range of {amount(low)} to {amount(high)}. For "
        "a life or a repair time, give a 'minimum' and a 'maximum' that could really occur. A wide domain is "
        "for priors only."
    )


def _spike_warning(question: Question, pooled: Steps) -> str | None:
    """Return a warning if the pooled density has a spike that no expert's answer has.

    Where answers barely overlap, the transform from possibility to probability heaps probability on the
    overlap.
    """
    density = to_density(pooled)
    spike = density.levels > _SPIKE * max(to_density(answer).height for answer in question.answers.values())
    if (share := density.areas[spike].sum()) < _SPIKE_SHARE:
        return None
    low, high = density.edges[:-1][spike][0], density.edges[1:][spike][-1]
    return (
        f"On {quoted([question.name])}, the pool puts {percent(share)} of the probability from {amount(low)} "
        f"to {amount(high)}, where the answers happen to overlap. No expert is nearly so sure. Compare "
        "--rule disjunctive."
    )
