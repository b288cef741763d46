"""A table of the sizes, shapes and intensities of labelled objects."""

from __future__ import annotations

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.segmentation import label_properties as engine

__all__ = ["label_properties"]


@shared
def label_properties(
    labels: ArrayLike,
    intensity: ArrayLike | None = None,
    *,
    spacing: ArrayLike | None = None,
    workers: int | None = None,
) -> dict[str, Array]:
    """Measure the size, position, shape and intensity of every labelled object, in one pass.

    Parameters
    ----------
    labels : array_like of int or bool
        2-D or 3-D. The voxels of one positive value are an object, whether they touch or not.
        Zero and negative values are background.
    intensity : array_like, optional
        An image of the same shape, for the ``intensity_*`` columns.
    {spacing, workers}

    Returns
    -------
    table : dict of ndarray
        Columns with a row for each label that is present, in rising order; `pandas.DataFrame`
        accepts it. All but ``bbox-*`` are in the units of `spacing`.

        ``label``
            The object's value.
        ``volume``
            Its area, in 2-D.
        ``bbox-0``, ``bbox-1``, ...
            The first index along each axis, and then the index past the last along each.
        ``centroid-0``, ``centroid-1``, ...
            The mean position.
        ``surface_area``
            By Crofton's formula, with cavities and the cuts made by the image's edges. The
            perimeter, in 2-D.
        ``euler_number``
            Components, less tunnels, plus cavities; in 2-D, components less holes. Voxels that
            share a corner are connected.
        ``equivalent_diameter``
            That of a ball of the same volume.
        ``sphericity``
            The surface area of that ball over the object's.
        ``axis_major_length``, ``axis_minor_length``
            The longest and shortest axis of the ellipsoid with the same second moments.
        ``touches_border``
            Whether it has a voxel on a face of the image.
        ``intensity_min``, ``intensity_max``, ``intensity_mean``, ``intensity_std``
            As float64. They are NaN for an object that holds a NaN.

    See Also
    --------
    skimage.measure.regionprops_table : Has more columns, and agrees on those that it shares.

    References
    ----------
    .. [1] J. Ohser and F. Mücklich, "Statistical Analysis of Microstructures in Materials
           Science", Wiley, 2000.

    Examples
    --------
    >>> import numpy as np
    >>> import morphology3d as m3
    >>> labels = np.pad(m3.ball(10), 2) * 7
    >>> table = m3.label_properties(labels, spacing=0.5)
    >>> table["label"], table["volume"], table["centroid-0"]
    (array([7]), array([521.125]), array([6.]))
    >>> table["sphericity"].round(1)
    array([1.])
    """
    workers = threads.check_workers(workers)
    array = checks.as_array(labels, "labels")
    values = None if intensity is None else checks.as_array(intensity, "intensity")
    engine.check(array, values)
    sizes = checks.as_spacing(spacing, array.ndim)
    everything = tuple(slice(0, size) for size in array.shape)
    sums = engine.block_sums(array, values, everything, array.shape, workers)
    return engine.table(
        sums, array.shape, sizes, array.dtype, with_intensity=values is not None, workers=workers
    )
