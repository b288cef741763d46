"""SciPy's Euclidean distance transform."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._engine import checks, layout, threads
from morphology3d._engine.distance import distance_map, metric
from morphology3d._engine.types import Array, Shape
from morphology3d.ndimage._chamfer import _check_requests
from morphology3d.ndimage._docstrings import shared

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
    _check_requests(return_distances, return_indices, distances, indices)
    mask = layout.as_mask(np.atleast_1d(checks.as_image(input, "input")))
    if np.iterable(sampling) and np.size(sampling) != mask.ndim:
        raise RuntimeError(f"sampling must be a number or have length {mask.ndim}, the input rank")
    spacing = metric.checked_spacing(sampling, mask.ndim, "sampling")
    _check_output(distances, mask.shape, np.float64, "distances")
    _check_output(indices, (mask.ndim, *mask.shape), np.int32, "indices")
    if return_indices and max(mask.shape) > 2**31:
        raise ValueError("indices are int32, so no axis of input may be longer than 2**31")
    workers = threads.check_workers(workers)

    found = indices
    if return_indices and indices is None:
        found = np.empty((mask.ndim, *mask.shape), np.int32)
    exact = metric.dyadic(spacing)
    if exact is None or found is not None:
        # These passes round as SciPy's do, whatever the sampling.
        steps, scale = metric.in_steps(spacing)
        squares = distance_map.nearest(False, mask, steps, found, workers, slack=0)
    else:
        squares, scale = distance_map.squares_to(False, mask, exact, workers), exact.scale

    results = []
    if distances is not None:
        distances[...] = distance_map.roots(squares, scale, np.float64, workers)
    elif return_distances:
        results.append(distance_map.roots(squares, scale, np.float64, workers))
    if found is not None and indices is None:
        results.append(found)
    return tuple(results) if len(results) == 2 else next(iter(results), None)


def _check_output(out: Array | None, shape: Shape, dtype: type, name: str) -> None:
    if isinstance(out, np.ndarray) and (out.shape != shape or out.dtype.type is not dtype):
        raise RuntimeError(
            f"{name} array must be {dtype.__name__} of shape {shape}, "
            f"not {out.dtype} of shape {out.shape}"
        )
    checks.check_out(out, shape, name)
