"""Running means with the signatures, and the bits, of `scipy.ndimage`."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d.ndimage import _lines
from morphology3d.ndimage._arguments import Call, per_axis
from morphology3d.ndimage._docstrings import shared

__all__ = ["uniform_filter", "uniform_filter1d"]

_or_scipy = forwarding_other_dtypes("scipy.ndimage")


@stays_lazy
@_or_scipy
@shared
def uniform_filter1d(
    input: ArrayLike,
    size: int,
    axis: int = -1,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: int = 0,
    *,
    workers: int | None = None,
) -> Any:
    """Take the mean over a window along one axis.

    It is a running sum, so a NaN spoils the rest of its line.

    Parameters
    ----------
    {input, window, axis, output, one_mode, origin, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    uniform_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.uniform_filter1d([0, 0, 9, 0, 0], 3)
    array([0, 3, 3, 3, 0])
    """
    call = Call(input, checks.as_integer(axis, "axis"), output)
    return _lines.apply(call, [_lines.mean(call.axes[0], size, mode, origin)], cval, workers)


@stays_lazy
@_or_scipy
@shared
def uniform_filter(
    input: ArrayLike,
    size: Any = 3,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Take the mean over a box, one axis after the other.

    Parameters
    ----------
    {input, window, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    uniform_filter1d, gaussian_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.uniform_filter([[0, 0, 9, 0, 0]], 3)
    array([[0, 3, 3, 3, 0]])
    """
    call = Call(input, axes, output)
    named = {"size": size, "mode": mode, "origin": origin}
    columns = [per_axis(value, len(call.axes), name) for name, value in named.items()]
    lines = [
        _lines.mean(axis, int(min(side, 2**62)), border, shift)
        for axis, side, border, shift in zip(call.axes, *columns, strict=True)
        if checks.as_real(side, "size") > 1
    ]
    return _lines.apply(call, lines, cval, workers)
