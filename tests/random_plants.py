"""Seeded random plants, with the same model written out a second time for pyAgrum.

The twin shares no code with the library: its tables come from NumPy and SciPy, and its gates are full tables.
"""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from scipy import linalg, stats

from ppl_maint.examples.histories import simulate_history
from ppl_maint.plant.spec import PlantSpec

STEP = 0.5


def rows(rng, count, size):
    """Rows of probabilities, about a quarter of whose entries are zero."""
    table = rng.dirichlet(np.ones(size), count) * (rng.random((count, size)) > 0.25)
    table[np.arange(count), rng.integers(size, size=count)] += 0.2
    return table / table.sum(1, keepdims=True)


@dataclass
class Twin:
    sizes: dict = field(default_factory=dict)
    initial: dict = field(default_factory=dict)
    transition: dict = field(default_factory=dict)  # age -> matrix
    start_age: dict = field(default_factory=dict)
    success: dict = field(default_factory=dict)
    parents: dict = field(default_factory=dict)
    tables: dict = field(default_factory=dict)  # (*parents, state), or (*parents, mean and sd)

    def states(self, name):
        return [f"s{state}" for state in range(self.sizes[name])]

    def keyed(self, name, parents, table, entry=np.ndarray.tolist):
        self.parents[name] = parents
        self.tables[name] = table.reshape(*(self.sizes[parent] for parent in parents), -1)
        keys = product(*map(self.states, parents))
        return {", ".join(key): entry(row) for key, row in zip(keys, table, strict=True)}

    def ageing(self, rng, name):
        kind = rng.choice(["exponential", "weibull", "matrix", "rates"])
        size = self.sizes[name] = 2 if kind in ("exponential", "weibull") else int(rng.integers(2, 5))
        self.initial[name] = rows(rng, 1, size)[0]
        self.success[name] = 1.0 if kind == "weibull" else float(rng.choice([1, 0.8]))
        self.start_age[name] = float(rng.choice([0, 1.3])) if kind == "weibull" else 0.0
        entry = {
            "states": self.states(name),
            "initial": self.initial[name],
            "replace_success": self.success[name],
        }
        if kind == "weibull":
            shape, scale, location = rng.uniform(0.6, 3), rng.uniform(1, 4), rng.choice([0, 0.7])
            survival = stats.weibull_min(shape, location, scale).sf
            self.transition[name] = lambda age: np.array(
                [[(kept := survival(age + STEP) / survival(age)), 1 - kept], [0, 1]]
            )
            life = {"distribution": "weibull", "shape": shape, "scale": scale, "location": location}
            return entry | {"life": life, "age": self.start_age[name]}
        if kind == "matrix":
            matrix = rows(rng, size, size)
            entry["transition"] = matrix
        else:
            rates = np.triu(rng.uniform(0.1, 1, (size, size)), 1)
            if kind == "exponential":
                entry["life"] = {"distribution": "exponential", "mean": 1 / rates[0, 1]}
            else:
                entry["rates"] = {
                    f"s{a}": {f"s{b}": rates[a, b] for b in range(a + 1, size)} for a in range(size - 1)
                }
            if rng.random() < 0.6:
                shares = rows(rng, 1, size - 1)[0]
                entry["repair"] = {"rate": 0.8} | ({"to": shares} if kind == "rates" else {})
                rates[-1, :-1] = 0.8 * shares
            matrix = linalg.expm((rates - np.diag(rates.sum(1))) * STEP).clip(min=0)
        self.transition[name] = lambda age: matrix
        return entry

    def process(self, rng, name, candidates):
        parents = rng.choice(candidates, rng.integers(1, min(4, len(candidates)) + 1), replace=False).tolist()
        combinations = np.array(list(product(*(range(self.sizes[parent]) for parent in parents))))
        working = (combinations < [self.sizes[parent] - 1 for parent in parents]).sum(1)
        kind = rng.choice(["table", "table", "and", "or", "at_least", "noisy_or"])
        self.sizes[name] = int(rng.integers(2, 4)) if kind == "table" else 2
        entry = {"parents": parents, "states": self.states(name)}
        if kind == "table":
            return entry | {
                "p_state": self.keyed(name, parents, rows(rng, len(combinations), self.sizes[name]))
            }
        if kind == "noisy_or":
            factors = {parent: np.r_[0, rng.random(self.sizes[parent] - 2), 1] for parent in parents}
            leak = float(rng.choice([0, 0.1]))
            spared = [
                1 - factors[parent][states] for parent, states in zip(parents, combinations.T, strict=True)
            ]
            available, gate = (1 - leak) * np.prod(spared, 0), {"noisy_or": factors, "leak": leak}
        else:
            needed = {"and": len(parents), "or": 1}.get(kind) or int(rng.integers(1, len(parents) + 1))
            available = (working >= needed).astype(float)
            gate = {"at_least": needed} if kind == "at_least" else str(kind)
        self.keyed(name, parents, np.c_[available, 1 - available])
        return entry | {"gate": gate}

    def gauge(self, rng, name, candidates):
        entry = self.ageing(rng, name) if rng.random() < 0.5 else {}
        parents = [str(rng.choice(candidates)), *([name] if entry else [])]
        count, reading = np.prod([self.sizes[parent] for parent in parents]), f"{name}.reading"
        entry["measures"] = parents[0]
        if rng.random() < 0.3:
            table = np.c_[rng.normal(0, 2, count), rng.uniform(0.5, 2, count)]
            gaussians = self.keyed(reading, parents, table, lambda row: {"mean": row[0], "sd": row[1]})
            return entry | {"gaussian": gaussians}
        self.sizes[reading] = int(rng.integers(2, 5))
        table = rows(rng, count, self.sizes[reading])
        return entry | {"levels": self.states(reading), "p_level": self.keyed(reading, parents, table)}

    def matrices(self, name, history, unit, periods):
        """The transition into each period after the first."""
        age = self.start_age[name]
        for period in range(periods - 1):
            renewal = np.eye(self.sizes[name])
            if name in history.replaced and history.replaced[name][unit, period]:
                age, renewal = 0.0, self.success[name] * renewal[0] + (1 - self.success[name]) * renewal
            yield renewal @ self.transition[name](age)
            age += STEP

    def solve(self, history, unit, periods, supposed=None):
        """pyAgrum's junction tree on the first periods of a unit, and the log-likelihood."""
        import pyagrum

        net, evidence = pyagrum.BayesNet(), {}

        def add(name, parents, table):
            net.add(pyagrum.LabelizedVariable(name, "", table.shape[-1]))
            for parent in reversed(parents):  # a table's first variable changes fastest
                net.addArc(parent, name)
            net.cpt(name).fillWith(table.ravel().tolist())

        for name in self.initial:
            add(f"{name}@0", [], self.initial[name])
            for period, matrix in enumerate(self.matrices(name, history, unit, periods), 1):
                add(f"{name}@{period}", [f"{name}@{period - 1}"], matrix)
        seen = dict(history.states) | {f"{name}.reading": levels for name, levels in history.levels.items()}
        for period in range(periods):
            for name, table in self.tables.items():
                if name not in self.sizes:  # every density here is below 1, so it can pass for a probability
                    number = history.numbers[name.removesuffix(".reading")][unit, period]
                    if np.isnan(number):
                        continue
                    density = stats.norm.pdf(number, table[..., 0], table[..., 1])
                    table, evidence[f"{name}@{period}"] = np.stack([density, 1 - density], -1), 0
                add(f"{name}@{period}", [f"{parent}@{period}" for parent in self.parents[name]], table)
            evidence |= {
                f"{name}@{period}": int(values[unit, period])
                for name, values in seen.items()
                if values[unit, period] >= 0
            }
        inference = pyagrum.ShaferShenoyInference(net)
        inference.setEvidence(evidence | (supposed or {}))
        inference.makeInference()
        inference.kept_alive = net
        return inference, np.log(inference.evidenceProbability())


def random_case(seed, components=3, processes=3, gauges=2, periods=5):
    """A plant, its twin, and a history of three units of unequal length, with gaps and replacements."""
    rng, twin = np.random.default_rng(seed), Twin()
    parts = {f"c{index}": twin.ageing(rng, f"c{index}") for index in range(components)}
    flows = {}
    for index in range(processes):
        flows[f"p{index}"] = twin.process(rng, f"p{index}", [*parts, *flows])
    meters = {f"g{index}": twin.gauge(rng, f"g{index}", [*parts, *flows]) for index in range(gauges)}
    plant = PlantSpec(step=STEP, components=parts, processes=flows, gauges=meters)
    seen = [name for name in (*plant.ageing, *flows) if rng.random() < 0.15]
    history, _ = simulate_history(plant, periods, 3, seed, replacing=0.25, gaps=0.3, seen=seen)
    lengths = np.array([periods, max(periods - 3, 1), periods - 1])
    past = np.arange(periods) >= lengths[:, None]
    for columns, blank in (("states", -1), ("levels", -1), ("numbers", np.nan), ("replaced", False)):
        for values in getattr(history, columns).values():
            values[past] = blank
    return plant, twin, replace(history, lengths=lengths)
