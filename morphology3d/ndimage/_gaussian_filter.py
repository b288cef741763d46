"""Gaussian filters with the signatures, and the bits, of `scipy.ndimage`."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.linear import correlate as engine
from morphology3d.ndimage import _lines
from morphology3d.ndimage._arguments import Call, per_axis
from morphology3d.ndimage._docstrings import shared

__all__ = [
    "gaussian_filter",
    "gaussian_filter1d",
    "gaussian_gradient_magnitude",
    "gaussian_laplace",
]

_or_scipy = forwarding_other_dtypes("scipy.ndimage")


@stays_lazy
@_or_scipy
@shared
def gaussian_filter1d(
    input: ArrayLike,
    sigma: float,
    axis: int = -1,
    order: int = 0,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    truncate: float = 4.0,
    *,
    radius: int | None = None,
    workers: int | None = None,
) -> Any:
    """Convolve with a Gaussian, or with one of its derivatives, along one axis.

    Parameters
    ----------
    {input, sigma, axis, order, output, one_mode, truncate, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    gaussian_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.gaussian_filter1d([0, 0, 100, 0, 0], 1)
    array([ 5, 24, 39, 24,  5])
    """
    call = Call(input, checks.as_integer(axis, "axis"), output)
    return _lines.apply(
        call, [_lines.bell(call.axes[0], sigma, order, mode, truncate, radius)], cval, workers
    )


@stays_lazy
@_or_scipy
@shared
def gaussian_filter(
    input: ArrayLike,
    sigma: Any,
    order: Any = 0,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    truncate: float = 4.0,
    *,
    radius: Any = None,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Convolve with a Gaussian, or with its derivatives, one axis after the other.

    Each axis's result is rounded to the output's dtype, so integers lose precision.

    Parameters
    ----------
    {input, sigma, order, output, mode, truncate, axes, workers}

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    gaussian_filter1d, morphology3d.filters.gaussian

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.gaussian_filter([[0, 0, 100, 0, 0]], (0, 1))
    array([[ 5, 24, 39, 24,  5]])
    """
    call = Call(input, axes, output)
    return _lines.apply(
        call, _lines.bells(call.axes, sigma, order, mode, truncate, radius), cval, workers
    )


@stays_lazy  # type: ignore[arg-type]
@_or_scipy
@shared
def gaussian_laplace(
    input: ArrayLike,
    sigma: Any,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    *,
    axes: Any = None,
    workers: int | None = None,
    **kwargs: Any,
) -> Any:
    """Add up the second derivatives of the smoothed image, which is negative on bright spots.

    Parameters
    ----------
    {input, sigma, output, mode, axes, workers}
    **kwargs
        `truncate` and `radius`, as for `gaussian_filter`.

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    laplace, gaussian_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.gaussian_laplace([0, 0, 100, 0, 0], 1)
    array([ 19,   0, -39,   0,  19])
    """
    call = Call(input, axes, output)
    sigmas = per_axis(sigma, len(call.axes), "sigma")
    if len(call.axes) < len(call.shape):
        given = dict(zip(call.axes, sigmas, strict=True))
        sigmas = [given.get(axis, 0) for axis in range(len(call.shape))]
    return _lines.apply_sum(
        call, _derivatives(call, sigmas, 2, mode, kwargs), cval, workers, squares=False
    )


@stays_lazy  # type: ignore[arg-type]
@_or_scipy
@shared
def gaussian_gradient_magnitude(
    input: ArrayLike,
    sigma: Any,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    *,
    axes: Any = None,
    workers: int | None = None,
    **kwargs: Any,
) -> Any:
    """Take the length of the gradient of the smoothed image.

    As in SciPy, `sigma` smooths along all axes, whichever `axes` are differentiated.

    Parameters
    ----------
    {input, sigma, output, mode, axes, workers}
    **kwargs
        `truncate` and `radius`, as for `gaussian_filter`.

    Returns
    -------
    ndarray
        The filtered image.

    See Also
    --------
    sobel, gaussian_filter

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.gaussian_gradient_magnitude([0, 0, 100, 0, 0], 1)
    array([ 9, 24,  0, 24,  9])
    """
    call = Call(input, axes, output)
    return _lines.apply_sum(
        call, _derivatives(call, sigma, 1, mode, kwargs), cval, workers, squares=True
    )


def _derivatives(
    call: Call, sigma: Any, order: int, mode: Any, options: dict[str, Any]
) -> list[list[engine.Line]]:
    """Return the passes for each axis's derivative. All of them take that axis's mode."""
    if unknown := options.keys() - {"truncate", "radius"}:
        raise checks.InputTypeError(f"unexpected keyword argument {min(unknown)!r}")
    every = range(len(call.shape))
    return [
        _lines.bells(every, sigma, [order * (other == axis) for other in every], border, **options)
        for axis, border in zip(call.axes, per_axis(mode, len(call.axes), "mode"), strict=True)
    ]
