"""Skeletons by thinning, and their pruning."""

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._docstrings import shared
from morphology3d._engine.base import checks, layout, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.shape import thinning

__all__ = ["prune", "skeletonize", "surface_skeleton"]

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
        For "isthmus": a branch stays if it outlasts this many steps of thinning, which is about how
        many voxels it must stand out from the surface. Those that stay keep their length. Raise it
        for rough objects; 0 keeps all detail, and infinity only the topology. By default, 2.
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
    (1, 36)
    """
    mask = _as_mask(image, (2, 3), workers)
    if method is not None:
        checks.check_choice(method, ("zhang", "lee", "isthmus"), "method")
    if method == "isthmus":
        steps = _PERSISTENCE if persistence is None else _as_persistence(persistence)
        return thinning.isthmus_skeleton(mask, steps, workers, surfaces=False)
    if persistence is not None:
        raise ValueError("persistence serves only one method; pass method='isthmus' with it")
    if mask.ndim == 2 and method != "lee":
        from skimage.morphology import skeletonize as zhang_skeleton

        return np.asarray(zhang_skeleton(mask.view(np.uint8) != 0))
    if method == "zhang":
        raise ValueError("method 'zhang' serves only 2-D images; pass 'lee', 'isthmus' or None")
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
        a curve. Raise it for rough objects; 0 keeps all detail.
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
    mask = _as_mask(image, (2, 3), workers)
    steps = _as_persistence(persistence)
    return thinning.isthmus_skeleton(mask, steps, workers, surfaces=mask.ndim == 3)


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
    All branches are measured before any is removed. Where a fork loses all its twigs, their stem
    becomes an end branch, which a second call may remove.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import prune
    >>> twig = np.zeros((3, 9), int)
    >>> twig[2] = twig[:, 4] = 1
    >>> prune(twig, 3).astype(int)
    array([[0, 0, 0, 0, 0, 0, 0, 0, 0],
           [0, 0, 0, 0, 0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1, 1, 1, 1, 1]])
    >>> int(prune(twig, 3, spacing=(2, 1)).sum())
    11
    """
    mask = _as_mask(skeleton, (2, 3), None, "skeleton")
    length = checks.as_non_negative(min_length, "min_length")
    return thinning.pruned(mask, length, checks.as_spacing(spacing, mask.ndim))


def _as_mask(
    image: ArrayLike, ndims: tuple[int, ...], workers: int | None, name: str = "image"
) -> Array:
    array = checks.as_image(image, name)
    checks.check_ndim(array, ndims, name)
    threads.check_workers(workers)
    return layout.as_mask(array)


def _as_persistence(persistence: float) -> float:
    return checks.as_non_negative(persistence, "persistence")
