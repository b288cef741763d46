"""Exact distance maps of Dask arrays, in memory that does not grow with the distances.

The call reads the volume once, for each block's `exposed_sites`. A block of the result then needs
only its own voxels and some of those. The sites that lie close by go into a margin around it,
for the usual transform. Where a distance outgrows the margin, `far_sites` brings in the others.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.beyond_memory import exposed_sites, far_sites, nearby_blocks, volumes
from morphology3d._engine.beyond_memory.nearby_blocks import Surroundings
from morphology3d._engine.beyond_memory.volumes import Blocks
from morphology3d._engine.distance import distance_map, metric
from morphology3d._engine.distance.metric import TIE_TOLERANCE, Metric
from morphology3d._engine.tiling import graphs
from morphology3d._engine.tiling.graphs import Box

# The widest margin, as a share of the block's side.
MARGIN = 1 / 4
SITES_AT_ONCE = 2**17


def distances_and_vectors(
    image: Any,
    spacing: tuple[float, ...],
    dtype: np.dtype[Any],
    show_progress: bool,
    workers: int,
    *,
    with_vectors: bool,
) -> tuple[Any, Any]:
    """Return the distances to the nearest unset voxel, and the offsets to it or else None."""
    shape, grid = image.shape, metric.of(spacing)
    whole = np.dtype(np.int32 if max(shape) < 2**31 else np.int64)
    if not image.size:
        import dask.array

        offsets = dask.array.stack([volumes.empty(image, whole)] * image.ndim)
        return volumes.empty(image, dtype), offsets if with_vectors else None
    blocks = Blocks(image)
    exposure = functools.partial(exposed_sites.exposure, shape, grid)
    around = nearby_blocks.surroundings(
        blocks.tiles, blocks.survey("distance", exposure, show_progress), grid
    )
    measure = functools.partial(_distances, shape, grid, dtype, workers)
    distances = blocks.map("distance", measure, around, dtype)
    if not with_vectors:
        return distances, None
    locate = functools.partial(_vectors, shape, spacing, whole, workers)
    return distances, blocks.map("vectors", locate, around, whole, layers=(image.ndim,))


class _Neighbourhood:
    """A block's mask, in a margin that holds the sites close by; and the sites beyond that."""

    def __init__(self, grid: Metric, around: Surroundings, box: Box, block: Array) -> None:
        self._grid, self._box, self._views = grid, box, around.views
        self._needed = self._steps_within(around.reach)
        widest = [int(MARGIN * side) for side in block.shape]
        self._margins = tuple(map(min, self._needed, widest))
        window = _widened(box, self._margins)
        corners = np.array([(cut.start, cut.stop - 1) for cut in box])
        sites = np.hstack([corners, *[view.sites(window) for view in self._views]])
        first, last = sites.min(axis=1), sites.max(axis=1)
        self.core = graphs.within(box, tuple(map(slice, first.tolist(), last.tolist())))
        self.mask = np.ones_like(block, bool, shape=last + 1 - first)
        self.mask[tuple(sites - first[:, None])] = False
        self.mask[self.core] = layout.as_mask(block)

    def far_sites(self, squares: Array) -> Iterator[Array]:
        """Yield, in batches, those beyond the margin that could lower or equal some of `squares`.

        They count from the corner of the block. The caller may lower `squares` in between.
        """
        if self._margins == self._needed:
            return
        own = np.array([[cut.start for cut in self._box], [cut.stop - 1 for cut in self._box]])
        margins, batch = np.array(self._margins)[:, None], []
        limit = float(squares.max()) * nearby_blocks.SAFETY
        window = _widened(self._box, tuple(map(min, self._needed, self._steps_within(limit**0.5))))
        for view in self._views:
            sites = view.sites(window, self._box)
            spaces = np.maximum(own[0, :, None] - sites, sites - own[1, :, None]).clip(0)
            gaps = sum(
                w * np.square(s, dtype=float)
                for w, s in zip(self._grid.weights, spaces, strict=True)
            )
            batch.append(sites[:, (spaces > margins).any(axis=0) & (gaps <= limit)])
            count = sum(each.shape[1] for each in batch)
            if count >= SITES_AT_ONCE or (count and view is self._views[-1]):
                yield np.hstack(batch) - own[0, :, None]
                batch, limit = [], float(squares.max()) * nearby_blocks.SAFETY

    def _steps_within(self, distance: float) -> Shape:
        return tuple(int(min(distance / math.sqrt(weight), 2**62)) for weight in self._grid.weights)


