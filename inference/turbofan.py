"""Learn a wear model from engines that ran to failure, and predict the remaining life of others.

python inference/turbofan.py [FOLDER] [--validate] [--out DIR]

The model is of the kind that `rank` fits to a trend, and has the same engine: an enumerated onset, and then
growth. Here the growth ends at a failure level, and the priors are learned from the training engines.

FOLDER holds train_FD001.txt, test_FD001.txt and RUL_FD001.txt of the C-MAPSS turbofan data, which are
simulated, by NASA (Saxena, Goebel, Simon and Eklund 2008). The settings below were chosen on the training
engines alone. Judge any change with --validate, which never opens the test files.

By default FOLDER is cmapss in the folder of public data, which the variable PPL_MAINT_DATA names
(see docs/data.md).
"""

import argparse
import os
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import torch
from matplotlib.figure import Figure
from numpy.typing import NDArray
from torch import Tensor

from ppl_maint.core.torch_state import single_threaded
from ppl_maint.engine.conjugate import draw_posterior, enumerate_branches
from ppl_maint.programs.hidden import hidden
from ppl_maint.programs.linear import Regression, term

SENSORS = [2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 17, 20, 21]  # those that drift
INDICES = 2  # the sensors move in only so many ways, and the rest is noise
BATCH = 6  # cycles that are averaged
ONSETS = [0.0, 0.1, 0.2, 0.35]  # as shares of the life
FOLDINGS, POWER = 3.0, 1.5  # wear grows as exp(FOLDINGS * age ** POWER), where the age runs from 0 to 1
ROUNDS, DRAWS = 6, 100  # of the EM algorithm, and for each engine in a round
CAP = 125  # cycles; the customary cap for the RMSE
HORIZON = 400  # cycles; beyond any remaining life
FOLDS = 5

Fleet = list[NDArray]  # for each engine, (cycle, sensor)


class Priors(NamedTuple):
    """What the training engines say about an engine before its sensors are read.

    Attributes:
        log_life: The mean and the standard deviation of the logarithm of the life.
        onset: The probability of each of ONSETS.
        slopes: The mean of an engine's levels is `slopes[0] + slopes[1] * log(life)`.
        spread: The Cholesky factor of the covariance of the levels about that mean.
    """

    log_life: Tensor
    onset: Tensor
    slopes: Tensor
    spread: Tensor


def read(path: Path) -> Fleet:
    """Each engine's sensors. The file's columns are unit, cycle, 3 settings and 21 sensors."""
    table = pd.read_csv(path, sep=r"\s+", header=None)
    return [rows[[4 + sensor for sensor in SENSORS]].to_numpy(float) for _, rows in table.groupby(0)]


def index_weights(train: Fleet) -> NDArray:
    """The mixes of sensors that move most in an engine's life, scaled to have independent noise of size 1."""
    noise = np.cov(np.vstack([np.diff(engine, axis=0) for engine in train]).T) / 2
    whiten = np.linalg.inv(np.linalg.cholesky(noise)).T
    moves = np.vstack([engine - engine.mean(0) for engine in train]) @ whiten
    return whiten @ np.linalg.eigh(np.cov(moves.T))[1][:, -INDICES:]


def batched(indices: NDArray) -> tuple[Tensor, Tensor, Tensor]:
    """The mean cycle, the number of cycles and the mean indices of each batch. The first may be short."""
    rows = np.column_stack([np.arange(1, len(indices) + 1), indices])
    starts = np.unique(np.arange(len(rows) - BATCH, -BATCH, -BATCH).clip(0))
    counts = np.diff(starts, append=len(rows))
    means = torch.tensor(np.add.reduceat(rows, starts) / counts[:, None])
    return means[:, 0], means.new_tensor(counts), means[:, 1:]


def wear_model(priors: Priors, lives: Tensor, cycles: Tensor, counts: Tensor, indices: Tensor) -> None:
    """An engine stays at its initial wear until an onset, and then wears ever faster to its failure level.

    Each index has three levels: where it begins, where the engine fails, and how far it bends on the way.
    """
    life = lives[hidden("life", dist.Categorical(logits=dist.LogNormal(*priors.log_life).log_prob(lives)))]
    onset = lives.new_tensor(ONSETS)[hidden("onset", dist.Categorical(priors.onset))][..., None]
    age = ((cycles / life[..., None] - onset) / (1 - onset)).clamp(min=0)
    worn = (FOLDINGS * age**POWER).expm1() / np.expm1(FOLDINGS)
    curves = torch.stack([1 - worn, worn, worn * (1 - age)], -2)

    def readings_of(levels: Tensor) -> Tensor:
        return (levels.unflatten(-1, (INDICES, -1)) @ curves).flatten(-2)

    one = lives.new_ones(())
    usual = readings_of(priors.slopes[0] + priors.slopes[1] * life.log()[..., None])
    own = [term(f"own {n}", one, readings_of(way)) for n, way in enumerate(priors.spread.T)]
    noise = (1 / counts).repeat(INDICES).diag()
    pyro.sample("indices", Regression(usual, own, noise, one), obs=indices.T.flatten())


