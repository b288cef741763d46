"""SciPy's chamfer distance transform."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._engine.base import checks, layout, pieces
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import chamfer
from morphology3d.ndimage._transforms import Outputs

__all__ = ["distance_transform_cdt"]

_TAXICAB = ("taxicab", "cityblock", "manhattan")


def distance_transform_cdt(
    input: ArrayLike,
    metric: str | ArrayLike = "chessboard",
    return_distances: bool = True,
    return_indices: bool = False,
    distances: Array | None = None,
    indices: Array | None = None,
) -> Any:
    """Count the steps from each non-zero element to the nearest zero.

    Parameters
    ----------
    input : array_like
        Any number of dimensions. Zeros are the background.
    metric : {"chessboard", "taxicab"} or array_like, optional
        The steps allowed: to every neighbour, or along one axis at a time ("cityblock" and
        "manhattan" mean the same). An array of side 3 allows the steps to its non-zero elements;
        as in SciPy, only the half before its centre is read, and the other is taken to mirror it.
    return_distances, return_indices : bool, optional
        Which results to compute. At least one must be true.
    distances : int32 ndarray, optional
        Receives the distances, which are then not returned. It has the shape of `input`.
    indices : int32 ndarray, optional
        Receives the indices, which are then not returned. Its shape is
        ``(input.ndim, *input.shape)``.

    Returns
    -------
    distances : int32 ndarray, optional
        The number of steps, or -1 where no zero can be reached.
    indices : int32 ndarray, optional
        The coordinates of the nearest zero, or the element's own where there is none.

    See Also
    --------
    morphology3d.chamfer_distance : Weighted steps, and signed distances.

    Examples
    --------
    >>> from morphology3d import ndimage
    >>> ndimage.distance_transform_cdt([[0, 1, 1], [1, 1, 1]], "taxicab")
    array([[0, 1, 2],
           [1, 2, 3]], dtype=int32)
    """
    image = checks.as_image(input, "input")
    neighbours = _neighbours(metric, image.ndim)
    outputs = Outputs(image.shape, np.int32, return_distances, return_indices, distances, indices)
    indices = outputs.indices
    counts, sources = chamfer.step_counts(
        layout.as_mask(image), neighbours, with_sources=indices is not None
    )
    if sources is not None and indices is not None:
        for part, *targets in pieces.in_step(sources, *indices):
            rest = part.astype(np.uint32) if image.size < 2**32 else part
            for side, target in zip(image.shape[:0:-1], targets[:0:-1], strict=True):
                above = rest // side  # unlike the remainder, NumPy vectorises this
                target[...], rest = rest - above * side, above
            targets[0][...] = rest
    return outputs.returned(counts if return_distances else None)


def _neighbours(metric: Any, ndim: int) -> int | Array:
    if isinstance(metric, str):
        if metric not in (*_TAXICAB, "chessboard"):
            raise checks.InputValueError(
                f"invalid metric provided: pass 'chessboard', 'taxicab' or an array, not {metric!r}"
            )
        return 1 if metric in _TAXICAB else ndim
    structure = checks.as_array(metric, "metric")
    if structure.shape != (3,) * ndim:
        raise checks.HazardError(
            f"metric must have shape {(3,) * ndim}, but has shape {structure.shape}"
        )
    return structure
