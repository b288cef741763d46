"""The boundaries between labels."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks, lazy
from morphology3d._engine.segmentation import find_boundaries as engine
from morphology3d._engine.tiling import blockwise

__all__ = ["find_boundaries"]


@stays_lazy
@shared
def find_boundaries(
    label_img: ArrayLike,
    connectivity: int = 1,
    mode: str = "thick",
    background: float = 0,
    *,
    workers: int | None = None,
) -> Any:
    """Mark the voxels at which regions of different labels meet.

    Parameters
    ----------
    label_img : array_like or dask.array.Array
        The labels, or a mask. The edge of the image is no boundary.
    connectivity : int, optional
        Along how many axes at once a step to a neighbour may go.
    mode : {"thick", "inner", "outer", "subpixel"}, optional
        "thick" marks every voxel that has a neighbour of another label. "inner" keeps those of
        them that are in an object. "outer" keeps those in the background, and those where two
        objects touch. "subpixel" puts a voxel between all others, and marks it if the voxels
        that it lies between differ.
    background : int, optional
        The label that is no object, for "inner" and "outer".
    {workers}

    Returns
    -------
    ndarray or dask.array.Array of bool
        The boundaries. With "subpixel", each side of ``n`` has become ``2 * n - 1``.

    See Also
    --------
    watershed, morphology3d.gradient

    Examples
    --------
    >>> from morphology3d.segmentation import find_boundaries
    >>> labels = [0, 0, 1, 1, 1, 2, 2]
    >>> find_boundaries(labels).astype(int)
    array([0, 1, 1, 0, 1, 1, 0])
    >>> find_boundaries(labels, mode="inner").astype(int)
    array([0, 0, 1, 0, 1, 1, 0])
    >>> find_boundaries([1, 1, 2], mode="subpixel").astype(int)
    array([0, 0, 0, 1, 0])
    """
    labels = checks.as_local_image(label_img, "label_img")
    checks.check_choice(mode, ("thick", "inner", "outer", "subpixel"), "mode")
    options = {"connectivity": checks.as_real(connectivity, "connectivity")}
    if mode == "subpixel":
        between = _apply(engine.between, _doubled(labels), workers)
        return between[(slice(-1),) * labels.ndim].copy()
    if mode != "thick":
        options["background"] = checks.as_real(background, "background")
    return _apply(functools.partial(getattr(engine, mode), **options), labels, workers)


def _doubled(labels: Any) -> Any:
    if lazy.is_lazy(labels):
        lazy.check_shape(labels, "label_img")
    if not labels.size:
        return np.empty_like(labels, shape=[2 * side for side in labels.shape])
    return functools.reduce(lambda array, axis: array.repeat(2, axis), range(labels.ndim), labels)


def _apply(operator: Callable[..., None], labels: Any, workers: int | None) -> Any:
    halo = blockwise.Halo((1,) * labels.ndim, (False,) * labels.ndim)
    return blockwise.apply(operator, labels, halo=halo, dtype=bool, out=None, workers=workers)
