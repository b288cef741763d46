"""Openings, closings and hole filling by reconstruction."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api import conventions
from morphology3d._api.conventions import FootprintLike
from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, neighbours, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import objects, reconstruction
from morphology3d._engine.local import flat

__all__ = [
    "closing_by_reconstruction",
    "fill_holes",
    "label_fill_holes",
    "opening_by_reconstruction",
]


@shared
def opening_by_reconstruction(
    image: ArrayLike,
    footprint: FootprintLike = None,
    *,
    connectivity: int | None = None,
    workers: int | None = None,
) -> Array:
    """Remove the bright objects that the footprint fits nowhere, and keep the others whole.

    This is the `reconstruction` of ``erosion(image, footprint)`` under `image`. Unlike `opening`,
    it moves no edge and rounds no corner.

    Parameters
    ----------
    image : array_like
        A mask or a gray image, without NaN.
    {footprint}
    connectivity : int, optional
        Along how many axes at once a step of the reconstruction may go. By default, all.
    {workers}

    Returns
    -------
    ndarray
        The opened image, of the same dtype.

    See Also
    --------
    closing_by_reconstruction, opening, reconstruction

    References
    ----------
    .. [1] L. Vincent, "Morphological grayscale reconstruction in image analysis: applications
           and efficient algorithms", IEEE Transactions on Image Processing 2(2), 1993.

    Examples
    --------
    >>> from morphology3d import opening_by_reconstruction
    >>> opening_by_reconstruction([0, 9, 0, 4, 5, 4, 2, 0], [1, 1, 1])
    array([0, 0, 0, 4, 4, 4, 2, 0])
    """
    image, offsets = _checked(image, connectivity)
    seed = _filtered(image, footprint, workers, maximum=False)
    np.minimum(seed, image, out=seed)  # a footprint need not hold its centre
    return reconstruction.reconstruct(seed, image, offsets, workers, dtype=seed.dtype)


@shared
def closing_by_reconstruction(
    image: ArrayLike,
    footprint: FootprintLike = None,
    *,
    connectivity: int | None = None,
    workers: int | None = None,
) -> Array:
    """Fill the dark objects that the footprint fits nowhere, and keep the others whole.

    This is the `reconstruction` by erosion of ``dilation(image, footprint)`` above `image`.

    Parameters
    ----------
    image : array_like
        A mask or a gray image, without NaN.
    {footprint}
    connectivity : int, optional
        Along how many axes at once a step of the reconstruction may go. By default, all.
    {workers}

    Returns
    -------
    ndarray
        The closed image, of the same dtype.

    See Also
    --------
    opening_by_reconstruction, closing, fill_holes

    Examples
    --------
    >>> from morphology3d import closing_by_reconstruction
    >>> closing_by_reconstruction([9, 0, 9, 5, 4, 5, 7, 9], [1, 1, 1])
    array([9, 9, 9, 5, 5, 5, 7, 9])
    """
    image, offsets = _checked(image, connectivity)
    seed = _filtered(image, footprint, workers, maximum=True)
    np.maximum(seed, image, out=seed)
    return reconstruction.reconstruct(seed, image, offsets, workers, erode=True, dtype=seed.dtype)


@shared
def fill_holes(image: ArrayLike, *, connectivity: int = 1, workers: int | None = None) -> Array:
    """Fill the dark regions that have no way out to the border.

    Each voxel rises to the lowest level at which water on it would run off the image. At every
    threshold, that is `morphology3d.ndimage.binary_fill_holes`.

    Parameters
    ----------
    image : array_like
        A mask or a gray image, without NaN.
    connectivity : int, optional
        Along how many axes at once a step on the way out may go.
    {workers}

    Returns
    -------
    ndarray
        The filled image, of the same dtype.

    See Also
    --------
    label_fill_holes, remove_small_holes, closing_by_reconstruction

    Examples
    --------
    >>> from morphology3d import fill_holes
    >>> fill_holes([0, 7, 2, 3, 5, 1])
    array([0, 7, 5, 5, 5, 1])
    """
    image, offsets = _checked(image, connectivity)
    fill = reconstruction.fill_holes if image.dtype == bool else reconstruction.fill_basins
    return fill(image, offsets, threads.check_workers(workers))


@shared
def label_fill_holes(
    labels: ArrayLike, *, connectivity: int = 1, workers: int | None = None
) -> Array:
    """Give each hole in the labels to the label that encloses it.

    A hole is a component of the background that does not touch the border. One that touches
    several labels stays background, and no labelled voxel changes.

    Parameters
    ----------
    labels : array_like
        The labels, with 0 for the background.
    connectivity : int, optional
        Along how many axes at once a step within a hole, or from it to a label, may go.
    {workers}

    Returns
    -------
    ndarray
        The filled labels, of the same dtype.

    See Also
    --------
    fill_holes, label_closing

    Examples
    --------
    >>> from morphology3d import label_fill_holes
    >>> label_fill_holes([0, 4, 0, 0, 4, 0, 7])
    array([0, 4, 4, 4, 4, 0, 7])
    """
    image, offsets = _checked(labels, connectivity, "labels")
    workers = threads.check_workers(workers)
    fill = reconstruction.fill_holes if image.dtype == bool else objects.fill_label_holes
    return fill(image, offsets, workers)


def _filtered(
    image: Array, footprint: FootprintLike, workers: int | None, *, maximum: bool
) -> Array:
    """Return the `dilation` (`maximum`) or the `erosion`, with their default border."""
    parts = conventions.footprints(footprint, image.ndim)
    steps = conventions.gray_steps(image.dtype, parts, "reflect", 0, maximum=maximum)
    result: Array = flat.apply(image, steps, out=None, method="auto", workers=workers)
    return result


def _checked(
    image: ArrayLike, connectivity: int | None, name: str = "image"
) -> tuple[Array, Array]:
    """Return the image and the offsets of its neighbours."""
    array = checks.as_image(image, name)
    checks.check_no_nan(array, name, checks.HazardError)
    return array, neighbours.of_connectivity(connectivity, array.shape)
