"""Nearly round footprints whose cost does not grow with the radius."""

from __future__ import annotations

from typing import Literal, NamedTuple, overload

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints import zonohedra

__all__ = ["ZonohedronFit", "fit_zonohedron", "zonohedron"]


class ZonohedronFit(NamedTuple):
    """What `fit_zonohedron` found.

    Attributes
    ----------
    lengths : tuple of 3 ints
        The steps (a1, a2, a3) in each line along the 3 axes, the 6 face diagonals and the 4 body
        diagonals. A line of a steps has a + 1 voxels.
    error : float
        The Hausdorff distance from the solid's surface to the sphere, in voxels.
    """

    lengths: tuple[int, int, int]
    error: float


def fit_zonohedron(radius: float, *, fit: str = "best", centered: bool = True) -> ZonohedronFit:
    """Find the sum of 13 lines that is nearest to a ball.

    Parameters
    ----------
    radius : float
        Of the ball, in voxels; at most 2000.
    fit : {"best", "inside", "outside"}, optional
        Whether the solid may cross the sphere, must lie within it, or must contain it.
    centered : bool, optional
        Keep a1 even, so that the solid has a central voxel. With a1 odd it would shift an image
        by half a voxel.

    Returns
    -------
    ZonohedronFit
        The globally best integer ``lengths``, and their ``error``: about 5% of a large radius for
        "best", and 10% for the others. The lengths are all 0, a single voxel, where the radius
        is so small that nothing else does better.

    References
    ----------
    .. [1] Jensen, Trinderup, Dahl and Dahl, "Zonohedral approximation of spherical structuring
           element for volumetric morphology", 2019.

    Examples
    --------
    >>> from morphology3d import fit_zonohedron
    >>> lengths, error = fit_zonohedron(16)
    >>> lengths, round(error, 2)
    ((6, 4, 2), 1.0)
    """
    return ZonohedronFit(*zonohedra.fit_lengths(radius, fit, centered=centered))


@overload
def zonohedron(
    radius: float, *, fit: str = ..., decomposition: None = ..., dtype: DTypeLike = ...
) -> Array: ...
@overload
def zonohedron(
    radius: float, *, fit: str = ..., decomposition: Literal["sequence"], dtype: DTypeLike = ...
) -> tuple[tuple[Array, int], ...]: ...
def zonohedron(
    radius: float,
    *,
    fit: str = "best",
    decomposition: str | None = None,
    dtype: DTypeLike = np.uint8,
) -> Array | tuple[tuple[Array, int], ...]:
    """Return a 3-D footprint that approximates a ball, and costs the same at any radius.

    Parameters
    ----------
    radius : float
        Of the ball, in voxels.
    fit : {"best", "inside", "outside"}, optional
        See `fit_zonohedron`, which also gives the error.
    decomposition : {None, "sequence"}, optional
        None returns the solid. "sequence" returns its lines as a footprint sequence, which takes
        no memory to speak of, and which scikit-image accepts too.
    dtype : data-type, optional
        Of the arrays returned.

    Returns
    -------
    ndarray or tuple of (ndarray, int)
        A cube of odd side, or pairs of a small footprint and its number of repeats.

    Notes
    -----
    In the sequence, each diagonal line is summed with its mirror images. Applied alone, it would
    meet the border differently than the solid does. So the sequence gives the same array as the
    solid, up to the edges and in every mode.

    References
    ----------
    .. [1] Jensen, Trinderup, Dahl and Dahl, "Zonohedral approximation of spherical structuring
           element for volumetric morphology", 2019.

    Examples
    --------
    >>> from morphology3d import zonohedron
    >>> zonohedron(16).shape
    (31, 31, 31)
    >>> [repeats for _, repeats in zonohedron(16, decomposition="sequence")]
    [3, 3, 3, 4, 4, 4, 2]
    """
    lengths = fit_zonohedron(radius, fit=fit).lengths
    if decomposition is not None:
        checks.check_choice(decomposition, ("sequence",), "decomposition")
        return tuple((part.astype(dtype), repeats) for part, repeats in zonohedra.sequence(lengths))
    solid = zonohedra.solid(lengths)
    checks.check_buildable(solid.volume, "the zonohedron", 'pass decomposition="sequence"')
    return solid.mask.astype(dtype)
