"""Small derivative filters with the signatures, and the bits, of `scipy.ndimage`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d.ndimage import _lines
from morphology3d.ndimage._arguments import Call, as_axes, per_axis
from morphology3d.ndimage._docstrings import shared

__all__ = ["laplace", "prewitt", "sobel"]

_or_scipy = forwarding_other_dtypes("scipy.ndimage")


@stays_lazy
@_or_scipy
@shared
def sobel(
    input: ArrayLike,
    axis: int = -1,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    *,
    workers: int | None = None,
) -> Any:
    """Take the central difference along one axis, and weigh by 1, 2, 1 along the others.

    Parameters
    ----------
    {input, axis, output, mode, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    prewitt, gaussian_gradient_magnitude

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.sobel([[0, 0, 1, 1]])
    array([[0, 4, 4, 0]])
    """
    return _edges(Call(input, None, output), axis, [1, 2, 1], mode, cval, workers)


@stays_lazy
@_or_scipy
@shared
def prewitt(
    input: ArrayLike,
    axis: int = -1,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    *,
    workers: int | None = None,
) -> Any:
    """Take the central difference along one axis, and weigh by 1, 1, 1 along the others.

    Parameters
    ----------
    {input, axis, output, mode, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    sobel, gaussian_gradient_magnitude

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.prewitt([[0, 0, 1, 1]])
    array([[0, 3, 3, 0]])
    """
    return _edges(Call(input, None, output), axis, [1, 1, 1], mode, cval, workers)


@stays_lazy
@_or_scipy
@shared
def laplace(
    input: ArrayLike,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Add up the second differences along the axes.

    Parameters
    ----------
    {input, output, mode, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    gaussian_laplace

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.laplace([0, 0, 1, 0, 0])
    array([ 0,  1, -2,  1,  0])
    """
    call = Call(input, axes, output)
    modes, weights = per_axis(mode, len(call.axes), "mode"), np.array([1.0, -2, 1])
    terms = [[_lines.weighted(axis, weights, m)] for axis, m in zip(call.axes, modes, strict=True)]
    return _lines.apply_sum(call, terms, cval, workers, squares=False)


def _edges(
    call: Call, axis: Any, across: list[int], mode: Any, cval: Any, workers: int | None
) -> Any:
    (first,) = as_axes(checks.as_integer(axis, "axis"), len(call.shape), "axis")
    modes = per_axis(mode, len(call.axes), "mode")
    lines = [_lines.weighted(first, np.array([-1.0, 0, 1]), modes[first])]
    lines += [
        _lines.weighted(n, np.array(across, float), modes[n]) for n in call.axes if n != first
    ]
    return _lines.apply(call, lines, cval, workers)
