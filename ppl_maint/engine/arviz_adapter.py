"""Plain arrays to ArviZ, 0.23 (InferenceData) or 1.x (DataTree). ArviZ is imported only when needed."""

import json
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ppl_maint.errors import InputError
from ppl_maint.provenance import note_input
from ppl_maint.saving import file_hash

POSTERIOR_FORMAT = 1
#: ArviZ's groups by name: `posterior`, `sample_stats`, `log_likelihood` and so on.
Groups = Mapping[str, xr.Dataset]


def _arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # 0.23 announces its successor, and trips Matplotlib's deprecations
        import arviz

    return arviz


def datasets(
    groups: Mapping[str, Mapping[str, tuple]],
    labels: Mapping[str, Sequence],
    attributes: Mapping[str, object],
) -> dict[str, xr.Dataset]:
    """From each group's variables, as (dimensions, values). A dimension without labels is numbered."""
    origin = {"inference_library": "ppl_maint", "inference_library_version": version("ppl-maint")}
    built = {
        name: xr.Dataset(variables, attrs={**origin, "format": POSTERIOR_FORMAT, **attributes})
        for name, variables in groups.items()
    }
    return {
        name: dataset.assign_coords(
            {key: labels.get(str(key), np.arange(size)) for key, size in dataset.sizes.items()}
        )
        for name, dataset in built.items()
    }


def to_arviz(groups: Groups) -> Any:
    arviz = _arviz()
    return (
        arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)
    )


def write_netcdf(groups: Groups, path: Path, provenance: Mapping[str, Any]) -> None:
    """A file that `arviz.from_netcdf` opens in either version."""
    groups = {**groups, "posterior": groups["posterior"].assign_attrs(provenance=json.dumps(provenance))}
    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")


def read_netcdf(path: Path) -> Groups:
    """What `write_netcdf` wrote."""
    try:
        note_input(path.name, file_hash(path))
        with xr.open_datatree(path, engine="h5netcdf", decode_times=False, phony_dims="access") as tree:
            wanted = ("posterior", "sample_stats", "observed_data", "constant_data")
            groups = {name: tree[name].to_dataset().load() for name in wanted if name in tree.children}
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(
            f"Cannot read {path} as a posterior. Give one that `fit` or `study` saved."
        ) from None
    attributes = groups["posterior"].attrs if "posterior" in groups else {}
    if attributes.get("inference_library") != "ppl_maint":
        raise InputError(f"{path} was not saved by ppl-maint. Give a posterior from `fit` or `study`.")
    if (saved := attributes.get("format", 0)) > POSTERIOR_FORMAT:
        raise InputError(f"{path}: format {saved} is newer than {POSTERIOR_FORMAT}. Upgrade ppl-maint.")
    return groups


def leave_one_out(log_likelihood: NDArray) -> tuple[NDArray, NDArray]:
    """PSIS-LOO's log predictive density and Pareto k for each observation of (chain, draw, observation)."""
    flat = np.ptp(log_likelihood, axis=(0, 1)) < 1e-9
    density, pareto_k = log_likelihood[0, 0].astype(float), np.zeros(len(flat))
    if not flat.all():
        group = xr.Dataset({"run": (("chain", "draw", "observation"), log_likelihood[..., ~flat])})
        data = to_arviz({"posterior": group.isel(observation=0), "log_likelihood": group})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # callers put a high k in plain words
            result = _arviz().loo(data, pointwise=True, reff=1.0)
        density[~flat] = result.elpd_i if hasattr(result, "elpd_i") else result.loo_i
        pareto_k[~flat] = result.pareto_k
    return density, pareto_k


def pareto_k(log_ratios: NDArray) -> float:
    """The tail index of importance ratios: under 0.7, they can correct an approximation."""
    # Leaving one out weights each draw by the inverse of its likelihood.
    return float(leave_one_out(-log_ratios[None, :, None])[1][0])
