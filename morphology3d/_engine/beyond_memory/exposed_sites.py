"""What a block shows of its sites, the unset voxels, to the rest of the volume.

Seen from beyond a face, a site is further than any that lies before it on its line. So the first
site of each line stands for all, and a map of their depths per face is all that other blocks need.
"""

import math
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance import distance_map
from morphology3d._engine.distance.metric import Metric
from morphology3d._engine.tiling import graphs
from morphology3d._engine.tiling.graphs import Box
from morphology3d._kernels.beyond_memory import far_sites


class View(NamedTuple):
    """The sites of the block in `box`, as seen from beyond one of its faces."""

    box: Box
    axis: int
    way: int  # -1 for the face at the start of the axis, 1 for that at its end
    depths: Array  # of length 1 along `axis`. A line with no site has the length of the block.

    def sites(self, window: Box, target: Box | None = None) -> Array:
        """Return those within a window that comes from beyond the face, in shape (ndim, count).

        With a `target`, leave out some that are further from all of it than another is.
        """
        box = graphs.overlap(self.box, window)
        if box is None:
            return np.zeros((len(window), 0), np.intp)
        own, deepest = self.box[self.axis], graphs.sides(box)[self.axis]
        cuts = graphs.within(box, self.box)
        depths = self.depths[(*cuts[: self.axis], slice(None), *cuts[self.axis + 1 :])]
        shown = depths < deepest
        for axis, (cut, aim) in enumerate(zip(box, target or (), strict=False)):
            if axis != self.axis and (cut.start >= aim.stop or cut.stop <= aim.start):
                shown &= _is_record(depths, axis, backwards=cut.stop <= aim.start)
        sites: Array = np.array(np.nonzero(shown)) + [[cut.start] for cut in box]
        steps = depths[shown].astype(np.intp)
        sites[self.axis] = own.stop - 1 - steps if self.way > 0 else own.start + steps
        return sites


def _is_record(depths: Array, axis: int, *, backwards: bool) -> Array:
    """Return where a depth is less than all those before it along an axis."""
    if backwards:
        return np.flip(_is_record(np.flip(depths, axis), axis, backwards=False), axis)
    later, earlier = graphs.along(axis, slice(1, None)), graphs.along(axis, slice(-1))
    records = np.ones(depths.shape, bool)
    records[later] = depths[later] < np.minimum.accumulate(depths, axis)[earlier]
    return records


class Exposure(NamedTuple):
    """What a block that has sites shows to the others."""

    views: dict[tuple[int, int], View]  # by axis and way, for the faces that border another block
    outermost: Array  # of shape (2 * ndim, ndim): a site that is nearest to each face
    reach: float  # no site beyond this distance from the block is nearest to a voxel of it


def exposure(shape: Shape, metric: Metric, box: Box, block: Array) -> Exposure | None:
    """Return the exposure of a block of a volume of this `shape`; None if it has no site."""
    mask = layout.as_mask(block)
    if mask.all():
        return None
    voxels = layout.in_memory_order(mask, mask).view(np.uint8)
    places = layout.inverse(layout.memory_order(mask))
    views, outermost = {}, []
    for axis, (cut, length) in enumerate(zip(box, shape, strict=True)):
        for way, borders in ((-1, cut.start > 0), (1, cut.stop < length)):
            depths = _depths(voxels, places[axis], way).transpose(places)
            view = View(box, axis, way, depths.astype(np.min_scalar_type(depths.max()), order="C"))
            outermost.append(_outermost(view))
            if borders:
                views[axis, way] = view
    # The way from a voxel to its nearest site leaves the block at a point to which that site is
    # nearest too, and which lies within half a diagonal of a voxel of the face.
    furthest = max([_furthest_on_face(view, metric) for view in views.values()], default=0)
    reach = math.sqrt(furthest) + math.sqrt(sum(metric.weights)) / 2 if mask.any() else 0
    return Exposure(views, np.array(outermost), reach)


def _depths(voxels: Array, axis: int, way: int) -> Array:
    lines = distance_map.lines(voxels, axis)
    depths = np.empty(lines.shape[::2], np.int64)
    far_sites.depths(lines, depths, way > 0)
    return depths.reshape(*voxels.shape[:axis], 1, *voxels.shape[axis + 1 :])


def _outermost(view: View) -> list[int]:
    """Return one of the least deep sites, from the middle of their list."""
    least = view.depths.min()
    ties = np.flatnonzero(view.depths == least)
    index = np.unravel_index(ties[len(ties) // 2], view.depths.shape)
    site = [cut.start + int(at) for cut, at in zip(view.box, index, strict=True)]
    cut = view.box[view.axis]
    site[view.axis] = cut.stop - 1 - int(least) if view.way > 0 else cut.start + int(least)
    return site


def _furthest_on_face(view: View, metric: Metric) -> float:
    """Return the largest square from a voxel of the face to the nearest site of its own block."""
    squares = metric.weights[view.axis] * np.square(view.depths, dtype=np.float64)
    squares[view.depths >= graphs.sides(view.box)[view.axis]] = np.inf
    for axis, weight in enumerate(metric.weights):
        if squares.shape[axis] > 1:
            distance_map.spread(distance_map.lines(squares, axis), weight, math.inf, 1)
    return float(squares.max())
