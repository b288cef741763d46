"""Neighbourhoods of a voxel: arrays with one offset a row, without the centre."""

import functools
import math

import numpy as np

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array, Shape

_FEW_AXES = 4
_MAX_NEIGHBOURS = 3**13


def of_mask(mask: Array, centre: Shape) -> Array:
    """Return the offsets of the true voxels of `mask` from the index `centre`, in C order."""
    offsets = np.argwhere(mask) - np.array(centre, np.intp)
    result: Array = offsets[offsets.any(axis=1)]
    return result


@functools.lru_cache(maxsize=16)
def adjacent(ndim: int, connectivity: float) -> Array:
    """Return the unit offsets that move along at most `connectivity` axes, and at least one."""
    moving = (n for n in range(ndim + 1) if n <= max(connectivity, 1))
    if sum(math.comb(ndim, n) << n for n in moving) > _MAX_NEIGHBOURS:
        raise checks.HazardError(
            f"a voxel would have over 3**13 neighbours in {ndim} dimensions; lower the connectivity"
        )
    offsets = np.zeros((1, 0), np.intp)
    for _ in range(ndim):
        steps = np.tile(np.arange(-1, 2), len(offsets))
        offsets = np.column_stack([offsets.repeat(3, axis=0), steps])
        offsets = offsets[np.count_nonzero(offsets, axis=1) <= max(connectivity, 1)]
    offsets = offsets[offsets.any(axis=1)]
    offsets.flags.writeable = False
    return offsets


def around(shape: Shape, connectivity: float) -> Array:
    """Do as `adjacent`. With many axes, take no slanted step along one of length 1."""
    long = [axis for axis, side in enumerate(shape) if side > 1]
    if len(shape) <= _FEW_AXES or len(long) == len(shape):
        return adjacent(len(shape), connectivity)
    steps = adjacent(len(long), connectivity)
    offsets = np.zeros((len(steps), len(shape)), np.intp)
    offsets[:, long] = steps
    return np.unique(np.concatenate([offsets, adjacent(len(shape), 1)]), axis=0)


def of_connectivity(connectivity: int | None, shape: Shape) -> Array:
    """Return the offsets for a user's `connectivity`, of which None is the highest."""
    ndim = len(shape)
    rank = ndim if connectivity is None else checks.as_real(connectivity, "connectivity")
    if not 1 <= rank <= ndim:
        raise checks.InputValueError(
            f"connectivity must be from 1 to {ndim} for this image, not {connectivity}"
        )
    return around(shape, rank)


def is_adjacency(offsets: Array) -> bool:
    """Whether the offsets are unit steps that go both ways."""
    if len(offsets) >= 3 ** offsets.shape[1]:  # and so no large footprint stays in the cache
        return False
    return _is_adjacency(offsets.shape, offsets.astype(np.intp, copy=False).tobytes())


@functools.lru_cache(maxsize=16)
def _is_adjacency(shape: Shape, packed: bytes) -> bool:
    offsets = np.frombuffer(packed, np.intp).reshape(shape)
    if np.abs(offsets).max(initial=0) > 1:
        return False
    return set(map(tuple, offsets.tolist())) == set(map(tuple, (-offsets).tolist()))


def within(offsets: Array, shape: Shape) -> Array:
    """Return the offsets that can lead from one voxel of an image to another."""
    result: Array = offsets[(np.abs(offsets) < shape).all(axis=1)]
    return result
