"""Posterior draws of a plant's unknowns, and the Parquet file that keeps them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppl_maint.core.errors import InputError
from ppl_maint.core.inputs import PARQUET, is_missing, kind_of, read_input
from ppl_maint.core.messages import listed, shown
from ppl_maint.core.saved_files import UNSIGNED, signed
from ppl_maint.plant.parameters import Parameter
from ppl_maint.plant.problems import Problem, require_known
from ppl_maint.plant.values import ReadOnly
from ppl_maint.records.tables.sizes import TABLE

Draws: TypeAlias = Mapping[str, NDArray[np.float64]]

_RANGES = {
    "positive": "above 0",
    "probability": "from 0 to 1",
    "real": "finite",
    "row": "probabilities that sum to 1, and 0 where the prior's count is 0",
    "curve": "above 0, and never falling",
}


def count_draws(draws: Draws | None) -> int:
    return len(next(iter(draws.values()))) if draws else 0


def check_draws(draws: Any, unknowns: Mapping[str, Parameter]) -> Draws | None:
    """Check the draws of every unknown, and return read-only copies in the order of `unknowns`."""
    if draws is None:
        return None
    if not isinstance(draws, Mapping):
        raise Problem(f"expected a dict from each unknown to its draws, not {shown(draws)}.", "draws")
    for name in draws:
        require_known(str(name), unknowns, "an unknown of this plant", "draws")
    if missing := [name for name in unknowns if name not in draws]:
        raise Problem(f"every unknown needs draws, and there are none of {listed(missing)}.", "draws")
    arrays = {name: _array(draws[name], unknown) for name, unknown in unknowns.items()}
    if len(lengths := {len(array): name for name, array in arrays.items()}) > 1:
        found = ", ".join(f"{length:,} of {name}" for length, name in lengths.items())
        raise Problem(f"expected as many draws of each unknown, not {found}.", "draws")
    return ReadOnly(arrays) if arrays else None


def _array(given: Any, unknown: Parameter) -> NDArray[np.float64]:
    place = ("draws", unknown.name)
    try:
        array = np.array(given.tolist() if hasattr(given, "detach") else given).astype(
            float, casting="same_kind"
        )
    except (TypeError, ValueError):
        raise Problem("expected an array of numbers.", *place) from None
    tail = (len(unknown.labels),) if unknown.labels else ()
    if array.ndim != 1 + len(tail) or array.shape[1:] != tail or not len(array):
        expected = f"(draws, {tail[0]})" if tail else "(draws,)"
        raise Problem(f"expected an array of shape {expected}, not {array.shape}.", *place)
    good = np.isfinite(array)
    if unknown.kind == "positive":
        good &= array > 0
    elif unknown.kind == "curve":
        good = (good & (array > 0)).all(axis=1) & (array[:, 1:] >= array[:, :-1]).all(axis=1)
    elif unknown.kind != "real":
        good &= (array >= 0) & (array <= 1)
    if unknown.kind == "row":
        good &= (array == 0) | (np.array(unknown.prior) > 0)
        good = good.all(axis=1) & (np.abs(np.where(good, array, 0).sum(axis=1) - 1) < 1e-5)
    if not good.all():
        index = int(good.argmin())
        raise Problem(f"draws must be {_RANGES[unknown.kind]}, but draw {index} is {array[index]}.", *place)
    array.setflags(write=False)
    return array


def _columns(unknown: Parameter) -> list[str]:
    return (
        [f"{unknown.name}[{label}]" for label in unknown.labels] if unknown.kind == "row" else [unknown.name]
    )


def write_draws(path: Path, draws: Draws, unknowns: Mapping[str, Parameter]) -> None:
    """Write a row for each draw, and a column for each number: `name`, or `name[label]` within a row.

    A curve is one column of lists. The file's metadata holds its checksum.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns: dict[str, Any] = {}
    for name, array in draws.items():
        parts = [list(array)] if unknowns[name].kind == "curve" else array.reshape(len(array), -1).T
        columns |= dict(zip(_columns(unknowns[name]), parts, strict=True))
    buffer = pa.BufferOutputStream()
    pq.write_table(pa.table(columns, metadata={"saved_by": UNSIGNED}), buffer)
    path.write_bytes(signed(buffer.getvalue().to_pybytes()))


def read_draws(path: Path, unknowns: Mapping[str, Parameter]) -> dict[str, Any]:
    """Return the draws in a Parquet file, which must hold every unknown of the plant and no other."""
    from ppl_maint.records.tables.parquet import read_parquet

    remedy = "or remove this line to use the plant without its draws."
    if is_missing(path):
        raise Problem(f"there is no file {path}. Keep it beside the plant, {remedy}", "draws")
    try:
        file = read_input(path, TABLE)
        if kind_of(file.data) != PARQUET:
            raise Problem(f"cannot read {path.name} as Parquet. Save the plant again, {remedy}", "draws")
        frame = read_parquet(file.data, file.name)
    except InputError as error:
        raise Problem(f"{str(error).partition('. ')[0]}. Save the plant again, {remedy}", "draws") from None
    found = {name: column.to_numpy() for name, column in frame.items()}
    wanted = {column: None for unknown in unknowns.values() for column in _columns(unknown)}
    if missing := [column for column in wanted if column not in found]:
        raise Problem(
            f"{path.name} has no draws of {listed(missing, 5)}. To add an unknown to a fitted plant, put it "
            f"in a file of your own that names the fitted plant as its 'base'. Otherwise fit again, {remedy}",
            "draws",
        )
    if extra := [column for column in found if column not in wanted]:
        message = f"{path.name} has draws of {listed(extra, 5)}, which the plant does not mark unknown."
        raise Problem(f"{message} Fit again, {remedy}", "draws")
    return {
        name: np.stack([found[column] for column in _columns(each)], axis=1)
        if each.kind == "row"
        else found[name].tolist()
        for name, each in unknowns.items()
    }
