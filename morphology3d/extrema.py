"""Reconstruction, and the regional extrema that rest on it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import h_maxima as h_engine
from morphology3d._engine.connected import local_maxima as local_engine
from morphology3d._engine.connected import reconstruction as engine

__all__ = ["h_maxima", "h_minima", "local_maxima", "local_minima", "reconstruction"]


@shared
def reconstruction(
    seed: ArrayLike,
    mask: ArrayLike,
    method: str = "dilation",
    footprint: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    *,
    dtype: DTypeLike | None = None,
    workers: int | None = None,
) -> Array:
    """Dilate `seed` under `mask`, or erode it above `mask`, until nothing changes.

    Parameters
    ----------
    seed : array_like
        The values that spread: nowhere above `mask` for a dilation, nor below it for an erosion.
    mask : array_like
        The limit at each voxel, of the same shape. Neither image may hold NaN.
    method : {"dilation", "erosion"}, optional
        Whether high or low values spread.
    footprint : array_like, optional
        Where a value spreads to in one step. By default, a cube of side 3.
    offset : sequence of int, optional
        The index of the footprint's centre. By default its middle, which takes odd sides.
    dtype : dtype, optional
        That of the result. By default, as in scikit-image, float32 for a `mask` of float16 or
        float32, and otherwise float64. Pass the images' own dtype to save memory and time, and
        to keep integers above 2**53 exact.
    {workers}

    Returns
    -------
    ndarray
        The reconstruction.

    See Also
    --------
    h_maxima, morphology3d.ndimage.binary_propagation

    References
    ----------
    .. [1] L. Vincent, "Morphological grayscale reconstruction in image analysis: applications
           and efficient algorithms", IEEE Transactions on Image Processing 2(2), 1993.
    .. [2] K. Robinson and P. F. Whelan, "Efficient morphological reconstruction: a downhill
           filter", Pattern Recognition Letters 25(15), 2004.

    Examples
    --------
    >>> from morphology3d import reconstruction
    >>> reconstruction([0, 4, 0, 0, 0], [3, 6, 5, 2, 9])
    array([3., 4., 4., 2., 2.])
    """
    seed, mask = checks.as_image(seed, "seed"), checks.as_image(mask, "mask")
    checks.check_choice(method, ("dilation", "erosion"), "method")
    workers = threads.check_workers(workers)
    if seed.shape != mask.shape:
        raise checks.InputValueError(
            f"seed has shape {seed.shape} and mask {mask.shape}; pass equal shapes"
        )
    sources = -engine.neighbourhood(mask, footprint, offset)
    if dtype is None:
        dtype = np.float32 if mask.dtype.kind == "f" and mask.itemsize <= 4 else np.float64
    checks.check_dtype(np.dtype(dtype), "dtype")
    erode = method == "erosion"
    if not (engine.is_bounded(mask, seed) if erode else engine.is_bounded(seed, mask)):
        checks.check_no_nan(seed, "seed", checks.HazardError)
        checks.check_no_nan(mask, "mask", checks.HazardError)
        side, fix = ("below", "maximum") if erode else ("above", "minimum")
        raise checks.InputValueError(
            f"seed must be nowhere {side} mask for a reconstruction by {method}; "
            f"pass np.{fix}(seed, mask)"
        )
    return engine.reconstruct(seed, mask, sources, workers, erode=erode, dtype=dtype)


@shared
def h_maxima(
    image: ArrayLike, h: float, footprint: ArrayLike | None = None, *, workers: int | None = None
) -> Array:
    """Find the maxima from which every path to a higher one descends by at least `h`.

    Parameters
    ----------
    image : array_like
        The image, without NaN.
    h : number
        The least height, above zero. If it exceeds the image's range, nothing is found.
    footprint : array_like, optional
        The steps of a path, with odd sides. By default, a cube of side 3.
    {workers}

    Returns
    -------
    ndarray of uint8
        1 on those maxima, and 0 elsewhere.

    See Also
    --------
    h_minima, local_maxima, reconstruction

    References
    ----------
    .. [1] P. Soille, "Morphological Image Analysis: Principles and Applications", second
           edition, Springer, 2003, chapter 6.

    Examples
    --------
    >>> from morphology3d import h_maxima
    >>> h_maxima([0, 9, 5, 6, 1, 4, 0], 3)
    array([0, 1, 0, 0, 0, 1, 0], dtype=uint8)
    """
    return _h_extrema(image, h, footprint, workers, minima=False)


@shared
def h_minima(
    image: ArrayLike, h: float, footprint: ArrayLike | None = None, *, workers: int | None = None
) -> Array:
    """Find the minima from which every path to a lower one climbs by at least `h`.

    Parameters
    ----------
    image : array_like
        The image, without NaN.
    h : number
        The least depth, above zero. If it exceeds the image's range, nothing is found.
    footprint : array_like, optional
        The steps of a path, with odd sides. By default, a cube of side 3.
    {workers}

    Returns
    -------
    ndarray of uint8
        1 on those minima, and 0 elsewhere.

    See Also
    --------
    h_maxima, local_minima, reconstruction

    Examples
    --------
    >>> from morphology3d import h_minima
    >>> h_minima([9, 0, 4, 3, 8, 5, 9], 3)
    array([0, 1, 0, 0, 0, 1, 0], dtype=uint8)
    """
    return _h_extrema(image, h, footprint, workers, minima=True)


@shared
def local_maxima(
    image: ArrayLike,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
    *,
    workers: int | None = None,
) -> Any:
    """Find the plateaus, connected sets of equal values, that have only lower neighbours.

    Parameters
    ----------
    image : array_like
        The image. Its lowest level is never a maximum; nor is NaN, or a plateau beside NaN.
    footprint : array_like, optional
        The neighbours of a voxel, with every side 3.
    connectivity : int, optional
        Without `footprint`, along how many axes at once a step to a neighbour may go. By
        default, all.
    indices : bool, optional
        Whether to return indices in place of a mask.
    allow_borders : bool, optional
        Whether a plateau that touches the border can be a maximum.
    {workers}

    Returns
    -------
    ndarray of bool, or tuple of ndarray
        The mask of the maxima, or what `numpy.nonzero` makes of it.

    See Also
    --------
    local_minima, h_maxima

    Examples
    --------
    >>> from morphology3d import local_maxima
    >>> local_maxima([1, 3, 3, 0, 2, 2, 5]).astype(int)
    array([0, 1, 1, 0, 0, 0, 1])
    >>> local_maxima([1, 3, 3, 0, 2, 2, 5], indices=True, allow_borders=False)
    (array([1, 2]),)
    """
    found = _local_extrema(image, footprint, connectivity, allow_borders, workers, minima=False)
    return np.nonzero(found) if indices else found


def local_minima(
    image: ArrayLike,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    indices: bool = False,
    allow_borders: bool = True,
    *,
    workers: int | None = None,
) -> Any:
    """Find the plateaus, connected sets of equal values, that have only higher neighbours.

    Parameters
    ----------
    image : array_like
        The image. Its highest level is never a minimum; nor is NaN, or a plateau beside NaN.
    footprint, connectivity, indices, allow_borders, workers
        As for `local_maxima`.

    Returns
    -------
    ndarray of bool, or tuple of ndarray
        The mask of the minima, or what `numpy.nonzero` makes of it.

    See Also
    --------
    local_maxima, h_minima

    Examples
    --------
    >>> from morphology3d import local_minima
    >>> local_minima([1, 3, 3, 0, 2, 2, 5]).astype(int)
    array([1, 0, 0, 1, 0, 0, 0])
    """
    found = _local_extrema(image, footprint, connectivity, allow_borders, workers, minima=True)
    return np.nonzero(found) if indices else found


def _h_extrema(
    image: ArrayLike, h: Any, footprint: ArrayLike | None, workers: int | None, *, minima: bool
) -> Array:
    image = checks.as_image(image)
    workers = threads.check_workers(workers)
    sources = -engine.neighbourhood(image, footprint)
    height = checks.as_real(h, "h")
    if not height > 0:
        plain = "local_minima" if minima else "local_maxima"
        raise checks.InputValueError(
            f"h must be above zero, not {h}; for extrema of any height, call {plain}"
        )
    if image.size == 0 or _exceeds_range(h, image):
        return np.zeros_like(image, np.uint8)
    if image.dtype.kind != "f" and height % 1:
        checks.warn(
            "possible precision loss converting image to floating point, as h is not a whole "
            "number; pass a float image to say so"
        )
        image = image.astype(np.float64)
    if image.dtype.kind == "f":
        return h_engine.prominent_floats(image, h, sources, workers, minima=minima).view(np.uint8)
    found = h_engine.prominent_integers(image, int(height), sources, workers, minima=minima)
    return found.view(np.uint8)


def _exceeds_range(h: Any, image: Array) -> bool:
    lowest, highest = image.min(), image.max()
    if highest != highest:
        raise checks.nan_error(error=checks.HazardError)
    if image.dtype.kind != "f":
        return checks.as_real(h, "h") > int(highest) - int(lowest)
    with np.errstate(over="ignore", invalid="ignore"):
        return not h <= highest - lowest


def _local_extrema(
    image: ArrayLike,
    footprint: ArrayLike | None,
    connectivity: int | None,
    allow_borders: bool,
    workers: int | None,
    *,
    minima: bool,
) -> Array:
    image = checks.as_image(image)
    workers = threads.check_workers(workers)
    offsets = engine.neighbourhood(image, footprint, connectivity=connectivity)
    if footprint is not None and set(np.shape(footprint)) != {3}:
        raise checks.InputValueError(
            f"footprint has shape {np.shape(footprint)}; pass one with every side 3"
        )
    if image.size == 0:
        return np.zeros(image.shape, bool)
    if not allow_borders and min(image.shape) < 3:
        checks.warn(
            "maxima can't exist for an image with any dimension smaller 3, nor can minima, "
            "unless allow_borders is true"
        )
    return local_engine.regional(
        image, offsets, workers, minima=minima, allow_borders=allow_borders
    )
