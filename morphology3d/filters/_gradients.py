"""Edge detectors and filters made of erosions and dilations."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api import conventions
from morphology3d._api.conventions import FootprintLike
from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.progress import requested
from morphology3d._engine.base.types import Array
from morphology3d._engine.local import flat, fuzzy, planner
from morphology3d._engine.tiling import blockwise

__all__ = ["fuzzy_edges", "fuzzy_enhance", "fuzzy_filter", "gradient"]


@stays_lazy
@shared
def gradient(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the morphological gradient: the dilation minus the erosion.

    It is the range of the values under the footprint, which [1]_ calls the Minkowski sausage.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        Of the image's dtype; but unsigned for signed integers, as the range of an int8 can be 255.

    See Also
    --------
    fuzzy_edges, dilation, erosion

    References
    ----------
    .. [1] J. Kukal, D. Majerová and A. Procházka, "Dilation and erosion of gray images with
       spherical masks".

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import gradient
    >>> gradient(np.array([-100, -100, 100, 100, 90], np.int8))
    array([  0, 200, 200,  10,  10], dtype=uint8)
    """
    array = checks.as_local_image(image)
    pair = _dilation_and_erosion(array, footprint, mode, cval, method)
    return _apply(
        fuzzy.spread, array, pair, fuzzy.spread_dtype(array.dtype), out, workers, progress
    )


@stays_lazy
@shared
def fuzzy_edges(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the lesser of the image minus its erosion and its dilation minus the image.

    This edge detector [1]_ answers to slopes, and not to a lone bright or dark voxel, nor to a step
    between two flat regions. So it is zero on a binary image.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        Of the image's dtype. A footprint that lacks its centre can give negative values, which
        integers saturate: an unsigned one becomes 0.

    See Also
    --------
    gradient

    References
    ----------
    .. [1] J. Kukal, D. Majerová and A. Procházka, "Dilation and erosion of gray images with
       spherical masks".

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import fuzzy_edges
    >>> fuzzy_edges(np.array([0, 9, 0, 0, 3, 7, 9, 9], np.uint8))
    array([0, 0, 0, 0, 3, 2, 0, 0], dtype=uint8)
    """
    array = checks.as_local_image(image)
    pair = _dilation_and_erosion(array, footprint, mode, cval, method)
    return _apply(fuzzy.least_gap, array, pair, array.dtype, out, workers, progress)


@stays_lazy
@shared
def fuzzy_filter(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the mean of the opening of the closing and the closing of the opening.

    This filter [1]_ removes bright and dark details that are smaller than the footprint, and
    favours neither.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        float32 for bool, 8-bit, 16-bit and float32 images, and float64 for the others.

    See Also
    --------
    fuzzy_enhance, opening, closing, isotropic_close_open

    References
    ----------
    .. [1] J. Kukal, D. Majerová and A. Procházka, "Dilation and erosion of gray images with
       spherical masks".

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import fuzzy_filter
    >>> fuzzy_filter(np.array([2, 2, 9, 2, 2, 2, 7, 7, 7, 0, 7, 7], np.uint8))
    array([2., 2., 2., 2., 2., 2., 7., 7., 7., 7., 7., 7.], dtype=float32)
    """
    array = checks.as_local_image(image)
    closing, opening, _ = _closing_and_opening(array, footprint, mode, cval, method)
    pair = fuzzy.Pair([*closing, *opening], [*opening, *closing], method)
    return _apply(fuzzy.mean, array, pair, fuzzy.real_dtype(array.dtype), out, workers, progress)


@stays_lazy
@shared
def fuzzy_enhance(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the image plus its white top-hat minus its black top-hat, but no less than zero.

    This doubles the contrast of details that are smaller than the footprint [1]_. The floor at zero
    assumes an image without negative values: add an offset to one that has them.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        float32 for bool, 8-bit, 16-bit and float32 images, and float64 for the others.

    See Also
    --------
    fuzzy_filter, white_tophat, black_tophat

    References
    ----------
    .. [1] J. Kukal, D. Majerová and A. Procházka, "Dilation and erosion of gray images with
       spherical masks".

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import fuzzy_enhance
    >>> fuzzy_enhance(np.array([200, 200, 250, 200, 200, 200, 50, 200, 200], np.uint8))
    array([200., 200., 300., 200., 200., 200.,   0., 200., 200.],
          dtype=float32)
    """
    array = checks.as_local_image(image)
    pair = _closing_and_opening(array, footprint, mode, cval, method)
    return _apply(fuzzy.enhance, array, pair, fuzzy.real_dtype(array.dtype), out, workers, progress)


def _dilation_and_erosion(
    image: Any, footprint: FootprintLike, mode: str, cval: float, method: str
) -> fuzzy.Pair:
    parts = conventions.footprints(footprint, image.ndim)
    steps = functools.partial(conventions.gray_steps, image.dtype, parts, mode, cval)
    return fuzzy.Pair(steps(maximum=True), steps(maximum=False), method)


def _closing_and_opening(
    image: Any, footprint: FootprintLike, mode: str, cval: float, method: str
) -> fuzzy.Pair:
    parts = conventions.footprints(footprint, image.ndim)
    steps = functools.partial(conventions.paired_steps, image.dtype, parts, mode, cval)
    return fuzzy.Pair(steps(closing=True), steps(closing=False), method)


def _apply(
    operator: Callable[..., None],
    image: Any,
    pair: fuzzy.Pair,
    dtype: np.dtype[Any],
    out: Array | None,
    workers: int | None,
    progress: bool,
) -> Array:
    planner.check_method(pair.method)
    combine, halo = functools.partial(operator, pair=pair), flat.halo(pair.upper)
    with requested(progress):
        result: Array = blockwise.apply(
            combine, image, halo=halo, dtype=dtype, out=out, workers=workers
        )
    return result
