"""Grow labels, as scikit-image does."""

from __future__ import annotations

import functools
from typing import Any

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.distance import metric
from morphology3d._engine.sizes import label_dilation
from morphology3d._engine.tiling import blockwise

__all__ = ["expand_labels"]


@stays_lazy
@shared
def expand_labels(
    label_image: ArrayLike,
    distance: float = 1,
    spacing: ArrayLike | None = 1,
    *,
    workers: int | None = None,
) -> Any:
    """Grow each label into the background by up to `distance`, without overlaps.

    Parameters
    ----------
    label_image : array_like
        Any number of dimensions and any dtype. Zero is the background. A Dask array stays lazy.
    distance : float, optional
        In the units of `spacing`. It is compared as in scikit-image, with no tolerance: three
        steps of 0.1 lie beyond 0.3.
    {spacing}
    {workers}

    Returns
    -------
    ndarray
        Of the same shape and type as `label_image`. Among labels that are equally near, a voxel
        takes the one that scikit-image gives it, which depends on their positions.

    See Also
    --------
    morphology3d.label_dilation : The lowest label wins a tie, and the radius has a tolerance.

    Examples
    --------
    >>> from morphology3d import segmentation
    >>> segmentation.expand_labels([7, 0, 0, 0, 4, 0, 0, 0], 2)
    array([7, 7, 7, 4, 4, 4, 4, 0])
    """
    labels = checks.as_local_image(label_image, "label_image")
    sizes = metric.checked_spacing(spacing, labels.ndim)
    furthest = float(checks.as_real(distance, "distance"))
    reach = label_dilation.expansion_reach(furthest, sizes, labels.shape)
    return blockwise.apply(
        functools.partial(label_dilation.expand, distance=furthest, spacing=sizes),
        labels,
        halo=blockwise.Halo(reach, (False,) * labels.ndim),
        dtype=labels.dtype,
        out=None,
        workers=workers,
    )
