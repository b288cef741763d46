"""Impose markers on a relief as its only minima, by reconstruction."""

from typing import Any

import numpy as np

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import reconstruction


def imposed(image: Array, marked: Array, offsets: Array, workers: int | None) -> Array:
    """Return the lowest relief above `image` whose only minima are the `marked` voxels."""
    if image.size == 0:
        return image.copy()
    if image.dtype.kind == "b":
        return ~marked
    pit, ground = _lowest_levels(image.min())
    relief = np.maximum(image, ground)
    seed = np.full_like(relief, relief.max())
    for array in (relief, seed):
        np.copyto(array, pit, where=marked)
    return reconstruction.reconstruct(
        seed, relief, offsets, workers, erode=True, dtype=relief.dtype
    )


def _lowest_levels(least: Any) -> tuple[Any, Any]:
    """Return the level for the markers, and the least one for all else, as scalars like `least`."""
    if least != least:
        raise checks.nan_error()
    number, one = type(least), type(least)(1)
    if least.dtype.kind != "f":
        return (least - one, least) if least > np.iinfo(number).min else (least, least + one)
    with np.errstate(over="ignore"):
        pit = min(least - one, np.nextafter(least, number(-np.inf)))
    return pit, max(least, np.finfo(number).min)
