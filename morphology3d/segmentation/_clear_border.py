"""Remove the objects that touch the border."""

from __future__ import annotations

from numpy.typing import ArrayLike

from morphology3d._api import object_conventions as conventions
from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import objects
from morphology3d._engine.tiling import blockwise

__all__ = ["clear_border"]


@shared
def clear_border(
    labels: ArrayLike,
    buffer_size: int = 0,
    bgval: float = 0,
    mask: ArrayLike | None = None,
    *,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Clear the objects that touch the border of the image, or of a mask.

    Parameters
    ----------
    labels : array_like
        A mask or labels. Its objects are those that `morphology3d.label` finds: the regions of
        equal values other than zero, connected by faces, edges or corners.
    buffer_size : int, optional
        How many layers of voxels belong to the border, besides the outermost. It must be less
        than every side of the image.
    bgval : number, optional
        The value for cleared objects. As in scikit-image, all the background gets it too if some
        of it lies on the border.
    mask : array_like of bool, optional
        If given, the border is where this is false, and `buffer_size` is ignored.
    out : ndarray, optional
        Receives the result. It may be `labels` itself.
    {workers}

    Returns
    -------
    ndarray
        `labels` without those objects.

    See Also
    --------
    morphology3d.keep_largest, morphology3d.remove_small_objects

    Examples
    --------
    >>> from morphology3d.segmentation import clear_border
    >>> clear_border([3, 3, 5, 0, 3, 0, 8])
    array([0, 0, 5, 0, 3, 0, 0])
    >>> clear_border([3, 3, 5, 0, 3, 0, 8], mask=[True] * 4 + [False] * 3)
    array([3, 3, 5, 0, 0, 0, 0])
    """
    image = checks.as_image(labels, "labels")
    checks.check_out(out, image.shape)
    workers = threads.check_workers(workers)
    if out is not None:  # as in scikit-image, objects are told apart in the dtype of `out`
        image = image.astype(out.dtype, copy=False)
    fill = objects.as_voxel(bgval, image.dtype, "bgval")
    if mask is None:
        depth, inside = conventions.border_depth(buffer_size, image.shape), None
    else:
        depth, inside = 0, checks.as_array(mask, "mask")
        conventions.check_inside(inside, image.shape)
    return blockwise.deliver(objects.clear_border(image, depth, inside, fill, workers), out)
