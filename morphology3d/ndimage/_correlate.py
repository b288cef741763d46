"""Correlation and convolution with the signatures, and the bits, of `scipy.ndimage`."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.linear import correlate as engine
from morphology3d._engine.tiling import blockwise
from morphology3d.ndimage import _lines
from morphology3d.ndimage._arguments import ArgumentError, Call, as_mode, placed
from morphology3d.ndimage._docstrings import shared

__all__ = ["convolve", "convolve1d", "correlate", "correlate1d"]

_or_scipy = forwarding_other_dtypes("scipy.ndimage")


@stays_lazy
@_or_scipy
@shared
def correlate1d(
    input: ArrayLike,
    weights: ArrayLike,
    axis: int = -1,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: int = 0,
    *,
    workers: int | None = None,
) -> Any:
    """Take a weighted sum over a window along one axis.

    Parameters
    ----------
    {input, weights, axis, output, one_mode, origin, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    convolve1d, correlate

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.correlate1d([0, 0, 1, 0, 0], [1, 2, 3])
    array([0, 3, 2, 1, 0])
    """
    call = Call(input, checks.as_integer(axis, "axis"), output)
    line = _lines.weighted(call.axes[0], _lines.as_weights(weights), mode, origin)
    return _lines.apply(call, [line], cval, workers)


@stays_lazy
@_or_scipy
@shared
def convolve1d(
    input: ArrayLike,
    weights: ArrayLike,
    axis: int = -1,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: int = 0,
    *,
    workers: int | None = None,
) -> Any:
    """Take a weighted sum along one axis, with the weights mirrored.

    Parameters
    ----------
    {input, weights, axis, output, one_mode, origin, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    correlate1d, convolve

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.convolve1d([0, 0, 1, 0, 0], [1, 2, 3])
    array([0, 1, 2, 3, 0])
    """
    call = Call(input, checks.as_integer(axis, "axis"), output)
    line = _lines.weighted(call.axes[0], np.flip(_lines.as_weights(weights)), mode, origin)
    return _lines.apply(call, [line._replace(before=line.after, after=line.before)], cval, workers)


@stays_lazy
@_or_scipy
@shared
def correlate(
    input: ArrayLike,
    weights: ArrayLike,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Take a weighted sum over a neighbourhood of each voxel.

    Parameters
    ----------
    {input, weights, output, one_mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    convolve, correlate1d

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.correlate([[0, 1, 0], [0, 0, 0]], [[1, 2, 3]])
    array([[3, 2, 1],
           [0, 0, 0]])
    """
    return _dense(Call(input, axes, output), weights, mode, cval, origin, workers, mirrored=False)


@stays_lazy
@_or_scipy
@shared
def convolve(
    input: ArrayLike,
    weights: ArrayLike,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Take a weighted sum over a neighbourhood of each voxel, with the weights mirrored.

    Parameters
    ----------
    {input, weights, output, one_mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    correlate, convolve1d

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.convolve([[0, 1, 0], [0, 0, 0]], [[1, 2, 3]])
    array([[1, 2, 3],
           [0, 0, 0]])
    """
    return _dense(Call(input, axes, output), weights, mode, cval, origin, workers, mirrored=True)


def _dense(
    call: Call,
    weights: Any,
    mode: Any,
    cval: Any,
    origin: Any,
    workers: int | None,
    *,
    mirrored: bool,
) -> Any:
    array, centre = placed(
        _lines.as_weights(weights), call.image.ndim, call.axes, origin, "weights"
    )
    beyond = tuple([side - 1 - middle for side, middle in zip(array.shape, centre, strict=True)])
    if not isinstance(mode, str) and np.iterable(mode):
        raise ArgumentError("A sequence of modes is not supported by correlate and convolve")
    operator = functools.partial(
        engine.dense,
        weights=np.flip(array) if mirrored else array,
        centre=beyond if mirrored else centre,
        mode=as_mode(mode),
        cval=_lines.as_cval(cval),
    )
    halo = blockwise.Halo(tuple(map(max, centre, beyond)), (as_mode(mode) == "wrap",) * len(centre))
    result = blockwise.apply(
        operator,
        call.image,
        halo=halo,
        dtype=call.dtype,
        out=call.out,
        workers=workers,
        out_name="output",
    )
    return call.returned(result)
