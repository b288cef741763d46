"""The covering polyhedron, after Sanniti di Baja, Nyström and Borgefors."""

from __future__ import annotations

from numpy.typing import ArrayLike

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.shape import covering_polyhedron as engine

__all__ = ["covering_polyhedron"]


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
    mask, shape = checks.as_volume_mask(image, "image")
    return engine.polyhedron(mask).reshape(shape)