def _widened(box: Box, margins: Shape) -> Box:
    return tuple(slice(c.start - m, c.stop + m) for c, m in zip(box, margins, strict=True))


def _distances(
    shape: Shape,
    grid: Metric,
    dtype: np.dtype[Any],
    workers: int,
    around: Surroundings,
    box: Box,
    block: Array,
) -> Array:
    count, near = threads.check_workers(workers), _Neighbourhood(grid, around, box, block)
    # The passes take the order that they would in the whole volume, and so round as they would.
    axes = tuple(sorted(range(len(shape)), key=lambda axis: -shape[axis]))
    squares = _squares(near.mask, grid, axes, count)[near.core].copy("K")
    for sites in near.far_sites(squares):
        squares = squares.astype(np.promote_types(squares.dtype, grid.dtype(shape)), copy=False)
        turned, weights = squares.transpose(axes), grid.transposed(axes).weights
        for strip, found, _ in far_sites.squares_to(sites[list(axes)], turned.shape, weights):
            np.minimum(turned[strip], found, out=turned[strip], casting="same_kind")
    return distance_map.roots(squares, grid.scale, dtype, count)


def _squares(mask: Array, grid: Metric, axes: Shape, workers: int | None) -> Array:
    """Do as `distance_map.squares_to`, with the passes in this order."""
    squares = layout.empty_like(mask, grid.dtype(mask.shape))
    distance_map.fill_squares(False, mask, squares, grid, axes[:1], math.inf, workers)
    ordered, places = (
        layout.in_memory_order(squares, mask),
        layout.inverse(layout.memory_order(mask)),
    )
    for axis in axes[1:]:
        lines = distance_map.lines(ordered, places[axis])
        distance_map.spread(lines, grid.weights[axis], math.inf, workers)
    return squares


def _vectors(
    shape: Shape,
    spacing: tuple[float, ...],
    dtype: np.dtype[Any],
    workers: int,
    around: Surroundings,
    box: Box,
    block: Array,
) -> Array:
    grid = metric.of(spacing)
    near = _Neighbourhood(grid, around, box, block)
    vectors = distance_map.vectors_to(False, near.mask, spacing, threads.check_workers(workers))
    vectors = vectors[(slice(None), *near.core)].astype(dtype)
    squares = np.full(block.shape, np.inf if near.mask.all() else 0.0)
    for weight, component in zip(grid.weights, vectors, strict=True):
        squares += weight * np.square(component, dtype=float)
    for sites in near.far_sites(squares):
        names = np.arange(sites.shape[1], dtype=np.int64)
        strips = far_sites.squares_to(sites, block.shape, grid.weights, names, TIE_TOLERANCE)
        for strip, found, winners in strips:
            voxels = np.indices(found.shape)
            voxels[0] += strip.start
            _take_nearer(squares[strip], vectors[:, strip], found, sites[:, winners] - voxels)
    return vectors


def _take_nearer(squares: Array, vectors: Array, rivals: Array, offsets: Array) -> None:
    """Take over the offsets that are shorter, or as short and earlier in Fortran order."""
    earlier = np.zeros(squares.shape, bool)
    for old, new in zip(vectors, offsets, strict=True):
        earlier = (new < old) | (earlier & (new == old))
    wins = rivals < squares * np.where(earlier, 1 + TIE_TOLERANCE, 1 - TIE_TOLERANCE)
    np.copyto(squares, rivals, where=wins)
    np.copyto(vectors, offsets, where=wins)
