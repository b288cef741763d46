"""Skeletons by thinning."""

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._docstrings import shared
from morphology3d._engine.base import checks, layout, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.shape import thinning

__all__ = ["skeletonize"]


@shared
def skeletonize(
    image: ArrayLike, *, method: str | None = None, workers: int | None = None
) -> Array:
    """Thin each object to curves one voxel wide, keeping its topology.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image. Non-zero voxels are the object.
    method : {"zhang", "lee"}, optional
        Lee's method [1]_ is the default in 3-D. Zhang's [2]_ serves only 2-D, where it is the
        default, and is run by scikit-image.
    {workers}

    Returns
    -------
    ndarray of bool
        The skeleton. A cavity stays enclosed, by a surface.

    See Also
    --------
    curve_skeleton : For objects that are already surfaces, with pruning.

    Notes
    -----
    The result is scikit-image's, except that its Lee's method can remove the last voxel of a
    component. Here that voxel stays.

    References
    ----------
    .. [1] T.-C. Lee, R. L. Kashyap and C.-N. Chu, "Building skeleton models via 3-D medial
       surface/axis thinning algorithms", 1994.
    .. [2] T. Y. Zhang and C. Y. Suen, "A fast parallel algorithm for thinning digital patterns",
       1984.

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import skeletonize
    >>> skeletonize(np.ones((3, 3, 9)))[1].astype(int)
    array([[0, 0, 0, 0, 0, 0, 0, 0, 0],
           [0, 1, 1, 1, 1, 1, 1, 1, 0],
           [0, 0, 0, 0, 0, 0, 0, 0, 0]])
    """
    array = checks.as_image(image)
    checks.check_ndim(array, (2, 3))
    threads.check_workers(workers)
    if method is not None:
        checks.check_choice(method, ("zhang", "lee"), "method")
    if array.ndim == 3:
        if method == "zhang":
            raise ValueError("method 'zhang' serves only 2-D images; pass 'lee' or None")
        return thinning.lee_skeleton(layout.as_mask(array), workers)
    if method == "lee":
        plane = layout.as_mask(array)[np.newaxis]
        return thinning.lee_skeleton(plane, workers).reshape(array.shape)
    from skimage.morphology import skeletonize as zhang_skeleton

    return np.asarray(zhang_skeleton(array != 0))
