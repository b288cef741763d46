"""The watershed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, lazy, neighbours, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling, local_maxima
from morphology3d._engine.footprints.footprint import as_footprint_array
from morphology3d._engine.segmentation import watershed as engine

__all__ = ["watershed"]


@shared
def watershed(
    image: ArrayLike,
    markers: ArrayLike | None = None,
    connectivity: ArrayLike | None = 1,
    offset: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    compactness: float = 0,
    watershed_line: bool = False,
    *,
    ties: str = "skimage",
    workers: int | None = None,
) -> Array:
    """Grow basins from markers, low ground first, and label each voxel by the first to reach it.

    Parameters
    ----------
    image : array_like
        The relief, of any dtype and number of dimensions. The basins must not meet NaN.
    markers : array_like of int, or int, optional
        The label of each basin on the voxels where it starts, and 0 elsewhere. A number asks for
        about that many markers on a regular grid. By default, the local minima.
    connectivity : int or array_like, optional
        Along how many axes at once a step to a neighbour may go; or a footprint of the neighbours,
        with its centre set.
    offset : array_like of int, optional
        The index of the footprint's centre; by default its middle.
    mask : array_like, optional
        Only its non-zero voxels are labelled.
    compactness : float, optional
        How much a voxel is raised by each unit of distance from the marker that bids for it [2]_.
        Higher values give rounder basins.
    watershed_line : bool, optional
        Whether to leave a line of zeros, one voxel wide, where basins meet. scikit-image draws
        none between markers that touch, nor with `compactness`; ``ties="scan"`` draws those too.
    ties : {"skimage", "scan"}, optional
        The order among marker voxels of the same level, which decides the few voxels that two
        basins reach at once. "skimage" gives scikit-image's array. "scan" takes them in C order,
        which is faster, and lets threads share the components of `mask`.
    {workers}

    Returns
    -------
    ndarray
        The labels, in the dtype of `markers`; 0 where no basin arrives.

    See Also
    --------
    morphology3d.split_objects, morphology3d.impose_minima, morphology3d.feature.peak_local_max

    References
    ----------
    .. [1] F. Meyer, "Topographic distance and watershed lines", Signal Processing 38, 1994.
    .. [2] P. Neubert and P. Protzel, "Compact watershed and preemptive SLIC", ICPR, 2014.

    Examples
    --------
    >>> from morphology3d.segmentation import watershed
    >>> relief = [0, 1, 2, 3, 5, 2, 0]
    >>> watershed(relief, [1, 0, 0, 0, 0, 0, 2])
    array([1, 1, 1, 1, 2, 2, 2])
    >>> watershed(relief, [1, 0, 0, 0, 0, 0, 2], watershed_line=True)
    array([1, 1, 1, 1, 0, 2, 2])
    """
    image = checks.as_image(image)
    checks.check_choice(ties, ("skimage", "scan"), "ties")
    workers = threads.check_workers(workers)
    scan = ties == "scan"
    compactness = float(checks.as_real(compactness, "compactness"))
    lines = bool(watershed_line) and (scan or not compactness > 0)
    if watershed_line and not lines:
        checks.warn("with compactness, scikit-image draws no lines; pass ties='scan' to get them")
    offsets = _neighbours(image.shape, connectivity, offset, scan=scan)
    if mask is not None:
        mask = checks.as_mask(mask, "mask")
        checks.check_shape(mask, image.shape, "mask")
    if markers is None:
        markers = _minima(image, mask, connectivity, workers)
    elif (
        isinstance(markers, list | tuple | np.ndarray) or np.ndim(markers) or lazy.is_lazy(markers)
    ):
        markers = _as_markers(markers, image)
    else:
        markers = _regular_markers(image, mask, markers)
    rules = engine.Rules(offsets, scan, compactness, lines)
    return engine.watershed(image, markers, mask, rules, workers)


def _neighbours(shape: tuple[int, ...], connectivity: Any, centre: Any, *, scan: bool) -> Array:
    """Return the offsets in the order in which scikit-image visits them: the nearest first."""
    ndim = len(shape)
    if connectivity is None or np.isscalar(connectivity):
        rank = checks.as_real(1 if connectivity is None else connectivity, "connectivity")
        offsets = neighbours.around(shape, rank)
        if centre is None:
            return engine.nearest_first(offsets)
        connectivity = np.zeros((3,) * ndim, bool)
        connectivity[(*(offsets + 1).T,)] = connectivity[(1,) * ndim] = True
    footprint = as_footprint_array(connectivity, ndim, "connectivity")
    if centre is None and not all(side % 2 for side in footprint.shape):
        raise checks.InputValueError(
            f"connectivity has shape {footprint.shape}; pass odd sides, or its centre as offset"
        )
    index = np.array(footprint.shape) // 2 if centre is None else checks.as_array(centre, "offset")
    if index.shape != (ndim,) or index.dtype.kind not in "iu" or (index < 0).any():
        raise checks.InputValueError(
            f"offset must be an index into a footprint of shape {footprint.shape}"
        )
    offsets = engine.nearest_first(np.argwhere(footprint) - index.astype(np.intp))
    # scikit-image takes the nearest element for the centre, even if the centre is not set.
    result: Array = offsets[offsets.any(axis=1)] if scan else offsets[1:]
    return result


def _as_markers(markers: ArrayLike, image: Array) -> Array:
    array = checks.as_array(markers, "markers")
    checks.check_not_float(array, "markers")
    try:
        return array if array.shape == image.shape else np.broadcast_to(array, image.shape)
    except ValueError:
        raise checks.InputValueError(
            f"markers has shape {array.shape}; pass an array of shape {image.shape}"
        ) from None


def _minima(image: Array, mask: Array | None, connectivity: Any, workers: int | None) -> Array:
    """Label the local minima of the whole image, as far as they lie in the mask."""
    if not np.isscalar(connectivity):
        raise checks.InputTypeError(
            "without markers, connectivity must be a number; pass one, or markers"
        )
    if image.size == 0:
        return np.zeros(image.shape, np.int32)
    offsets = neighbours.around(image.shape, checks.as_real(connectivity, "connectivity"))
    minima = local_maxima.regional(image, offsets, workers, minima=True, allow_borders=True)
    if mask is not None:
        minima &= mask
    return labelling.label_mask(minima, offsets, workers)[0]


def _regular_markers(image: Array, mask: Array | None, count: Any) -> Array:
    """Return scikit-image's grid of markers, of which about `count` lie in the mask."""
    from skimage.util import regular_seeds

    count = checks.as_real(count, "markers")
    inside = image.size if mask is None else int(np.count_nonzero(mask))
    if not inside:
        return np.zeros(image.shape, int)
    in_all = count / (inside / image.size)
    if not 1 <= in_all < np.inf:
        raise checks.InputValueError(
            f"markers must be an array of labels, or a count from 1; got {count}"
        )
    seeds: Array = regular_seeds(image.shape, int(in_all))
    return seeds
