"""Label and select the components of volumes that are larger than memory."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api import object_conventions as conventions
from morphology3d._engine.base import checks, neighbours, threads
from morphology3d._engine.beyond_memory import components, label_counts, volumes
from morphology3d._engine.connected import objects
from morphology3d._engine.footprints.footprint import neighbours_in
from morphology3d.lazy._docstrings import shared
from morphology3d.ndimage._arguments import Call, structure_offsets

__all__ = [
    "binary_fill_holes",
    "clear_border",
    "keep_largest",
    "label",
    "remove_small_holes",
    "remove_small_objects",
]


@shared
def label(
    image: Any,
    *,
    connectivity: int | None = None,
    progress: bool = False,
    workers: int | None = None,
) -> tuple[Any, int]:
    """Give each connected region of equal values a number of its own, chunk by chunk.

    The call reads the volume once, and keeps a table of the components.

    Parameters
    ----------
    image : dask.array.Array or zarr.Array
        Of any number of dimensions. Zero is the background. Floats are cut to integers.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may go. By default, all.
    {progress, workers}

    Returns
    -------
    labels : dask.array.Array
        The numbers of `morphology3d.label`, in the chunks of `image`. Of dtype int32 for a bool
        image of under 2**31 - 2 regions, and otherwise int64.
    count : int
        The number of regions.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> labels, count = lazy.label(da.from_array([7, 7, 7, 0, 7, 5], chunks=2))
    >>> labels.compute(), count
    (array([1, 1, 1, 0, 2, 3]), 3)
    """
    volume, count = volumes.as_volume(image, "image"), threads.task_workers(workers)
    offsets = neighbours.of_connectivity(connectivity, volume.shape)
    # As in memory, a numeric volume whose last axis has length 1 is scanned with its axes reversed.
    is_reversed = volume.dtype != bool and volume.shape[2:] == (1,)
    scan = (2, 1, 0) if is_reversed else tuple(range(volume.ndim))
    return components.label(volume, offsets, scan, progress, count)


@shared
def remove_small_objects(
    ar: Any,
    min_size: int | None = None,
    connectivity: int = 1,
    *,
    max_size: int = conventions.DEFAULT_MAX_SIZE,
    out: None = None,
    progress: bool = False,
    workers: int | None = None,
) -> Any:
    """Clear the objects of at most `max_size` voxels, chunk by chunk.

    The call reads the volume once, to measure the objects.

    Parameters
    ----------
    ar : dask.array.Array or zarr.Array, of bool or int
        A mask, whose objects are its connected components; or labels, none negative.
    min_size, connectivity, max_size : int, optional
        As for `morphology3d.remove_small_objects`.
    {out, progress, workers}

    Returns
    -------
    dask.array.Array
        `ar` without its small objects, in the same chunks.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> mask = da.from_array([1, 0, 1, 1, 1, 0, 1, 1], chunks=3) > 0
    >>> lazy.remove_small_objects(mask, max_size=2).compute().astype(int)
    array([0, 0, 1, 1, 1, 0, 0, 0])
    """
    volume = volumes.as_volume(ar, "ar")
    offsets = conventions.adjacency(volume, connectivity)
    checks.check_no_out(out)
    smallest = conventions.smallest_kept(min_size, "min_size", max_size)
    count = threads.task_workers(workers)
    if volume.dtype == bool:
        return components.keep_large(volume, smallest, offsets, progress, count, holes=False)
    kept, lowest, highest = label_counts.keep_common(volume, smallest, progress, count)
    conventions.check_labels(lowest, highest, smallest, "lazy.label")
    return kept


@shared
def remove_small_holes(
    ar: Any,
    area_threshold: int | None = None,
    connectivity: int = 1,
    *,
    max_size: int = conventions.DEFAULT_MAX_SIZE,
    out: None = None,
    progress: bool = False,
    workers: int | None = None,
) -> Any:
    """Fill the components of the background of at most `max_size` voxels, chunk by chunk.

    The call reads the volume once, to measure the holes.

    Parameters
    ----------
    ar : dask.array.Array or zarr.Array, of bool or int
        The mask. Integers are taken as true where they are not zero, with a warning.
    area_threshold, connectivity, max_size : int, optional
        As for `morphology3d.remove_small_holes`.
    {out, progress, workers}

    Returns
    -------
    dask.array.Array of bool
        The mask without its small holes, in the same chunks.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> mask = da.from_array([1, 0, 1, 0, 0, 0, 1], chunks=2) > 0
    >>> lazy.remove_small_holes(mask, max_size=2).compute().astype(int)
    array([1, 1, 1, 0, 0, 0, 1])
    """
    volume = volumes.as_volume(ar, "ar")
    offsets = conventions.adjacency(volume, connectivity)
    checks.check_no_out(out)
    smallest = conventions.smallest_kept(area_threshold, "area_threshold", max_size)
    count = threads.task_workers(workers)
    conventions.warn_unless_mask(volume)
    return components.keep_large(volume, smallest, offsets, progress, count, holes=True)


@shared
def keep_largest(
    image: Any,
    count: int = 1,
    *,
    connectivity: int | None = None,
    progress: bool = False,
    workers: int | None = None,
) -> Any:
    """Clear all but the `count` largest objects, chunk by chunk.

    The call reads the volume once, to measure the objects.

    Parameters
    ----------
    image : dask.array.Array or zarr.Array
        A mask or labels. Its objects are those that `label` finds.
    count, connectivity : int, optional
        As for `morphology3d.keep_largest`.
    {progress, workers}

    Returns
    -------
    dask.array.Array
        `image` with zeros in place of the other objects, in the same chunks.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> lazy.keep_largest(da.from_array([1, 0, 1, 1, 1, 0, 1, 1], chunks=3)).compute()
    array([0, 0, 1, 1, 1, 0, 0, 0])
    """
    volume, count = volumes.as_volume(image, "image"), checks.as_count(count, "count")
    offsets = neighbours.of_connectivity(connectivity, volume.shape)
    return components.keep_largest(volume, count, offsets, progress, threads.task_workers(workers))


@shared
def clear_border(
    labels: Any,
    buffer_size: int = 0,
    bgval: float = 0,
    mask: Any = None,
    *,
    out: None = None,
    progress: bool = False,
    workers: int | None = None,
) -> Any:
    """Clear the objects that touch the border of the image, or of a mask, chunk by chunk.

    The call reads the volume once, and `mask` too, to follow the objects from the border.

    Parameters
    ----------
    labels : dask.array.Array or zarr.Array
        A mask or labels. Its objects are those that `label` finds.
    buffer_size, bgval : number, optional
        As for `morphology3d.segmentation.clear_border`.
    mask : dask.array.Array or zarr.Array of bool, optional
        If given, the border is where this is false, and `buffer_size` is ignored.
    {out, progress, workers}

    Returns
    -------
    dask.array.Array
        `labels` without those objects, in the same chunks.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> lazy.clear_border(da.from_array([3, 3, 3, 5, 0, 3, 0, 8], chunks=2)).compute()
    array([0, 0, 0, 5, 0, 3, 0, 0])
    """
    volume, count = volumes.as_volume(labels, "labels"), threads.task_workers(workers)
    checks.check_no_out(out)
    fill = objects.as_voxel(bgval, volume.dtype, "bgval")
    if mask is None:
        depth, inside = conventions.border_depth(buffer_size, volume.shape), None
    else:
        depth, inside = 0, volumes.as_volume(mask, "mask")
        conventions.check_inside(inside, volume.shape)
    return components.clear_border(volume, depth, inside, fill, progress, count)


@shared
def binary_fill_holes(
    input: Any,
    structure: ArrayLike | None = None,
    output: Any = None,
    origin: Any = 0,
    *,
    axes: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> Any:
    """Fill the background that cannot be reached from outside the image, chunk by chunk.

    The call reads the volume once, to follow the background from the outside.

    Parameters
    ----------
    input : dask.array.Array or zarr.Array
        Any non-zero voxel is set.
    structure : array_like, optional
        The steps within the background. Once placed by `origin`, they must go both ways and to
        adjacent voxels, as those of `scipy.ndimage.generate_binary_structure` do.
    output : None
        Must not be an array. Store the result with its `store` or `to_zarr` method.
    origin, axes : int or sequence of int, optional
        As for `morphology3d.ndimage.binary_fill_holes`.
    {progress, workers}

    Returns
    -------
    dask.array.Array of bool
        The filled image, in the same chunks.

    Examples
    --------
    >>> import dask.array as da
    >>> from morphology3d import lazy
    >>> lazy.binary_fill_holes(da.from_array([0, 1, 0, 0, 0, 1, 0], chunks=2)).compute().astype(int)
    array([0, 1, 1, 1, 1, 1, 0])
    """
    call = Call(volumes.as_volume(input, "input"), axes, output, bool)
    checks.check_no_out(call.out, "output")
    footprint = structure_offsets(structure, call, origin)
    offsets = neighbours_in(footprint) if footprint else np.zeros((0, call.image.ndim), np.intp)
    if not neighbours.is_adjacency(offsets):
        raise checks.InputValueError(
            "structure must lead to adjacent voxels, and both ways, to be followed across chunks; "
            "pass a symmetric one with sides of 3, and no origin"
        )
    return components.fill_holes(call.image, offsets, progress, threads.task_workers(workers))
