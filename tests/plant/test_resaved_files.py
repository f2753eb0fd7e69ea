"""Draws and posteriors that a user has opened in pandas or xarray, and saved again."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ppl_maint.analysis.saved_lives.known_lives import read_posterior
from ppl_maint.core.errors import InputError
from ppl_maint.plant.spec import PlantSpec

FROZEN = Path(__file__).parents[1] / "frozen"
DRAWS, POSTERIOR = FROZEN / "format-1.draws.parquet", FROZEN / "format-1-posterior.nc"


def with_draws(folder, change, **options):
    change(pd.read_parquet(DRAWS)).to_parquet(folder / DRAWS.name, **options)
    return PlantSpec.load(shutil.copy(FROZEN / "format-1.yaml", folder)).draws


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda frame: frame, {"compression": "zstd", "row_group_size": 1}),
        (lambda frame: frame, {"index": True}),
        (lambda frame: frame.rename_axis("draw"), {"index": True}),
        (lambda frame: frame.iloc[:, ::-1], {}),
        (lambda frame: frame.astype("float32"), {}),
        (lambda frame: frame.astype("Float64"), {}),
        (lambda frame: frame.astype("double[pyarrow]"), {}),
    ],
    ids=["zstd", "index", "named index", "column order", "float32", "nullable", "arrow"],
)
def test_draws_saved_by_pandas_are_the_same(tmp_path, change, options):
    found = with_draws(tmp_path, change, **options)
    for name, expected in PlantSpec.load(FROZEN / "format-1.yaml").draws.items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frame: frame.iloc[:0], "expected an array of shape"),
        (lambda frame: frame.iloc[:, 1:], "has no draws of"),
        (lambda frame: frame.assign(chain=0), "does not mark unknown"),
        (lambda frame: frame.astype(str), "expected an array of numbers"),
        (lambda frame: frame.shift().astype("Float64"), "draw 0 is"),
        (lambda frame: -frame, "draw 0 is"),
    ],
    ids=["no rows", "column lost", "column added", "text", "blank", "negative"],
)
def test_draws_that_were_spoilt_are_refused(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        with_draws(tmp_path, change)


def with_posterior(path, change, only=None):
    """`change` is applied to the group `only`, or else to every group. None drops it."""
    with xr.open_datatree(POSTERIOR, engine="h5netcdf") as tree:
        groups = {name: group.to_dataset().load().drop_encoding() for name, group in tree.children.items()}
    groups = {name: change(group) if only in (None, name) else group for name, group in groups.items()}
    kept = {name: group for name, group in groups.items() if group is not None}
    xr.DataTree.from_dict(kept).to_netcdf(path, engine="h5netcdf")
    return read_posterior(path)


def chances(lives):
    return {group.name: group.fails_by(100) for group in lives.groups}


@pytest.mark.parametrize(
    ("name", "change", "only"),
    [
        ("posterior.h5", lambda group: group, None),
        ("posterior.nc", lambda group: None, "log_likelihood"),
        ("posterior.nc", lambda group: group.isel(group=[1, 0]), "posterior"),
        ("posterior.nc", lambda group: group.transpose(), None),
        ("posterior.nc", lambda group: group.astype("float32", keep_attrs=True), "posterior"),
        ("posterior.nc", lambda group: group.assign(ratio=group["scale"] / 2), "posterior"),
    ],
    ids=["renamed", "slimmed", "group order", "transposed", "float32", "variable added"],
)
def test_a_posterior_saved_by_xarray_is_the_same(tmp_path, name, change, only):
    found = chances(with_posterior(tmp_path / name, change, only))
    for group, expected in chances(read_posterior(POSTERIOR)).items():
        np.testing.assert_allclose(found[group], expected, rtol=1e-4)


def test_a_thinned_posterior_keeps_its_remaining_draws(tmp_path):
    lives = with_posterior(
        tmp_path / "p.nc", lambda group: group.isel(draw=slice(0, None, 2), missing_dims="ignore")
    )
    np.testing.assert_allclose(chances(lives)["fan"], chances(read_posterior(POSTERIOR))["fan"][::2])


@pytest.mark.parametrize(
    ("change", "only", "words"),
    [
        (lambda group: None, "sample_stats", "sample_stats has no 'lp'"),
        (lambda group: None, "constant_data", "constant_data has no 'life'"),
        (lambda group: group.drop_vars("shape"), "posterior", "posterior has no 'shape'"),
        (lambda group: group.isel(group=0), "posterior", "no 'scale' by chain, draw, group"),
        (lambda group: group.isel(draw=slice(10)), "posterior", "differ in their draws"),
        (lambda group: group.isel(run=slice(3)), "observed_data", "differ in their runs"),
        (lambda group: group.isel(draw=slice(1), missing_dims="ignore"), None, "draws in a chain"),
        (lambda group: group.where(group["draw"] > 0), "posterior", "not finite"),
        (lambda group: group.assign_attrs(life="gamma"), "posterior", "'gamma' is not known"),
        (lambda group: group.assign_attrs(format="new"), "posterior", "damaged"),
        (lambda group: group.drop_attrs(), "posterior", "not saved by ppl-maint"),
    ],
    ids=range(11),
)
def test_a_posterior_that_was_spoilt_is_refused(tmp_path, change, only, words):
    with pytest.raises(InputError, match=words):
        with_posterior(tmp_path / "posterior.nc", change, only)
