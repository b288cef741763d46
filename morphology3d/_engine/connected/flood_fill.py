"""The component of one seed, at a cost that follows its size and not the image's.

The region is followed voxel by voxel. Once that has cost a good part of what labelling the whole
image would, that is done instead.
"""

import functools
import math
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, pieces
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import reconstruction
from morphology3d._kernels.connected import flood_fill as kernel

# The image pays for a look at one neighbour with so many of its voxels.
_VOXELS_PER_LOOK = 8


def flood(
    image: Array, seed: Shape, bounds: Array, steps: Array, workers: int | None
) -> tuple[Array, Any]:
    """Return what `steps` reach from `seed` within `bounds`: as a mask, and as an index."""
    axes = layout.memory_order(image)
    values = image.transpose(axes)
    marks = np.zeros(values.shape, bool)
    region = marks.transpose(layout.inverse(axes))
    region[seed] = True
    if not steps.size or bounds[0] != bounds[0]:
        return region, seed
    if values.flags.c_contiguous and values.flags.aligned and values.dtype.isnative:
        voxels = np.empty(int(image.size / _VOXELS_PER_LOOK / len(steps)) + 2 * len(steps), np.intp)
        voxels[0] = np.ravel_multi_index(layout.permuted(seed, axes), values.shape)
        if values.dtype == bool:  # any byte but 0 is true
            values, limits = values.view(np.uint8), np.array([bounds[0], 255 * bounds[1]], np.uint8)
        else:
            limits = bounds
        offsets = np.ascontiguousarray(steps[:, axes], np.intp)
        if count := kernel.follow(values, limits, offsets, marks.reshape(-1).view("u1"), voxels):
            index = np.unravel_index(voxels[:count], values.shape)
            return region, layout.permuted(index, layout.inverse(axes))
    region = reconstruction.propagate(region, _admitted(image, bounds), -steps, workers)
    return region, region


def _admitted(image: Array, bounds: Array) -> Array:
    admitted, (low, high) = layout.empty_like(image, bool), bounds
    for part, values in pieces.in_step(admitted, image):
        part[...] = values == low if low == high else (values >= low) & (values <= high)
    return admitted


def fill(image: Array, where: Any, value: Array) -> None:
    """Write `value` at the index that `flood` returned."""
    if isinstance(where, tuple):
        image[where] = value
    else:
        np.copyto(image, value, where=where)


def near(value: np.generic, tolerance: float | None) -> Array:
    """Return the bounds of the values within `tolerance` of a voxel's, or else equal to it.

    As in scikit-image, the two bounds are converted to the dtype: rounded, or cut towards zero.
    """
    dtype, number = value.dtype, value.item()
    if tolerance is None or not math.isfinite(number):
        return np.array([value, value], dtype)
    lowest, highest = _finite_range(dtype)
    low, high = max(lowest, number - tolerance), min(highest, number + tolerance)
    if dtype.kind != "f":  # a float can round beyond a 64-bit limit
        low, high = min(int(low), highest), max(int(high), lowest)
    return np.array([low, high], dtype)


@functools.cache
def _finite_range(dtype: np.dtype[Any]) -> tuple[float, float]:
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
