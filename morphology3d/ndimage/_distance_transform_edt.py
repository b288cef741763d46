"""SciPy's Euclidean distance transform."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._engine.base import checks, layout, threads, transposing
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map, feature_transform, metric
from morphology3d.ndimage._arguments import ArgumentError
from morphology3d.ndimage._docstrings import shared
from morphology3d.ndimage._transforms import Outputs

__all__ = ["distance_transform_edt"]


@shared
def distance_transform_edt(
    input: ArrayLike,
    sampling: ArrayLike | None = None,
    return_distances: bool = True,
    return_indices: bool = False,
    distances: Array | None = None,
    indices: Array | None = None,
    *,
    workers: int | None = None,
) -> Any:
    """Measure the exact Euclidean distance from each non-zero element to the nearest zero.

    Parameters
    ----------
    input : array_like
        Any number of dimensions. Zeros are the background.
    sampling : float or sequence of float, optional
        The size of an element along each axis; 1 by default.
    return_distances, return_indices : bool, optional
        Which of the two results to compute.
    distances : ndarray of float64, optional
        An array of the input's shape, to fill instead of returning the distances.
    indices : ndarray of int32, optional
        An array of shape ``(input.ndim, *input.shape)``, to fill instead of returning the indices.
    {workers}

    Returns
    -------
    distances : ndarray of float64
        Returned if asked for and not supplied. Infinite if the input has no zero.
    indices : ndarray of int32
        Returned if asked for and not supplied. ``indices[:, i, j]`` locates the zero nearest to
        ``input[i, j]``, or is -1 if there is none. Ties fall as they do in SciPy.

    See Also
    --------
    morphology3d.euclidean_distance : The same map in float32, in less time and memory.

    Examples
    --------
    >>> from morphology3d import ndimage
    >>> ndimage.distance_transform_edt([[0, 1, 1], [1, 1, 1]], sampling=(4, 3))
    array([[0.        , 3.        , 6.        ],
           [4.        , 5.        , 7.21110255]])
    """
    mask = layout.as_mask(np.atleast_1d(checks.as_array(input, "input")))
    if np.iterable(sampling) and np.size(sampling) != mask.ndim:
        raise ArgumentError(f"sampling must be a number or have length {mask.ndim}, the input rank")
    spacing = metric.checked_spacing(sampling, mask.ndim, "sampling")
    workers = threads.check_workers(workers)
    outputs = Outputs(mask.shape, np.float64, return_distances, return_indices, distances, indices)

    steps, scale = metric.in_steps(spacing)
    if outputs.indices is not None:
        squares = _locate(
            mask, outputs.indices, feature_transform.Rule(steps), return_distances, workers
        )
    elif exact := metric.dyadic(spacing):  # nothing is rounded, so the fastest passes will do
        squares = distance_map.squares_to(False, mask, exact, workers)
    else:
        squares = feature_transform.squares_to(False, mask, feature_transform.Rule(steps), workers)
    return outputs.returned(
        None if squares is None else distance_map.roots(squares, scale, np.float64, workers)
    )


def _locate(
    mask: Array,
    indices: Array,
    rule: feature_transform.Rule,
    with_squares: bool,
    workers: int | None,
) -> Array | None:
    """Fill `indices`, whatever their layout, and return the squares if asked."""
    direct = indices.flags.carray and indices.dtype.isnative
    direct = direct and not np.may_share_memory(indices, mask)
    found = np.asarray(indices) if direct else np.empty(indices.shape, np.int32)
    mask = transposing.in_order(mask, tuple(range(mask.ndim)))
    squares = feature_transform.locate(False, mask, found, rule, workers, with_squares=with_squares)
    if not direct:
        indices[...] = found
    return squares
