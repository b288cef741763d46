"""Exact convex hulls of binary images."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._api.label import label
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.shape import convex_hull

__all__ = ["convex_hull_image", "convex_hull_object"]

_TOLERANCE = 1e-10


@shared
def convex_hull_image(
    image: ArrayLike,
    offset_coordinates: bool = True,
    tolerance: float = _TOLERANCE,
    include_borders: bool = True,
    *,
    workers: int | None = None,
) -> Array:
    """Return the voxels within the convex hull of all the non-zero voxels.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. An image with no non-zero voxel gives a warning.
    offset_coordinates : bool, optional
        Take the hull of the midpoints of the voxels' faces, rather than of their centres.
    tolerance : float, optional
        A voxel belongs if its centre is less than this far outside every facet; so zero leaves
        out those on the hull's surface. As in scikit-image, it has no effect in 2-D.
    include_borders : bool, optional
        Whether pixels on the hull's outline belong. As in scikit-image, it has effect only in 2-D.
    {workers}

    Returns
    -------
    ndarray of bool
        The hull. That of a point, a line or a plate is as flat as they are.

    See Also
    --------
    convex_hull_object : One hull for each object.
    covering_polyhedron : An approximation by a local rule.

    References
    ----------
    .. [1] C. B. Barber, D. P. Dobkin and H. Huhdanpaa, "The Quickhull algorithm for convex
       hulls", 1996.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import convex_hull_image
    >>> corners = np.zeros((3, 3, 3), bool)
    >>> corners[0, 0, 0] = corners[2, 0, 0] = corners[0, 2, 0] = corners[0, 0, 2] = True
    >>> convex_hull_image(corners)[0].astype(int)
    array([[1, 1, 1],
           [1, 1, 0],
           [1, 0, 0]])
    """
    mask = checks.as_mask(image)
    tolerance = checks.as_real(tolerance, "tolerance")
    if not math.isfinite(tolerance):
        raise checks.InputValueError(f"tolerance must be finite, not {tolerance}")
    threads.check_workers(workers)
    if mask.ndim == 2:
        tolerance = math.ulp(1) if include_borders else 0
    if not mask.any():
        checks.warn("Input image is entirely zero, so its convex hull is empty")
        return np.zeros(mask.shape, bool)
    return convex_hull.hull_image(
        mask, offset=offset_coordinates, tolerance=tolerance, workers=workers
    )


@shared
def convex_hull_object(
    image: ArrayLike, *, connectivity: int = 2, workers: int | None = None
) -> Array:
    """Return the union of the convex hulls of the separate objects.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Its objects are those that `label` finds.
    connectivity : int, optional
        Voxels are neighbours if they are one step apart along at most this many axes: from 1 to
        ``image.ndim``.
    {workers}

    Returns
    -------
    ndarray of bool
        The hulls, which may overlap.

    See Also
    --------
    convex_hull_image : One hull for the whole image.

    Examples
    --------
    >>> from morphology3d import convex_hull_object
    >>> convex_hull_object([[1, 0, 1, 0, 1], [1, 1, 1, 0, 1]]).astype(int)
    array([[1, 1, 1, 0, 1],
           [1, 1, 1, 0, 1]])
    """
    array = checks.as_image(image, ndims=(2, 3))
    if connectivity not in range(1, array.ndim + 1):
        raise checks.InputValueError(
            f"connectivity must be from 1 to {array.ndim}, not {connectivity!r}"
        )
    labels = label(array, connectivity=int(connectivity), workers=workers)
    return convex_hull.object_hulls(np.asarray(labels), tolerance=_TOLERANCE, workers=workers)
