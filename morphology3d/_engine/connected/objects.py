"""Keep or clear whole objects: the connected regions of equal values other than zero."""

import operator
from typing import Any

import numpy as np

from morphology3d._engine.base import checks, layout, neighbours
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling


def as_count(value: Any, name: str) -> int:
    """Return a whole number that is not negative."""
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if count < 0:
        raise ValueError(f"{name} must be zero or positive, not {count}")
    return count


def as_voxel(value: Any, dtype: np.dtype[Any], name: str) -> Array:
    """Return a number as NumPy would store it in an image of this dtype."""
    checks.as_real(value, name)
    voxel = np.empty((), dtype)
    try:
        voxel[True] = value
    except (OverflowError, ValueError):
        raise ValueError(f"{name} is {value!r}; pass a value that {dtype} can hold") from None
    return voxel


def keep_largest(image: Array, count: int, offsets: Array, workers: int | None) -> Array:
    """Return `image` with its `count` largest objects alone. C order settles ties."""
    if image.size == 0:
        return image.copy()
    found = labelling.regions(image, offsets, workers)
    grid = found.grid
    firsts = found.firsts(layout.strides(image.shape)[grid.axes])
    chosen = np.zeros(found.count, bool)
    chosen[np.lexsort((firsts, -found.sizes()))[:count]] = True
    return grid.masked(image, found.select(chosen), np.zeros((), image.dtype))


def clear_border(
    image: Array, depth: int, inside: Array | None, fill: Array, workers: int | None
) -> Array:
    """Return `image` with `fill` on the objects that reach the border, diagonal steps included.

    The border is where `inside` is false, or else the outer `depth` layers. All the background
    counts as one more object.
    """
    if image.size == 0:
        return image.copy()
    offsets = neighbours.adjacent(image.ndim, image.ndim)
    found = labelling.regions(image, offsets, workers)
    grid = found.grid
    border = grid.rim(offsets, depth) if inside is None else grid.invert(grid.pack(inside))
    kept = found.select(~found.touched(border))
    background = grid.invert(found.bits.copy())
    if not (border & background).any():
        kept |= background
    return grid.masked(image, kept, fill)
