"""The exact convex hull of a mask.

Coordinates are doubled, so that the midpoints of a voxel's faces are whole numbers too. A kernel
finds the hull of a few points in 3-D. For others, Qhull says only which points form each facet,
and the facets' equations are then worked out in whole numbers.
"""

import functools
from dataclasses import dataclass

import numpy as np

from morphology3d._engine.base import algebra, layout, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.statistics import find_objects
from morphology3d._kernels.shape import convex_hull_facets, convex_hull_rows

# Up to this tolerance, a voxel that passes the facets reaching its plane passes the others.
_NEGLIGIBLE_TOLERANCE = 1e-9
_SECONDS_PER_VOXEL = 5e-11
_SECONDS_PER_CUT = 1e-9
_FEW_VOXELS = 2**18  # for which a look at all of them is quicker than any algebra


@dataclass(frozen=True)
class Hull:
    """The points p with ``normals @ p <= bounds``. `spans` is each facet's extent along axis 0."""

    vertices: Array
    normals: Array
    bounds: Array
    spans: Array


def hull_image(mask: Array, *, offset: bool, tolerance: float, workers: int | None) -> Array:
    """Return the voxels less than `tolerance` outside each facet of the hull of a non-empty mask.

    The hull is that of the voxels' centres, or with `offset` that of the midpoints of their faces.
    """
    axes = layout.row_order(mask)
    rows = np.atleast_2d(np.ascontiguousarray(mask.transpose(axes)))
    if offset and mask.ndim == 2 and 6 * 2 * len(rows) <= convex_hull_facets.MAX_POINTS:
        rows = rows[np.newaxis]  # the hull in space cuts the image's plane in the hull that we want
    points = 2 * _candidates(rows, workers)
    hull = _offset_hull(points) if offset else _hull_of_few(points) or hull_of(points)
    filled = np.zeros(rows.shape, bool)
    _fill(filled, hull, tolerance, workers)
    return filled.reshape(layout.permuted(mask.shape, axes)).transpose(layout.inverse(axes))


def is_flat(mask: Array) -> bool:
    """Whether the centres of the voxels of a non-empty mask span fewer dimensions than it has."""
    if 1 in mask.shape:
        return True
    if mask.size <= _FEW_VOXELS and _has_a_corner(mask):
        return False
    rows = np.ascontiguousarray(mask.transpose(layout.row_order(mask)))
    return len(_affine_span(_candidates(rows, None))[0]) < mask.ndim


def _has_a_corner(mask: Array) -> bool:
    """Whether some voxel is followed by another along every axis."""
    inner = (slice(-1),) * mask.ndim
    corners = mask[inner]
    for axis in range(mask.ndim):
        corners = corners & mask[(*inner[:axis], slice(1, None), *inner[axis + 1 :])]
    return bool(corners.any())


def _offset_hull(points: Array) -> Hull:
    """Return the hull of the points that lie one step along any axis from the given ones."""
    ndim = points.shape[1]
    if inner := _hull_of_few(points):
        points = inner.vertices
    elif ndim != 3 or 6 * len(points) > convex_hull_facets.MAX_POINTS:
        points = hull_of(points).vertices
    faces = (points[:, np.newaxis] + _steps(ndim)).reshape(-1, ndim)
    return _hull_of_few(faces) or hull_of(faces)


@functools.cache
def _steps(ndim: int) -> Array:
    return np.concatenate([np.eye(ndim, dtype=np.int64), -np.eye(ndim, dtype=np.int64)])


def _hull_of_few(points: Array) -> Hull | None:
    """Return the hull, unless the points are many, far apart, or do not span three dimensions."""
    total, ndim = points.shape
    if (
        ndim != 3
        or total > convex_hull_facets.MAX_POINTS
        or points.max() > convex_hull_facets.MAX_COORDINATE
    ):
        return None
    table, is_corner = (
        np.empty((4 * total, convex_hull_facets.FACET_WORDS), np.int64),
        np.zeros(total, bool),
    )
    count = convex_hull_facets.hull(np.ascontiguousarray(points), table, is_corner.view(np.uint8))
    normals, bounds, spans = table[:count, :3], table[:count, 3], table[:count, 4:6]
    return Hull(points[is_corner], normals, bounds, spans) if count else None


def object_hulls(labels: Array, *, tolerance: float, workers: int | None) -> Array:
    """Return the union of the hulls of the regions numbered from 1 up."""
    union = np.zeros(labels.shape, bool)
    if not labels.size:
        return union
    for number, box in enumerate(find_objects.slices(labels, None, workers), 1):
        mask = labels[box] == number
        if not mask.all():
            mask = hull_image(mask, offset=True, tolerance=tolerance, workers=workers)
        union[box] |= mask
    return union


