"""Binary erosion and dilation, as in `skimage.morphology` up to 0.27."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api import conventions
from morphology3d._api.conventions import FootprintLike
from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE

__all__ = ["binary_closing", "binary_dilation", "binary_erosion", "binary_opening"]


@stays_lazy
@shared
def binary_erosion(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "ignore",
    method: str = "auto",
    workers: int | None = None,
) -> Array:
    """Keep the voxels at which the whole footprint fits into the set.

    Parameters
    ----------
    {binary_image, footprint, out, binary_border, method, workers}

    Returns
    -------
    ndarray
        The result, of dtype bool.

    Notes
    -----
    An even side of the footprint has its centre just after the middle, unlike in `erosion`.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import binary_erosion
    >>> binary_erosion([0, 1, 1, 1, 0, 1, 1], np.ones(3)).astype(int)
    array([0, 0, 1, 0, 0, 0, 1])
    """
    return _apply([ERODE], image, footprint, out, mode, method, workers)


@stays_lazy
@shared
def binary_dilation(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "ignore",
    method: str = "auto",
    workers: int | None = None,
) -> Array:
    """Place a copy of the footprint at each set voxel.

    Parameters
    ----------
    {binary_image, footprint, out, binary_border, method, workers}

    Returns
    -------
    ndarray
        The result, of dtype bool.

    Notes
    -----
    Unlike `dilation`, this mirrors the footprint, whose centre on an even side is just after the
    middle.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import binary_dilation
    >>> binary_dilation([0, 0, 1, 0, 0], [0, 1, 1]).astype(int)
    array([0, 0, 1, 1, 0])
    """
    return _apply([DILATE], image, footprint, out, mode, method, workers)


@stays_lazy
@shared
def binary_opening(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "ignore",
    method: str = "auto",
    workers: int | None = None,
) -> Array:
    """Remove the parts of the set that the footprint does not fit into.

    Parameters
    ----------
    {binary_image, footprint, out, binary_border, method, workers}

    Returns
    -------
    ndarray
        The result, of dtype bool.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import binary_opening
    >>> binary_opening([0, 1, 0, 1, 1, 1, 0], np.ones(3)).astype(int)
    array([0, 0, 0, 1, 1, 1, 0])
    """
    return _apply([ERODE, DILATE], image, footprint, out, mode, method, workers)


@stays_lazy
@shared
def binary_closing(
    image: ArrayLike,
    footprint: FootprintLike = None,
    out: Array | None = None,
    *,
    mode: str = "ignore",
    method: str = "auto",
    workers: int | None = None,
) -> Array:
    """Fill the gaps in the set that the footprint does not fit into.

    Parameters
    ----------
    {binary_image, footprint, out, binary_border, method, workers}

    Returns
    -------
    ndarray
        The result, of dtype bool.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import binary_closing
    >>> binary_closing([1, 0, 1, 0, 0, 0, 1], np.ones(3)).astype(int)
    array([1, 1, 1, 0, 0, 0, 1])
    """
    return _apply([DILATE, ERODE], image, footprint, out, mode, method, workers)


def _apply(
    halves: list[bool],
    image: Any,
    footprint: FootprintLike,
    out: Array | None,
    mode: str,
    method: str,
    workers: int | None,
) -> Array:
    image = checks.as_local_image(image)
    checks.check_choice(mode, ("ignore", "max", "min"), "mode")
    parts = conventions.footprints(footprint, image.ndim, binary=True)
    steps = []
    for dilate in halves:
        facing = [part.mirrored() for part in parts] if dilate else parts
        steps += conventions.gray_steps(np.dtype(bool), facing, mode, 0, maximum=dilate)
    result: Array = flat.apply(
        image, steps, out=out, method=method, workers=workers, operator=flat.run_on_mask, dtype=bool
    )
    return result
