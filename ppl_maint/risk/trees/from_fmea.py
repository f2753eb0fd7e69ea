"""The functional tree of an FMEA as a fault tree. A part's failure affects all above it (Pariaman et al.)."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import shown
from ppl_maint.core.words import counted, quoted
from ppl_maint.risk.fmea.hierarchy import TreePath, short_names
from ppl_maint.risk.fmea.matching import Matches, shares_of
from ppl_maint.risk.fmea.sheet import Fmea
from ppl_maint.risk.trees import weibull
from ppl_maint.risk.trees.model import ANY_PART, Gates, Tree, TreeGate, TreeModel, choose_top


def fmea_model(
    fmea: Fmea, top: str | None, hours: float, matches: Matches, known: Mapping[int, NDArray], known_from: str
) -> TreeModel:
    """Return an FMEA's functional tree as a fault tree of OR gates, for a mission of `hours`.

    For each matched name, `known` has draws of the probability of a failure within the mission. `known_from`
    names the source of those draws.
    """
    modes = fmea.modes
    parts: dict[TreePath, str] = dict(zip(modes["path"], modes["part"], strict=True))
    gates, whole = _gates(parts)
    names = [*map(str, gates), *parts.values()]
    tree = Tree.under(choose_top(top, [whole], names, fmea.source), gates, fmea.source)
    shape, scale, rate = (modes[column].to_numpy(float) for column in ("shape", "scale", "rate"))
    stated = np.where(np.isnan(scale), hours * rate, weibull.cumulative_hazard(hours, shape, scale))
    hazards, fitted = list(stated[:, None]), np.zeros(len(modes), bool)
    for claim in matches.claims:  # modes recorded together share the hazard in the sheet's proportions
        hazard = -np.log1p(-known[claim.name].clip(max=np.nextafter(1, 0)))
        for mode, share in zip(claim.modes, shares_of(stated[claim.modes]), strict=True):
            hazards[mode], fitted[mode] = share * hazard, True
    totals = dict.fromkeys(tree.events, np.zeros(1))
    missing: dict[str, str] = {}
    for part, row, hazard in zip(modes["part"], modes["row"], hazards, strict=True):
        if part in totals:
            totals[part] = totals[part] + hazard
            if np.isnan(hazard).any():
                where = f"{fmea.source}, row {row}: a failure mode of {shown(part)}"
                missing.setdefault(part, f"{where} has no rate. Give its MTBF, life or occurrence")
    under = modes["part"].isin(totals).to_numpy()
    notes = ["Every level is an OR gate, and a part fails by any of its modes. None is repaired."]
    if (from_posterior := under & fitted).any():
        notes.append(
            f"{known_from} gives {from_posterior.sum():,} of {counted(under.sum(), 'failure mode')} their "
            f"probability, in {quoted(modes['part'][from_posterior].unique(), 4)}."
        )
    elif known:
        raise InputError(
            f"No part under {tree.top!r} goes by the name of a group in {known_from}. Choose another --top, "
            "or leave out --posterior."
        )
    scored = (under & ~fitted & (modes["rate_from"] == "occurrence")).sum()
    rough = (
        f"The rate of {counted(scored, 'failure mode')} comes from an occurrence score alone, and is rough."
    )
    return TreeModel(
        tree,
        {part: -np.expm1(-total) for part, total in totals.items() if part not in missing},
        hours,
        outcome="failing",
        missing=missing,
        notes=(*fmea.notes, *notes),
        warnings=(*fmea.warnings, *matches.warnings, *[rough] * bool(scored)),
    )


def _gates(parts: Mapping[TreePath, str]) -> tuple[Gates, str]:
    """Return a gate for each branch, and the top's name. A branch may have failure modes of its own."""
    branches = dict.fromkeys(path[:depth] for path in parts for depth in range(1, len(path)))
    short = short_names([*branches, *parts])
    taken, names = set(parts.values()), {}
    for path in (*branches, ()):
        name = short.get(path, ANY_PART)
        while name in taken:
            name += " (whole)"
        taken.add(name)
        names[path] = name
    inputs: dict[TreePath, list[str]] = {path: [] for path in names}
    for path in branches:
        inputs[path[:-1]].append(names[path])
    for path, part in parts.items():
        inputs[path if path in branches else path[:-1]].append(part)
    gates = Gates({names[path]: TreeGate("or", tuple(each)) for path, each in inputs.items()})
    return gates, inputs[()][0] if len(inputs[()]) == 1 else names[()]
