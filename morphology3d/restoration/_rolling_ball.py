"""The background of an image, by a rolling ball."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.local import rolling_ball as engine
from morphology3d._engine.tiling import blockwise

__all__ = ["rolling_ball"]

_NOT_GIVEN: Any = object()


@stays_lazy
@shared
def rolling_ball(
    image: ArrayLike,
    *,
    radius: float = 100,
    kernel: ArrayLike | None = None,
    nansafe: bool = False,
    num_threads: int | None = _NOT_GIVEN,
    workers: int | None = None,
) -> Any:
    """Estimate the background: the height of a ball's top, pressed up beneath each voxel.

    The time grows with the number of voxels times the number of elements in the kernel.

    Parameters
    ----------
    {image}
    radius : float, optional
        The radius of the ball, in voxels and in gray levels alike.
    kernel : array_like, optional
        The heights of another shape, in place of the ball, with as many dimensions as `image`.
        Infinity leaves an element out. See `skimage.restoration.ellipsoid_kernel`.
    nansafe : bool, optional
        Whether a NaN makes the result NaN, as far as the kernel's array reaches. Otherwise it
        is passed over.
    num_threads : int, optional
        scikit-image's former name for `workers`, which warns.
    {workers}

    Returns
    -------
    ndarray
        The background, in the dtype of `image`. Subtract it to level the image.

    See Also
    --------
    morphology3d.white_tophat, morphology3d.ndimage.grey_erosion

    References
    ----------
    S. R. Sternberg, "Biomedical image processing", Computer 16(1), 1983.

    Examples
    --------
    >>> from morphology3d import restoration
    >>> restoration.rolling_ball([10, 11, 50, 13, 14], radius=2)
    array([10, 10, 11, 13, 13])
    """
    if num_threads is not _NOT_GIVEN:
        workers = _renamed(num_threads, workers)
    array = checks.as_local_image(image)
    heights = _ball(radius, array.shape) if kernel is None else _as_kernel(kernel, array.ndim)
    depths, centre = _depths(heights, engine.float_type(array.dtype), array.shape)
    return blockwise.apply(
        functools.partial(engine.run, depths=depths, centre=centre, nansafe=bool(nansafe)),
        array,
        halo=blockwise.Halo(centre, (False,) * array.ndim),
        dtype=array.dtype,
        out=None,
        workers=None if workers == 0 else workers,  # 0 is scikit-image's default
    )


def _renamed(num_threads: int | None, workers: int | None) -> int | None:
    if workers is not None:
        raise checks.InputValueError(
            "num_threads is the former name of workers; pass workers alone"
        )
    checks.warn("Parameter `num_threads` is deprecated; pass `workers`", FutureWarning)
    return num_threads


def _ball(radius: Any, shape: Shape) -> Array:
    """Return the heights of a ball, as far out as an image of this shape can matter."""
    size = checks.as_radius(radius)
    if size > 1e150:
        raise checks.InputValueError(f"radius must be finite, and its square too; got {radius!r}")
    reach = [int(min(math.ceil(size), max(side - 1, 0))) for side in shape]
    voxels = math.prod([2 * most + 1 for most in reach])
    checks.check_buildable(voxels, f"a ball of radius {radius}", "pass a smaller radius")
    squares = sum(np.ix_(*[np.arange(-most, most + 1.0) ** 2 for most in reach]))
    top = radius**2 if isinstance(radius, np.floating) else size**2  # float32 rounds it
    return np.where(np.sqrt(squares) > size, np.inf, np.sqrt(np.maximum(top - squares, 0)))


def _as_kernel(kernel: ArrayLike, ndim: int) -> Array:
    heights = checks.as_array(kernel, "kernel")
    if heights.ndim != ndim:
        raise checks.HazardError(
            f"kernel has {heights.ndim} dimensions and the image {ndim}; pass a {ndim}-D kernel"
        )
    if not heights.size:
        raise checks.InputValueError(
            f"kernel has shape {heights.shape}; pass one that is not empty"
        )
    return heights


def _depths(heights: Array, dtype: np.dtype[Any], shape: Shape) -> tuple[Array, Shape]:
    """Return how far each element that can meet the image lies below the centre, and the centre."""
    middles = [side // 2 for side in heights.shape]
    centre = tuple([min(c, max(side - 1, 0)) for c, side in zip(middles, shape, strict=True)])
    box = tuple([slice(c - most, c + most + 1) for c, most in zip(middles, centre, strict=True)])
    with np.errstate(over="ignore"):
        heights = heights[box].astype(dtype)
        if not np.isfinite(heights[centre]) or np.isnan(heights).any():
            raise checks.InputValueError(
                "kernel must hold no NaN, and have a finite height at its centre"
            )
        return np.where(heights == np.inf, heights, heights[centre] - heights), centre
