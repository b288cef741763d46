"""The median filter, as scikit-image has it."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d.ndimage import median_filter

__all__ = ["median"]


@stays_lazy
@shared
def median(
    image: ArrayLike,
    footprint: ArrayLike | None = None,
    out: Array | None = None,
    mode: str = "nearest",
    cval: float = 0.0,
    behavior: str = "ndimage",
    *,
    workers: int | None = None,
) -> Any:
    """Take the median over a neighbourhood of each voxel.

    Parameters
    ----------
    {image}
    footprint : array_like, optional
        The neighbourhood: its non-zero elements. By default, a box of side 3.
    {out}
    mode : {"nearest", "reflect", "constant", "mirror", "wrap"}, optional
        How the image goes on beyond its edges, as in `scipy.ndimage`.
    cval : scalar, optional
        The value beyond the edges for ``mode="constant"``.
    behavior : {"ndimage", "rank"}, optional
        "rank" hands the call to `skimage.filters.rank.median`, at that function's speed.
    {workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    morphology3d.ndimage.median_filter, morphology3d.label_majority

    Examples
    --------
    >>> from morphology3d import filters
    >>> filters.median([[1, 1, 2], [1, 99, 2], [1, 2, 2]])
    array([[1, 1, 2],
           [1, 2, 2],
           [1, 2, 2]])
    """
    if behavior == "rank":
        from skimage.filters import rank

        if mode != "nearest" or abs(cval) > 1e-8:
            checks.warn("Change 'behavior' to 'ndimage' to use mode or cval")
        return rank.median(image, footprint=footprint, out=out)
    size = 3 if footprint is None else None
    return median_filter(image, size, footprint, out, mode, cval, workers=workers)
