"""Measure distances, thickness and objects in volumes that are larger than memory."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.beyond_memory import distances, label_sums, thickness_halo, volumes
from morphology3d._engine.distance import distance_map, metric
from morphology3d._engine.segmentation import label_properties as engine
from morphology3d.lazy._docstrings import shared

__all__ = ["euclidean_distance", "label_properties", "local_thickness"]


@shared
def euclidean_distance(
    image: Any,
    *,
    spacing: ArrayLike | None = None,
    return_vectors: bool = False,
    dtype: DTypeLike = np.float32,
    progress: bool = False,
    workers: int | None = None,
) -> Any:
    """Measure the exact distance from each set voxel to the nearest unset one, chunk by chunk.

    The call reads the volume once, and keeps the unset voxels that each chunk shows at its faces.
    Distances may span any number of chunks: they take longer then, but no more memory.

    Parameters
    ----------
    image : dask.array.Array or zarr.Array
        Of any number of dimensions. Non-zero voxels are set.
    {spacing}
    return_vectors : bool, optional
        Whether to return the way to the nearest unset voxel as well.
    dtype : {float32, float64}, optional
        The type of the distances.
    {progress, workers}

    Returns
    -------
    distance : dask.array.Array
        That of `morphology3d.euclidean_distance`, in the chunks of `image`.
    vectors : dask.array.Array, shape ``(image.ndim, *image.shape)``
        Only with `return_vectors`.

    Notes
    -----
    If the voxel sizes are not in the ratio of whole numbers, two unset voxels can be equally near
    but for rounding. A float64 distance may then differ from that in memory in its last bit.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> lazy.euclidean_distance(da.from_array([0, 1, 1, 1, 1, 1], chunks=2), spacing=2).compute()
    array([ 0.,  2.,  4.,  6.,  8., 10.], dtype=float32)
    """
    distance_map.check_dtype(dtype)
    volume, count = volumes.as_volume(image, "image"), threads.task_workers(workers)
    sizes = metric.checked_spacing(spacing, volume.ndim)
    distance, vectors = distances.distances_and_vectors(
        volume, sizes, np.dtype(dtype), progress, count, with_vectors=return_vectors
    )
    return (distance, vectors) if return_vectors else distance


@shared
def local_thickness(
    image: Any,
    *,
    spacing: ArrayLike | None = None,
    progress: bool = False,
    workers: int | None = None,
) -> Any:
    """Diameter of the largest ball that fits in the object and holds each voxel, chunk by chunk.

    The call reads the volume once, for the largest diameter. That is the halo of each chunk.

    Parameters
    ----------
    image : dask.array.Array or zarr.Array
        Up to three dimensions. Non-zero voxels are the object.
    {spacing, progress, workers}

    Returns
    -------
    dask.array.Array of float32
        That of `morphology3d.local_thickness`, in the chunks of `image`.

    Raises
    ------
    MemoryError
        If a chunk and its halo, for each of Dask's threads, would not fit in this machine's memory.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> lazy.local_thickness(da.from_array([0, 1, 1, 1, 1, 0, 1, 1, 0], chunks=3)).compute()
    array([0., 4., 4., 4., 4., 0., 2., 2., 0.], dtype=float32)
    """
    volume, count = volumes.as_volume(image, "image"), threads.task_workers(workers)
    checks.check_ndim(volume, (1, 2, 3))
    grid = metric.of(metric.checked_spacing(spacing, volume.ndim))
    return thickness_halo.local_thickness(volume, grid, progress, count)


@shared
def label_properties(
    labels: Any,
    intensity: Any = None,
    *,
    spacing: ArrayLike | None = None,
    progress: bool = False,
    workers: int | None = None,
) -> dict[str, Array]:
    """Measure the size, position, shape and intensity of every labelled object, chunk by chunk.

    The call reads the volumes once, and returns the finished table.

    Parameters
    ----------
    labels : dask.array.Array or zarr.Array, of int or bool
        2-D or 3-D. The voxels of one positive value are an object.
    intensity : dask.array.Array or zarr.Array, optional
        An image of the same shape, for the ``intensity_*`` columns. It is best in the same chunks.
    {spacing, progress, workers}

    Returns
    -------
    table : dict of ndarray
        The columns of `morphology3d.label_properties`.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> table = lazy.label_properties(da.from_array([[4, 4, 4, 0], [0, 4, 0, 9]], chunks=2))
    >>> table["label"], table["volume"]
    (array([4, 9]), array([4., 1.]))
    """
    volume, count = volumes.as_volume(labels, "labels"), threads.task_workers(workers)
    values = None if intensity is None else volumes.as_volume(intensity, "intensity")
    engine.check(volume, values)
    sizes = checks.as_spacing(spacing, volume.ndim)
    return engine.table(
        label_sums.sums(volume, values, progress, count),
        volume.shape,
        sizes,
        volume.dtype,
        with_intensity=values is not None,
        workers=threads.check_workers(workers),
    )
