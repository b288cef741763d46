"""Chamfer distances, and the smoothing that rests on them."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import chamfer
from morphology3d._engine.shape import distance_smoothing as engine

__all__ = ["chamfer_distance", "distance_smoothing"]


def chamfer_distance(
    image: ArrayLike, *, weights: Sequence[float] = (3, 4, 5), signed: bool = False
) -> Array:
    """Return the cost of the cheapest path from each set voxel to an unset one.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. Non-zero voxels are set. Paths stay within the image.
    weights : sequence of numbers, optional
        The cost of a step along one axis, along two at once, and so on: in 3-D, to a face, edge
        and vertex neighbour. A step with no weight is not allowed, so ``(1,)`` gives the taxicab
        distance. The result is not divided by the first weight.
    signed : bool, optional
        Also give each unset voxel the cost of reaching a set one, negated, in the same two scans.
        The object is positive, as in [1]_; `signed_distance` has the opposite sign.

    Returns
    -------
    ndarray
        int32 for integer weights (int64 if the image is too long for that), otherwise float64.
        With no voxel of the other kind, the cost is infinite: for integers, the dtype's maximum.

    See Also
    --------
    euclidean_distance : The exact distance.

    References
    ----------
    .. [1] G. Sanniti di Baja, I. Nyström and G. Borgefors, "Discrete 3D tools applied to 2D
       grey-level images", section 3.

    Examples
    --------
    >>> from morphology3d import chamfer_distance
    >>> chamfer_distance([[0, 0, 1], [0, 1, 1], [1, 1, 1]], signed=True)
    array([[-4, -3,  3],
           [-3,  3,  4],
           [ 3,  4,  7]], dtype=int32)
    """
    return chamfer.weighted_distance(
        checks.as_mask(image), chamfer.as_weights(weights), signed=signed
    )


def distance_smoothing(
    image: ArrayLike, object_threshold: float = 3, background_threshold: float | None = None
) -> Array:
    """Remove thin protrusions and fill thin cavities, both at once.

    Voxels near the object's border, on either side, form a hollow space. Each then joins the nearer
    of what remains of the object and of the background; a tie goes to the background [1]_.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. Non-zero voxels are the object. The image's own edge is not a
        border.
    object_threshold : float, optional
        Object voxels up to this (3, 4, 5) chamfer distance from the background are hollowed out.
        Each 3 is one voxel.
    background_threshold : float, optional
        The same for background voxels. By default it equals `object_threshold`, which leaves a
        flat border where it is.

    Returns
    -------
    ndarray of bool
        The smoothed object.

    See Also
    --------
    isotropic_close_open : Fills first and removes second, with an exact ball.
    morphology3d.umbra.smooth : For 2-D gray images.

    References
    ----------
    .. [1] G. Sanniti di Baja, I. Nyström and G. Borgefors, "Discrete 3D tools applied to 2D
       grey-level images", section 3.

    Examples
    --------
    >>> from morphology3d import distance_smoothing
    >>> distance_smoothing([0, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1]).astype(int)
    array([0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1])
    """
    thresholds = engine.as_thresholds(object_threshold, background_threshold)
    return engine.smoothed(checks.as_mask(image), *thresholds)
