"""Which failure modes of an FMEA each fitted life stands for, in `rank` and in `tree` alike."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ppl_maint.core.errors import InputError
from ppl_maint.core.words import loosely, quoted
from ppl_maint.risk.fmea.matching import Matches, match_names
from ppl_maint.risk.fmea.sheet import Fmea

if TYPE_CHECKING:
    from ppl_maint.analysis.saved_lives.known_lives import KnownLives


def match_lives(fmea: Fmea, lives: "KnownLives") -> Matches:
    """Return the failure modes that each fitted life stands for.

    A group is matched by its name. If the name finds no item, the group's label is tried, unless another
    group has that name or label.
    """
    names = [group.name for group in lives.groups]
    if any(group.label for group in lives.groups):
        found = {claim.name for claim in match_names(fmea.modes, names, lives.source, lives.units).claims}
        uses = Counter(key for each in lives.groups for key in {loosely(each.name), loosely(each.label)})
        for index, group in enumerate(lives.groups):
            if index not in found and group.label and uses[loosely(group.label)] == 1:
                names[index] = group.label
    return match_groups(fmea, names, lives.source, lives.units)


def match_groups(fmea: Fmea, names: Sequence[str], source: str, units: Sequence[str]) -> Matches:
    """Return the FMEA's items that these names match, and refuse the names if none matches."""
    matches = match_names(fmea.modes, names, source, units)
    if not matches.claims:
        raise InputError(
            f"{source}: none of its groups ({quoted(names, 5)}) is one item of {fmea.source}. Use the same "
            "names or tags in both, or add a Record column to the FMEA with each part's name in the records."
        )
    return matches
