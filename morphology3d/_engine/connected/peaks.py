"""Regional extrema, and those of a least height. A minimum is a maximum in reverse order."""

from typing import Any

import numpy as np

from morphology3d._engine.base import layout, neighbours, ordering, pieces
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import geodesic
from morphology3d._engine.footprints.footprint import from_neighbours
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, Step


def regional(
    image: Array, offsets: Array, workers: int | None, *, minima: bool, allow_borders: bool
) -> Array:
    """Return the mask of the plateaus with no higher neighbour, in an image that is not empty.

    The lowest level holds no maximum, and NaN stands above all else without being one.
    """
    keys = _keys(image, minima)
    top = [Step.constant(from_neighbours(offsets), DILATE, 0)]
    candidates: Array = flat.result(keys, top, "auto", workers) == keys
    if image.dtype.kind == "f":
        candidates &= image == image
    if not allow_borders:
        candidates &= ~geodesic.rim(image, neighbours.adjacent(image.ndim, 1))
    if not offsets.size:
        return candidates
    candidates &= keys > keys.min()

    # A plateau is a maximum if all its voxels are candidates.
    others = keys * ~candidates
    if neighbours.is_adjacency(offsets):
        # Neighbouring candidates are level, so a binary flood finds the spoilt plateaus.
        spoilt = candidates & (flat.result(others, top, "auto", workers) == keys)
        candidates ^= geodesic.propagate(spoilt, candidates, offsets, workers)
    else:
        candidates &= geodesic.reconstruct(others, keys, offsets, workers, dtype=keys.dtype) < keys
    return candidates


def _keys(image: Array, reverse: bool) -> Array:
    keys = layout.empty_like(image, ordering.key_dtype(image.dtype))
    for values, part in pieces.in_step(image, keys):
        part[...] = ordering.to_keys(values, reverse=reverse)
        if values.dtype.kind == "f":
            part[values != values] = np.iinfo(keys.dtype).max
    return keys


def prominent_integers(
    image: Array, height: int, offsets: Array, workers: int | None, *, minima: bool
) -> Array:
    """Return the mask of the maxima from which every path to a higher one descends `height`."""
    keys = _keys(image, minima)
    step = keys.dtype.type(height)
    seed = np.maximum(keys, np.full(keys.shape[-1], step))  # a row, as a scalar is not vectorised
    seed -= step
    rise = geodesic.reconstruct(seed, keys, offsets, workers, dtype=keys.dtype)
    found: Array = np.subtract(keys, rise, out=rise) >= step
    return found


def prominent_floats(
    image: Array, height: Any, offsets: Array, workers: int | None, *, minima: bool
) -> Array:
    """Do as `prominent_integers`, with scikit-image's allowance for rounding. There is no NaN."""
    limits = np.finfo(image.dtype)
    mask = layout.empty_like(image, np.promote_types(image.dtype, np.float32))
    seed = np.empty_like(mask)
    with np.errstate(over="ignore"):
        for values, high, low in pieces.in_step(image, mask, seed):
            finite = np.clip(-values if minima else values, limits.min, limits.max)
            high[...] = finite
            low[...] = finite - height - 2 * limits.resolution * np.abs(finite)
        rise = geodesic.reconstruct(seed, mask, offsets, workers, dtype=mask.dtype)
        found: Array = np.subtract(mask, rise, out=rise) >= height
    return found
