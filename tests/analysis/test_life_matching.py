"""`tree` and `rank` give an FMEA's parts the same fitted lives."""

import math
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ppl_maint import InputError, Plant, fit, rank, tree

SCORES = {"S": 7, "O": 2, "D": 5, "Spares ($)": 1000, "MTBF (h)": 1e5}
PARTS = pd.DataFrame({"Component": ["Pump", "Fan"]}).assign(**SCORES)
SISTERS = pd.concat([PARTS.assign(Unit=unit) for unit in ("Unit 1", "Unit 2")], ignore_index=True)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    rng, rows = np.random.default_rng(1), []
    for unit, part in SISTERS[["Unit", "Component"]].to_numpy():
        for hours in (4000 * rng.weibull(2, 12) + 20).cumsum().round():
            start = pd.Timestamp("2015-01-01") + pd.Timedelta(hours=hours)
            rows.append((unit, part, "forced", start, start + pd.Timedelta(hours=rng.integers(5, 20))))
    log = pd.DataFrame(rows, columns=["Unit", "Component", "Type", "Start", "End"])
    folder = tmp_path_factory.mktemp("sisters")
    return fit(log, method="laplace", progress=False, out=folder), folder


def from_records(source, posterior):
    basis = rank(source, posterior=posterior, progress=False).summary()["basis"]
    return basis.str.contains("record").sum()


@pytest.mark.slow
def test_sister_units_share_their_lives_in_a_fit_and_in_its_files(saved):
    draws = xr.load_dataset(saved[1] / "posterior.nc", group="posterior", engine="h5netcdf")
    top = 1 - np.exp(-2 * ((1000 / draws["scale"]) ** draws["shape"]).sum("group"))
    error = float(top.std()) / math.sqrt(1000)
    for posterior in saved:
        result = tree(SISTERS, posterior=posterior, mission_time=1000)
        assert result.probability == pytest.approx(float(top.mean()), abs=4 * error)
        assert from_records(SISTERS, posterior) == 4


@pytest.mark.slow
def test_a_file_without_the_units_opens_and_a_damaged_list_is_refused(saved, tmp_path):
    path = shutil.copy(saved[1] / "posterior.nc", tmp_path)
    with h5py.File(path, "r+") as file:
        del file["posterior"].attrs["log_units"]
    assert tree(PARTS, posterior=path).probability == tree(PARTS, posterior=saved[1]).probability
    with h5py.File(path, "r+") as file:
        file["posterior"].attrs["log_units"] = "[1"
    with pytest.raises(InputError, match="'log_units' is not a list of names"):
        tree(PARTS, posterior=path)


def plant(**labels):
    life = {"distribution": "weibull", "shape": 3, "scale": 2000}
    parts = {name: {"label": label, "life": life} for name, label in labels.items()}
    return Plant(time_unit="hour", components=parts)


def test_a_part_goes_by_its_name_or_its_label():
    lives = plant(p1="Pump", fan="Induced draught fan")
    result = tree(PARTS, posterior=lives, mission_time=1000)
    assert result.probability == pytest.approx(1 - math.exp(-2 / 8))
    assert from_records(PARTS, lives) == 2


def test_a_label_that_two_parts_share_stands_for_neither():
    result = tree(PARTS, posterior=plant(p1="Pump", p2="Pump", fan="Fan"), mission_time=1000)
    assert result.probability == pytest.approx(1 - math.exp(-1 / 8 - 0.01))
    assert "no row of the FMEA goes by 'p1'" in " ".join(result.warnings)


def test_a_posterior_that_matches_nothing_is_refused():
    for command in (tree, rank):
        with pytest.raises(InputError, match="none of its groups"):
            command(PARTS, posterior=plant(mill="Coal mill"))
    with pytest.raises(InputError, match="No part under 'Fan'"):
        tree(PARTS, top="Fan", posterior=plant(p1="Pump"))
