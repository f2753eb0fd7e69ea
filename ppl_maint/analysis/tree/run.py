"""From a fault tree, a plant or an FMEA to the probability of the top event and its causes."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ppl_maint.analysis.shared.command import check_out, command, given
from ppl_maint.analysis.tree.options import TreeOptions
from ppl_maint.analysis.tree.result import TREE_FILES, FaultTree
from ppl_maint.analysis.tree.sources import Request, TreeSource, read_model
from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.limits import check_count, check_number
from ppl_maint.core.units import split_time
from ppl_maint.core.words import counted, quoted
from ppl_maint.records.tables.options import ReadOptions
from ppl_maint.risk.trees.solution import Solution

if TYPE_CHECKING:
    from ppl_maint.analysis.saved_lives.known_lives import PosteriorSource

_MOST_CUT_SETS = 100_000
#: The limit on events times draws. Several arrays of that size are in memory at once.
_MOST_NUMBERS = 20_000_000
_FEW_DRAWS, _CERTAIN = 100, 0.999
#: A Monte Carlo standard error above this share of the top event's probability gets a warning.
_NOISY = 0.1


@command(TREE_FILES, TreeOptions)
def tree(
    source: TreeSource,
    *,
    top: str | None = None,
    mission_time: str | float | None = None,
    cut_sets: int = 10,
    posterior: "PosteriorSource | None" = None,
    draws: int = 1000,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    column: Mapping[str, str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> FaultTree:
    """Solve a fault tree exactly: its probability, cut sets, likeliest causes and importances.

    A tree that is too large to solve exactly is refused.

    Returns:
        A FaultTree, with the top's `probability` and its `cut_sets()`. `summary()` has the importances.

    Example:
        >>> ppl_maint.tree("feedwater", mission_time=720).cut_set_count
        6
    """
    _check_options(top, mission_time, cut_sets, draws, seed)
    reading = given(ReadOptions)
    lives = None
    if posterior is not None:
        from ppl_maint.analysis.saved_lives.known_lives import read_posterior

        lives = read_posterior(posterior, seed)
    time = mission_time if isinstance(mission_time, str | None) else float(mission_time)
    model = read_model(source, Request(top, time, lives, draws, seed, reading))
    count = max(map(len, model.probabilities.values()), default=1)
    if count * (events := len(model.tree.events)) > _MOST_NUMBERS:
        raise InputError(f"With {events:,} events, --draws must be at most {_MOST_NUMBERS // events:,}.")
    check_out()
    solution = Solution(model.tree, model.probabilities, model.independent)
    probability, low, high = map(float, solution.probability)
    return FaultTree(
        top=model.tree.top,
        probability=probability,
        interval=(low, high) if count > 1 else None,
        cut_set_count=sum(solution.orders.values()),
        coherent=solution.coherent,
        mission_time=model.mission_time,
        notes=(*model.notes, *_notes(solution)),
        warnings=(*model.warnings, *_warnings(solution, draws, model.mission_time is not None)),
        _model=model,
        _solution=solution,
        _cut_sets=tuple(solution.most_probable(cut_sets)),
    )


def _check_options(
    top: str | None, mission_time: str | float | None, cut_sets: int, draws: int, seed: int
) -> None:
    if not isinstance(top, str | None):
        raise InputError(f"--top must be the name of a gate, not {top!r}.")
    if isinstance(mission_time, str):
        split_time(mission_time, "--mission-time", zero=True)
    elif mission_time is not None:
        check_number("--mission-time", mission_time, "a number of at least 0", lambda time: time >= 0)
    check_count("--seed", seed, 0)
    check_count("--cut-sets", cut_sets, 0, _MOST_CUT_SETS)
    check_count("--draws", draws, 2, limits.DRAWS)


def _notes(solution: Solution) -> list[str]:
    notes, events = [], np.array(solution.events, object)
    if not solution.coherent:
        notes.append(
            "The tree is not coherent: an event can also prevent the top. Negated events are dropped from "
            "the cut sets; the probabilities and importances take full account of them."
        )
    if not solution.relevant.all():
        notes.append(f"The top does not depend on {quoted(events[~solution.relevant], 4)}, given its logic.")
    if len(solution.top) > 1:
        notes.append(f"Figures are means over {counted(len(solution.top), 'draw')}, or ratios of such means.")
    return notes


def _warnings(solution: Solution, draws: int, timed: bool) -> list[str]:
    undefined = "so it has no causes, and ratios to its probability are not defined"
    error, count = solution.relative_error(), len(solution.top)
    more, few = count == draws, 1 < count < _FEW_DRAWS
    remedy = (
        "Raise --draws: a hundred times as many give a tenth of the error."
        if more
        else "There are no more draws to use, so go by the interval."
    )
    found = {
        f"The top's probability is rough: its Monte Carlo standard error is about "
        f"{error * solution.probability.value:.2g}, or {error:.0%} of it, or more if rare draws were missed. "
        f"{remedy}": error > _NOISY and count >= _FEW_DRAWS,
        f"The logic rules the top event out, {undefined}.": not solution.orders,
        f"The top event's probability is 0, or is below 1e-308, {undefined}. Check the events' "
        "probabilities and the mission time.": solution.orders and not solution.top.any(),
        "The top event is all but certain, so it says little about its causes. Try a shorter "
        "--mission-time.": timed and solution.top.mean() > _CERTAIN,
        "The top event happens when no event does, so its only minimal cut set is empty. Check that the "
        "gates describe a failure, and not a success.": 0 in solution.orders,
        f"The Birnbaum and Fussell-Vesely importances of {quoted(solution.blurred, 4)} are tiny, and good "
        "only to about 1e-15 of the top's probability given the event.": solution.blurred,
        f"With {counted(count, 'draw')}, the intervals are rough." + " Raise --draws." * more: few,
    }
    return [text for text in found if found[text]]
