"""The component of one seed, at a cost that follows its extent and not the image's.

A box around the seed is labelled. Wherever the region comes within a step of a side of the box,
that side moves twice as far out, and the box is labelled again.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, neighbours, pieces
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import geodesic, labelling

_FIRST_REACH = 12
# A box of more than this share of the image gives way to the whole, which needs no copy.
_LARGEST_SHARE = 0.2

Box = tuple[slice, ...]
Test = Callable[[Array], Array]


def flood(
    image: Array, seed: Shape, admits: Test, steps: Array, workers: int | None
) -> tuple[Box, Array]:
    """Return a box, and in it the mask of what `steps` reach from `seed` over admitted values."""
    before, after = [_FIRST_REACH] * image.ndim, [_FIRST_REACH] * image.ndim
    while True:
        box = tuple(
            slice(max(at - back, 0), min(at + forth + 1, side))
            for at, back, forth, side in zip(seed, before, after, image.shape, strict=True)
        )
        if image[box].size > _LARGEST_SHARE * image.size:
            return (), _component(image, seed, admits, steps, workers)
        inner = tuple(at - cut.start for at, cut in zip(seed, box, strict=True))
        region = _component(image[box], inner, admits, steps, workers)
        settled = True
        for axis, reach in enumerate(np.abs(steps).max(axis=0, initial=1).tolist()):
            layers = region.swapaxes(0, axis)
            if box[axis].start > 0 and layers[:reach].any():
                before[axis], settled = 2 * before[axis], False
            if box[axis].stop < image.shape[axis] and layers[-reach:].any():
                after[axis], settled = 2 * after[axis], False
        if settled:
            return box, region


def _component(image: Array, seed: Shape, admits: Test, steps: Array, workers: int | None) -> Array:
    """Return the region within `image`. The seed belongs to it whatever its value."""
    if not neighbours.is_adjacency(steps):
        start, admitted = np.zeros_like(image, bool), layout.empty_like(image, bool)
        start[seed] = True
        for part, values in pieces.in_step(admitted, image):
            part[...] = admits(values)
        return geodesic.propagate(start, admitted, -steps, workers)
    grid = labelling.Grid(image, workers)
    values, start = grid.flatten(image, image.dtype), grid.voxel(seed)
    bits = grid.pack_where(lambda first, stop: admits(values[first:stop]))
    bits |= start
    found = labelling.Components(grid, bits, steps, workers)
    return grid.unpack(found.select(found.touched(start)))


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
