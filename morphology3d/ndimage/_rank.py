"""Median, rank and percentile filters with the signatures of `scipy.ndimage`."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Shape
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import Footprint, from_array
from morphology3d._engine.local.problem import DILATE, Step, as_fill
from morphology3d._engine.local.rank import selection
from morphology3d.ndimage._arguments import (
    ArgumentError,
    Call,
    as_mode,
    per_axis,
    placed,
)
from morphology3d.ndimage._docstrings import shared

__all__ = ["median_filter", "percentile_filter", "rank_filter"]


@stays_lazy
@shared
def median_filter(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Take the median over a neighbourhood of each voxel.

    Of an even number of values, that is the higher of the middle two. NaN sorts last.

    Parameters
    ----------
    {input, size, footprint, output, one_mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    rank_filter, percentile_filter, morphology3d.filters.median

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.median_filter([4, 90, 7, 8, 2], size=3)
    array([4, 7, 8, 7, 2])
    """
    call = Call(input, axes, output)
    window = _window(call, size, footprint, origin)
    return _select(call, window, window.count // 2, mode, cval, workers)


@stays_lazy
@shared
def rank_filter(
    input: ArrayLike,
    rank: int,
    size: Any = None,
    footprint: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Sort a neighbourhood of each voxel, and take the value at one place. NaN sorts last.

    Parameters
    ----------
    {input}
    rank : int
        The place: 0 for the lowest value, and -1 for the highest.
    {size, footprint, output, one_mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    median_filter, percentile_filter, minimum_filter, maximum_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.rank_filter([4, 90, 7, 8, 2], -2, size=5)
    array([90,  8,  8,  8,  8])
    """
    rank = checks.as_integer(rank, "rank")
    call = Call(input, axes, output)
    return _select(call, _window(call, size, footprint, origin), rank, mode, cval, workers)


@stays_lazy
@shared
def percentile_filter(
    input: ArrayLike,
    percentile: float,
    size: Any = None,
    footprint: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Take a percentile over a neighbourhood of each voxel, without interpolating.

    Of n values, that is the one of rank ``int(n * percentile / 100)``. NaN sorts last.

    Parameters
    ----------
    {input}
    percentile : float
        From 0 to 100. A negative one counts down from 100.
    {size, footprint, output, one_mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    median_filter, rank_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.percentile_filter([4, 90, 7, 8, 2], 25, size=5)
    array([4, 4, 4, 2, 2])
    """
    call = Call(input, axes, output)
    window = _window(call, size, footprint, origin)
    return _select(call, window, _rank_at(percentile, window.count), mode, cval, workers)


def _window(call: Call, size: Any, footprint: Any, origin: Any) -> Footprint:
    """Return the neighbourhood. Unlike a minimum filter's, sizes go to `axes` in rising order."""
    if size is None and footprint is None:
        raise ArgumentError("no footprint or filter size provided; pass size or footprint")
    ndim, count = call.image.ndim, len(call.axes)
    origins = tuple(
        [checks.as_integer(shift, "origin") for shift in per_axis(origin, count, "origin")]
    )
    if footprint is None:
        sides = tuple([checks.as_integer(side, "size") for side in per_axis(size, count, "size")])
        if min(sides, default=1) < 1:
            raise ArgumentError(f"size must be at least 1, not {size}")
        _check_volume(math.prod(sides), "size")
        return _box(sides, ndim, call.axes, origins)
    if size is not None:
        checks.warn("ignoring size because footprint is set", UserWarning)
    mask = checks.as_array(footprint, "footprint").astype(bool, copy=False)
    _check_volume(mask.size, "footprint")
    elements = np.count_nonzero(mask)
    if elements == mask.size:
        return _box(mask.shape, ndim, call.axes, origins)
    if not elements:
        raise ArgumentError("footprint is all zero; set at least one of its elements")
    return from_array(*placed(mask, ndim, call.axes, origins, "footprint"))


@functools.lru_cache(maxsize=32)
def _box(sides: Shape, ndim: int, axes: Shape, origins: Shape) -> Footprint:
    mask, centre = placed(np.broadcast_to(True, sides), ndim, axes, origins, "footprint")
    stop = tuple([side - middle for side, middle in zip(mask.shape, centre, strict=True)])
    return line_sums.box(tuple([-middle for middle in centre]), stop)


def _check_volume(volume: int, name: str) -> None:
    if volume > selection.MAX_VOLUME:
        raise checks.HazardError(
            f"{name} spans {volume:,} voxels, over the limit of 2**28; pass a smaller one"
        )


def _rank_at(percentile: Any, count: int) -> int:
    number = checks.as_real(percentile, "percentile")
    if not -100 <= number <= 100:
        raise ArgumentError(f"invalid percentile: pass one from -100 to 100, not {percentile!r}")
    share = percentile if isinstance(percentile, np.floating) else number  # float32 rounds its way
    share = share + 100.0 if share < 0 else share
    return count - 1 if share == 100 else int(float(count) * share / 100.0)


def _select(
    call: Call, window: Footprint, rank: int, mode: Any, cval: Any, workers: int | None
) -> Any:
    count = window.count
    if not -count <= rank < count:
        raise ArgumentError(
            f"rank not within filter footprint size: pass one from {-count} to {count - 1}"
        )
    rank %= count
    is_extreme = rank in (0, count - 1)
    is_separable = is_extreme and count == window.volume
    step = Step(window, DILATE, _modes(call, mode, is_separable), 0)
    if "constant" in step.modes:
        step = step._replace(fill=_fill(call, cval, is_extreme, is_separable))
    return call.returned(selection.apply(call.image, step, rank, call.dtype, call.out, workers))


def _modes(call: Call, mode: Any, is_separable: bool) -> tuple[str, ...]:
    if isinstance(mode, str) or not np.iterable(mode):
        return (as_mode(mode),) * len(call.image.shape)
    if not is_separable:
        raise ArgumentError("A sequence of modes is not supported by rank filters; pass one mode")
    given = dict(zip(call.axes, per_axis(mode, len(call.axes), "mode"), strict=True))
    return tuple([as_mode(given.get(axis, "nearest")) for axis in range(call.image.ndim)])


def _fill(call: Call, cval: Any, is_extreme: bool, is_separable: bool) -> int | float:
    """Return the border's value, and widen the image if only a wider one holds it.

    SciPy casts `cval` to the image's dtype, where integers wrap around. But it ranks it as a
    float64 for the extremes of a box, and as an int64 for the other ranks of a line of integers.
    """
    value, own = checks.as_real(cval, "cval"), call.image.dtype
    fill = as_fill(value, own)
    if fill == value or value != value:
        return fill
    if is_separable:
        wide: np.dtype[Any] = np.dtype(np.float64)
    elif own.kind == "f" or own == np.uint64 or abs(value) >= 2**63:
        return fill
    elif call.image.ndim == 1 and not is_extreme:
        wide = np.dtype(np.int64)
    else:
        return int(np.array(int(value)).astype(own))
    call.image = call.image.astype(wide)
    return as_fill(value, wide)
