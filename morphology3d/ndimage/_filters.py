"""Minimum and maximum filters with the signatures of `scipy.ndimage`."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.local.problem import Step
from morphology3d.ndimage import _steps
from morphology3d.ndimage._arguments import ArgumentError, Call, as_mode, centre_of
from morphology3d.ndimage._docstrings import shared

__all__ = ["maximum_filter", "maximum_filter1d", "minimum_filter", "minimum_filter1d"]


@stays_lazy
@shared
def minimum_filter(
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
    """Take the minimum over a neighbourhood of each voxel.

    Parameters
    ----------
    {input, size, footprint, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    minimum_filter1d, grey_erosion

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.minimum_filter([4, 9, 7, 8, 2], size=3)
    array([4, 4, 7, 2, 2])
    """
    call = Call(input, axes, output)
    erode = _steps.erosion(call, size, footprint, None, mode, cval, origin)
    return _steps.apply(call, [erode], workers)


@stays_lazy
@shared
def minimum_filter1d(
    input: ArrayLike,
    size: int,
    axis: int = -1,
    output: Any = None,
    mode: str = "reflect",
    cval: float = 0.0,
    origin: int = 0,
    *,
    workers: int | None = None,
) -> Any:
    """Take the minimum over a window along one axis.

    Parameters
    ----------
    {input}
    size : int
        The length of the window.
    axis : int, optional
        The axis that it lies along.
    {output, mode, origin, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    minimum_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.minimum_filter1d([[4, 9, 7], [8, 2, 5]], 2)
    array([[4, 4, 7],
           [8, 2, 2]])
    """
    call = Call(input, checks.as_integer(axis, "axis"), output)
    erode = _line(call, size, mode, cval, origin)
    return _steps.apply(call, [erode], workers)


@stays_lazy
@shared
def maximum_filter(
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
    """Take the maximum over a neighbourhood of each voxel, which is not mirrored.

    Parameters
    ----------
    {input, size, footprint, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    maximum_filter1d, grey_dilation

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.maximum_filter([4, 9, 7, 8, 2], size=3)
    array([9, 9, 9, 8, 8])
    """
    call = Call(input, axes, output)
    erode = _steps.erosion(call, size, footprint, None, mode, cval, origin)
    return _steps.apply(call, [_steps.raised(erode)], workers)


@stays_lazy
@shared
def maximum_filter1d(
    input: ArrayLike,
    size: int,
    axis: int = -1,
    output: Any = None,
    mode: str = "reflect",
    cval: float = 0.0,
    origin: int = 0,
    *,
    workers: int | None = None,
) -> Any:
    """Take the maximum over a window along one axis.

    Parameters
    ----------
    {input}
    size : int
        The length of the window.
    axis : int, optional
        The axis that it lies along.
    {output, mode, origin, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    maximum_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.maximum_filter1d([[4, 9, 7], [8, 2, 5]], 2)
    array([[4, 9, 9],
           [8, 8, 5]])
    """
    call = Call(input, checks.as_integer(axis, "axis"), output)
    erode = _line(call, size, mode, cval, origin)
    return _steps.apply(call, [_steps.raised(erode)], workers)


def _line(call: Call, size: int, mode: str, cval: float, origin: int) -> Step:
    if checks.as_integer(size, "size") < 1:
        raise ArgumentError(f"size must be at least 1, not {size}")
    centre_of(size, origin)
    return _steps.erosion(call, size, None, None, as_mode(mode), cval, origin)
