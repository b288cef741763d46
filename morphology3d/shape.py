"""Shape tools for binary volumes, after Sanniti di Baja, Nyström and Borgefors."""

from __future__ import annotations

import enum
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import chamfer
from morphology3d._engine.shape import covering, curves, smoothing

__all__ = [
    "VoxelClass",
    "chamfer_distance",
    "classify_surface",
    "covering_polyhedron",
    "curve_skeleton",
    "distance_smoothing",
]


class VoxelClass(enum.IntEnum):
    """The values in the result of `classify_surface`.

    Examples
    --------
    >>> from morphology3d import VoxelClass
    >>> VoxelClass(3)
    <VoxelClass.INNER: 3>
    """

    BACKGROUND = 0
    EDGE = 1
    CURVE = 2
    INNER = 3
    JUNCTION = 4


def _as_volume(image: ArrayLike, name: str) -> tuple[Array, tuple[int, ...]]:
    """Return a 3-D mask, of which a 2-D image is the only plane, and the shape to give back."""
    mask = checks.as_mask(image, name, ndims=(2, 3))
    return mask[np.newaxis] if mask.ndim == 2 else mask, mask.shape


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
    thresholds = smoothing.as_thresholds(object_threshold, background_threshold)
    return smoothing.smoothed(checks.as_mask(image), *thresholds)


def covering_polyhedron(image: ArrayLike) -> Array:
    """Fill local concavities until each object is a convex polyhedron of at most 90 faces.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Non-zero voxels are the object.

    Returns
    -------
    ndarray of bool
        The polyhedra. Objects that grow into each other share one; the others stay apart.

    See Also
    --------
    convex_hull_image, convex_hull_object : The exact hull.

    Notes
    -----
    The rule [1]_ looks at a 5 x 5 neighbourhood in each axis plane, so it fills only where the
    object is thick enough to show a concavity there. The result can miss a few voxels of the true
    hull, and leaves an oblique curve as it is.

    References
    ----------
    .. [1] G. Sanniti di Baja, I. Nyström and G. Borgefors, "Discrete 3D tools applied to 2D
       grey-level images", section 4.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import covering_polyhedron
    >>> cup = np.ones((5, 5, 5), bool)
    >>> cup[1:, 1:4, 1:4] = False
    >>> bool(covering_polyhedron(cup).all())
    True
    """
    mask, shape = _as_volume(image, "image")
    return covering.polyhedron(mask).reshape(shape)


def classify_surface(image: ArrayLike) -> Array:
    """Classify the voxels of a thin object as edge, curve, inner or junction.

    Parameters
    ----------
    image : array_like
        A 3-D image whose non-zero voxels form surfaces and curves. A 2-D image is taken as one
        plane in space.

    Returns
    -------
    ndarray of uint8
        A `VoxelClass` for each voxel: ``INNER`` within a sheet, ``EDGE`` on its rim, ``CURVE`` on
        a line up to two voxels wide, and ``JUNCTION`` where sheets or curves meet, or a sheet folds
        at a right angle.

    Warns
    -----
    UserWarning
        If the object is thicker than one voxel, as is a slanted sheet whose voxels share faces.
        The classes then mean little: thin it with `surface_skeleton` first.

    Notes
    -----
    The classes follow from the numbers of object and background components around a voxel [1]_.
    The manual's page on shape gives the definition.

    References
    ----------
    .. [1] G. Malandain, G. Bertrand and N. Ayache, "Topological segmentation of discrete
       surfaces", 1993.

    Examples
    --------
    >>> from morphology3d import classify_surface
    >>> classify_surface([[[1, 1, 1, 0, 0], [1, 1, 1, 1, 1], [1, 1, 1, 0, 0]]])
    array([[[1, 1, 1, 0, 0],
            [1, 3, 3, 2, 2],
            [1, 1, 1, 0, 0]]], dtype=uint8)
    """
    mask, shape = _as_volume(image, "image")
    voxels = curves.VoxelSet(mask)
    if not voxels.is_thin():
        warnings.warn(
            "image is more than one voxel thick in places, where the classes mean little; "
            "pass surface_skeleton(image)",
            stacklevel=2,
        )
    return voxels.into_classes().reshape(shape)


def curve_skeleton(
    surface: ArrayLike, *, min_length: float = 4, min_significance: float | None = None
) -> Array:
    """Reduce a surface to curves that follow its junctions and its middle, and prune them.

    Edge voxels are peeled off, sparing junctions for as long as possible. What remains is thinned
    from six directions, and then pruned [1]_. Components, tunnels and cavities are all kept.

    Parameters
    ----------
    surface : array_like
        A 3-D image whose non-zero voxels form surfaces and curves. A 2-D image is taken as one
        plane in space.
    min_length : float, optional
        Outer branches with fewer voxels than this are removed first, once.
    min_significance : float, optional
        By default an outer branch then stays if it reaches well beyond the disc inscribed in the
        surface at its fork, or follows a junction of sheets. A share from 0 to 1 asks for the
        paper's rule instead, by which a branch needs that share of significant voxels: the curve
        and junction voxels of `surface`, and those where the peeling fronts meet. Set both
        arguments to zero for no pruning.

    Returns
    -------
    ndarray of bool
        The skeleton. A closed surface stays closed.

    See Also
    --------
    classify_surface : The classes.
    skeletonize : For solid objects.

    References
    ----------
    .. [1] G. Sanniti di Baja, I. Nyström and G. Borgefors, "Discrete 3D tools applied to 2D
       grey-level images", section 5.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import curve_skeleton
    >>> curve_skeleton(np.ones((1, 3, 8))).astype(int)
    array([[[0, 0, 0, 0, 0, 0, 0, 0],
            [0, 1, 1, 1, 1, 1, 1, 0],
            [0, 0, 0, 0, 0, 0, 0, 0]]])
    """
    mask, shape = _as_volume(surface, "surface")
    pruning = curves.as_pruning(min_length, min_significance)
    return curves.curve_skeleton(mask, *pruning).reshape(shape)