def learn(train: Fleet) -> Priors:
    """Learn the priors from engines that ran to failure, by Monte Carlo EM from vague ones."""
    lives = torch.tensor([len(engine) for engine in train], dtype=torch.float64)
    count, generator = 3 * INDICES, torch.Generator().manual_seed(0)
    priors = Priors(
        torch.stack([lives.log().mean(), lives.log().std()]),
        lives.new_ones(len(ONSETS)),
        lives.new_zeros(2, count),
        30 * lives.new_ones(count).diag(),
    )
    design = torch.stack([torch.ones_like(lives), lives.log()], 1).repeat_interleave(DRAWS, 0)
    engines = [(life[None], *batched(engine)) for life, engine in zip(lives, train, strict=True)]
    for _ in range(ROUNDS):
        fits = [enumerate_branches(partial(wear_model, priors, *engine)) for engine in engines]
        draws = [draw_posterior(fit, DRAWS, generator)[0] for fit in fits]
        own = torch.cat([torch.stack([each[f"own {n}"] for n in range(count)], 1) for each in draws])
        levels = design @ priors.slopes + own @ priors.spread.T
        slopes = torch.linalg.solve(design.T @ design, design.T @ levels)
        onsets = torch.cat([each["onset"] for each in draws]).bincount(minlength=len(ONSETS)) + DRAWS / 2
        spread = torch.linalg.cholesky((levels - design @ slopes).T.cov())
        priors = Priors(priors.log_life, (onsets / onsets.sum()).to(lives), slopes, spread)
    return priors


def predict(train: Fleet, running: Fleet) -> pd.DataFrame:
    """For each running engine, the mean of its capped remaining life and a 90% interval of that life.

    The mean of the capped life is the estimate with the least squared error.
    """
    centre, weights = np.vstack(train).mean(0), index_weights(train)
    priors, rows = learn([(engine - centre) @ weights for engine in train]), []
    left = torch.arange(1, HORIZON + 1, dtype=torch.float64)
    for engine in running:
        program = partial(wear_model, priors, len(engine) + left, *batched((engine - centre) @ weights))
        (fit,) = enumerate_branches(program)
        chances = fit.log_joint.logsumexp(0).softmax(0)
        low, high = left[torch.searchsorted(chances.cumsum(0), left.new_tensor([0.05, 0.95]))].tolist()
        rows.append((float(chances @ left.clamp(max=CAP)), low, high))
    return pd.DataFrame(rows, columns=["capped", "low", "high"])


def from_age(train: Fleet, running: Fleet) -> pd.DataFrame:
    """The same from age alone: what was left to the training engines that outlived this one."""
    lives, rows = np.array([len(engine) for engine in train]), []
    for engine in running:
        left = lives[lives > len(engine)] - len(engine) if len(engine) < lives.max() else np.ones(1)
        rows.append((left.clip(max=CAP).mean(), *np.quantile(left, [0.05, 0.95])))
    return pd.DataFrame(rows, columns=["capped", "low", "high"])


def compare(train: Fleet, running: Fleet, truth: pd.DataFrame) -> pd.DataFrame:
    """Both predictions beside the truth, which has the columns `engine` and `left`."""
    methods = {"wear model": predict(train, running), "age alone": from_age(train, running)}
    return pd.concat(truth.join(rows).assign(method=name) for name, rows in methods.items())


def hold_out(train: Fleet, fold: int) -> tuple[Fleet, Fleet, pd.DataFrame]:
    """The engines outside a fold, the records of those in it cut short every 23 cycles, and the truth."""
    held = range(fold, len(train), FOLDS)
    cuts = [(unit, age) for unit in held for age in range(30 + unit % 23, len(train[unit]), 23)]
    truth = pd.DataFrame([{"engine": unit, "left": len(train[unit]) - age} for unit, age in cuts])
    rest = [engine for unit, engine in enumerate(train) if unit not in held]
    return rest, [train[unit][:age] for unit, age in cuts], truth


def validate(train: Fleet) -> pd.DataFrame:
    """Hold out each fold of the training engines in turn."""
    return pd.concat(compare(*hold_out(train, fold)) for fold in range(FOLDS))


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
    parser.add_argument("--out", type=Path, help="a folder for the predictions and a picture")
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
        rows = compare(train, read(options.folder / "test_FD001.txt"), truth)
    scores = rows.groupby("method", sort=False)[list(rows)].apply(score)
    print(scores.round(3).to_string(index_names=False))
    if options.out:
        rows.to_csv(options.out / "predictions.csv", index=False)
        plot(rows).savefig(options.out / "remaining-life.png")
    return scores


if __name__ == "__main__":
    with single_threaded():
        main()
