"""The region around a seed."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import flood_fill as engine
from morphology3d._engine.connected import objects, reconstruction

__all__ = ["flood", "flood_fill"]


class SeedError(checks.InputValueError, IndexError):
    """A seed that is no voxel, for which scikit-image raises `IndexError`. Catch either class."""


@shared
def flood(
    image: ArrayLike,
    seed_point: ArrayLike,
    *,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
) -> Array:
    """Find the voxels that are connected to a seed by values equal or close to its own.

    The time follows the size of the region, so a small one in a large image is cheap.

    Parameters
    ----------
    image : array_like
        The image, of any number of dimensions.
    seed_point : sequence of int, or int
        The index of the seed. Negative entries count from the end.
    footprint : array_like, optional
        Where the flood can go from a voxel in one step, with odd sides.
    connectivity : int, optional
        Without `footprint`, along how many axes at once a step may go. By default, all.
    tolerance : number, optional
        How far a value may lie from the seed's. As in scikit-image, the two bounds are converted
        to the dtype of `image`, which cuts fractions towards zero. By default, none.
    {workers}

    Returns
    -------
    ndarray of bool
        The region. It always holds the seed.

    See Also
    --------
    flood_fill, label, morphology3d.ndimage.binary_propagation

    Examples
    --------
    >>> from morphology3d import flood
    >>> flood([5, 0, 5, 5, 6, 9], 2).astype(int)
    array([0, 0, 1, 1, 0, 0])
    >>> flood([5, 0, 5, 5, 6, 9], 2, tolerance=1).astype(int)
    array([0, 0, 1, 1, 1, 0])
    """
    image = checks.as_image(image)
    return _region(image, seed_point, footprint, connectivity, tolerance, workers)[0]


@shared
def flood_fill(
    image: ArrayLike,
    seed_point: ArrayLike,
    new_value: float,
    *,
    footprint: ArrayLike | None = None,
    connectivity: int | None = None,
    tolerance: float | None = None,
    in_place: bool = False,
    workers: int | None = None,
) -> Array:
    """Give a new value to the region that `flood` finds.

    Parameters
    ----------
    image, seed_point
        As for `flood`.
    new_value : number
        The value for the region, converted to the dtype of `image`.
    footprint, connectivity, tolerance
        As for `flood`.
    in_place : bool, optional
        Whether to change `image` itself, which must then be a NumPy array.
    {workers}

    Returns
    -------
    ndarray
        The filled image.

    See Also
    --------
    flood

    Examples
    --------
    >>> from morphology3d import flood_fill
    >>> flood_fill([5, 0, 5, 5, 6, 9], 2, 7, tolerance=1)
    array([5, 0, 7, 7, 7, 9])
    """
    if in_place and not isinstance(image, np.ndarray):
        raise checks.InputTypeError(
            f"image must be a NumPy array for in_place, not {type(image).__name__}"
        )
    array = checks.as_image(image)
    if in_place:
        checks.check_out(array, array.shape, "image")
    value = objects.as_voxel(new_value, array.dtype, "new_value")
    _, where = _region(array, seed_point, footprint, connectivity, tolerance, workers)
    filled = array if in_place else array.copy("K")
    engine.fill(filled, where, value)
    return image if in_place and isinstance(image, np.ndarray) else filled


def _region(
    image: Array,
    seed_point: Any,
    footprint: ArrayLike | None,
    connectivity: int | None,
    tolerance: float | None,
    workers: int | None,
) -> tuple[Array, Any]:
    steps = reconstruction.neighbourhood(image, footprint, connectivity=connectivity)
    workers = threads.check_workers(workers)
    if tolerance is not None:
        tolerance = abs(checks.as_real(tolerance, "tolerance"))
        if tolerance != tolerance:
            raise checks.InputValueError("tolerance is NaN; pass a number or None")
    if image.size == 0:
        return (nothing := np.zeros(image.shape, bool)), nothing
    seed = _as_seed(seed_point, image.shape)
    return engine.flood(image, seed, engine.near(image[seed], tolerance), steps, workers)


def _as_seed(point: Any, shape: Shape) -> Shape:
    try:
        index = [operator.index(at) for at in (point if np.iterable(point) else [point])]
    except TypeError:
        raise SeedError(f"seed_point must hold integers, not {point!r}") from None
    if len(index) != len(shape) or not all(
        -n <= at < n for at, n in zip(index, shape, strict=True)
    ):
        raise SeedError(f"seed_point must be an index into shape {shape}, not {point!r}")
    return tuple(map(operator.mod, index, shape))
