"""The coordinates of peaks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import Footprint, as_footprint_array, from_array
from morphology3d._engine.segmentation import peak_local_max as engine

__all__ = ["peak_local_max"]


@shared
def peak_local_max(
    image: ArrayLike,
    min_distance: int = 1,
    threshold_abs: float | None = None,
    threshold_rel: float | None = None,
    exclude_border: int | tuple[int, ...] | bool = True,
    num_peaks: float | None = np.inf,
    footprint: ArrayLike | None = None,
    labels: ArrayLike | None = None,
    num_peaks_per_label: float | None = np.inf,
    p_norm: float = np.inf,
    *,
    workers: int | None = None,
) -> Array:
    """List the voxels that no neighbour exceeds, the highest first and well apart.

    Parameters
    ----------
    image : array_like
        The image, without NaN where peaks are looked for. A flat image has no peaks.
    min_distance : int, optional
        A peak is dropped if it is closer than this to one that comes before it and is kept.
    threshold_abs : float, optional
        Peaks must be higher than this; by default, than the image's minimum.
    threshold_rel : float, optional
        And higher than this multiple of the image's maximum.
    exclude_border : int, tuple of int or bool, optional
        The width of the border that holds no peaks, or one for each axis. True means
        `min_distance`.
    num_peaks : int, optional
        The most peaks to return.
    footprint : array_like, optional
        The neighbours of a voxel. By default, a cube that reaches `min_distance` each way.
    labels : array_like of int, optional
        Search the region of each positive label by itself, and list the peaks label by label.
    num_peaks_per_label : int, optional
        The most peaks to take from each region.
    p_norm : float, optional
        The norm that `min_distance` is measured in, from 1 to infinity; 2 is Euclidean.
    {workers}

    Returns
    -------
    ndarray of int
        A row of coordinates for each peak. Equal peaks are in C order.

    See Also
    --------
    morphology3d.local_maxima, morphology3d.h_maxima, morphology3d.segmentation.watershed

    Examples
    --------
    >>> from morphology3d.feature import peak_local_max
    >>> image = [[0, 0, 0, 0, 0, 0], [0, 2, 0, 3, 0, 0], [0, 0, 0, 0, 0, 0]]
    >>> peak_local_max(image)
    array([[1, 3],
           [1, 1]])
    >>> peak_local_max(image, min_distance=2, exclude_border=False)
    array([[1, 3]])
    """
    image = checks.as_image(image)
    spacing = checks.as_non_negative(min_distance, "min_distance")
    window = _window(footprint, spacing, image.shape)
    core = _core(exclude_border, spacing, image.shape)
    most = _as_count(num_peaks, "num_peaks", image)
    most_each = _as_count(num_peaks_per_label, "num_peaks_per_label", image)
    regions = None if labels is None else _as_labels(labels, image)
    power = checks.as_p_norm(p_norm)
    workers = threads.check_workers(workers)
    if window is None and spacing < 1:
        checks.warn(
            "When min_distance < 1, peak_local_max finds every voxel above the threshold",
            RuntimeWarning,
        )
    if image.size == 0:
        return np.zeros((0, image.ndim), np.intp)
    if image.dtype.kind == "b":
        image = (image.view(np.uint8) != 0).view(np.uint8)

    least = image.min() if threshold_abs is None or image.dtype.kind == "f" else 0
    threshold = _threshold(image, least, threshold_abs, threshold_rel)
    search = engine.Search(window, threshold, spacing, power, workers)
    if least != least and (regions is None or threshold != threshold):
        raise checks.nan_error(advice=engine.NAN_ADVICE)
    if regions is None:
        peaks = engine.within(engine.find(image, search), core)
        return engine.strongest(image, peaks, most, search)
    return engine.by_label(image, regions, core, most_each, most, search)


def _window(footprint: ArrayLike | None, spacing: float, shape: Shape) -> Footprint | None:
    """Return the neighbourhood, or None for that of a single voxel."""
    if footprint is None:
        if spacing % 1 or spacing == math.inf:
            raise checks.InputValueError(f"min_distance must be a whole number, not {spacing}")
        sides = (2 * int(spacing) + 1,) * len(shape)
    else:
        mask = checks.as_array(footprint, "footprint")
        if mask.size == 1:
            return None
        mask, sides = as_footprint_array(mask, len(shape)), mask.shape
        if not (mask.size and mask.all()):
            return from_array(mask, tuple(side // 2 for side in sides))
    start = tuple(-min(side // 2, size) for side, size in zip(sides, shape, strict=True))
    stop = tuple(min((side - 1) // 2, size) + 1 for side, size in zip(sides, shape, strict=True))
    return line_sums.box(start, stop) if max(sides) > 1 else None


def _core(exclude_border: Any, spacing: float, shape: Shape) -> tuple[slice, ...]:
    """Return the part of the image that lies within the border."""
    if isinstance(exclude_border, bool | np.bool_):
        if exclude_border and (spacing % 1 or spacing == math.inf):
            raise checks.InputValueError(
                "min_distance must be a whole number if exclude_border is True"
            )
        exclude_border = int(spacing) if exclude_border else 0
    if isinstance(exclude_border, int | np.integer):
        exclude_border = (exclude_border,) * len(shape)
    if not isinstance(exclude_border, tuple):
        raise checks.InputTypeError(
            f"exclude_border must be a bool, an int or a tuple, not {exclude_border!r}"
        )
    is_valid = all(isinstance(width, int | np.integer) and width >= 0 for width in exclude_border)
    if not is_valid or len(exclude_border) != len(shape):
        raise checks.InputValueError(
            f"exclude_border must be a whole number from 0, or {len(shape)} of them; "
            f"got {exclude_border}"
        )
    widths = (min(int(width), size) for width, size in zip(exclude_border, shape, strict=True))
    return tuple(slice(width, size - width) for width, size in zip(widths, shape, strict=True))


def _as_count(count: float | None, name: str, image: Array) -> int:
    return (
        image.size if count is None else int(min(checks.as_non_negative(count, name), image.size))
    )


def _as_labels(labels: ArrayLike, image: Array) -> Array:
    array = checks.as_array(labels, "labels")
    checks.check_not_float(array, "labels")
    checks.check_shape(array, image.shape, "labels")
    return (array.view(np.uint8) != 0).view(np.uint8) if array.dtype.kind == "b" else array


def _threshold(image: Array, least: Any, absolute: Any, relative: Any) -> Any:
    """Return the threshold in the type that it came in, which decides how NumPy compares it."""
    if absolute is not None:
        checks.as_real(absolute, "threshold_abs")
    threshold = least if absolute is None else absolute
    if relative is None:
        return threshold
    checks.as_real(relative, "threshold_rel")
    return max(threshold, relative * image.max())
