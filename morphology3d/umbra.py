"""Shape tools for 2-D gray images, which are lifted to solids whose height is the gray level.

Objects are bright, on a ground of zero (or of the image's minimum, if that is negative). The
methods are from G. Sanniti di Baja, I. Nyström and G. Borgefors, "Discrete 3D tools applied to 2D
grey-level images".
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.shape import curve_skeleton, distance_smoothing, umbra

__all__ = [
    "convex_deficiency",
    "convex_hull",
    "lift",
    "project",
    "skeletonize",
    "smooth",
    "top_surface",
]


def lift(image: ArrayLike, *, levels: int | None = None) -> Array:
    """Return the solid beneath a gray image.

    Parameters
    ----------
    image : array_like
        A 2-D image with finite values.
    levels : int, optional
        Into how many levels to scale the range from the ground to the image's maximum, both
        included. By default, an integer image has one for each value, and a float image has 256.
        One level is as high as a pixel is wide, so this also sets how steep the solid is.

    Returns
    -------
    ndarray of bool, shape ``(*image.shape, levels)``
        Over a pixel of level g, the voxels 1 to g are set. Layer 0 is the ground, and is unset.

    Raises
    ------
    ValueError
        If the solid would have over 2**31 voxels.

    See Also
    --------
    project : The way back.

    Examples
    --------
    >>> from morphology3d import umbra
    >>> umbra.lift([[0, 3, 1]]).astype(int)
    array([[[0, 0, 0, 0],
            [0, 1, 1, 1],
            [0, 1, 0, 0]]])
    """
    array, scale = umbra.as_gray_image(image, levels)
    return umbra.columns(1, scale.heights(array), scale.top + 1)


def project(solid: ArrayLike, *, like: ArrayLike | None = None) -> Array:
    """Return the gray image of a solid: the level of its highest voxel over each pixel.

    Parameters
    ----------
    solid : array_like
        A 3-D image whose last axis is the level. Non-zero voxels are set.
    like : array_like, optional
        The image that was lifted. The result then has its dtype and units, taking the solid's last
        layer to be its maximum.

    Returns
    -------
    ndarray
        Without `like`, the levels, in the smallest unsigned dtype that holds them. A pixel with no
        voxel over it is ground.

    Examples
    --------
    >>> from morphology3d import umbra
    >>> image = [[0.0, 0.25, 1.0]]
    >>> solid = umbra.lift(image, levels=5)
    >>> umbra.project(solid)
    array([[0, 1, 4]], dtype=uint8)
    >>> umbra.project(solid, like=image)
    array([[0.  , 0.25, 1.  ]])
    """
    mask = checks.as_mask(solid, "solid", ndims=(3,))
    layers = max(mask.shape[2], 2)
    scale = None if like is None else umbra.as_gray_image(like, layers, "like")[1]
    heights = umbra.tops(mask)
    return scale.values(heights) if scale else heights.astype(np.min_scalar_type(layers - 1))


def top_surface(image: ArrayLike, *, levels: int | None = None) -> Array:
    """Return the voxels of the solid that have air above or beside them: its roofs and walls.

    Parameters
    ----------
    image : array_like
        A 2-D gray image, or a solid from `lift`. There is air beyond its edge.
    levels : int, optional
        As in `lift`. It does not apply to a solid.

    Returns
    -------
    ndarray of bool
        A surface that is open at the bottom, with the shape of the solid.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import umbra
    >>> umbra.top_surface(np.full((3, 3), 2))[1].T[::-1].astype(int)
    array([[1, 1, 1],
           [1, 0, 1],
           [0, 0, 0]])
    """
    array = checks.as_image(image, ndims=(2, 3))
    if array.ndim == 3:
        if levels is not None:
            raise checks.InputValueError(
                "levels applies only to a 2-D image; pass None with a solid"
            )
        return umbra.top_surface(umbra.tops(layout.as_mask(array)), array.shape[2])
    array, scale = umbra.as_gray_image(array, levels)
    return umbra.top_surface(scale.heights(array), scale.top + 1)


def smooth(
    image: ArrayLike,
    object_threshold: float = 3,
    background_threshold: float | None = None,
    *,
    levels: int | None = None,
) -> Array:
    """Flatten narrow peaks and fill narrow pits, whatever their height, and keep steps sharp.

    Parameters
    ----------
    image : array_like
        A 2-D image with finite values.
    object_threshold, background_threshold : float, optional
        As in `morphology3d.distance_smoothing`. Each 3 takes off two more pixels of width: from
        peaks for the first, and from pits for the second.
    levels : int, optional
        As in `lift`. A pixel that changes is rounded to these levels.

    Returns
    -------
    ndarray
        The smoothed image, in the dtype and units of `image` and within its range.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import umbra
    >>> image = np.full((5, 5), 100, np.uint8)
    >>> image[2, 2] = 255
    >>> umbra.smooth(image)[2]
    array([100, 100, 101, 100, 100], dtype=uint8)
    """
    thresholds = distance_smoothing.as_thresholds(object_threshold, background_threshold)
    return umbra.reshaped(image, levels, lambda heights: umbra.smoothed(heights, *thresholds))


def convex_hull(image: ArrayLike, *, levels: int | None = None) -> Array:
    """Make each object convex, both in its outline and in its gray levels.

    Parameters
    ----------
    image : array_like
        A 2-D image with finite values.
    levels : int, optional
        As in `lift`. Along an axis, the hull's faces rise by 0, 1/2, 1 or 2 levels for each pixel,
        or are vertical; so more levels let it follow gentler slopes.

    Returns
    -------
    ndarray
        The top of the solid's `morphology3d.covering_polyhedron`, in the dtype and units of `image`
        and nowhere below it.

    Examples
    --------
    >>> from morphology3d import umbra
    >>> umbra.convex_hull([[0, 9, 2, 1, 9, 0]])
    array([[0, 9, 9, 9, 9, 0]])
    """
    return umbra.reshaped(image, levels, umbra.covered)


def convex_deficiency(image: ArrayLike, *, levels: int | None = None) -> Array:
    """Return how far each pixel lies below the `convex_hull`.

    Dark marks on unevenly lit paper come out as bright marks. The ground is evened out only in
    part where the shading is gentle: the hull cannot follow a slope of under half a level a pixel.

    Parameters
    ----------
    image : array_like
        A 2-D image with finite values.
    levels : int, optional
        As in `convex_hull`.

    Returns
    -------
    ndarray
        The hull less the image, in its dtype and units. A difference too large for the dtype, which
        takes negative values, becomes the dtype's maximum.

    Examples
    --------
    >>> from morphology3d import umbra
    >>> umbra.convex_deficiency([[0, 9, 2, 1, 9, 0]])
    array([[0, 0, 7, 8, 0, 0]])
    """
    array = checks.as_image(image)
    hull = convex_hull(array, levels=levels)
    if array.dtype.kind == "b":
        return hull & ~array
    with np.errstate(over="ignore"):
        np.subtract(hull, array, out=hull)
    limits = np.finfo(array.dtype) if array.dtype.kind == "f" else np.iinfo(array.dtype)
    hull[(hull < 0) | np.isinf(hull)] = limits.max
    return hull


def skeletonize(
    image: ArrayLike,
    *,
    levels: int | None = None,
    min_length: float = 8,
    min_significance: float | None = None,
) -> Array:
    """Return the skeleton of each object, placed along its gray ridges.

    The `top_surface` loses its spurious corners and is reduced to its curve skeleton. That is
    projected, its spurious loops are filled, and it is thinned again in the plane.

    Parameters
    ----------
    image : array_like
        A 2-D image with finite values. Every pixel above the ground belongs to an object, so
        set the background to zero; and `smooth` a noisy image first.
    levels : int, optional
        As in `lift`. With more levels the skeleton follows the ridges more; with fewer, the
        outline.
    min_length : float, optional
        Outer branches with fewer voxels than this are removed first.
    min_significance : float, optional
        By default an outer branch stays if it reaches well beyond the disc inscribed in the outline
        at its fork, or runs on a ridge that stands above the noise. A share from 0 to 1 asks for
        the paper's rule instead, as in `morphology3d.curve_skeleton`.

    Returns
    -------
    ndarray of bool
        Curves one pixel wide, with the same components and holes as the objects.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import umbra
    >>> ridge = np.tile([1, 4, 8, 12, 16, 20, 24, 28, 30, 28, 1], (40, 1))
    >>> np.flatnonzero(umbra.skeletonize(ridge)[20])
    array([8])
    """
    pruning = curve_skeleton.as_pruning(min_length, min_significance)
    array, scale = umbra.as_gray_image(image, levels)
    return umbra.skeleton(scale.heights(array), *pruning)
