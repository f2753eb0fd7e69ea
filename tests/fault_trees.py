"""Fault trees as Open-PSA text, and their truth tables, which share no code with the library.

A formula is a name, or a tuple of a connective, its numbers (for atleast and cardinality), and its inputs.
"""

import math
from fractions import Fraction
from functools import reduce
from itertools import product
from operator import eq

import numpy as np

import ppl_maint

COHERENT = ("and", "or", "atleast")
EVERY = (*COHERENT, *COHERENT, "not", "xor", "nand", "nor", "iff", "imply", "cardinality")


def written(formula):
    if isinstance(formula, str):
        return f'<event name="{formula}"/>'
    tag, *rest = formula
    numbers = [each for each in rest if isinstance(each, int)]
    limits = "".join(f' {key}="{value}"' for key, value in zip(("min", "max"), numbers, strict=False))
    return f"<{tag}{limits}>{''.join(map(written, rest[len(numbers) :]))}</{tag}>"


def open_psa(gates, events, more=""):
    """A line for each definition, with the first gate in line 2. An event is a number or an expression."""
    lines = [f'<define-gate name="{name}">{written(each)}</define-gate>' for name, each in gates.items()]
    for name, value in events.items():
        expression = value if isinstance(value, str) else f'<float value="{value}"/>'
        lines.append(f'<define-basic-event name="{name}">{expression}</define-basic-event>')
    return "\n".join(
        ['<opsa-mef><define-fault-tree name="t">', *lines, more, "</define-fault-tree></opsa-mef>"]
    )


def solve(folder, text, **options):
    path = folder / "tree.xml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return ppl_maint.tree(path, **options)


def random_tree(seed, connectives, events=8, gates=5):
    """The top is "g0". Events and gates are repeated, and some probabilities are 0, 1 or tiny."""
    rng = np.random.default_rng(seed)
    special = [0.0, 1.0, 1e-13, 1e-7]
    chances = {
        f"e{i}": float(rng.choice(special) if rng.random() < 0.25 else rng.random()) for i in range(events)
    }
    names, made = list(chances), {}

    def formula(depth):
        tag = str(rng.choice(connectives))
        count = {"not": 1, "imply": 2}.get(tag) or int(rng.integers(2, 5))
        inputs = [str(name) for name in rng.choice(names, count, replace=False)]
        if depth and rng.random() < 0.4:
            inputs[0] = formula(depth - 1)
        least = int(rng.integers(tag == "atleast", count + 1))
        numbers = {"atleast": [least], "cardinality": [least, int(rng.integers(least, count + 1))]}
        return (tag, *numbers.get(tag, []), *inputs)

    for index in range(gates, 0, -1):
        made[f"g{index}"] = formula(1)
        names.append(f"g{index}")
    # A vote at the top keeps absorption from leaving only a cut set or two.
    return made | {"g0": ("atleast", gates // 2 + 1, *made)}, chances


def holds(formula, gates, happened):
    if isinstance(formula, str):
        return holds(gates[formula], gates, happened) if formula in gates else formula in happened
    tag, *rest = formula
    numbers = [each for each in rest if isinstance(each, int)]
    values = [holds(each, gates, happened) for each in rest[len(numbers) :]]
    return {
        "and": lambda: all(values),
        "or": lambda: any(values),
        "not": lambda: not values[0],
        "xor": lambda: sum(values) % 2 == 1,
        "nand": lambda: not all(values),
        "nor": lambda: not any(values),
        "iff": lambda: reduce(eq, values),
        "imply": lambda: values[0] <= values[1],
        "atleast": lambda: sum(values) >= numbers[0],
        "cardinality": lambda: numbers[0] <= sum(values) <= numbers[1],
    }[tag]()


class TruthTable:
    """Every case in which the top happens, with probabilities as exact fractions."""

    def __init__(self, gates, chances, top="g0"):
        self.chances = {name: Fraction(chance) for name, chance in chances.items()}
        every = (frozenset(filter(None, picks)) for picks in product(*((None, name) for name in chances)))
        self.cases = {case for case in every if holds(top, gates, case)}
        self.cut_sets = {case for case in self.cases if not any(other < case for other in self.cases)}
        self.coherent = all(case | {name} in self.cases for case in self.cases for name in chances)

    def probability(self, **fixed):
        scale = 2**120  # whole numbers are much quicker, and every chance is a multiple of its inverse
        chances = {name: int(chance * scale) for name, chance in (self.chances | fixed).items()}
        total = sum(
            math.prod(chance if name in case else scale - chance for name, chance in chances.items())
            for case in self.cases
        )
        return Fraction(total, scale ** len(chances))
