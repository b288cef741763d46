"""Impose markers on a relief, as its only minima."""

from __future__ import annotations

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, neighbours, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.segmentation import impose_minima as engine

__all__ = ["impose_minima"]


@shared
def impose_minima(
    image: ArrayLike, markers: ArrayLike, *, connectivity: int = 1, workers: int | None = None
) -> Array:
    """Make the markers the only minima of an image, and change it as little as that allows.

    The markers sink below all else, and every hollow without one is filled until it spills. This
    is MATLAB's ``imimposemin``, but the other voxels keep their values.

    Parameters
    ----------
    image : array_like
        The relief, without NaN.
    markers : array_like
        Its non-zero voxels become the minima. If there is none, the result is flat.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may go. The result has no other minima
        under this or any higher connectivity.
    {workers}

    Returns
    -------
    ndarray
        In the dtype of `image`. The markers lie 1 below its minimum. If the dtype has no room for
        that, they take its lowest value, and other voxels of that value rise to the next.

    See Also
    --------
    local_minima, reconstruction, morphology3d.segmentation.watershed

    References
    ----------
    .. [1] P. Soille, "Morphological Image Analysis: Principles and Applications", second
           edition, Springer, 2003, chapter 6.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.impose_minima([4, 3, 6, 2, 7, 5, 8], [0, 1, 0, 0, 0, 0, 1])
    array([4, 1, 6, 6, 7, 5, 1])
    """
    image = checks.as_image(image)
    offsets = neighbours.of_connectivity(connectivity, image.shape)
    marked = checks.as_mask(markers, "markers")
    checks.check_shape(marked, image.shape, "markers")
    return engine.imposed(image, marked, offsets, threads.check_workers(workers))
