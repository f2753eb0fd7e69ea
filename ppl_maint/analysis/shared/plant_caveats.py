"""Notes and warnings on where a model that moves in whole periods only approximates a plant."""

import math

from ppl_maint.core.words import quoted
from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.programs.plant.hidden_age import MOST_AGES, HiddenAge, KijimaOneAge
from ppl_maint.programs.plant.network import Network
from ppl_maint.report.numbers import amount, percent

_SLIGHT_BLUR = 0.03


def plant_notes(network: Network) -> list[str]:
    """Return notes on the entries of a plant that the model by periods simplifies."""
    times = {name: node.repair.time for name, node in network.plant.ageing.items() if node.repair}
    timed = [name for name, time in times.items() if time and time.distribution != "exponential"]
    return [
        f"By periods, the repair time of {quoted(timed, 4)} is taken as exponential, with the same mean."
    ] * bool(timed)


def plant_warnings(engine: Engine) -> list[str]:
    """Return warnings about the parts whose hidden age is followed only on a coarse grid."""
    network, values = engine.network, engine.at_middle().values()
    hidden = {name: wear for name in network.carried if isinstance(wear := network.wear(name), HiddenAge)}
    coarse = [name for name, wear in hidden.items() if isinstance(wear, KijimaOneAge)]
    warnings = [
        f"By periods, the Kijima I repair of {quoted(coarse, 4)} is followed on a coarse grid of ages. "
        "Counts of failures can be out by 5%, and are too low once a part fails in more than one period of "
        "five. `availability` and `compare` follow these repairs exactly."
    ] * bool(coarse)
    hidden = {
        name: wear for name, wear in hidden.items() if wear.ages[-1] >= len(wear.ages) and name not in coarse
    }
    by_age = [name for name, wear in hidden.items() if wear.node.life is None]
    warnings += [
        f"Failed replacements hide the age of {quoted(by_age, 4)}. It is followed in stages of several "
        "periods, so a matrix of 'transition_by_age' may begin early or late."
    ] * bool(by_age)
    hidden = {name: wear for name, wear in hidden.items() if name not in by_age}
    blurs = {name: blur for name, wear in hidden.items() if (blur := wear.blur(values)) > _SLIGHT_BLUR}
    if not blurs:
        return warnings
    periods = max(math.ceil(hidden[name].ages[-1] / MOST_AGES) for name in blurs)
    step, shortest = (
        periods * network.plant.step,
        min(float(hidden[name].life(values).mean) for name in blurs),
    )
    remedy = f" With a step of {amount(step)}, every age would be followed." if step < shortest / 4 else ""
    return [
        *warnings,
        f"Unseen repairs or failed replacements hide the age of {quoted(blurs, 4)}. It is followed in "
        f"{MOST_AGES} stages, which widen the spread of life by up to "
        f"{percent(max(blurs.values()))}.{remedy}",
    ]
