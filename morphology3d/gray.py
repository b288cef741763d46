"""Gray erosion and dilation, and the filters made of them, as in `skimage.morphology`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api import conventions
from morphology3d._api.conventions import FootprintLike
from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.progress import requested
from morphology3d._engine.base.types import Array
from morphology3d._engine.local import differences, flat
from morphology3d._engine.local.problem import Step

__all__ = ["black_tophat", "closing", "dilation", "erosion", "opening", "white_tophat"]

_EROSION = partial(conventions.gray_steps, maximum=False)
_DILATION = partial(conventions.gray_steps, maximum=True)
_OPENING = partial(conventions.paired_steps, closing=False)
_CLOSING = partial(conventions.paired_steps, closing=True)


@stays_lazy
@shared
def erosion(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the minimum of the image over the footprint, placed at each voxel.

    Bright regions shrink and dark ones grow.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        The result, with the shape and dtype of `image`.

    Notes
    -----
    An even side of the footprint has its centre just before the middle. NaN spreads, as it does in
    `numpy.minimum`.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import erosion
    >>> erosion(np.array([5, 7, 9, 8, 2, 6]), np.ones(3))
    array([5, 5, 7, 2, 2, 2])
    """
    return _apply(_EROSION, image, footprint, out, mode, cval, method, workers, progress)


@stays_lazy
@shared
def dilation(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the maximum of the image over the footprint, placed at each voxel.

    Bright regions grow and dark ones shrink.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        The result, with the shape and dtype of `image`.

    Notes
    -----
    As in scikit-image, the footprint is not mirrored, and an even side has its centre just before
    the middle. NaN spreads, as it does in `numpy.maximum`.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import ball, dilation
    >>> volume = np.zeros((9, 9, 9), np.uint8)
    >>> volume[4, 4, 4] = 1
    >>> np.array_equal(dilation(volume, ball(4)), ball(4))
    True
    """
    return _apply(_DILATION, image, footprint, out, mode, cval, method, workers, progress)


@stays_lazy
@shared
def opening(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Remove the bright details that the footprint does not fit into.

    An erosion, then a dilation by the mirrored footprint.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        The result, with the shape and dtype of `image`.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import opening
    >>> opening(np.array([1, 9, 1, 5, 6, 5, 1]), np.ones(3))
    array([1, 1, 1, 5, 5, 5, 1])
    """
    return _apply(_OPENING, image, footprint, out, mode, cval, method, workers, progress)


@stays_lazy
@shared
def closing(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Fill the dark details that the footprint does not fit into.

    A dilation, then an erosion by the mirrored footprint.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        The result, with the shape and dtype of `image`.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import closing
    >>> closing(np.array([9, 1, 9, 5, 4, 5, 9]), np.ones(3))
    array([9, 9, 9, 5, 5, 5, 9])
    """
    return _apply(_CLOSING, image, footprint, out, mode, cval, method, workers, progress)


@stays_lazy
@shared
def white_tophat(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the bright details that the footprint does not fit into.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        The image minus its `opening`, with the shape and dtype of `image`. Signed integers
        saturate; a wider `out` gets the exact value.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import white_tophat
    >>> white_tophat(np.array([1, 9, 1, 5, 6, 5, 1]), np.ones(3))
    array([0, 8, 0, 0, 1, 0, 0])
    """
    tophat = differences.white_tophat
    return _apply(_OPENING, image, footprint, out, mode, cval, method, workers, progress, tophat)


@stays_lazy
@shared
def black_tophat(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Return the dark details that the footprint does not fit into.

    Parameters
    ----------
    {image, footprint, out, gray_border, method, workers, progress}

    Returns
    -------
    ndarray
        The `closing` minus the image, with the shape and dtype of `image`. Signed integers
        saturate; a wider `out` gets the exact value.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import black_tophat
    >>> black_tophat(np.array([9, 1, 9, 5, 4, 5, 9]), np.ones(3))
    array([0, 8, 0, 0, 1, 0, 0])
    """
    tophat = differences.black_tophat
    return _apply(_CLOSING, image, footprint, out, mode, cval, method, workers, progress, tophat)


def _apply(
    make_steps: Callable[..., list[Step]],
    image: Any,
    footprint: FootprintLike,
    out: Array | None,
    mode: str,
    cval: float,
    method: str,
    workers: int | None,
    progress: bool,
    tophat: Callable[..., None] | None = None,
) -> Array:
    image = checks.as_local_image(image)
    steps = make_steps(image.dtype, conventions.footprints(footprint, image.ndim), mode, cval)
    dtype = image.dtype if tophat is None else _tophat_dtype(image.dtype, out)
    with requested(progress):
        result: Array = flat.apply(
            image, steps, out=out, method=method, workers=workers, operator=tophat, dtype=dtype
        )
    return result


def _tophat_dtype(dtype: np.dtype[Any], out: object) -> np.dtype[Any]:
    """Return the dtype to subtract in: `out` may hold differences that the image cannot."""
    if not isinstance(out, np.ndarray) or "b" in (dtype.kind, out.dtype.kind):
        return dtype
    is_usable = dtype.kind == "i" or np.can_cast(dtype, out.dtype, "same_kind")
    return np.dtype(out.dtype) if is_usable else dtype
