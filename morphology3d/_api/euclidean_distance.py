"""Exact Euclidean distance maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map, metric

__all__ = ["euclidean_distance", "signed_distance"]


@shared
def euclidean_distance(
    image: ArrayLike,
    *,
    spacing: ArrayLike | None = None,
    return_vectors: bool = False,
    dtype: DTypeLike = np.float32,
    workers: int | None = None,
) -> Any:
    """Measure the exact distance from each set voxel to the nearest unset one.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. Non-zero voxels are set. What lies beyond the edges does not
        count as unset.
    {spacing}
    return_vectors : bool, optional
        Whether to return the way to the nearest unset voxel as well.
    dtype : {float32, float64}, optional
        The type of the distances. Only the final square root is rounded to it.
    {workers}

    Returns
    -------
    distance : ndarray
        From centre to centre, in the units of `spacing`. Zero at unset voxels, and infinite
        everywhere if there is none.
    vectors : ndarray of int32, shape ``(image.ndim, *image.shape)``
        Only with `return_vectors`. The nearest unset voxel to ``p`` has the index
        ``p + vectors[:, *p]``. Of several, it is the first in Fortran order. Zero where the
        distance is infinite. The type is int64 if an axis needs it.

    See Also
    --------
    signed_distance, chamfer_distance, isotropic_erosion

    References
    ----------
    .. [1] T. Saito and J. Toriwaki, "New algorithms for Euclidean distance transformation of an
           n-dimensional digitized picture with applications", Pattern Recognition 27, 1994.
    .. [2] P. Felzenszwalb and D. Huttenlocher, "Distance transforms of sampled functions", Theory
           of Computing 8, 2012.

    Examples
    --------
    >>> import morphology3d as m3
    >>> image = [[0, 1, 1], [1, 1, 1]]
    >>> distance, vectors = m3.euclidean_distance(image, spacing=(4, 3), return_vectors=True)
    >>> distance.round(1)
    array([[0. , 3. , 6. ],
           [4. , 5. , 7.2]], dtype=float32)
    >>> vectors[:, 1, 2]
    array([-1, -2], dtype=int32)
    """
    mask, sizes = _checked(image, spacing, dtype, workers)
    distance = distance_map.distances_to(False, mask, metric.of(sizes), dtype, workers)
    if not return_vectors:
        return distance
    return distance, distance_map.vectors_to(False, mask, sizes, workers)


@shared
def signed_distance(
    image: ArrayLike,
    *,
    spacing: ArrayLike | None = None,
    return_vectors: bool = False,
    dtype: DTypeLike = np.float32,
    workers: int | None = None,
) -> Any:
    """Measure the exact distance to the other side of the surface: negative inside the object.

    An unset voxel gets its distance to the nearest set one, and a set voxel minus its distance to
    the nearest unset one, so no voxel is zero. ``distance <= r`` is the dilation by a ball of
    radius r, and ``distance < -r`` the erosion.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. Non-zero voxels are the object.
    {spacing}
    return_vectors : bool, optional
        Whether to return the way to the nearest voxel of the other side as well.
    dtype : {float32, float64}, optional
        The type of the distances.
    {workers}

    Returns
    -------
    distance : ndarray
        In the units of `spacing`. Plus or minus infinity if the image has only one side.
    vectors : ndarray of int32, shape ``(image.ndim, *image.shape)``
        Only with `return_vectors`. Offsets in voxels, as for `euclidean_distance`.

    References
    ----------
    .. [1] B. Zhang and X. Mao, "Two 3D morphological filtering methods based on sphere
           structuring element", Journal of Image and Signal Processing 5, 2016.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.signed_distance([0, 0, 1, 1, 1, 0])
    array([ 2.,  1., -1., -2., -1.,  1.], dtype=float32)
    """
    mask, sizes = _checked(image, spacing, dtype, workers)
    distance = distance_map.distances_to(True, mask, metric.of(sizes), dtype, workers)
    distance -= distance_map.distances_to(False, mask, metric.of(sizes), dtype, workers)
    if not return_vectors:
        return distance
    vectors = distance_map.vectors_to(True, mask, sizes, workers)
    vectors += distance_map.vectors_to(False, mask, sizes, workers)
    return distance, vectors


def _checked(
    image: ArrayLike, spacing: Any, dtype: DTypeLike, workers: int | None
) -> tuple[Array, tuple[float, ...]]:
    distance_map.check_dtype(dtype)
    threads.check_workers(workers)
    mask = checks.as_mask(image)
    return mask, metric.checked_spacing(spacing, mask.ndim)
