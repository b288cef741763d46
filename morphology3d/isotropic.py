"""Binary morphology by a ball of any real radius, on voxels of any shape."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import metric
from morphology3d._engine.footprints import balls
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE, borderless

__all__ = [
    "ellipsoid",
    "isotropic_close_open",
    "isotropic_closing",
    "isotropic_dilation",
    "isotropic_erosion",
    "isotropic_open_close",
    "isotropic_opening",
]


def ellipsoid(radius: float, *, spacing: ArrayLike | None = None, ndim: int = 3) -> Array:
    """Return the footprint of all offsets within a real radius.

    Parameters
    ----------
    radius : float
        In the units of `spacing`. An offset at exactly this distance is inside, with a relative
        tolerance of 1e-9, or of about 3e-7 for numbers that were rounded to float32.
    spacing : float or sequence of float, optional
        The size of a voxel along each axis; 1 by default. A ball in space is an ellipsoid of
        voxels when they differ.
    ndim : int, optional
        The number of dimensions. A sequence for `spacing` must have this length.

    Returns
    -------
    footprint : ndarray of uint8
        Ones and zeros, as from `ball`. Each side is odd, and has no empty margin. A request for
        more than 2**33 voxels raises ValueError: the ``isotropic_*`` functions need no footprint.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.ellipsoid(2.5, spacing=(2, 1), ndim=2)
    array([[0, 1, 1, 1, 0],
           [1, 1, 1, 1, 1],
           [0, 1, 1, 1, 0]], dtype=uint8)
    """
    ndim = checks.as_integer(ndim, "ndim")
    if not 1 <= ndim <= 32:
        raise checks.InputValueError(f"ndim must be from 1 to 32, not {ndim}")
    grid = metric.of(metric.checked_spacing(spacing, ndim), nominal=True)
    limit = grid.limit(checks.as_radius(radius))
    reach = np.floor(balls.extents(grid, limit)).tolist()
    checks.check_buildable(
        math.prod(2 * steps + 1 for steps in reach),
        f"an ellipsoid of radius {radius}",
        "pass a smaller radius, or use the isotropic_* functions, which need no footprint",
    )
    return balls.Ball(grid, limit, tuple(map(int, reach))).mask.view(np.uint8)


@stays_lazy
@shared
def isotropic_erosion(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: ArrayLike | None = None,
    *,
    method: str = "auto",
    workers: int | None = None,
) -> Any:
    """Keep the voxels that are further than `radius` from every unset one.

    Time and memory stay bounded however large the radius is.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. Non-zero voxels are set. What lies beyond the edges is ignored.
    radius : float
        In the units of `spacing`. The ball is ``ellipsoid(radius, spacing=spacing)``.
    out : ndarray, optional
        An array of the image's shape for the result. It may be the image itself.
    {spacing}
    method : str, optional
        The algorithm, as for `erosion`. By default, the cheapest for this radius.
    {workers}

    Returns
    -------
    ndarray of bool
        `out`, if given.

    References
    ----------
    .. [1] B. Zhang and X. Mao, "Two 3D morphological filtering methods based on sphere
           structuring element", Journal of Image and Signal Processing 5, 2016.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.isotropic_erosion([0, 1, 1, 1, 0, 1, 1], 1).astype(int)
    array([0, 0, 1, 0, 0, 0, 1])
    """
    return _apply(image, radius, out, spacing, method, workers, ERODE)


@stays_lazy
def isotropic_dilation(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: ArrayLike | None = None,
    *,
    method: str = "auto",
    workers: int | None = None,
) -> Any:
    """Set the voxels that are within `radius` of a set one.

    Parameters
    ----------
    image, radius, out, spacing, method, workers
        As for `isotropic_erosion`.

    Returns
    -------
    ndarray of bool
        `out`, if given.

    References
    ----------
    .. [1] B. Zhang and X. Mao, "Two 3D morphological filtering methods based on sphere
           structuring element", Journal of Image and Signal Processing 5, 2016.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.isotropic_dilation([0, 0, 0, 1, 0, 0, 0], 1.2, spacing=0.5).astype(int)
    array([0, 1, 1, 1, 1, 1, 0])
    """
    return _apply(image, radius, out, spacing, method, workers, DILATE)


@stays_lazy
def isotropic_opening(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: ArrayLike | None = None,
    *,
    method: str = "auto",
    workers: int | None = None,
) -> Any:
    """Erode, then dilate: remove what a ball of this radius does not fit into.

    Parameters
    ----------
    image, radius, out, spacing, method, workers
        As for `isotropic_erosion`.

    Returns
    -------
    ndarray of bool
        `out`, if given.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.isotropic_opening([0, 1, 1, 1, 0, 1, 1, 0], 1).astype(int)
    array([0, 1, 1, 1, 0, 0, 0, 0])
    """
    return _apply(image, radius, out, spacing, method, workers, ERODE, DILATE)


@stays_lazy
def isotropic_closing(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: ArrayLike | None = None,
    *,
    method: str = "auto",
    workers: int | None = None,
) -> Any:
    """Dilate, then erode: fill the gaps that a ball of this radius does not fit into.

    Parameters
    ----------
    image, radius, out, spacing, method, workers
        As for `isotropic_erosion`.

    Returns
    -------
    ndarray of bool
        `out`, if given.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.isotropic_closing([1, 0, 0, 1, 0, 0, 0, 1], 1).astype(int)
    array([1, 1, 1, 1, 0, 0, 0, 1])
    """
    return _apply(image, radius, out, spacing, method, workers, DILATE, ERODE)


@stays_lazy
def isotropic_close_open(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: ArrayLike | None = None,
    *,
    method: str = "auto",
    workers: int | None = None,
) -> Any:
    """Close, then open: smooth away both dents and bumps smaller than the ball.

    Parts that lie close together are joined before small ones are removed.

    Parameters
    ----------
    image, radius, out, spacing, method, workers
        As for `isotropic_erosion`.

    Returns
    -------
    ndarray of bool
        `out`, if given.

    References
    ----------
    .. [1] B. Zhang and X. Mao, "Two 3D morphological filtering methods based on sphere
           structuring element", Journal of Image and Signal Processing 5, 2016.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.isotropic_close_open([0, 0, 1, 0, 1, 0, 0, 0, 1, 0, 0], 1).astype(int)
    array([0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0])
    """
    return _apply(image, radius, out, spacing, method, workers, DILATE, ERODE, ERODE, DILATE)


@stays_lazy
def isotropic_open_close(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: ArrayLike | None = None,
    *,
    method: str = "auto",
    workers: int | None = None,
) -> Any:
    """Open, then close: smooth away both bumps and dents smaller than the ball.

    Small parts are removed before those that lie close together are joined.

    Parameters
    ----------
    image, radius, out, spacing, method, workers
        As for `isotropic_erosion`.

    Returns
    -------
    ndarray of bool
        `out`, if given.

    References
    ----------
    .. [1] B. Zhang and X. Mao, "Two 3D morphological filtering methods based on sphere
           structuring element", Journal of Image and Signal Processing 5, 2016.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.isotropic_open_close([1, 1, 1, 0, 1, 1, 1, 0, 1, 0, 1, 0, 0], 1).astype(int)
    array([1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0])
    """
    return _apply(image, radius, out, spacing, method, workers, ERODE, DILATE, DILATE, ERODE)


def _apply(
    image: Any,
    radius: float,
    out: Array | None,
    spacing: Any,
    method: str,
    workers: int | None,
    *maxima: bool,
) -> Any:
    image = checks.as_local_image(image)
    grid = metric.of(metric.checked_spacing(spacing, image.ndim), nominal=True)
    ball = balls.within(checks.as_radius(radius), grid, image.shape)
    steps = borderless(ball, maxima, np.dtype(bool))
    return flat.apply(
        image, steps, out=out, method=method, workers=workers, operator=flat.run_on_mask, dtype=bool
    )
