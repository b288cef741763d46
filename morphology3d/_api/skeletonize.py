"""Skeletons by thinning, and their pruning."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map, metric
from morphology3d._engine.shape import thinning, thinning_2d

__all__ = ["medial_axis", "prune", "skeletonize", "surface_skeleton", "thin"]

_PERSISTENCE = 2


@shared
def skeletonize(
    image: ArrayLike,
    *,
    method: str | None = None,
    persistence: float | None = None,
    workers: int | None = None,
) -> Array:
    """Thin each object to curves one voxel wide, keeping its topology.

    The default methods are scikit-image's, and can lose whole branches: Lee's reduces many a
    straight tube to a point, and Zhang's a diagonal stroke. To measure vessels, fibres or strokes,
    pass ``method="isthmus"``.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Non-zero voxels are the object.
    method : {"zhang", "lee", "isthmus"}, optional
        Lee's method [1]_ is the default in 3-D. Zhang's [2]_ serves only 2-D, where it is the
        default. "isthmus" [3]_ peels all sides at once, and keeps the curves that last.
    persistence : int, optional
        For "isthmus": a branch stays if it outlasts this many steps of thinning, for which it must
        stand out from the surface by about 3 voxels more. Those that stay keep their length. Raise
        it for rough objects; 0 keeps most detail, and infinity only the topology. By default, 2.
    {workers}

    Returns
    -------
    ndarray of bool
        The skeleton. A cavity stays enclosed, by a surface.

    See Also
    --------
    surface_skeleton : Keeps plates as sheets.
    prune : Removes short branches.
    curve_skeleton : For objects that are already surfaces.

    Notes
    -----
    With "zhang" and "lee" the result is scikit-image's, except that its Lee's method can remove the
    last voxel of a component. Here that voxel stays.

    References
    ----------
    .. [1] T.-C. Lee, R. L. Kashyap and C.-N. Chu, "Building skeleton models via 3-D medial
       surface/axis thinning algorithms", 1994.
    .. [2] T. Y. Zhang and C. Y. Suen, "A fast parallel algorithm for thinning digital patterns",
       1984.
    .. [3] M. Couprie and G. Bertrand, "Asymmetric parallel 3D thinning scheme and algorithms based
       on isthmuses", Pattern Recognition Letters 76, 2016.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import skeletonize
    >>> skeletonize(np.ones((3, 3, 9)))[1].astype(int)
    array([[0, 0, 0, 0, 0, 0, 0, 0, 0],
           [0, 1, 1, 1, 1, 1, 1, 1, 0],
           [0, 0, 0, 0, 0, 0, 0, 0, 0]])
    >>> bar = np.ones((4, 4, 40))
    >>> int(skeletonize(bar).sum()), int(skeletonize(bar, method="isthmus").sum())
    (1, 38)
    """
    mask = checks.as_mask(image, ndims=(2, 3))
    workers = threads.check_workers(workers)
    if method is not None:
        checks.check_choice(method, ("zhang", "lee", "isthmus"), "method")
    if method == "isthmus":
        persistence = _PERSISTENCE if persistence is None else persistence
        steps = checks.as_non_negative(persistence, "persistence")
        return thinning.isthmus_skeleton(mask, steps, workers, surfaces=False)
    if persistence is not None:
        raise checks.InputValueError(
            "persistence serves only one method; pass method='isthmus' with it"
        )
    if mask.ndim == 2 and method != "lee":
        return thinning_2d.thinned(mask, thinning_2d.zhang_suen, math.inf, workers)
    if method == "zhang":
        raise checks.InputValueError(
            "method 'zhang' serves only 2-D images; pass 'lee', 'isthmus' or None"
        )
    return thinning.lee_skeleton(mask, workers)


@shared
def surface_skeleton(
    image: ArrayLike, *, persistence: float = _PERSISTENCE, workers: int | None = None
) -> Array:
    """Thin plates to sheets and rods to curves, one voxel thick, keeping the topology.

    Parameters
    ----------
    image : array_like
        A 3-D image. Non-zero voxels are the object. A 2-D image has no plates, and gets the curves
        of ``skeletonize(image, method="isthmus")``.
    persistence : int, optional
        A sheet or a curve stays if it outlasts this many steps of thinning [1]_. Each step takes a
        voxel off the rim of a sheet, so a rod that is only a little wider than it is thick becomes
        a curve. Raise it for rough objects; 0 keeps most detail.
    {workers}

    Returns
    -------
    ndarray of bool
        The sheets and curves, with the components, tunnels and cavities of the object.

    See Also
    --------
    classify_surface : Tells the sheets from the curves.
    curve_skeleton : Goes on from sheets to curves.
    skeletonize : Goes straight to curves.

    References
    ----------
    .. [1] M. Couprie and G. Bertrand, "Asymmetric parallel 3D thinning scheme and algorithms based
       on isthmuses", Pattern Recognition Letters 76, 2016.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import surface_skeleton
    >>> surface_skeleton(np.ones((5, 30, 30))).sum(axis=(1, 2)).tolist()
    [0, 0, 400, 0, 0]
    """
    mask = checks.as_mask(image, ndims=(2, 3))
    workers = threads.check_workers(workers)
    steps = checks.as_non_negative(persistence, "persistence")
    return thinning.isthmus_skeleton(mask, steps, workers, surfaces=mask.ndim == 3)


@shared
def medial_axis(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    return_distance: bool = False,
    *,
    rng: Any = None,
    workers: int | None = None,
) -> Any:
    """Find the ridges of the distance map: curves in an image, sheets and curves in a volume.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Non-zero voxels are the object.
    mask : array_like, optional
        Of the image's shape. Where it is zero, voxels count as background, and the result is a
        copy of the image, as in scikit-image.
    return_distance : bool, optional
        Whether to return the distance map as well.
    rng : int or numpy.random.Generator, optional
        In 2-D, orders the pixels of equal depth. Without it, two calls can differ.
    {workers}

    Returns
    -------
    axis : ndarray of bool
        The medial axis, with the topology of the object. That of a volume is its
        `surface_skeleton`, and involves no chance.
    distance : ndarray of float64
        Only with `return_distance`. The Euclidean distance to the background, which on the axis is
        the object's radius. Infinite if there is no background.

    See Also
    --------
    skeletonize, surface_skeleton, local_thickness

    Notes
    -----
    In 2-D the result is scikit-image's for the same `rng`, except where that removes a pixel whose
    four sides are set, and so makes a hole. Here that pixel stays.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import medial_axis
    >>> medial_axis(np.pad(np.ones((3, 7)), 1), rng=0)[1:-1].astype(int)
    array([[0, 1, 0, 0, 0, 0, 0, 1, 0],
           [0, 0, 1, 1, 1, 1, 1, 0, 0],
           [0, 1, 0, 0, 0, 0, 0, 1, 0]])
    """
    solid = whole = checks.as_mask(image, ndims=(2, 3))
    workers = threads.check_workers(workers)
    if mask is not None:
        region = checks.as_mask(mask, "mask")
        checks.check_shape(region, whole.shape, "mask")
        solid = whole & region
    generator = checks.as_generator(rng)
    if solid.ndim == 2:
        axis = thinning_2d.medial_axis(solid, generator, workers)
    else:
        axis = thinning.isthmus_skeleton(solid, _PERSISTENCE, workers, surfaces=True)
    if mask is not None:
        axis |= whole & ~region
    if not return_distance:
        return axis
    cubic = metric.of((1.0,) * solid.ndim)
    return axis, distance_map.distances_to(False, solid, cubic, np.float64, workers)


@shared
def thin(image: ArrayLike, max_num_iter: int | None = None, *, workers: int | None = None) -> Array:
    """Thin a 2-D image by Guo and Hall's method [1]_, to curves or by some layers only.

    Parameters
    ----------
    image : array_like
        A 2-D image. Non-zero pixels are the object.
    max_num_iter : int, optional
        The most layers to remove. With None or 0, go on until nothing changes.
    {workers}

    Returns
    -------
    ndarray of bool
        What remains, with the components and holes of the object.

    See Also
    --------
    skeletonize : Also for volumes.

    References
    ----------
    .. [1] Z. Guo and R. W. Hall, "Parallel thinning with two-subiteration algorithms",
       Communications of the ACM 32, 1989.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import thin
    >>> bar = np.ones((5, 12))
    >>> thin(bar, 1).sum(axis=1).tolist(), thin(bar).sum(axis=1).tolist()
    ([0, 10, 10, 10, 0], [0, 0, 8, 0, 0])
    """
    mask = checks.as_mask(image, ndims=(2,))
    workers = threads.check_workers(workers)
    rounds = 0 if max_num_iter is None else checks.as_real(max_num_iter, "max_num_iter")
    return thinning_2d.thinned(mask, thinning_2d.guo_hall, rounds or math.inf, workers)


@shared
def prune(skeleton: ArrayLike, min_length: float, *, spacing: ArrayLike | None = None) -> Array:
    """Remove the end branches of a skeleton that are shorter than a length.

    An end branch runs from a tip to a fork. The other branches keep their whole length, and so do
    loops, sheets and curves that have no fork.

    Parameters
    ----------
    skeleton : array_like
        A 2-D or 3-D image whose non-zero voxels form curves.
    min_length : float
        The shortest end branch to keep, in the units of `spacing`. A branch is measured along its
        steps, from the centre of its tip to the centre of its fork.
    {spacing}

    Returns
    -------
    ndarray of bool
        What remains, with the same components, tunnels and cavities.

    See Also
    --------
    skeletonize

    Notes
    -----
    The shortest branch goes first. Once a fork has only two branches left they are one curve, and
    are measured as one. So a fibre loses its spurs and keeps its main axis, however short.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import prune
    >>> spur = np.zeros((3, 9), int)
    >>> spur[2] = spur[:, 4] = 1
    >>> prune(spur, 3).astype(int)
    array([[0, 0, 0, 0, 0, 0, 0, 0, 0],
           [0, 0, 0, 0, 0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1, 1, 1, 1, 1]])
    >>> int(prune(spur, 3, spacing=(2, 1)).sum())
    11
    """
    mask = checks.as_mask(skeleton, "skeleton", ndims=(2, 3))
    length = checks.as_non_negative(min_length, "min_length")
    return thinning.pruned(mask, length, checks.as_spacing(spacing, mask.ndim))
