"""Balls and discs, as scikit-image builds them."""

from __future__ import annotations

import functools
import importlib.util
import math
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._dropin.handing_on import to_peer
from morphology3d._engine.base import checks, pieces
from morphology3d._engine.base.types import Array

__all__ = ["ball", "disk"]


def ball(
    radius: float,
    dtype: DTypeLike = np.uint8,
    *,
    strict_radius: bool = True,
    decomposition: str | None = None,
) -> Any:
    """Return a footprint of the voxels within `radius` of its centre, in 3-D.

    Parameters
    ----------
    radius : float
        The radius, in voxels.
    dtype : dtype, optional
        The type of the footprint.
    strict_radius : bool, optional
        With False, the ball reaches half a voxel further, in an array of the same shape.
    decomposition : {None, "sequence"}, optional
        Have scikit-image approximate the ball by a sequence of small footprints. The exact ball is
        usually faster here.

    Returns
    -------
    ndarray or tuple
        A cube of side ``int(2 * radius + 1)``, or the sequence.

    See Also
    --------
    ellipsoid : A ball in physical units, of any number of dimensions.

    Examples
    --------
    >>> from morphology3d import ball
    >>> ball(3).shape, int(ball(3).sum())
    ((7, 7, 7), 123)
    """
    if decomposition is not None:
        build = _builders_of_scikit_image().ball
        return to_peer(
            build, radius, dtype, strict_radius=strict_radius, decomposition=decomposition
        )
    radius = _as_radius(radius, 3)
    # The side is sampled evenly from end to end, so not at whole steps unless 2 * radius is whole.
    side = slice(-radius, radius, (2 * radius + 1) * 1j)
    squares = np.ogrid[side, side][0].ravel() ** 2
    return _within(squares, squares[:, None] + squares, radius, strict_radius, dtype)


def disk(
    radius: float,
    dtype: DTypeLike = np.uint8,
    *,
    strict_radius: bool = True,
    decomposition: str | None = None,
) -> Any:
    """Return a footprint of the pixels within `radius` of its centre, in 2-D.

    Parameters
    ----------
    radius : float
        The radius, in pixels.
    dtype : dtype, optional
        The type of the footprint.
    strict_radius : bool, optional
        With False, the disc reaches half a pixel further, in an array of the same shape.
    decomposition : {None, "sequence", "crosses"}, optional
        Have scikit-image approximate the disc by a sequence of small footprints. The exact disc is
        usually faster here.

    Returns
    -------
    ndarray or tuple
        A square of side ``ceil(2 * radius + 1)``, or the sequence.

    Examples
    --------
    >>> from morphology3d import disk
    >>> disk(1)
    array([[0, 1, 0],
           [1, 1, 1],
           [0, 1, 0]], dtype=uint8)
    """
    if decomposition is not None:
        checks.check_choice(decomposition, ("sequence", "crosses"), "decomposition")
        build = _builders_of_scikit_image().disk
        return to_peer(
            build, radius, dtype, strict_radius=strict_radius, decomposition=decomposition
        )
    radius = _as_radius(radius, 2)
    squares = np.arange(-radius, radius + 1) ** 2
    return _within(squares, squares, radius, strict_radius, dtype)


def _as_radius(radius: Any, ndim: int) -> Any:
    """Return a Python number, but for a NumPy float, whose precision decides the rounding."""
    side = 2 * checks.as_radius(radius) + 1
    checks.check_buildable(math.prod([side] * ndim), "the footprint", "pass a smaller radius")
    return radius if isinstance(radius, np.floating) else checks.as_real(radius, "radius")


def _within(first: Array, others: Array, radius: float, strict: bool, dtype: DTypeLike) -> Array:
    """Compare the squared distances, given those along the first axis and those across it."""
    reach = radius if strict else radius + 0.5
    footprint = np.empty(first.shape + others.shape, dtype)
    count = max(1, pieces.VOXELS // max(1, others.size))  # all at once takes 8 bytes a voxel
    for at in range(0, len(first), count):
        footprint[at : at + count] = np.add.outer(first[at : at + count], others) <= reach * reach
    return footprint


@functools.cache
def _builders_of_scikit_image() -> ModuleType:
    """Return a copy of scikit-image's module, in which nobody has put our functions."""
    spec = importlib.util.find_spec("skimage.morphology.footprints")
    if spec is None or spec.loader is None:
        raise ImportError("a decomposition needs skimage.morphology.footprints")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
