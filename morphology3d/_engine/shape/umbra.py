"""The umbra of a 2-D gray image: its heights, the solid beneath them, and the way back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from morphology3d._engine.base import checks, neighbours
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling
from morphology3d._engine.shape import (
    branch_salience,
    convex_hull,
    covering_polyhedron,
    curve_skeleton,
    distance_smoothing,
)

# Most tools take from 3 to 6 bytes for each voxel of the solid.
MAX_SOLID_VOXELS = 2**31
FLOAT_LEVELS = 256


@dataclass(frozen=True)
class Scale:
    """The linear map that takes `low` to height 0 and `high` to height `top`."""

    low: Any
    high: Any
    top: int
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, image: Array, levels: int | None) -> "Scale":
        """Return the scale of a checked image. Its ground is zero, or its minimum if lower."""
        low, high = image.min(initial=0).item(), image.max(initial=0).item()
        if not (math.isfinite(low) and math.isfinite(high)):
            raise checks.InputValueError("image must be finite, but holds NaN or infinity")
        if levels is None:
            levels = FLOAT_LEVELS if image.dtype.kind == "f" else high - low + 1
        else:
            levels = checks.as_count(levels, "levels", least=2)
        check_size(image.size, levels)
        return cls(low, high, levels - 1, image.dtype)

    def heights(self, image: Array) -> Array:
        """Return the nearest height to each value."""
        unit = max(abs(self.low), abs(self.high)) or 1  # keeps differences of huge floats finite
        span = self.high / unit - self.low / unit or 1
        shares = (image.astype(np.float64) / unit - self.low / unit) / span
        return np.asarray(np.rint(shares * self.top), np.intp)

    def values(self, heights: Array) -> Array:
        """Return the value at each height, in the image's dtype."""
        shares = np.minimum(heights, self.top) / max(self.top, 1)
        values = (1 - shares) * self.low + shares * self.high
        if self.dtype.kind == "f":
            return np.asarray(values.clip(self.low, self.high), self.dtype)
        at_top = values >= self.high  # as a float, a 64-bit maximum can round out of range
        result = np.rint(np.where(at_top, 0, values)).astype(self.dtype)
        result[at_top] = self.high
        return result


def check_size(pixels: int, layers: float, advice: str = "") -> None:
    """Refuse a solid beyond `MAX_SOLID_VOXELS`."""
    if max(pixels, 1) * layers > MAX_SOLID_VOXELS:
        raise checks.InputValueError(
            f"a solid of {layers} layers over {pixels} pixels is over the limit of 2**31 voxels; "
            f"pass a smaller levels (at most {MAX_SOLID_VOXELS // max(pixels, 1)}){advice}"
        )


def as_gray_image(image: Any, levels: int | None, name: str = "image") -> tuple[Array, Scale]:
    """Return a checked 2-D image and its scale."""
    array = checks.as_image(image, name, ndims=(2,))
    if array.dtype.kind == "b":
        array = array != 0  # any non-zero byte is true
    return array, Scale.of(array, levels)


def reshaped(image: Any, levels: int | None, tool: Callable[[Array], Array]) -> Array:
    """Apply `tool` to an image's heights. A pixel whose height stays keeps its exact value."""
    array, scale = as_gray_image(image, levels)
    before = scale.heights(array)
    after = tool(before)
    result = scale.values(after)
    np.copyto(result, array, where=after == before)
    return result


def columns(lowest: Array | int, highest: Array, layers: int) -> Array:
    """Return the volume that is set from `lowest` to `highest` over each pixel."""
    dtype = np.min_scalar_type(layers)
    z = np.arange(layers, dtype=dtype)
    volume: Array = np.less_equal(z, highest.astype(dtype)[..., np.newaxis], order="C")
    if isinstance(lowest, int):
        volume[..., :lowest] = False
    else:
        volume &= np.greater_equal(z, lowest.astype(dtype)[..., np.newaxis], order="C")
    return volume


def tops(solid: Array) -> Array:
    """Return the index of the last set voxel over each pixel, or 0 where there is none."""
    if not solid.size:
        return np.zeros(solid.shape[:2], np.intp)
    first, last = convex_hull.row_ends(solid, workers=1)
    return np.where(first <= last, last, 0)


def top_surface(heights: Array, layers: int) -> Array:
    """Return the voxels of the solid that have air above or beside them."""
    around = np.pad(heights, 1)
    sides = (around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:])
    lowest = np.minimum(np.minimum.reduce(sides) + 1, heights)
    return columns(np.maximum(lowest, 1), heights, layers)


def smoothed(heights: Array, inner: float, outer: float) -> Array:
    """Smooth the heights, as the top of a solid that goes on downwards without end."""
    if not heights.size:
        return heights
    low, high = int(heights.min()), int(heights.max())
    # Leave room for a layer of each kind that the hollow space does not reach.
    step = distance_smoothing.WEIGHTS[0]
    below, above = (int(min(depth, step * MAX_SOLID_VOXELS)) // step for depth in (inner, outer))
    layers = below + high - low + 1 + above + 1
    check_size(heights.size, layers, ", or smaller thresholds")
    solid = distance_smoothing.smoothed(columns(0, heights - low + below, layers), inner, outer)
    return np.asarray(np.clip(tops(solid) - below + low, low, high))


def covered(heights: Array) -> Array:
    """Return the heights of the covering polyhedron."""
    while True:
        solid = covering_polyhedron.polyhedron(columns(1, heights, heights.max(initial=0) + 1))
        heights = tops(solid)
        # Now and then the polyhedron overhangs, and filling beneath that can leave a concavity.
        if np.count_nonzero(solid) == heights.sum():
            return heights


def skeleton(heights: Array, min_length: float, min_share: float | None) -> Array:
    """Return the curve skeleton of the top surface, seen from above."""
    surface = curve_skeleton.VoxelSet(top_surface(heights, heights.max(initial=0) + 1))
    surface.remove_corners()
    surface.peel(ignored=_valleys(heights))
    surface.thin()
    surface.prune(min_length, min_share or 0)
    projected = _fill_spurious_loops(tops(surface.mask()) > 0, heights == 0)
    flat = curve_skeleton.VoxelSet(projected[np.newaxis])
    flat.thin()
    flat.prune(min_length, 0)
    if min_share is None:
        discs = curve_skeleton.radii(np.pad(heights > 0, 1))[np.newaxis, 1:-1, 1:-1]
        relief = branch_salience.Relief(heights[np.newaxis])
        flat.keep_salient(
            lambda outer: branch_salience.reaches_out(outer, discs) | relief.is_ridge(outer)
        )
    return flat.mask().reshape(heights.shape)


def _valleys(heights: Array) -> Array:
    """Mark the pixels below most of their neighbours. Walls that touch there are no ridge."""
    around, (rows, width) = np.pad(heights, 1), heights.shape
    higher = [around[y : y + rows, x : x + width] > heights for y, x in np.ndindex(3, 3)]
    return np.asarray(np.sum(higher, axis=0) > 4)


def _fill_spurious_loops(projected: Array, ground: Array) -> Array:
    """Fill the loops that hold no ground: they come from curves that only cross in projection."""
    between = np.pad(~projected, 1, constant_values=True)
    regions, count = labelling.label_mask(between, neighbours.adjacent(2, 1), workers=1)
    filled = np.ones(count + 1, bool)
    filled[regions[np.pad(ground, 1, constant_values=True)]] = False
    return np.asarray(filled[regions[1:-1, 1:-1]])
