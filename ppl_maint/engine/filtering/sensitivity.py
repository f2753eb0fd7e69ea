"""How the probability that a node is down depends on each parameter: by autograd, and by a finite step."""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.engine.filtering.sweep import Mode
from ppl_maint.plant.parameters import Parameter
from ppl_maint.programs.plant.evidence import Evidence

STEP = 0.1
#: This many variants of the plant, each with one parameter changed, are swept at a time.
_TOGETHER = 256


class Effect(NamedTuple):
    """The effect of one parameter on the probability that a node is down.

    `lower` and `higher` are that probability with this parameter alone lowered and raised by a tenth.
    """

    parameter: str
    value: float
    derivative: float
    lower: float
    higher: float


class _Entry(NamedTuple):
    """One number in a parameter, and the direction in which the parameter moves when the number rises.

    The other entries of a row of probabilities keep their proportions.
    """

    label: str
    name: str
    value: float
    direction: Tensor
    most: float


def _entries(parameter: Parameter, value: Tensor) -> list[_Entry]:
    """Return the numbers in a parameter that may be varied.

    A zero, or a probability of 1, is part of the plant's logic and is left alone.
    """
    name = parameter.name
    if parameter.kind == "curve":  # a factor on the whole hazard
        return [_Entry(f"{name} (factor)", name, 1.0, value, torch.inf)]
    if parameter.kind != "row":
        most = 1 if parameter.kind == "probability" else torch.inf
        free = value != 0 and value != most
        return [_Entry(name, name, float(value), torch.ones_like(value), most)] if free else []
    eye = torch.eye(len(value), dtype=value.dtype, device=value.device)
    return [
        _Entry(f"{name}[{label}]", name, float(share), (own - value) / (1 - share), 1)
        for label, share, own in zip(parameter.labels, value, eye, strict=True)
        if 0 < share < 1
    ]


def sensitivity(
    engine: Engine, evidence: Evidence, node: str, period: int, mode: Mode
) -> tuple[float, list[Effect]]:
    """Return the probability of a node's last state in one period of one unit, and the effects on it.

    Unknowns are held at the middle of the engine's draws. The largest effect comes first.
    """
    plant, known = engine.network.plant, engine.values()
    parameters = {parameter.name: (parameter, path) for path, parameter in plant.parameters.items()}
    centre = {name: known[path] for name, (_, path) in parameters.items() if name not in engine.draws}
    centre |= {name: value[0] for name, value in engine.at_middle().draws.items()}

    def down(draws: dict[str, Tensor]) -> Tensor:
        beliefs = replace(engine, draws=draws).beliefs(evidence, [node], mode, strict=False)
        return beliefs.marginals[node][:, 0, period, -1].where(
            beliefs.log_likelihood.sum((1, 2)).isfinite(), torch.nan
        )

    leaves = {name: value.clone().requires_grad_() for name, value in centre.items()}
    with torch.enable_grad():
        probability = down({name: leaf[None] for name, leaf in leaves.items()})[0]
        if probability.requires_grad:
            probability.backward()
    slopes = {name: leaf.grad for name, leaf in leaves.items() if leaf.grad is not None}
    entries = [entry for name in slopes for entry in _entries(parameters[name][0], centre[name])]
    changes = [
        (
            entry.name,
            centre[entry.name] + (min(entry.value * factor, entry.most) - entry.value) * entry.direction,
        )
        for entry in entries
        for factor in (1 - STEP, 1 + STEP)
    ]
    stepped: list[float] = []
    for first in range(0, len(changes), _TOGETHER):
        batch = changes[first : first + _TOGETHER]
        names = {name for name, _ in batch} | engine.draws.keys()
        draws = {
            name: torch.stack([value if changed == name else centre[name] for changed, value in batch])
            for name in names
        }
        stepped += down(draws).tolist()
    effects = [
        Effect(entry.label, entry.value, float((slopes[entry.name] * entry.direction).sum()), lower, higher)
        for entry, lower, higher in zip(entries, stepped[::2], stepped[1::2], strict=True)
    ]
    base = float(probability.detach())

    def size(effect: Effect) -> float:
        return max(
            abs(effect.derivative * effect.value) * STEP, abs(effect.lower - base), abs(effect.higher - base)
        )

    return base, sorted((effect for effect in effects if size(effect) > 1e-12 * base), key=size, reverse=True)
