"""Minkowski sums of binary images, and a surface that is encoded once for many footprints."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api import conventions
from morphology3d._api.conventions import FootprintLike
from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints.footprint import as_footprint_array, from_array
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, Step
from morphology3d._engine.local.surface.tracked import Tracked
from morphology3d._engine.tiling import chunked

__all__ = ["Surface", "minkowski_sum"]


@stays_lazy
@shared
def minkowski_sum(
    image: ArrayLike, footprint: ArrayLike, *, method: str = "auto", workers: int | None = None
) -> Array:
    """Return the whole Minkowski sum of two sets, on a grid that is large enough for it.

    The result is set at ``i + j`` wherever ``image[i]`` and ``footprint[j]`` are both non-zero.
    Unlike `dilation`, it has no centre and no border, and nothing is cut off: it is the support of
    the "full" convolution of the two sets.

    Parameters
    ----------
    image : array_like
        The first set: its non-zero voxels. A Dask array gives a lazy result.
    footprint : array_like
        The second set, with as many dimensions. It must not be empty.
    {method, workers}

    Returns
    -------
    ndarray of bool
        Of size ``n + m - 1`` along an axis where the inputs have sizes n and m.

    See Also
    --------
    dilation, Surface

    References
    ----------
    .. [1] N. Nikopoulos and I. Pitas, "An efficient algorithm for 3D binary morphological
       transformations with 3D structuring elements of arbitrary size and shape".

    Examples
    --------
    >>> from morphology3d import minkowski_sum
    >>> minkowski_sum([[1, 0, 0, 1]], [[1, 1], [0, 1]]).astype(int)
    array([[1, 1, 0, 1, 1],
           [0, 1, 0, 0, 1]])
    """
    array = checks.as_local_image(image)
    mask = as_footprint_array(footprint, array.ndim)
    offsets = from_array(mask, (0,) * mask.ndim).mirrored()
    enlarged = chunked.extended(array.astype(bool, copy=False), tuple(n - 1 for n in mask.shape))
    step = Step.constant(offsets, DILATE, 0)
    result: Array = flat.apply(enlarged, [step], out=None, method=method, workers=workers)
    return result


@shared
class Surface:
    """A binary image whose surface is encoded once, to be dilated or eroded by many footprints.

    The results equal those of `dilation` and `erosion` on the image as a bool array. They come from
    ``method="surface"`` [1]_, less the time that it takes to find and track the surface.

    Parameters
    ----------
    image : array_like
        The set: its non-zero voxels. It is copied, so later changes to it have no effect.
    {workers}

    See Also
    --------
    dilation, erosion, minkowski_sum

    Notes
    -----
    The first dilation encodes the set's surface, and the first erosion that of its complement,
    at 8 bytes per surface voxel. An encoding includes a margin beyond the image's edges, so it is
    made anew for another border mode, or for a footprint that reaches past the margin, which
    then at least doubles.

    References
    ----------
    .. [1] N. Nikopoulos and I. Pitas, "An efficient algorithm for 3D binary morphological
       transformations with 3D structuring elements of arbitrary size and shape".

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import Surface
    >>> cube = Surface(np.pad(np.ones((6, 6, 6), bool), 5))
    >>> [int(cube.dilation(np.ones((side,) * 3)).sum()) for side in (3, 5)]
    [512, 1000]
    >>> int(cube.erosion(np.ones((3, 3, 3))).sum())
    64
    """

    def __init__(self, image: ArrayLike, *, workers: int | None = None) -> None:
        self._workers = threads.check_workers(workers)
        array = checks.as_image(image)
        self._tracked = Tracked(array)

    def __repr__(self) -> str:
        return f"<Surface of an image of shape {self.shape}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the image, and of each result."""
        return self._tracked.image.shape

    def dilation(
        self, footprint: FootprintLike = None, *, mode: str = "reflect", cval: float = 0.0
    ) -> Array:
        """Return the dilation of the image.

        Parameters
        ----------
        footprint : array_like or sequence of (array_like, int), optional
            As in `morphology3d.dilation`. By default, a cross.
        mode : str, optional
            How the image goes on beyond its edges, as in `morphology3d.dilation`.
        cval : float, optional
            The value beyond the edges when `mode` is "constant".

        Returns
        -------
        ndarray of bool
            A new array of the image's shape.
        """
        return self._apply(footprint, mode, cval, maximum=True)

    def erosion(
        self, footprint: FootprintLike = None, *, mode: str = "reflect", cval: float = 0.0
    ) -> Array:
        """Return the erosion of the image.

        Parameters
        ----------
        footprint : array_like or sequence of (array_like, int), optional
            As in `morphology3d.erosion`. By default, a cross.
        mode : str, optional
            How the image goes on beyond its edges, as in `morphology3d.erosion`.
        cval : float, optional
            The value beyond the edges when `mode` is "constant".

        Returns
        -------
        ndarray of bool
            A new array of the image's shape.
        """
        return self._apply(footprint, mode, cval, maximum=False)

    def _apply(self, footprint: FootprintLike, mode: str, cval: float, *, maximum: bool) -> Array:
        parts = conventions.footprints(footprint, len(self.shape))
        first, *rest = conventions.gray_steps(np.dtype(bool), parts, mode, cval, maximum=maximum)
        result = self._tracked.apply(first, self._workers)
        return flat.result(result, rest, "auto", self._workers) if rest and result.size else result
