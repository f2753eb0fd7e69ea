"""Converting draws to ArviZ 0.23 (InferenceData) or 1.x (DataTree), and saving them as netCDF.

ArviZ is imported only when it is needed.
"""

import hashlib
import json
import math
import mmap
import struct
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ppl_maint.core import limits
from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import POSTERIOR, Expected, kind_of, opened, wrong_kind
from ppl_maint.core.provenance import note_input

POSTERIOR_FORMAT = 1
#: ArviZ's groups by name: `posterior`, `sample_stats`, `log_likelihood` and so on.
Groups = Mapping[str, xr.Dataset]
#: The groups that are read back. The other groups can be far larger, so the limit on size applies to these
#: groups and not to the file.
_READ = ("posterior", "sample_stats", "observed_data", "constant_data", "predictions")
_HEAP_ENTRY = struct.Struct("<H6xQ")
_SAVED = Expected(
    "a posterior",
    limits.POSTERIOR_BYTES,
    "Fit again with fewer --draws or fewer groups.",
    "Give the posterior.nc that `fit` or `study` saved.",
)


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
    """Return an xarray dataset for each group, from its variables as (dimensions, values).

    A dimension without labels is numbered.
    """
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
    """Return the groups as an InferenceData in ArviZ 0.x, or as a DataTree in ArviZ 1.x."""
    arviz = _arviz()
    return (
        arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)
    )


def write_netcdf(groups: Groups, path: Path, provenance: Mapping[str, Any]) -> None:
    """Write the groups to a file that `arviz.from_netcdf` opens in either version of ArviZ."""
    groups = {**groups, "posterior": groups["posterior"].assign_attrs(provenance=json.dumps(provenance))}
    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")


def read_netcdf(path: Path) -> Groups:
    """Return the groups named in `_READ`, from a file that `write_netcdf` wrote."""
    with opened(path) as file:
        if not file.seekable():
            raise InputError(f"Cannot read {path}: a posterior must be a file, not a pipe.")
        if (kind := kind_of(file.read(100))) not in (None, POSTERIOR):
            raise wrong_kind(path.name, kind, _SAVED)
        try:
            _check_heaps(file)
            groups = {name: _read_group(file, name) for name in _checked_groups(file, path)}
        except (InputError, MemoryError):
            raise
        except Exception as error:  # HDF5, h5netcdf and xarray raise errors of many unrelated classes
            raise InputError(
                f"Cannot read {path} as a posterior: it is damaged, or of another kind. {_SAVED.if_other}"
            ) from error
        file.seek(0)
        note_input(path.name, hashlib.file_digest(file, "sha256").hexdigest())  # type: ignore[call-overload]
    return groups


def _check_heaps(file: BinaryIO) -> None:
    """Raise ValueError if a global heap, where HDF5 keeps text, has an entry of zeros.

    A bad copy can leave such an entry, and HDF5 would loop on it for ever.
    """
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        place = 0
        while (start := data.find(b"GCOL\1\0\0\0", place)) >= 0:
            place, end = start + _HEAP_ENTRY.size, start + _HEAP_ENTRY.unpack_from(data, start)[1]
            while place + _HEAP_ENTRY.size <= end:
                index, size = _HEAP_ENTRY.unpack_from(data, place)
                if not (index or size):
                    raise ValueError("a heap has an entry of no length")
                # Entry 0 is the free space, whose size includes its header.
                place += _HEAP_ENTRY.size + (size + 7) // 8 * 8 if index else size


def _checked_groups(file: BinaryIO, path: Path) -> list[str]:
    """Return the names of the groups to read, after checking the file's origin, format and size.

    The size comes from the declared shapes, since an array that was never written takes no space on disk.
    """
    import h5py  # type: ignore[import-untyped]

    with h5py.File(file, "r") as saved:
        groups = {name: saved[name] for name in _READ if name in saved}
        attributes = groups["posterior"].attrs if "posterior" in groups else {}
        if np.ravel(attributes.get("inference_library", "")).tolist() not in (["ppl_maint"], [b"ppl_maint"]):
            raise InputError(f"{path} was not saved by ppl-maint. {_SAVED.if_other}")
        if (number := int(np.ravel(attributes.get("format", 0))[0])) > POSTERIOR_FORMAT:
            raise InputError(f"{path}: format {number} is newer than {POSTERIOR_FORMAT}. Upgrade ppl-maint.")
        arrays = [
            each for group in groups.values() for each in group.values() if isinstance(each, h5py.Dataset)
        ]
        if sum(math.prod(each.shape) * max(each.dtype.itemsize, 8) for each in arrays) > _SAVED.most_bytes:
            raise limits.too_large(f"{path.name} expands to", _SAVED.most_bytes, _SAVED.if_larger)
    return list(groups)


def _read_group(file: BinaryIO, name: str) -> xr.Dataset:
    return xr.load_dataset(file, engine="h5netcdf", group=name, decode_times=False, phony_dims="access")


def leave_one_out(log_likelihood: NDArray) -> tuple[NDArray, NDArray]:
    """Return each observation's log predictive density and Pareto k, by PSIS-LOO.

    The log-likelihood is (chain, draw, observation).
    """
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
    """Return the tail index of importance ratios. Below 0.7, the ratios can correct an approximation."""
    # Leaving one out weights each draw by the inverse of its likelihood.
    return float(leave_one_out(-log_ratios[None, :, None])[1][0])
