"""From a surface to its curve skeleton, after Sanniti di Baja, Nyström and Borgefors."""

from __future__ import annotations

import enum

from numpy.typing import ArrayLike

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.shape import curve_skeleton as engine

__all__ = ["VoxelClass", "classify_surface", "curve_skeleton"]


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
    mask, shape = checks.as_volume_mask(image, "image")
    voxels = engine.VoxelSet(mask)
    if not voxels.is_thin():
        checks.warn(
            "image is more than one voxel thick in places, where the classes mean little; "
            "pass surface_skeleton(image)"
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
    mask, shape = checks.as_volume_mask(surface, "surface")
    pruning = engine.as_pruning(min_length, min_significance)
    return engine.curve_skeleton(mask, *pruning).reshape(shape)
