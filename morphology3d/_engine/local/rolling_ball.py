"""The rolling ball: the least of each neighbour plus its depth, in scikit-image's arithmetic.

That is floating point, with a result cut towards zero for an integer image. Cutting commutes with
the minimum, so integers of a narrow range are eroded as bytes or shorts, by whole depths.
"""

import math
from typing import Any

import numpy as np

from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import from_array
from morphology3d._engine.local import flat, nonflat
from morphology3d._engine.local.problem import DILATE, ERODE, Step

_EXACT = 2**52  # float64 holds the sum of two integers below this
_DEEPEST_SHORT = 2**15 - 1


def float_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the type in which depths are added to an image of `dtype`."""
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize < 8 else np.float64)


def run(
    image: Array, *, depths: Array, centre: Shape, nansafe: bool, out: Array, workers: int | None
) -> None:
    """Write the background. `depths` has `float_type`, is 0 at `centre`, and infinite if unused.

    NaN is passed over; or, if `nansafe`, spreads as far as the whole box of `depths`.
    """
    if image.dtype.kind in "iu" and depths.min() >= 0:
        _erode_integers(image, depths, centre, out, workers)
    else:
        _erode_floats(image, depths, centre, out, workers)
    if nansafe and image.dtype.kind == "f" and (unknown := np.isnan(image)).any():
        stop = tuple([side - middle for side, middle in zip(depths.shape, centre, strict=True)])
        spread = Step.constant(line_sums.box(tuple([-c for c in centre]), stop), DILATE, 0)
        out[flat.result(unknown, [spread], "auto", workers)] = np.nan


def _erode_floats(
    image: Array, depths: Array, centre: Shape, out: Array, workers: int | None
) -> None:
    used = depths < np.inf
    step, heights = Step.constant(from_array(used, centre), ERODE, math.inf), -depths[used]
    with np.errstate(invalid="ignore", over="ignore"):
        for tile, target in nonflat.tiles(image, out, step, depths.dtype):
            row = np.negative(tile.row, out=tile.row)
            highest = tile.dilate(row, heights[1:], float(heights[0]), workers)
            np.subtract(0, tile.crop(highest), out=target, casting="unsafe")


def _erode_integers(
    image: Array, depths: Array, centre: Shape, out: Array, workers: int | None
) -> None:
    """Erode by depths that are not negative, so that the result lies within the image's range."""
    low, high = int(image.min()), int(image.max())
    if max(-low, high) < _EXACT:
        depths = np.where(depths <= high - low, depths, np.inf)  # deeper ones lose to the centre
    if max(-low, high) >= _EXACT or high - low >= 2**16:
        _erode_floats(image, depths, centre, out, workers)
        return
    hard = _needs_floats(depths, max(-low, high) + high - low)
    easy = np.where(hard, np.inf, depths)
    _erode_whole(image, np.floor(easy), centre, (low, high), out, workers)
    if low < 0:  # there, cutting towards zero rounds up
        rounded_up = np.empty_like(out)
        _erode_whole(image, np.ceil(easy), centre, (low, high), rounded_up, workers)
        np.maximum(out, np.minimum(rounded_up, 0, out=rounded_up), out=out)
    if hard.any():
        rest = np.empty_like(out)
        hard[centre] = True
        _erode_floats(image, np.where(hard, depths, np.inf), centre, rest, workers)
        np.minimum(out, rest, out=out)


def _needs_floats(depths: Array, largest: int) -> Array:
    """Mark the depths that no short holds, and those that rounding could make whole in a sum."""
    finite = np.where(depths < np.inf, depths, 0)
    gap = np.abs(finite - np.rint(finite))
    marks: Array = (finite > _DEEPEST_SHORT) | ((gap > 0) & (gap <= math.ulp(largest)))
    return marks


def _erode_whole(
    image: Array,
    depths: Array,
    centre: Shape,
    span: tuple[int, int],
    out: Array,
    workers: int | None,
) -> None:
    """Erode values within `span`, as a dilation of keys that count down from its top."""
    (low, high), used = span, depths < np.inf
    key, lowest_key = (np.uint8, 0) if high - low < 2**8 else (np.int16, -(2**15))
    step = Step.constant(from_array(used, centre), ERODE, high)  # that border never wins
    top = np.array(high + lowest_key)  # differences from it wrap around into range
    for tile, target in nonflat.tiles(image, out, step, out.dtype):
        keys = np.subtract(top, tile.row, dtype=key, casting="unsafe")
        sunk = tile.crop(tile.sink(keys, depths[used], workers))
        np.subtract(top, sunk, out=target, dtype=out.dtype, casting="unsafe")
