"""Seeded random plants with costs, and their optimal policies by dense NumPy and exhaustive search."""

from functools import cache, reduce
from itertools import combinations, product

import numpy as np
from random_plants import STEP, Twin, rows

import ppl_maint


def subsets(names):
    return [chosen for count in range(len(names) + 1) for chosen in combinations(names, count)]


class Dense:
    """A random plant with costs, and its model as full matrices. A Gaussian gauge is taken to be perfect.

    With `coupled`, one loss depends on every component. With `own`, each gauge measures a single component.
    """

    def __init__(self, seed, components=2, gauges=1, coupled=True, own=False):
        rng, twin = np.random.default_rng(seed), Twin()
        parts = {f"c{index}": twin.ageing(rng, f"c{index}") for index in range(components)}
        for name, part in parts.items():  # as a rate, a way back is no work and costs nothing
            if repair := part.pop("repair", None):
                *working, failed = states = twin.states(name)
                part.setdefault("rates", {states[0]: {failed: 1 / part.pop("life", {"mean": 1})["mean"]}})
                shares = repair.get("to", [1])
                part["rates"][failed] = {
                    state: repair["rate"] * share for state, share in zip(working, shares, strict=True)
                }
        flows = {}
        for name in ("p0", "p1"):
            flows[name] = twin.process(rng, name, [*parts, *flows]) | {"loss": rng.uniform(5, 30)}
        if coupled:
            twin.sizes["out"] = 2
            table = rows(rng, np.prod([twin.sizes[name] for name in parts]), 2)
            flows["out"] = {"parents": [*parts], "states": twin.states("out"), "loss": 20}
            flows["out"]["p_state"] = twin.keyed("out", [*parts], table)
        if own:  # which can be inspected even as its part is replaced
            flows["sign"] = twin.process(rng, "sign", ["c0"])
        measured = [*parts, "sign"] if own else [*parts, *flows]
        meters = {f"g{index}": twin.gauge(rng, f"g{index}", measured) for index in range(gauges)}
        for meter in meters.values():
            meter |= {"on_request": bool(rng.random() < 0.5), "read_cost": rng.uniform(0, 0.4)}
        for name in twin.initial:
            if name == "c0" or rng.random() < 0.8:
                (parts | meters)[name]["replace_cost"] = rng.uniform(1, 6) if name in parts else 0.1
        self.twin, self.parts, self.meters, self.flows = twin, parts, meters, flows
        self.setup, self.discount = float(rng.choice([0, 1.5])), float(rng.choice([1, 0.9]))
        self.plant = ppl_maint.Plant(
            step=STEP, setup_cost=self.setup, components=parts, processes=flows, gauges=meters
        )
        self.follow([*twin.initial])

    def follow(self, names):
        """Keep these parts in the state. A gauge that ages and is left out is taken to be perfect."""
        twin, self.names = self.twin, names
        self.prices = {name: (self.parts | self.meters)[name].get("replace_cost") for name in names}
        self.initial = reduce(np.kron, [twin.initial[name] for name in names])
        self.ages = tuple(twin.start_age[name] for name in names)
        nodes = [*names, *self.flows]
        grids = dict(zip(nodes, np.indices([twin.sizes[name] for name in nodes]), strict=True))

        def given(name):
            return twin.tables[name][tuple(grids[parent] for parent in twin.parents[name])]

        def by_state(values):
            return (weight * values).reshape(len(self.initial), -1).sum(1)

        weight = np.prod(
            [np.take_along_axis(given(n), grids[n][..., None], -1)[..., 0] for n in self.flows], 0
        )
        self.loss = sum(
            f.get("loss", 0) * by_state(grids[n] == twin.sizes[n] - 1) for n, f in self.flows.items()
        )
        levels, asked = {}, [name for name, meter in self.meters.items() if meter["on_request"]]
        for name, meter in self.meters.items():
            real = "levels" in meter and (name in names or name not in twin.initial)
            perfect = np.eye(twin.sizes[meter["measures"]])[grids[meter["measures"]]]
            levels[name] = np.moveaxis(given(f"{name}.reading") if real else perfect, -1, 0)
            self.loss = self.loss + (name not in asked) * meter["read_cost"]
        self.seen = {}
        for request in subsets(asked):
            read = [each for name, each in levels.items() if name in request or name not in asked]
            self.seen[request] = np.array([by_state(np.prod(each, 0)) for each in product(*read)])
        self.actions = [
            (chosen, request, self.price(chosen, request), self.renewal(chosen))
            for chosen in subsets([name for name in names if self.prices[name] is not None])
            for request in self.seen
            if not any(self.meters[name]["measures"] in chosen for name in request)
        ]

        @cache
        def ageing(ages):
            return reduce(
                np.kron, [twin.transition[name](age) for name, age in zip(names, ages, strict=True)]
            )

        self.ageing = ageing
        return self

    def price(self, chosen, request):
        each = [self.prices[name] for name in chosen] + [self.meters[name]["read_cost"] for name in request]
        return sum(each) + self.setup * bool(each)

    def renewal(self, chosen):
        eyes = {name: np.eye(self.twin.sizes[name]) for name in self.names}
        works = {name: self.twin.success[name] * (name in chosen) for name in eyes}
        return reduce(np.kron, [works[name] * eye[0] + (1 - works[name]) * eye for name, eye in eyes.items()])

    def after(self, ages, chosen):
        return tuple(0.0 if name in chosen else age for name, age in zip(self.names, ages, strict=True))

    def older(self, ages):
        return tuple(age + STEP for age in ages)

    def in_sight(self, periods):
        @cache
        def value(left, ages):
            if left == 1:
                return self.loss
            options = []
            for chosen, _, price, renewal in self.actions:
                kept = self.after(ages, chosen)
                ahead = self.ageing(kept) @ value(left - 1, self.older(kept))
                options.append(price + self.discount * renewal @ ahead)
            return self.loss + np.min(options, 0)

        return self.initial @ value(periods, self.ages)

    def one_late(self, periods):
        def value(beliefs, left, ages, request):
            if left == 1:
                return beliefs @ self.loss
            options = [
                price + self.discount * renewal @ known(left - 1, self.after(ages, chosen), asked)
                for chosen, asked, price, renewal in self.actions
            ]
            read = beliefs[..., None, :] * self.seen[request]
            return beliefs @ self.loss + (read @ np.array(options).T).min(-1).sum(-1)

        @cache
        def known(left, ages, request):
            return value(self.ageing(ages), left, self.older(ages), request)

        return value(self.initial, periods, self.ages, ())

    def optimum(self, periods):
        def value(beliefs, left, ages, request):
            if left == 1:
                return beliefs @ self.loss
            read, options = beliefs[..., None, :] * self.seen[request], []
            for chosen, asked, price, renewal in self.actions:
                kept = self.after(ages, chosen)
                ahead = value(read @ (renewal @ self.ageing(kept)), left - 1, self.older(kept), asked)
                options.append(price * read.sum(-1) + self.discount * ahead)
            return beliefs @ self.loss + np.min(options, 0).sum(-1)

        return value(self.initial, periods, self.ages, ())
