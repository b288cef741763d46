"""Recognise Dask arrays without importing Dask, and load them with care."""

import contextlib
import math
import os
import sys
import warnings
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from morphology3d._engine.base.types import Array

# Where a container finds its own limit, under cgroup versions 2 and 1.
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def is_lazy(array: object) -> bool:
    """Whether `array` is a Dask array."""
    dask_array = sys.modules.get("dask.array")
    return dask_array is not None and isinstance(array, dask_array.Array)


def check_shape(array: Any, name: str) -> None:
    """Refuse a Dask array whose shape is not known until it is computed."""
    if math.isnan(array.size):
        raise ValueError(
            f"{name} is a Dask array of unknown shape; pass {name}.compute_chunk_sizes()"
        )


def load(array: Any, name: str) -> Array:
    """Compute a Dask array for an operator that cannot work chunk by chunk."""
    check_shape(array, name)
    subject = f"{name} is a Dask array of {_in_units(array.nbytes)}, and is needed whole"
    memory = machine_memory()
    if array.nbytes > memory:
        raise MemoryError(
            f"{subject}, but this machine has {_in_units(memory)} of memory; pass a part of it"
        )
    warnings.warn(
        f"{subject}: loading it into memory. Pass {name}.compute() to avoid this warning.",
        stacklevel=_depth_of_caller(),
    )
    return np.asarray(array)


def machine_memory() -> float:
    """Return the bytes of memory of the machine or its container; infinity if it will not say."""
    limits = [math.inf]
    if sys.platform == "win32":
        with contextlib.suppress(ImportError):
            import psutil

            limits.append(psutil.virtual_memory().total)
    else:
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _MEMORY_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # no such cgroup, or the word "max"
            limits.append(int(Path(path).read_text()))
    return min(limits)


def _in_units(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def _depth_of_caller() -> int:
    """Return the `stacklevel` at which a warning points at the user's line."""
    depth = 1
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "morphology3d":
        depth, frame = depth + 1, frame.f_back
    return depth
