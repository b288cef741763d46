"""Connected components."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, neighbours, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling

__all__ = ["label"]


@shared
def label(
    label_image: ArrayLike,
    background: int | None = None,
    return_num: bool = False,
    connectivity: int | None = None,
    *,
    workers: int | None = None,
) -> Any:
    """Give each connected region of equal values a number of its own.

    Parameters
    ----------
    label_image : array_like
        The image, of any number of dimensions. Floats are cut to integers.
    background : int, optional
        The value that gets label 0. By default, 0.
    return_num : bool, optional
        Whether to return the number of regions too.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may go: from 1, for faces only, to the
        number of dimensions, which is the default.
    {workers}

    Returns
    -------
    labels : ndarray
        The regions, numbered from 1 as a scan in C order meets them; but in Fortran order, as in
        scikit-image, for a numeric image of shape (m, n, 1). Of dtype int32 for a bool image of
        under 2**31 - 2 voxels, and otherwise int64.
    num : int
        The number of regions, if `return_num` is true.

    See Also
    --------
    morphology3d.ndimage.label : Takes all non-zero values as one.

    References
    ----------
    .. [1] L. He, Y. Chao and K. Suzuki, "A run-based two-scan labeling algorithm", IEEE
           Transactions on Image Processing 17(5), 2008.

    Examples
    --------
    >>> from morphology3d import label
    >>> image = [[7, 0, 0], [0, 7, 5]]
    >>> label(image)
    array([[1, 0, 0],
           [0, 1, 2]])
    >>> label(image, connectivity=1, return_num=True)[1]
    3
    """
    image = checks.as_image(label_image, "label_image")
    workers = threads.check_workers(workers)
    offsets = neighbours.of_connectivity(connectivity, image.shape)
    value = 0 if background is None else checks.as_real(background, "background")
    if not math.isfinite(value):
        raise checks.InputValueError(f"background must be an integer or None, not {background}")
    if image.dtype.kind == "b":
        labels, count = labelling.label_mask(image, offsets, workers, invert=value == 1)
    else:
        labels, count = _label_values(labelling.as_integers(image), int(value), offsets, workers)
    return (labels, count) if return_num else labels


def _label_values(
    image: Array, background: int, offsets: Array, workers: int | None
) -> tuple[Array, int]:
    """Label integers with scikit-image's habits."""
    if -(2**63) <= background < 0 and image.dtype.name == "uint64":  # it compares them as int64
        background += 2**64
    if image.shape[2:] != (1,):
        return labelling.label_values(image, background, offsets, workers)
    labels, count = labelling.label_values(image.T, background, offsets, workers)
    return labels.T, count
