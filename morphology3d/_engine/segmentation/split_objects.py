"""The watershed of a distance map, from its h-maxima."""

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling, local_maxima, reconstruction
from morphology3d._engine.distance import distance_map
from morphology3d._engine.distance.metric import FLOAT32_TOLERANCE, Metric
from morphology3d._engine.segmentation import watershed


def split(mask: Array, depth: float, metric: Metric, offsets: Array, workers: int | None) -> Array:
    """Return the watershed of the distance map of `mask`, from its maxima of at least `depth`."""
    if mask.all() or not mask.any():
        return labelling.label_mask(mask, offsets, workers)[0]
    squares = distance_map.squares_to(False, mask, metric, workers)
    distances = distance_map.roots(squares, 1.0, squares.dtype, workers)
    markers = _domes(distances, mask, depth / metric.scale, offsets, workers)
    rules = watershed.Rules(watershed.nearest_first(offsets), scan=True)
    return watershed.watershed(np.negative(distances, out=distances), markers, mask, rules, workers)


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
    lowered = reconstruction.reconstruct(
        lowered, distances, offsets, workers, dtype=distances.dtype
    )
    tops = local_maxima.regional(lowered, offsets, workers, minima=False, allow_borders=True)
    return labelling.label_mask(tops, offsets, workers)[0]
