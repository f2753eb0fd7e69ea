"""Learn a wear model from engines that ran to failure, and predict the remaining life of others.

python inference/turbofan.py [FOLDER] [--validate] [--out DIR]

FOLDER holds train_FD001.txt, test_FD001.txt and RUL_FD001.txt of the C-MAPSS turbofan data, which are
simulated, by NASA (Saxena, Goebel, Simon and Eklund 2008). The settings below were chosen by cross-validation
on the training engines. Judge any change with --validate, which never opens the test files.

By default FOLDER is cmapss in the folder of public data, which the variable PPL_MAINT_DATA names
(see docs/data.md).
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

import ppl_maint

SENSORS = [2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 17, 20, 21]  # those that drift
NEW = 20  # the first cycles, which give an engine's own sensor offsets
STEP = 5  # cycles in a period
STAGES = 20  # of wear
CAP = 125  # cycles; the customary cap for the RMSE
HORIZON = 600  # cycles; beyond any life
DRAWS = 125  # for each of 8 chains
FOLDS = 5

Fleet = list[NDArray]  # for each engine, (cycle, sensor)


def read(path: Path) -> Fleet:
    """Each engine's sensors, less its own offsets. The columns are unit, cycle, 3 settings and 21 sensors."""
    table = pd.read_csv(path, sep=r"\s+", header=None)
    engines = [rows[[4 + sensor for sensor in SENSORS]].to_numpy(float) for _, rows in table.groupby(0)]
    return [engine - engine[:NEW].mean(0) for engine in engines]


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


def from_age(train: Fleet, running: Fleet) -> pd.DataFrame:
    """The same from age alone: what was left to the training engines that outlived this one."""
    lives, rows = np.array([len(engine) for engine in train]), []
    for engine in running:
        left = lives[lives > len(engine)] - len(engine) if len(engine) < lives.max() else np.ones(1)
        rows.append((left.clip(max=CAP).mean(), *np.quantile(left, [0.05, 0.95])))
    return pd.DataFrame(rows, columns=["capped", "low", "high"])


def compare(train: Fleet, running: Fleet, truth: pd.DataFrame) -> tuple[ppl_maint.Learned, pd.DataFrame]:
    """Both predictions beside the truth, which has the columns `engine` and `left`."""
    learned, by_wear = predict(train, running)
    methods = {"wear model": by_wear, "age alone": from_age(train, running)}
    return learned, pd.concat(truth.join(rows).assign(method=name) for name, rows in methods.items())


def validate(train: Fleet) -> pd.DataFrame:
    """Hold out each fold of the training engines in turn, and cut their records short every 23 cycles."""
    folds = []
    for fold in range(FOLDS):
        held = range(fold, len(train), FOLDS)
        cuts = [(unit, age) for unit in held for age in range(30 + unit % 23, len(train[unit]), 23)]
        truth = pd.DataFrame([{"engine": unit, "left": len(train[unit]) - age} for unit, age in cuts])
        rest = [engine for unit, engine in enumerate(train) if unit not in held]
        folds.append(compare(rest, [train[unit][:age] for unit, age in cuts], truth)[1])
    return pd.concat(folds)


def score(rows: pd.DataFrame) -> pd.Series:
    """The coverage is of the uncapped life. Its standard error allows for several cuts of one engine."""
    inside = rows["left"].between(rows["low"], rows["high"])
    excess = (inside - inside.mean()).groupby(rows["engine"].to_numpy()).sum()
    return pd.Series(
        {
            "capped RMSE": np.sqrt(((rows["capped"] - rows["left"].clip(upper=CAP)) ** 2).mean()),
            "90% coverage": inside.mean(),
            "its standard error": np.sqrt((excess**2).sum()) / len(rows),
            "mean width": (rows["high"] - rows["low"]).mean(),
        }
    )


def plot(rows: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 5), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (method, each) in zip(panels, rows.groupby("method", sort=False), strict=True):
        axes.vlines(each["left"], each["low"], each["high"], alpha=0.3, label="90% interval")
        axes.plot(each["left"], each["capped"], "o", markersize=3, label=f"Mean, with life capped at {CAP}")
        axes.plot([0, CAP, max(CAP, each["left"].max())], [0, CAP, CAP], "k", lw=1, label="Truth, capped")
        axes.set(title=str(method).capitalize(), xlabel="True remaining life (cycles)")
    panels[0].set(ylabel="Predicted remaining life (cycles)", ylim=(0, None))
    panels[0].legend(loc="upper left")
    return figure


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    data = os.environ.get("PPL_MAINT_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data"
    parser.add_argument("folder", type=Path, nargs="?", default=Path(data).expanduser() / "cmapss")
    parser.add_argument("--validate", action="store_true", help="score held-out training engines instead")
    parser.add_argument("--out", type=Path, help="a folder for the predictions, a picture and the plant")
    options = parser.parse_args(arguments)
    for name in ["train_FD001.txt"] + ["test_FD001.txt", "RUL_FD001.txt"] * (not options.validate):
        if not (path := options.folder / name).is_file():
            parser.error(f"{path} is missing. Give its folder, or set PPL_MAINT_DATA; see docs/data.md.")
    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)

    train = read(options.folder / "train_FD001.txt")
    if options.validate:
        rows = validate(train)
    else:
        left = np.loadtxt(options.folder / "RUL_FD001.txt")
        truth = pd.DataFrame({"engine": np.arange(len(left)) + 1, "left": left})
        learned, rows = compare(train, read(options.folder / "test_FD001.txt"), truth)
        if options.out:
            learned.plant.save(options.out / "plant.yaml")
    scores = rows.groupby("method", sort=False)[list(rows)].apply(score)
    print(scores.round(3).to_string(index_names=False))
    if options.out:
        rows.to_csv(options.out / "predictions.csv", index=False)
        plot(rows).savefig(options.out / "remaining-life.png")
    return scores


if __name__ == "__main__":
    main()
