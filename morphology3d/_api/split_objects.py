"""Split touching objects by the watershed of their distance map."""

from __future__ import annotations

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, neighbours, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import metric
from morphology3d._engine.segmentation import split_objects as engine

__all__ = ["split_objects"]


@shared
def split_objects(
    image: ArrayLike,
    *,
    depth: float | None = None,
    spacing: ArrayLike | None = None,
    connectivity: int | None = None,
    workers: int | None = None,
) -> Array:
    """Label the objects of a mask, and cut them apart at their necks.

    Each maximum of the distance map that stands out by `depth` becomes a marker, and the
    watershed of that map divides the mask among them. Equal maxima with no such dip between them,
    as along a rod, share a marker.

    Parameters
    ----------
    image : array_like
        Non-zero voxels are set. What lies beyond the edges does not count as background.
    depth : float, optional
        By how much the radius of a neck must fall short of the radius of the smaller body, for a
        cut to be made. It is in the units of `spacing`. By default it is the largest spacing, which
        keeps the roughness of a surface from causing cuts.
    {spacing}
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may go. By default all, as in `label`.
    {workers}

    Returns
    -------
    ndarray of int
        Labels from 1 on all set voxels. Each is connected, and each component has at least one.

    See Also
    --------
    label, label_properties, morphology3d.segmentation.watershed

    Examples
    --------
    >>> import morphology3d as m3
    >>> import numpy as np
    >>> z, y, x = np.ogrid[-9:10, -9:10, -16:17]
    >>> pair = z**2 + y**2 + (abs(x) - 7) ** 2 <= 8**2
    >>> int(m3.label(pair).max()), int(m3.split_objects(pair).max())
    (1, 2)
    >>> int(m3.split_objects(pair, depth=5).max())
    1
    """
    mask = checks.as_mask(image)
    offsets = neighbours.of_connectivity(connectivity, mask.shape)
    sizes = metric.checked_spacing(spacing, mask.ndim)
    depth = max(sizes) if depth is None else checks.as_non_negative(depth, "depth")
    workers = threads.check_workers(workers)
    return engine.split(mask, depth, metric.of(sizes), offsets, workers)
