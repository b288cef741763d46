"""Approximate dilation and erosion by a continuous ball, through its Fourier transform."""

from __future__ import annotations

from numpy.typing import ArrayLike

from morphology3d._api import conventions
from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.local.fft import sampled_ball

__all__ = ["spectral_dilation", "spectral_erosion"]


@shared
def spectral_dilation(
    image: ArrayLike,
    radius: float,
    *,
    mode: str = "constant",
    cval: float = 0.0,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Approximate the dilation by a continuous ball, from the ball's analytic spectrum.

    This is an approximation: for the exact dilation by the offsets within a radius, use
    ``dilation(image, ellipsoid(radius))``. Each level set of the image is convolved with the ball
    in the Fourier domain, and kept where the overlap exceeds half a voxel [1]_.

    Parameters
    ----------
    image : array_like
        A 1-D, 2-D or 3-D image, binary or with at most 256 distinct values.
    radius : float
        The radius in voxels. A ball whose volume is under one voxel changes nothing.
    mode : str, optional
        How the image goes on beyond its edges, as in `dilation`. "wrap" transforms on the image's
        own grid; the others pad each side by at least the radius.
    cval : float, optional
        The value beyond the edges when `mode` is "constant".
    {workers}
    progress : bool, optional
        Whether to show a bar that counts the levels. Needs tqdm.

    Returns
    -------
    ndarray
        An array of the image's shape and dtype.

    See Also
    --------
    spectral_erosion, dilation, isotropic_dilation

    Notes
    -----
    The spectrum is cut off at the grid's highest frequency, so the ball has a soft edge that rings.
    The result grows with the radius in finer steps than a ball of voxels allows, and its volume is
    often nearer the continuous one. But voxels near its boundary can go either way, stray voxels
    can appear further off, and both depend on the shape of the grid. So one object can become
    many: a cube of 40³ voxels at radius 11.1 rings into 25 components.

    A gray voxel that is in the dilation of k level sets gets the k-th value above the lowest.

    References
    ----------
    .. [1] J. Kukal, D. Majerová and A. Procházka, "Dilation and erosion of gray images with
       spherical masks".

    Examples
    --------
    A disc of radius 8.7 grows by 4.1, to a true area of 515; a ball of voxels gives 489.

    >>> import numpy as np
    >>> from morphology3d import spectral_dilation
    >>> disc = np.hypot(*np.ogrid[-64:64, -64:64]) <= 8.7
    >>> int(spectral_dilation(disc, 4.1, mode="wrap").sum())
    497
    """
    return _apply(image, radius, mode, cval, workers, progress, maximum=True)


@shared
def spectral_erosion(
    image: ArrayLike,
    radius: float,
    *,
    mode: str = "constant",
    cval: float = 0.0,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Approximate the erosion by a continuous ball, from the ball's analytic spectrum.

    This is an approximation, the dual of `spectral_dilation`, and rings as that does. A level set
    is kept where it overlaps all but half a voxel of the ball's true volume [1]_. For the exact
    erosion by the offsets within a radius, use ``erosion(image, ellipsoid(radius))``.

    Parameters
    ----------
    image : array_like
        A 1-D, 2-D or 3-D image, binary or with at most 256 distinct values.
    radius : float
        The radius in voxels. A ball whose volume is under one voxel changes nothing.
    mode : str, optional
        How the image goes on beyond its edges, as in `erosion`. By default it is zero there, and
        is eroded from the edges too. "wrap" transforms on the image's own grid.
    cval : float, optional
        The value beyond the edges when `mode` is "constant".
    {workers}
    progress : bool, optional
        Whether to show a bar that counts the levels. Needs tqdm.

    Returns
    -------
    ndarray
        An array of the image's shape and dtype.

    See Also
    --------
    spectral_dilation, erosion, isotropic_erosion

    References
    ----------
    .. [1] J. Kukal, D. Majerová and A. Procházka, "Dilation and erosion of gray images with
       spherical masks".

    Examples
    --------
    A disc of radius 8.7 shrinks by 4.1, to a true area of 66; a ball of voxels gives 77.

    >>> import numpy as np
    >>> from morphology3d import spectral_erosion
    >>> disc = np.hypot(*np.ogrid[-64:64, -64:64]) <= 8.7
    >>> int(spectral_erosion(disc, 4.1, mode="wrap").sum())
    69
    """
    return _apply(image, radius, mode, cval, workers, progress, maximum=False)


def _apply(
    image: ArrayLike,
    radius: float,
    mode: str,
    cval: float,
    workers: int | None,
    progress: bool,
    *,
    maximum: bool,
) -> Array:
    radius, workers = checks.as_radius(radius), threads.check_workers(workers)
    array = checks.as_image(image, ndims=(1, 2, 3))
    mode, fill = conventions.border(array.dtype, mode, cval, maximum=maximum)
    return sampled_ball.apply(
        array, radius, mode, fill, workers, maximum=maximum, show_progress=progress
    )
