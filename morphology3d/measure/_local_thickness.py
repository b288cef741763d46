"""The local thickness of pores, grains and struts."""

from __future__ import annotations

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import metric
from morphology3d._engine.sizes import local_thickness as engine

__all__ = ["local_thickness"]


@shared
def local_thickness(
    image: ArrayLike,
    *,
    spacing: ArrayLike | None = None,
    progress: bool = False,
    workers: int | None = None,
) -> Array:
    """Diameter of the largest ball that fits in the object and holds each voxel.

    With d the Euclidean distance to the nearest unset voxel, the result at p is the largest
    ``2 * d(c)`` among the centres c with ``|p - c| < d(c)``. It is exact: radii are not binned.

    Parameters
    ----------
    image : array_like
        Up to three dimensions. Non-zero voxels are the object. It is taken to go on beyond the
        edges; pad the image with zeros if it ends there.
    {spacing}
    progress : bool, optional
        Whether to show a progress bar. Needs tqdm.
    {workers}

    Returns
    -------
    diameters : ndarray of float32
        In the units of `spacing`. Zero at unset voxels, and infinite if there is none.

    Notes
    -----
    Distances run between voxel centres, so a slab that is n voxels thick measures n if n is even,
    and n + 1 if it is odd. Some other tools report the radius, which is half of this.

    References
    ----------
    .. [1] T. Hildebrand and P. Rüegsegger, "A new method for the model-independent assessment of
           thickness in three-dimensional images", Journal of Microscopy 185, 1997.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.local_thickness([0, 1, 1, 1, 1, 0, 1, 1, 0])
    array([0., 4., 4., 4., 4., 0., 2., 2., 0.], dtype=float32)
    """
    workers = threads.check_workers(workers)
    mask = checks.as_mask(image, ndims=(1, 2, 3))
    grid = metric.of(metric.checked_spacing(spacing, mask.ndim))
    return engine.thickness(mask, grid, progress, workers)
