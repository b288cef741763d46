"""Labelling with the signature of `scipy.ndimage`."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._engine.base import checks, neighbours, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling
from morphology3d._engine.local.problem import extreme
from morphology3d.ndimage._arguments import ArgumentError, Call
from morphology3d.ndimage._docstrings import shared

__all__ = ["label"]


@shared
def label(
    input: ArrayLike,
    structure: ArrayLike | None = None,
    output: Any = None,
    *,
    workers: int | None = None,
) -> Any:
    """Give each connected component of the set voxels a number of its own.

    Parameters
    ----------
    {binary_input}
    structure : array_like, optional
        The neighbours of a voxel: symmetric about its centre, with every side 3. By default,
        those that share a face with it.
    output : ndarray or dtype, optional
        Receives the labels, or names their dtype. By default int32, or int64 for an image of
        2**31 - 2 voxels or more.
    {workers}

    Returns
    -------
    labels : ndarray
        The components, numbered from 1 as a scan in C order meets them. Not returned if `output`
        is an array.
    count : int
        The number of components.

    See Also
    --------
    morphology3d.label : Tells different values apart.

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> labels, count = ndi.label([[1, 0, 1], [0, 1, 1]])
    >>> labels
    array([[1, 0, 2],
           [0, 2, 2]], dtype=int32)
    >>> count
    2
    """
    call = Call(checks.as_array(input, "input"), None, output)
    offsets = _adjacency(structure, len(call.shape))
    labels, count = labelling.label_mask(call.image, offsets, threads.check_workers(workers))
    if output is None:
        return call.returned(labels), count
    if count > _most_labels(call.dtype):
        raise ArgumentError(
            f"insufficient bit-depth: output of dtype {call.dtype} cannot number {count} "
            "components; pass a wider one"
        )
    if call.out is None:
        return call.returned(labels.astype(call.dtype, copy=False)), count
    call.out[...] = labels
    return count


def _adjacency(structure: ArrayLike | None, ndim: int) -> Array:
    if structure is None:
        return neighbours.adjacent(max(ndim, 1), 1)
    mask = checks.as_array(structure, "structure")
    if mask.ndim != ndim:
        raise ArgumentError(
            f"structure has {mask.ndim} dimensions and input {ndim}; they must have equal rank"
        )
    if mask.shape != (3,) * ndim:
        raise checks.InputValueError(
            f"structure has shape {mask.shape}; pass one with every side 3"
        )
    return _offsets_of(ndim, mask.astype(bool, copy=False).tobytes())


@functools.lru_cache(maxsize=16)
def _offsets_of(ndim: int, structure: bytes) -> Array:
    mask = np.frombuffer(structure, bool).reshape((3,) * ndim)
    offsets = neighbours.of_mask(np.atleast_1d(mask), (min(ndim, 1),) * max(ndim, 1))
    if not neighbours.is_adjacency(offsets):
        raise checks.InputValueError(
            "structure is not symmetric; pass one that equals np.flip(structure)"
        )
    return offsets


def _most_labels(dtype: np.dtype[Any]) -> float:
    if dtype.kind == "f":
        return float(2 ** (np.finfo(dtype).nmant + 1))
    return extreme(dtype, highest=True)
