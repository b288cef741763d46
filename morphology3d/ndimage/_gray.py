"""Gray morphology with the signatures of `scipy.ndimage`."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.local import differences
from morphology3d.ndimage import _steps
from morphology3d.ndimage._arguments import Call
from morphology3d.ndimage._docstrings import shared

__all__ = [
    "black_tophat",
    "grey_closing",
    "grey_dilation",
    "grey_erosion",
    "grey_opening",
    "morphological_gradient",
    "morphological_laplace",
    "white_tophat",
]


@stays_lazy
@shared
def grey_erosion(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Take the minimum over the footprint of the image less the structure.

    Parameters
    ----------
    {input, size, footprint, structure, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The erosion.

    See Also
    --------
    grey_dilation, minimum_filter, binary_erosion

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.grey_erosion([4, 9, 7, 8, 2], size=3)
    array([4, 4, 7, 2, 2])
    >>> ndi.grey_erosion([4, 9, 7, 8, 2], structure=[-3, 0, -3])
    array([4, 7, 7, 5, 2])
    """
    call = Call(input, axes, output)
    erode = _steps.erosion(call, size, footprint, structure, mode, cval, origin)
    return _steps.apply(call, [erode], workers)


@stays_lazy
@shared
def grey_dilation(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Take the maximum over the mirrored footprint of the image plus the structure.

    Parameters
    ----------
    {input, size, footprint, structure, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The dilation.

    See Also
    --------
    grey_erosion, maximum_filter, binary_dilation

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.grey_dilation([0, 0, 9, 0, 0], structure=[-1, 0, -2])
    array([0, 8, 9, 7, 0])
    """
    call = Call(input, axes, output)
    erode = _steps.erosion(call, size, footprint, structure, mode, cval, origin)
    return _steps.apply(call, [_steps.dual(erode)], workers)


@stays_lazy
@shared
def grey_opening(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Erode and then dilate, which lowers the peaks that the structure does not fit into.

    Parameters
    ----------
    {input, size, footprint, structure, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The opening.

    See Also
    --------
    grey_closing, white_tophat, binary_opening

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.grey_opening([1, 9, 1, 5, 6, 5, 1], size=3)
    array([1, 1, 1, 5, 5, 5, 1])
    """
    call = Call(input, axes, output)
    erode = _steps.erosion(call, size, footprint, structure, mode, cval, origin)
    return _steps.apply(call, [erode, _steps.dual(erode)], workers)


@stays_lazy
@shared
def grey_closing(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Dilate and then erode, which raises the pits that the structure does not fit into.

    Parameters
    ----------
    {input, size, footprint, structure, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The closing.

    See Also
    --------
    grey_opening, black_tophat, binary_closing

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.grey_closing([9, 1, 9, 5, 4, 5, 9], size=3)
    array([9, 9, 9, 5, 5, 5, 9])
    """
    call = Call(input, axes, output)
    erode = _steps.erosion(call, size, footprint, structure, mode, cval, origin)
    return _steps.apply(call, [_steps.dual(erode), erode], workers)


@stays_lazy
@shared
def morphological_gradient(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Subtract the erosion from the dilation.

    Parameters
    ----------
    {input, size, footprint, structure, array_output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The gradient. Signed integers saturate, unless there is a `structure`.

    See Also
    --------
    morphological_laplace

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.morphological_gradient([1, 1, 1, 5, 5, 5], size=3)
    array([0, 0, 4, 4, 0, 0])
    """
    call = Call(input, axes, _steps.array_or_none(output))
    erode = _steps.erosion(call, size, footprint, structure, mode, cval, origin)
    return _steps.apply(call, [_steps.dual(erode), erode], workers, differences.gradient)


@stays_lazy
@shared
def morphological_laplace(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Subtract twice the image from the sum of its dilation and its erosion.

    Parameters
    ----------
    {input, size, footprint, structure, array_output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The Laplacian. It can be negative, so for an unsigned image pass a signed `output`.

    See Also
    --------
    morphological_gradient

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.morphological_laplace([1, 1, 1, 5, 5, 5], size=3)
    array([ 0,  0,  4, -4,  0,  0])
    """
    call = Call(input, axes, _steps.array_or_none(output))
    _steps.check_not_bool(call)
    erode = _steps.erosion(call, size, footprint, structure, mode, cval, origin)
    return _steps.apply(call, [_steps.dual(erode), erode], workers, differences.laplace)


@stays_lazy
@shared
def white_tophat(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Subtract the opening from the image, which leaves the narrow peaks.

    Parameters
    ----------
    {input, size, footprint, structure, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The white top-hat. Signed integers saturate, unless there is a `structure`.

    See Also
    --------
    black_tophat, grey_opening

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.white_tophat([1, 9, 1, 5, 6, 5, 1], size=3)
    array([0, 8, 0, 0, 1, 0, 0])
    """
    call = Call(input, axes, output)
    erode = _steps.erosion(call, size, footprint, structure, mode, cval, origin)
    return _steps.apply(call, [erode, _steps.dual(erode)], workers, differences.white_tophat)


@stays_lazy
@shared
def black_tophat(
    input: ArrayLike,
    size: Any = None,
    footprint: ArrayLike | None = None,
    structure: ArrayLike | None = None,
    output: Any = None,
    mode: Any = "reflect",
    cval: float = 0.0,
    origin: Any = 0,
    *,
    axes: Any = None,
    workers: int | None = None,
) -> Any:
    """Subtract the image from its closing, which leaves the narrow pits.

    Parameters
    ----------
    {input, size, footprint, structure, output, mode, origin, axes, workers}

    Returns
    -------
    ndarray
        The black top-hat. Signed integers saturate, unless there is a `structure`.

    See Also
    --------
    white_tophat, grey_closing

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.black_tophat([9, 1, 9, 5, 4, 5, 9], size=3)
    array([0, 8, 0, 0, 1, 0, 0])
    """
    call = Call(input, axes, output)
    erode = _steps.erosion(call, size, footprint, structure, mode, cval, origin)
    return _steps.apply(call, [_steps.dual(erode), erode], workers, differences.black_tophat)
