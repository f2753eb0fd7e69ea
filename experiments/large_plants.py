"""The factored filter's error against the exact one, and the diagnosis of plants too large for that.

    python experiments/large_plants.py

All histories are simulated.
"""

import time
from typing import Any

import numpy as np

import ppl_maint
from ppl_maint import Plant
from ppl_maint.examples.histories import simulate_history

PERIODS = 50


def trains(count: int, parts: int) -> Plant:
    """Trains of parts in series, of which the plant needs half. Each also needs a part of the next.

    Every second part, every train and the output have a gauge, so the readings couple all the parts.
    """
    levels = {"levels": ["normal", "alarm"]}
    components: dict[str, Any] = {}
    processes: dict[str, Any] = {}
    gauges: dict[str, Any] = {}
    for train in range(count):
        names = [f"part_{train}_{place}" for place in range(parts)]
        for place, name in enumerate(names):
            components[name] = {"life": {"distribution": "weibull", "shape": 1.5, "scale": 40 + 10 * place}}
            if place % 2 == 0:
                table = {"working": [0.9, 0.1], "failed": [0.3, 0.7]}
                gauges[f"gauge_{train}_{place}"] = {"measures": name, "p_level": table, **levels}
        processes[f"train_{train}"] = {
            "parents": [*names, f"part_{(train + 1) % count}_{parts - 1}"],
            "gate": "and",
        }
    processes["output"] = {"parents": list(processes), "gate": {"at_least": (count + 1) // 2}}
    for name in processes:
        table = {"available": [0.95, 0.05], "unavailable": [0.1, 0.9]}
        gauges[f"{name}_meter"] = {"measures": name, "p_level": table, **levels}
    return Plant(
        name=f"{count} trains of {parts}",
        components=components,
        processes=processes,
        gauges=gauges,
        output="output",
    )


def down(result: ppl_maint.Diagnosis) -> np.ndarray:
    """The probability that each part has failed, (part, unit, period)."""
    units = result.log_likelihood
    return np.array(
        [[result.marginals(name, unit).iloc[:, -1] for unit in units] for name in result.plant.ageing]
    )


def error(plant: Plant, units: int = 20) -> None:
    history = simulate_history(plant, PERIODS, units, replacing=0.08, gaps=0.2)[0].to_frame(plant)
    for smooth in (False, True):
        exact, factored = (
            ppl_maint.diagnose(plant, history, smooth=smooth, method=way) for way in ("exact", "factored")
        )
        gap = np.abs(down(exact) - down(factored))
        shift = np.subtract(*(list(result.log_likelihood.values()) for result in (factored, exact)))
        print(
            f"{plant.name:15} {'smoothed' if smooth else 'filtered'}: error in P(failed) "
            f"{gap.mean():.4f} on average, {np.quantile(gap, 0.99):.3f} at the 99th percentile, "
            f"{gap.max():.2f} at most; in a history's log-likelihood {np.abs(shift).mean():.2f}",
            flush=True,
        )


def scale(plant: Plant, units: int = 10) -> None:
    """No exact answer exists here, so the beliefs are held against the simulated truth."""
    history, truth = simulate_history(plant, PERIODS, units, replacing=0.08, gaps=0.2)
    frame = history.to_frame(plant)
    start = time.perf_counter()
    ppl_maint.diagnose(plant, frame[frame["unit"].eq("U1")])
    seconds = time.perf_counter() - start
    result = ppl_maint.diagnose(plant, frame)
    believed, failed = down(result), np.array([truth[name] for name in plant.ageing])
    print(
        f"{plant.name}: {len(plant.components)} parts, {len(plant.gauges)} gauges, "
        f"{result.method}, {seconds:.1f} s"
    )
    bins = np.digitize(believed, [0.02, 0.1, 0.5, 0.9])
    for chosen in (bins == place for place in range(5)):
        share = failed[chosen].mean()
        print(f"  believed {believed[chosen].mean():.3f}, failed {share:.3f} of {chosen.sum():,}")


if __name__ == "__main__":
    for small in (Plant.load("thermal"), trains(4, 4), trains(2, 8)):
        error(small)
    scale(trains(25, 8))
