"""Learn a plant with stages of wear from a fleet's raw sensor readings, with `learn` and `forecast`.

    python inference/turbofan_plant.py FILE [--out DIR]

FILE is train_FD001.txt of the C-MAPSS turbofan data, which are simulated, by NASA (see docs/data.md). One
engine in five is held out, to score the forecasts. turbofan.py predicts remaining life more closely, but the
result here is a plant, which other commands can use.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from turbofan import CAP, Fleet, hold_out, read, score

import ppl_maint

NEW = 20  # the first cycles, which give an engine's own sensor offsets
STEP = 5  # cycles in a period
STAGES = 20  # of wear
HORIZON = 600  # cycles; beyond any life
DRAWS = 125  # for each of 8 chains


def index_weights(train: Fleet) -> NDArray:
    """The mix of sensors that best follows a wear index, which grows exponentially from about 0 to 1."""
    wear = np.concatenate([np.exp(-np.arange(len(engine))[::-1] / 50) for engine in train])
    return np.linalg.lstsq(np.vstack(train), wear, rcond=None)[0]


def history(fleet: Fleet, weights: NDArray, failed: bool) -> pd.DataFrame:
    """The mean index in each period. A record ends in the period of the failure, or else with a whole one."""
    rows = []
    for unit, engine in enumerate(fleet):
        whole = engine[: (len(engine) - 1) // STEP * STEP] if failed else engine[len(engine) % STEP :]
        readings = (whole @ weights).reshape(-1, STEP).mean(1)
        rows += [(unit, period, reading, "running", None) for period, reading in enumerate(readings)]
        if failed:
            rows.append((unit, len(readings), None, None, "failed"))
    return pd.DataFrame(rows, columns=["unit", "period", "wear", "thrust", "engine"])


def wear_model(readings: pd.Series) -> ppl_maint.Plant:
    """An engine is a slow or a fast one, and passes through the stages at most one to a period."""
    # The stages share a rate, so each must cover an equal share of the readings. Means that are learned
    # instead spend too many stages on the last cycles, and so predict lives that are too long.
    means = readings.quantile((np.arange(STAGES) + 0.5) / STAGES).tolist()
    rates, gauge = {}, {}
    for pace, prior in {"slow": [0.04, 0.25], "fast": [0.08, 0.5]}.items():
        chain = [f"{pace} {stage}" for stage in range(STAGES)] + ["failed"]
        rate = {"prior": prior, "name": f"{pace}_rate"}
        for stage, state in enumerate(chain[:-1]):
            rates[state] = {"failed": 1e-6} | {chain[stage + 1]: rate}  # so that no life is impossibly short
            sd = {"prior": [0.01, 0.2], "name": "early_sd" if stage < 0.75 * STAGES else "late_sd"}
            gauge[state] = {"mean": means[stage], "sd": sd}
    states = [*rates, "failed"]
    initial = {"dirichlet": [2 if state in ("slow 0", "fast 0") else 0 for state in states]}
    return ppl_maint.Plant(
        name="turbofan",
        time_unit="cycle",
        step=STEP,
        jumps="one",
        components={"engine": {"states": states, "initial": initial, "rates": rates}},
        # A history says "not failed yet, in whatever stage" through this process.
        processes={"thrust": {"parents": ["engine"], "states": ["running", "lost"], "gate": "and"}},
        gauges={"wear": {"measures": "engine", "gaussian": gauge | {"failed": {"mean": 1, "sd": 1}}}},
    )


def predict(train: Fleet, running: Fleet) -> tuple[ppl_maint.Learned, pd.DataFrame]:
    """The fit, and for each running engine the mean of its capped remaining life and a 90% interval."""
    weights = index_weights(train)
    past = history(train, weights, failed=True)
    learned = ppl_maint.learn(wear_model(past["wear"]), past, draws=DRAWS)
    seen = history(running, weights, failed=False)
    ahead = ppl_maint.forecast(learned.plant, seen, periods=HORIZON // STEP, node="engine", draws=20)
    for warning in (*learned.warnings, *ahead.warnings):
        print("Warning:", warning)
    rows = []
    for unit in range(len(running)):
        # A failure falls anywhere in its period, so interpolate the reliability to single cycles.
        curve = [1, *ahead.reliability(str(unit))["engine"]]
        lasting = np.interp(np.arange(HORIZON), STEP * np.arange(len(curve)), curve)
        rows.append((lasting[:CAP].sum(), (lasting > 0.95).sum(), (lasting > 0.05).sum()))
    return learned, pd.DataFrame(rows, columns=["capped", "low", "high"])


def main(arguments: list[str] | None = None) -> pd.Series:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--out", type=Path, help="a folder for the plant")
    options = parser.parse_args(arguments)
    if not options.file.is_file():
        parser.error(f"{options.file} is missing. See docs/data.md.")
    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)

    train, running, truth = hold_out([engine - engine[:NEW].mean(0) for engine in read(options.file)], 0)
    learned, rows = predict(train, running)
    if options.out:
        learned.plant.save(options.out / "plant.yaml")
    scores = score(truth.join(rows))
    print(scores.round(3).to_string())
    return scores


if __name__ == "__main__":
    main()
