"""The commonest label under a footprint."""

from __future__ import annotations

import functools
from typing import Any

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints.footprint import as_footprint_array, cross, from_array
from morphology3d._engine.local.rank import majority
from morphology3d._engine.tiling import blockwise

__all__ = ["label_majority"]


@stays_lazy
@shared
def label_majority(
    labels: ArrayLike,
    footprint: ArrayLike | None = None,
    *,
    out: Array | None = None,
    workers: int | None = None,
) -> Any:
    """Give each voxel the commonest label around it, which smooths a segmentation.

    The background, 0, counts like any label. Voxels beyond the edges are left out, and a tie goes
    to the lowest label, as in `skimage.filters.rank.majority`. A voxel whose footprint lies wholly
    outside the image gets 0.

    Parameters
    ----------
    labels : array_like or dask.array.Array
        Of any number of dimensions, and of bool or any integer type.
    footprint : array_like, optional
        The neighbourhood: its non-zero elements, around the index ``side // 2``. By default, a
        cross.
    out : ndarray, optional
        Where to write the result. It may be `labels` itself.
    {workers}

    Returns
    -------
    ndarray
        The labels, in their own dtype.

    See Also
    --------
    label_opening, label_closing, morphology3d.filters.median

    Examples
    --------
    >>> from morphology3d import label_majority
    >>> label_majority([5, 5, 9, 5, 2, 2, 7, 7], [1, 1, 1])
    array([5, 5, 5, 2, 2, 2, 7, 7])
    """
    image = checks.as_local_image(labels, "labels")
    checks.check_not_float(image, "labels")
    mask = cross(image.ndim) if footprint is None else as_footprint_array(footprint, image.ndim)
    window = from_array(mask, tuple([side // 2 for side in mask.shape]))
    return blockwise.apply(
        functools.partial(majority.run, footprint=window),
        image,
        halo=blockwise.Halo(window.reach, (False,) * image.ndim),
        dtype=image.dtype,
        out=out,
        workers=workers,
    )
