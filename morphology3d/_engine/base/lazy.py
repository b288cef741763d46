"""Recognise Dask arrays without importing Dask, and load them and stored arrays with care."""

import math
import sys
import warnings
from types import FrameType
from typing import Any

import numpy as np

from morphology3d._engine.base import resources
from morphology3d._engine.base.types import Array

# The function of `morphology3d.lazy` that does the job of each public one chunk by chunk.
COUNTERPARTS = {
    "binary_fill_holes": "binary_fill_holes",
    "clear_border": "clear_border",
    "distance_transform_edt": "euclidean_distance",
    "euclidean_distance": "euclidean_distance",
    "fill_holes": "binary_fill_holes",
    "keep_largest": "keep_largest",
    "label": "label",
    "label_properties": "label_properties",
    "local_thickness": "local_thickness",
    "remove_small_holes": "remove_small_holes",
    "remove_small_objects": "remove_small_objects",
}


def is_lazy(array: object) -> bool:
    """Whether `array` is a Dask array."""
    dask_array = sys.modules.get("dask.array")
    return dask_array is not None and isinstance(array, dask_array.Array)


def is_rectilinear(array: Any) -> bool:
    """Whether `array` is a Zarr array whose chunks differ in size, and so has no `chunks`."""
    try:
        getattr(array, "chunks", None)
    except NotImplementedError:
        return True
    return False


def stored_chunks(array: Any) -> Any:
    """Return the chunks in which an array is kept, as Dask takes them, or None."""
    return array.read_chunk_sizes if is_rectilinear(array) else getattr(array, "chunks", None)


def check_shape(array: Any, name: str) -> None:
    """Refuse a Dask array whose shape is not known until it is computed."""
    if math.isnan(array.size):
        raise ValueError(
            f"{name} is a Dask array of unknown shape; pass {name}.compute_chunk_sizes()"
        )


def load(array: Any, name: str) -> Array:
    """Return anything that has a NumPy dtype as a NumPy array, unless it cannot fit in memory.

    A Dask array may compute to another dtype than it declares: only the result's counts.
    """
    if isinstance(array, np.ndarray | np.generic) or not hasattr(array, "shape"):
        return np.asarray(array)
    # Asking xarray for `data` would load an array that has no chunks.
    wraps_dask = stored_chunks(array) and is_lazy(getattr(array, "data", None))
    if wraps_dask or is_lazy(array):
        check_shape(array, name)
    size = math.prod(array.shape) * array.dtype.itemsize
    if wraps_dask:
        subject = f"{name} wraps a Dask array of {_in_units(size)}"
        advice = f"pass {name}.data to {_lazy_way() or 'a local operator'} to keep it lazy"
    elif is_lazy(array):
        subject = f"{name} is a Dask array of {_in_units(size)}, and is needed whole"
        advice = f"{way} works chunk by chunk" if (way := _lazy_way()) else "a part needs less"
    else:
        subject = f"{name} is a stored array of {_in_units(size)}"
        advice = (
            f"pass dask.array.from_zarr({name}), or from_array for another format, to "
            f"{_lazy_way() or 'a local operator'} to work chunk by chunk"
        )
    if size > (memory := resources.memory()):
        raise MemoryError(
            f"{subject}, but this machine has {_in_units(memory)} of memory; {advice}"
        )
    if wraps_dask or is_lazy(array):
        warnings.warn(
            f"{subject}: loading it into memory; {advice}. "
            f"Pass {name}.compute() to avoid this warning.",
            stacklevel=len(own_frames()),
        )
        array = array.compute()  # under query planning, NumPy cannot convert a Dask array
    return np.asarray(array)


def _lazy_way() -> str | None:
    """Name the lazy counterpart of the function that the user called, if it has one."""
    called = (frame.f_code.co_name for frame in reversed(own_frames()))
    return next((f"morphology3d.lazy.{COUNTERPARTS[n]}" for n in called if n in COUNTERPARTS), None)


def _in_units(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def own_frames() -> list[FrameType]:
    """Return the frames from this one up to that of the function which the user called."""
    frames = []
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "morphology3d":
        frames.append(frame)
        frame = frame.f_back
    return frames
