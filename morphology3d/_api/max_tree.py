"""The max-tree, and the filters by area and diameter that it serves."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import PARAMETERS, filler
from morphology3d._engine.base import checks, layout, neighbours, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import max_tree as engine
from morphology3d._engine.connected.max_tree_tiles import Goal

__all__ = [
    "area_closing",
    "area_opening",
    "diameter_closing",
    "diameter_opening",
    "max_tree",
    "max_tree_local_maxima",
]

_documented = filler(
    PARAMETERS
    | {
        "image": """image : array_like
    Of any number of dimensions, and of bool, integer or float type.""",
        "connectivity": """connectivity : int or array_like, optional
    Along how many axes a step to a neighbour may move: from 1 for faces to ``image.ndim`` for
    corners. Or the neighbourhood itself, symmetric and with sides of at most 3.""",
        "tree": """parent, tree_traverser : ndarray of int, optional
    What `max_tree` returned for `image`, here or in scikit-image. It is used if both are given.""",
        "inverse_tree": """parent, tree_traverser : ndarray of int, optional
    What `max_tree` returned for the inverted image, here or in scikit-image. It is used if both
    are given.""",
    }
)


@_documented
def max_tree(
    image: ArrayLike, connectivity: ArrayLike | None = 1, *, workers: int | None = None
) -> tuple[Array, Array]:
    """Build the tree of the connected components of ``image >= level``, for all levels.

    A node is the voxels of one component that are at its lowest level. The first of them in C
    order stands for the node: the others point at it, and it points at the one that stands for
    the enclosing component. The root points at itself.

    Parameters
    ----------
    {image, connectivity, workers}

    Returns
    -------
    parent : ndarray of int64
        For each voxel, the index in ``image.ravel()`` that it points at.
    tree_traverser : ndarray of int64
        All indices, by rising value and then in C order, so that each comes after its parent.

    Raises
    ------
    ValueError
        If the image holds NaN.

    References
    ----------
    .. [1] P. Salembier, A. Oliveras and L. Garrido, "Antiextensive connected operators for image
           and sequence processing", IEEE Transactions on Image Processing 7, 1998.
    .. [2] C. Berger et al., "Effective component tree computation with application to pattern
           recognition in astronomical imaging", ICIP, 2007.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.max_tree([1, 3, 2, 2, 1, 4])
    (array([0, 2, 0, 2, 0, 0]), array([0, 4, 2, 3, 1, 5]))
    """
    array, offsets = _checked(image, connectivity, workers)
    checks.check_no_nan(array)
    if array.size == 0:
        return np.zeros(array.shape, np.int64), np.zeros(0, np.int64)
    parent, order = engine.build(array, offsets, workers)
    return parent.reshape(array.shape), order


@_documented
def area_opening(
    image: ArrayLike,
    area_threshold: float = 64,
    connectivity: ArrayLike | None = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """Remove bright structures of few voxels, whatever their shape.

    Each voxel falls to the highest level at which its component has `area_threshold` voxels.

    Parameters
    ----------
    {image}
    area_threshold : int, optional
        The fewest voxels that a structure needs to stay.
    {connectivity, tree, workers}

    Returns
    -------
    opened : ndarray
        Of the same shape and type as `image`. All zeros if the whole image is too small.

    See Also
    --------
    area_closing, diameter_opening, remove_small_objects

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.area_opening([1, 9, 1, 5, 7, 6, 1], 2)
    array([1, 1, 1, 5, 6, 6, 1])
    """
    tree = (parent, tree_traverser)
    return _filter(image, Goal.AREA, area_threshold, connectivity, tree, workers, closing=False)


@_documented
def area_closing(
    image: ArrayLike,
    area_threshold: float = 64,
    connectivity: ArrayLike | None = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """Fill dark structures of few voxels, whatever their shape.

    This is `area_opening` with the order of the values reversed. Nothing is rounded.

    Parameters
    ----------
    {image}
    area_threshold : int, optional
        The fewest voxels that a structure needs to stay.
    {connectivity, inverse_tree, workers}

    Returns
    -------
    closed : ndarray
        Of the same shape and type as `image`. If the whole image is too small, it is what
        `skimage.util.invert` makes of zeros.

    See Also
    --------
    area_opening, diameter_closing, remove_small_holes

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.area_closing([9, 1, 9, 5, 3, 4, 9], 2)
    array([9, 9, 9, 5, 4, 4, 9])
    """
    tree = (parent, tree_traverser)
    return _filter(image, Goal.AREA, area_threshold, connectivity, tree, workers, closing=True)


@_documented
def diameter_opening(
    image: ArrayLike,
    diameter_threshold: float = 8,
    connectivity: ArrayLike | None = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """Remove short bright structures, and keep long ones however thin they are.

    Each voxel falls to the highest level at which the bounding box of its component has a side
    of `diameter_threshold`.

    Parameters
    ----------
    {image}
    diameter_threshold : int, optional
        The length, in voxels along any one axis, that a structure needs to stay.
    {connectivity, tree, workers}

    Returns
    -------
    opened : ndarray
        Of the same shape and type as `image`. All zeros if the whole image is too short.

    See Also
    --------
    diameter_closing, area_opening

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.diameter_opening([[7, 7, 0, 5], [7, 7, 0, 5], [0, 0, 0, 5]], 3)
    array([[0, 0, 0, 5],
           [0, 0, 0, 5],
           [0, 0, 0, 5]])
    """
    tree, goal = (parent, tree_traverser), Goal.DIAMETER
    return _filter(image, goal, diameter_threshold, connectivity, tree, workers, closing=False)


@_documented
def diameter_closing(
    image: ArrayLike,
    diameter_threshold: float = 8,
    connectivity: ArrayLike | None = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """Fill short dark structures, and keep long ones however thin they are.

    This is `diameter_opening` with the order of the values reversed. Nothing is rounded.

    Parameters
    ----------
    {image}
    diameter_threshold : int, optional
        The length, in voxels along any one axis, that a structure needs to stay.
    {connectivity, inverse_tree, workers}

    Returns
    -------
    closed : ndarray
        Of the same shape and type as `image`. If the whole image is too short, it is what
        `skimage.util.invert` makes of zeros.

    See Also
    --------
    diameter_opening, area_closing

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.diameter_closing([[1, 1, 9, 5], [1, 1, 9, 5], [9, 9, 9, 5]], 3)
    array([[9, 9, 9, 5],
           [9, 9, 9, 5],
           [9, 9, 9, 5]])
    """
    tree, goal = (parent, tree_traverser), Goal.DIAMETER
    return _filter(image, goal, diameter_threshold, connectivity, tree, workers, closing=True)


@_documented
def max_tree_local_maxima(
    image: ArrayLike,
    connectivity: ArrayLike | None = 1,
    parent: ArrayLike | None = None,
    tree_traverser: ArrayLike | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """Label the plateaus that are higher than all their neighbours: the leaves of the max-tree.

    Parameters
    ----------
    {image, connectivity, tree, workers}

    Returns
    -------
    labels : ndarray of uint64
        From 1 for the highest maximum; of equal ones, the later in C order comes first. A constant
        image is one maximum.

    Raises
    ------
    ValueError
        If the image holds NaN.

    See Also
    --------
    local_maxima : Gives a mask, and is quicker unless the tree is at hand.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.max_tree_local_maxima([1, 3, 3, 2, 1, 4])
    array([0, 2, 2, 0, 0, 1], dtype=uint64)
    """
    array, offsets = _checked(image, connectivity, workers)
    if array.size == 0:
        return np.zeros(array.shape, np.uint64)
    tree = _given_tree(parent, tree_traverser, array, offsets)
    checks.check_no_nan(array)
    return engine.maxima(array, tree, offsets, workers)


def _filter(
    image: ArrayLike,
    goal: Goal,
    threshold: Any,
    connectivity: Any,
    given: tuple[Any, Any],
    workers: int | None,
    *,
    closing: bool,
) -> Array:
    array, offsets = _checked(image, connectivity, workers)
    if array.size == 0:
        return array.copy()
    tree = _given_tree(*given, array, offsets)
    limit = checks.as_real(threshold, f"{goal.name.lower()}_threshold")
    if limit > (array.size if goal == Goal.AREA else max(array.shape)):
        zero = np.zeros((), array.dtype)
        inverse = 1 - zero if array.dtype.kind == "f" else ~zero
        return np.full(array.shape, inverse if closing else zero, array.dtype)
    smallest = math.ceil(limit) if limit > 1 else 1
    if tree:
        return engine.filtered_by(array, tree, goal, smallest, reverse=closing)
    return engine.filtered(array, offsets, goal, smallest, workers, reverse=closing)


def _checked(image: ArrayLike, connectivity: Any, workers: int | None) -> tuple[Array, Array]:
    """Return the image, and the offsets of a voxel's neighbours."""
    threads.check_workers(workers)
    array = checks.as_image(image)
    if np.ndim(connectivity) == 0:
        steps = 1 if connectivity is None else checks.as_real(connectivity, "connectivity")
        return array, neighbours.around(array.shape, steps)
    mask = layout.as_mask(checks.as_array(connectivity, "connectivity"))
    advice = f"pass a number, or a symmetric {array.ndim}-D array with sides of 1 or 3"
    if mask.ndim != array.ndim or not all(side % 2 for side in mask.shape):
        raise checks.InputValueError(f"connectivity has shape {mask.shape}; {advice}")
    offsets = neighbours.of_mask(mask, tuple(side // 2 for side in mask.shape))
    if not neighbours.is_adjacency(offsets):
        raise checks.HazardError(f"connectivity must join adjacent voxels, both ways; {advice}")
    return array, offsets


def _given_tree(parent: Any, traverser: Any, image: Array, offsets: Array) -> engine.Tree | None:
    if parent is None or traverser is None:
        return None
    faces = np.count_nonzero(np.count_nonzero(offsets, axis=1) == 1)
    return engine.checked(parent, traverser, image.shape, connected=faces == 2 * image.ndim)