def row_ends(mask: Array, workers: int | None) -> tuple[Array, Array]:
    """Return the first and last set index along the last axis; first > last where none is set."""
    rows = np.ascontiguousarray(mask).reshape(-1, mask.shape[-1])
    first, last = np.empty((2, len(rows)), np.intp)
    count = threads.threads_for(workers, mask.size * _SECONDS_PER_VOXEL)
    convex_hull_rows.row_ends(rows.view(np.uint8), first, last, count)
    return first.reshape(mask.shape[:-1]), last.reshape(mask.shape[:-1])


def _candidates(mask: Array, workers: int | None) -> Array:
    """Return the coordinates of a few voxels, among which are all the vertices of the hull."""
    first, last = row_ends(mask, workers)
    reach = np.where(first > last, -np.inf, (-first, last))
    side, *where = np.nonzero(_bulges(reach))
    return np.array([*where, np.abs(reach[(side, *where)])], np.int64).T


def _bulges(reach: Array) -> Array:
    """Mark the rows that reach beyond the midpoint of their two neighbours along every axis.

    The first axis of `reach` holds the rows' two ends.
    """
    marked: Array = np.isfinite(reach)
    for axis in range(1, reach.ndim):
        along = reach.swapaxes(0, axis)
        marked.swapaxes(0, axis)[1:-1] &= 2 * along[1:-1] > along[:-2] + along[2:]
    return marked


def hull_of(points: Array) -> Hull:
    """Return the hull of whole-numbered points, which may all lie in a plane or on a line."""
    axes, level = _affine_span(points)
    corners = points[_facets(points[:, axes])]
    normals = np.zeros((len(corners), points.shape[1]), np.int64)
    if axes:
        normals[:, axes] = _normals(corners[:, :, axes])
    vertices = np.unique(corners.reshape(-1, points.shape[1]), axis=0)
    bounds = (normals * corners[:, 0]).sum(axis=1)
    outward = np.sign(bounds - algebra.times(normals, vertices.mean(axis=0))).astype(np.int64)
    real = normals.any(axis=1)  # cutting a facet into simplices can leave some with no area
    normals, corners = (normals * outward[:, np.newaxis])[real], corners[real]
    spans = np.column_stack([corners[:, :, 0].min(axis=1), corners[:, :, 0].max(axis=1)])
    whole_span = np.tile([vertices[:, 0].min(), vertices[:, 0].max()], (2 * len(level), 1))
    return Hull(
        vertices,
        np.concatenate([normals, level, -level]),
        np.concatenate([(bounds * outward)[real], level @ points[0], -level @ points[0]]),
        np.concatenate([spans, whole_span]),
    )


def _affine_span(points: Array) -> tuple[list[int], Array]:
    """Return axes that fix a point within the points' span, and the normals of that span."""
    ndim = points.shape[1]
    axes: list[int] = []
    basis, level = [0], []
    for axis in range(ndim):
        normal = np.zeros(ndim, np.int64)
        normal[[*axes, axis]] = _normals(points[basis][np.newaxis, :, [*axes, axis]])[0]
        heights = np.abs(points @ normal - points[0] @ normal)
        if heights.any():
            axes.append(axis)
            basis.append(int(heights.argmax()))
        else:
            level.append(normal)
    return axes, np.array(level, np.int64).reshape(-1, ndim)


def _facets(points: Array) -> Array:
    """Return the indices of the corners of each facet, for points that span all their axes."""
    if points.shape[1] == 0:
        return np.zeros((1, 1), np.intp)
    if points.shape[1] == 1:
        return np.array([[points.argmin()], [points.argmax()]])
    from scipy.spatial import ConvexHull, QhullError

    # Qhull's precision is relative to the longest side. Powers of two even them without rounding.
    moved = points - points.min(axis=0)
    try:
        return np.asarray(ConvexHull(np.ldexp(moved, -np.frexp(moved.max(axis=0))[1])).simplices)
    except QhullError as error:
        if "insufficient memory" in str(error):
            raise MemoryError(f"no room for the convex hull of {len(points)} points") from error
        raise


def _normals(simplices: Array) -> Array:
    """Return a whole-numbered normal to each set of n points in n dimensions: their cofactors."""
    return algebra.cofactors(simplices[:, 1:] - simplices[:, :1])


def _fill(out: Array, hull: Hull, tolerance: float, workers: int | None) -> None:
    normals = 2.0 * hull.normals
    # Between whole numbers, a < b + t is a <= b + ceil(t) - 1.
    bounds = hull.bounds + np.ceil(tolerance * np.sqrt((normals * normals).sum(axis=1))) - 1
    spans = hull.spans / 2
    if not 0 <= tolerance <= _NEGLIGIBLE_TOLERANCE:
        spans[:] = 0, len(out)
    planes = out.reshape(len(out), -1, out.shape[-1])
    positions = np.indices(out.shape[1:-1], float).reshape(out.ndim - 2, planes.shape[1])
    cuts = float((spans[:, 1] - spans[:, 0]).sum() + len(spans)) * planes.shape[1]
    count = threads.threads_for(workers, cuts * _SECONDS_PER_CUT + out.size * _SECONDS_PER_VOXEL)
    convex_hull_rows.fill(planes.view(np.uint8), positions, normals, bounds, spans, count)
