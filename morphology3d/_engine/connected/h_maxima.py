"""Maxima of a least height, by reconstruction. A minimum is a maximum in reverse order."""

from typing import Any

import numpy as np

from morphology3d._engine.base import layout, ordering, pieces
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import reconstruction


def prominent_integers(
    image: Array, height: int, offsets: Array, workers: int | None, *, minima: bool
) -> Array:
    """Return the mask of the maxima from which every path to a higher one descends `height`."""
    keys = ordering.image_keys(image, reverse=minima)
    step = keys.dtype.type(height)
    seed = np.maximum(keys, np.full(keys.shape[-1], step))  # a row, as a scalar is not vectorised
    seed -= step
    rise = reconstruction.reconstruct(seed, keys, offsets, workers, dtype=keys.dtype)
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
        rise = reconstruction.reconstruct(seed, mask, offsets, workers, dtype=mask.dtype)
        found: Array = np.subtract(mask, rise, out=rise) >= height
    return found
