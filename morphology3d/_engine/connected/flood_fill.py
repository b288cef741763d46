"""The component of one seed, at a cost that follows its size and not the image's.

The image is cut into tiles, and the region is followed from one to the next: a tile is labelled
with a rim of one step, and the tiles in which that finds new voxels wait for their turn. Once the
tiles have cost a good part of what labelling the whole image would, that is done instead.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, pieces
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import reconstruction

_TILE_VOXELS = 2**15
# The image pays for one visit to a tile with so many of its voxels.
_VOXELS_PER_VISIT = 2**18

Box = tuple[slice, ...]
Test = Callable[[Array], Array]


def flood(
    image: Array, seed: Shape, admits: Test, steps: Array, workers: int | None
) -> tuple[Array, list[Box]]:
    """Return what `steps` reach from `seed` over admitted values, and boxes that cover it."""
    region = np.zeros(image.shape, bool, "F" if image.flags.f_contiguous else "C")
    region[seed] = True
    if image.size >= _VOXELS_PER_VISIT and (boxes := _follow(image, seed, admits, steps, region)):
        return region, boxes
    return reconstruction.propagate(region, _admitted(image, admits), -steps, workers), [()]


def _admitted(image: Array, admits: Test) -> Array:
    if image.size <= pieces.VOXELS:
        return admits(image)
    admitted = layout.empty_like(image, bool)
    for part, values in pieces.in_step(admitted, image):
        part[...] = admits(values)
    return admitted


def _follow(image: Array, seed: Shape, admits: Test, steps: Array, region: Array) -> list[Box]:
    """Grow `region` by tiles. Return the boxes visited, or none if it is not complete."""
    side = round(_TILE_VOXELS ** (1 / image.ndim))
    reach = np.abs(steps).max(axis=0, initial=0)
    origin = np.array(seed) - side // 2  # the first tile is centred on the seed
    waiting = {(0,) * image.ndim}
    boxes: list[Box] = []
    while waiting:
        if len(boxes) + len(waiting) > image.size // _VOXELS_PER_VISIT:
            return []
        corner = origin + side * np.array(waiting.pop())
        low = np.maximum(corner - reach, 0)
        box = tuple(map(slice, low, corner + side + reach))
        grown = reconstruction.propagate(region[box], admits(image[box]), -steps, workers=1)
        fresh = grown > region[box]
        fresh[tuple(map(slice, np.maximum(corner, 0) - low, corner + side - low))] = False
        voxels = np.transpose(np.unravel_index(np.flatnonzero(fresh), fresh.shape)) + low
        waiting.update(map(tuple, ((voxels - origin) // side).tolist()))
        region[box] = grown
        boxes.append(box)
    return boxes


def fill(image: Array, region: Array, boxes: list[Box], value: Array) -> None:
    """Write `value` over the region that `flood` returned."""
    for box in boxes:
        np.copyto(image[box], value, where=region[box])


def near(value: np.generic, tolerance: float | None) -> Test:
    """Return the test for values within `tolerance` of a voxel's, or else equal to it.

    As in scikit-image, the two bounds are converted to the dtype: rounded, or cut towards zero.
    """
    dtype, number = value.dtype, value.item()
    if tolerance is None or not math.isfinite(number):
        return lambda values: values == value
    lowest, highest = _finite_range(dtype)
    low, high = max(lowest, number - tolerance), min(highest, number + tolerance)
    if dtype.kind != "f":  # a float can round beyond a 64-bit limit
        low, high = min(int(low), highest), max(int(high), lowest)
    low, high = dtype.type(low), dtype.type(high)
    return lambda values: (values >= low) & (values <= high)


@functools.cache
def _finite_range(dtype: np.dtype[Any]) -> tuple[float, float]:
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
