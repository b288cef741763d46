"""Find, for each block, the few others whose sites can be nearest to some voxel of it.

Boxes are arrays of shape (count, 2, ndim), with their first and last voxels. Lengths are the roots
of a metric's squares.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base.types import Array
from morphology3d._engine.beyond_memory.exposed_sites import Exposure, View
from morphology3d._engine.distance.metric import Metric
from morphology3d._engine.tiling.graphs import Tiles

# Bounds are widened by this factor, so that neither rounding nor a tie loses a site.
SAFETY = 1 + 1e-9
_BLOCKS_AT_ONCE = 256


class Surroundings(NamedTuple):
    """The views that hold a block's nearest sites, and a distance that none lies beyond."""

    views: list[View]
    reach: float


def boxes_of(tiles: Tiles) -> Array:
    """Return the boxes of all tiles, in C order."""
    stops = np.array(list(itertools.product(*map(np.cumsum, tiles.chunks))))
    return np.stack([stops - np.array(list(itertools.product(*tiles.chunks))), stops - 1], axis=1)


def anchors(boxes: Array, sites: Array, metric: Metric) -> tuple[Array, Array]:
    """Return the site nearest the middle of each box, and its distance to the far corner."""
    from scipy.spatial import KDTree

    steps = np.sqrt(metric.weights)
    nearest = sites[KDTree(sites * steps).query(boxes.mean(axis=1) * steps)[1]]
    return nearest, np.linalg.norm(np.abs(boxes - nearest[:, None]).max(axis=1) * steps, axis=1)


def surroundings(
    tiles: Tiles, exposures: Sequence[Exposure | None], metric: Metric
) -> list[Surroundings]:
    """Return the surroundings of each block."""
    shown = [exposure for exposure in exposures if exposure]
    if not shown:
        return [Surroundings([], 0)] * len(exposures)
    boxes, owners = (
        boxes_of(tiles),
        np.flatnonzero([exposure is not None for exposure in exposures]),
    )
    sites = np.array([exposure.outermost for exposure in shown])
    extents = np.stack([sites.min(axis=1), sites.max(axis=1)], axis=1)
    nearest, reaches = anchors(boxes, np.concatenate(sites), metric)
    reaches[owners] = np.minimum(reaches[owners], [exposure.reach for exposure in shown])
    reaches *= SAFETY

    result = [Surroundings([], reach) for reach in reaches.tolist()]
    for targets, sources in _pairs_nearby(boxes, reaches, extents, metric):
        own, other = boxes[targets], extents[sources]
        counts = (targets != owners[sources]) & (gaps(own, other, metric) <= reaches[targets] ** 2)
        counts &= ~_is_outdone(own, other, nearest[targets], metric)
        targets, sources = targets[counts], sources[counts]
        ways = np.sign(boxes[targets, 0] - boxes[owners[sources], 0])
        # Any face that looks towards the block will do. That of the widest gap hides the most.
        axes = np.argmax(_spaces(boxes[targets], boxes[owners[sources]]), axis=1)
        faces = zip(axes.tolist(), ways[np.arange(len(axes)), axes].tolist(), strict=True)
        for target, source, face in zip(targets.tolist(), sources.tolist(), faces, strict=True):
            result[target].views.append(shown[source].views[face])
    return result


def gaps(boxes: Array, others: Array, metric: Metric) -> Array:
    """Return the square between the nearest voxels of each pair of boxes."""
    squares: Array = (np.square(_spaces(boxes, others), dtype=float) * metric.weights).sum(axis=1)
    return squares


def _spaces(boxes: Array, others: Array) -> Array:
    """Return the steps between each pair of boxes, along each axis."""
    spaces: Array = np.maximum(others[:, 0] - boxes[:, 1], boxes[:, 0] - others[:, 1]).clip(0)
    return spaces


def _pairs_nearby(
    boxes: Array, reaches: Array, extents: Array, metric: Metric
) -> Iterator[tuple[Array, Array]]:
    """Yield indices into `boxes` and `extents`, among which are all the pairs within reach."""
    from scipy.spatial import KDTree

    steps = np.sqrt(metric.weights)
    # Scaled like this, the largest box is a unit cube, and the tree can search in cubes.
    unit = np.ptp(boxes, axis=1).max(axis=0) + 1 + np.median(reaches) / steps
    radii = ((np.ptp(boxes, axis=1) / 2 + reaches[:, None] / steps) / unit).max(axis=1)
    radii += (np.ptp(extents, axis=1) / 2 / unit).max()
    tree, middles = KDTree(extents.mean(axis=1) / unit), boxes.mean(axis=1) / unit
    for first in range(0, len(boxes), _BLOCKS_AT_ONCE):
        batch = slice(first, first + _BLOCKS_AT_ONCE)
        found = tree.query_ball_point(middles[batch], radii[batch] * SAFETY, p=np.inf)
        targets = first + np.repeat(np.arange(len(found)), [len(each) for each in found])
        yield targets, np.fromiter(itertools.chain.from_iterable(found), np.intp, len(targets))


def _is_outdone(boxes: Array, extents: Array, sites: Array, metric: Metric) -> Array:
    """Return whether, at each voxel of a box, a site is nearer than anything in an extent.

    The difference of the two squares is a sum over the axes, and along each it is least at an end.
    """
    to_extent = np.maximum(extents[:, :1] - boxes, boxes - extents[:, 1:]).clip(0)
    to_site = np.square(boxes - sites[:, None], dtype=float) * SAFETY
    excess = (np.square(to_extent, dtype=float) - to_site).min(axis=1) * metric.weights
    outdone: Array = excess.sum(axis=1) > 0
    return outdone
