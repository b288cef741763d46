"""Select objects and holes by their size."""

from __future__ import annotations

from numpy.typing import ArrayLike

from morphology3d._api import object_conventions as conventions
from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, neighbours, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling, objects
from morphology3d._engine.tiling import blockwise

__all__ = ["keep_largest", "remove_small_holes", "remove_small_objects"]


@shared
def remove_small_objects(
    ar: ArrayLike,
    min_size: int | None = None,
    connectivity: int = 1,
    *,
    max_size: int = conventions.DEFAULT_MAX_SIZE,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Clear the objects of at most `max_size` voxels.

    Parameters
    ----------
    ar : array_like of bool or int
        A mask, whose objects are its connected components; or labels, none negative, where all
        voxels with one label are one object.
    min_size : int, optional
        The older way to give the limit: objects of fewer voxels than this are cleared.
    connectivity : int, optional
        For a mask, along how many axes at once a step to a neighbour may go.
    max_size : int, optional
        The size of the largest object to clear.
    out : ndarray, optional
        Receives the result. It may be `ar` itself.
    {workers}

    Returns
    -------
    ndarray
        `ar` without its small objects.

    See Also
    --------
    remove_small_holes, label

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import remove_small_objects
    >>> mask = np.array([1, 0, 1, 1, 1, 0, 1, 1], bool)
    >>> remove_small_objects(mask, max_size=2).astype(int)
    array([0, 0, 1, 1, 1, 0, 0, 0])
    >>> remove_small_objects(np.array([4, 0, 9, 4]), max_size=1)
    array([4, 0, 0, 4])
    """
    image = checks.as_image(ar, "ar")
    offsets = conventions.adjacency(image, connectivity)
    checks.check_out(out, image.shape)
    smallest = conventions.smallest_kept(min_size, "min_size", max_size)
    workers = threads.check_workers(workers)
    if image.dtype == bool:
        kept = labelling.keep_large(image, smallest, offsets, workers, invert=False)
        return blockwise.deliver(kept, out)
    kept, lowest, highest = objects.keep_common(image, smallest, workers)
    conventions.check_labels(lowest, highest, smallest, "label")
    return blockwise.deliver(kept, out)


@shared
def remove_small_holes(
    ar: ArrayLike,
    area_threshold: int | None = None,
    connectivity: int = 1,
    *,
    max_size: int = conventions.DEFAULT_MAX_SIZE,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Fill the components of the background of at most `max_size` voxels, also at the border.

    Parameters
    ----------
    ar : array_like of bool or int
        The mask. Integers are taken as true where they are not zero, with a warning.
    area_threshold : int, optional
        The older way to give the limit: holes of fewer voxels than this are filled.
    connectivity : int, optional
        Along how many axes at once a step within a hole may go.
    max_size : int, optional
        The size of the largest hole to fill.
    out : ndarray of bool, optional
        Receives the result. It may be `ar` itself.
    {workers}

    Returns
    -------
    ndarray of bool
        The mask without its small holes.

    See Also
    --------
    remove_small_objects
    morphology3d.ndimage.binary_fill_holes : Fills the enclosed holes, of any size.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import remove_small_holes
    >>> mask = np.array([1, 0, 1, 0, 0, 0, 1], bool)
    >>> remove_small_holes(mask, max_size=2).astype(int)
    array([1, 1, 1, 0, 0, 0, 1])
    """
    image = checks.as_image(ar, "ar")
    offsets = conventions.adjacency(image, connectivity)
    checks.check_out(out, image.shape)
    smallest = conventions.smallest_kept(area_threshold, "area_threshold", max_size)
    workers = threads.check_workers(workers)
    if out is not None and out.dtype != bool:
        raise checks.InputTypeError(f"out has dtype {out.dtype}; pass a bool array")
    conventions.warn_unless_mask(image)
    filled = labelling.keep_large(image, smallest, offsets, workers, invert=True)
    return blockwise.deliver(filled, out)


@shared
def keep_largest(
    image: ArrayLike, count: int = 1, *, connectivity: int | None = None, workers: int | None = None
) -> Array:
    """Clear all but the `count` largest objects.

    Parameters
    ----------
    image : array_like
        A mask or labels. Its objects are those that `label` finds: the connected regions of equal
        values other than zero. So floats are cut to integers, and 0.9 is background.
    count : int, optional
        How many objects to keep. Of two that are equally large, the one that a scan in C order
        meets first is preferred.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may go. By default, all.
    {workers}

    Returns
    -------
    ndarray
        `image` with zeros in place of the other objects.

    See Also
    --------
    remove_small_objects, label

    Examples
    --------
    >>> from morphology3d import keep_largest
    >>> keep_largest([1, 0, 1, 1, 1, 0, 1, 1])
    array([0, 0, 1, 1, 1, 0, 0, 0])
    >>> keep_largest([4, 9, 9, 0, 7], count=2)
    array([4, 9, 9, 0, 0])
    """
    image = checks.as_image(image)
    offsets = neighbours.of_connectivity(connectivity, image.shape)
    count = checks.as_count(count, "count")
    return objects.keep_largest(image, count, offsets, threads.check_workers(workers))
