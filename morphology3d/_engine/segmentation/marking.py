"""Markers by reconstruction: impose them on a relief, or find them in a distance map."""

from typing import Any

import numpy as np

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import geodesic, labelling, peaks
from morphology3d._engine.distance import distance_map
from morphology3d._engine.distance.metric import FLOAT32_TOLERANCE, Metric
from morphology3d._engine.segmentation import basins


def imposed(image: Array, marked: Array, offsets: Array, workers: int | None) -> Array:
    """Return the lowest relief above `image` whose only minima are the `marked` voxels."""
    if image.size == 0:
        return image.copy()
    if image.dtype.kind == "b":
        return ~marked
    pit, ground = _lowest_levels(image.min())
    relief = np.maximum(image, ground)
    flood = np.full_like(relief, relief.max())
    for array in (relief, flood):
        np.copyto(array, pit, where=marked)
    return geodesic.reconstruct(flood, relief, offsets, workers, erode=True, dtype=relief.dtype)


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


def split(mask: Array, depth: float, metric: Metric, offsets: Array, workers: int | None) -> Array:
    """Return the watershed of the distance map of `mask`, from its maxima of at least `depth`."""
    if mask.all() or not mask.any():
        return labelling.label_mask(mask, offsets, workers)[0]
    squares = distance_map.squares_to(False, mask, metric, workers)
    distances = distance_map.roots(squares, 1.0, squares.dtype, workers)
    markers = _domes(distances, mask, depth / metric.scale, offsets, workers)
    rules = basins.Rules(basins.nearest_first(offsets), scan=True)
    return basins.watershed(np.negative(distances, out=distances), markers, mask, rules, workers)


def _domes(
    distances: Array, mask: Array, depth: float, offsets: Array, workers: int | None
) -> Array:
    """Label the maxima that are left once all have been lowered by just under `depth`.

    The background sinks out of reach, so that each component keeps its highest maximum.
    """
    highest = float(distances.max())
    drop = max(0.0, min(depth, 2 * highest) - 2 * FLOAT32_TOLERANCE * highest)
    np.copyto(distances, -np.inf, where=~mask)
    lowered = np.subtract(distances, drop, out=layout.empty_like(distances, distances.dtype))
    lowered = geodesic.reconstruct(lowered, distances, offsets, workers, dtype=distances.dtype)
    tops = peaks.regional(lowered, offsets, workers, minima=False, allow_borders=True)
    return labelling.label_mask(tops, offsets, workers)[0]
