"""The device and dtype that a user asks for, and settings of torch that are put back after a block."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from threadpoolctl import threadpool_limits

from ppl_maint.core.errors import InputError

_DTYPES = {"float64": torch.float64, "float32": torch.float32}


def usable_dtype(dtype: str | torch.dtype) -> torch.dtype:
    """Return the torch dtype that a user named, which must be float64 or float32."""
    name = str(dtype).removeprefix("torch.")
    if name not in _DTYPES:
        raise InputError(f"--dtype must be float64 or float32, not {name!r}.")
    return _DTYPES[name]


def usable_device(device: str | torch.device, dtype: torch.dtype = torch.float64) -> torch.device:
    """Return the torch device that a user named, after checking that it can hold a tensor of `dtype`."""
    try:
        float(torch.zeros((), dtype=dtype, device=device))
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"--device {device} cannot be used ({reason}). Try --device cpu.") from None
    return torch.device(device)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch inside the block, and leave its generators as they were."""
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        yield


@contextmanager
def tensor_defaults(like: torch.Tensor) -> Iterator[None]:
    """Make new tensors on the device and in the dtype of `like`, so that a model need not name either."""
    dtype = torch.get_default_dtype()
    torch.set_default_dtype(like.dtype)
    try:
        with like.device:
            yield
    finally:
        torch.set_default_dtype(dtype)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Hold torch and NumPy to one thread inside the block.

    On many small operations, more threads gain nothing, and wait for each other on a busy machine. The
    rounding of NumPy's matrix routines also depends on the number of threads.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        torch.set_num_threads(threads)
