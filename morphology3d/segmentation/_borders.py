"""Remove the objects that touch the border."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import objects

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
        cleared = objects.clear_border(image, _depth(buffer_size, image), None, fill, workers)
    else:
        cleared = objects.clear_border(image, 0, _inside(mask, image), fill, workers)
    if out is None:
        return cleared
    np.copyto(out, cleared)
    return out


def _depth(buffer_size: int, image: Array) -> int:
    layers = checks.as_count(buffer_size, "buffer_size")
    if 0 < min(image.shape) <= layers:
        raise ValueError(
            f"buffer_size must be less than every side of labels, {image.shape}; got {layers}"
        )
    return layers + 1


def _inside(mask: ArrayLike, image: Array) -> Array:
    inside = checks.as_array(mask, "mask")
    if inside.dtype != bool:
        raise TypeError(f"mask has dtype {inside.dtype}; pass a bool array")
    checks.check_shape(inside, image.shape, "mask")
    return inside
