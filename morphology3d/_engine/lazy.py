"""Recognise Dask arrays without importing Dask, and load them with care."""

import sys
from typing import Any

import numpy as np

from morphology3d._engine.types import Array


def is_lazy(array: object) -> bool:
    """Whether `array` is a Dask array."""
    dask_array = sys.modules.get("dask.array")
    return dask_array is not None and isinstance(array, dask_array.Array)


def load(array: Any, name: str) -> Array:
    """Compute a Dask array for an operator that cannot work chunk by chunk."""
    return np.asarray(array)
