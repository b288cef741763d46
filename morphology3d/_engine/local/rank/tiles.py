"""What the rank kernels share: the task that they price, and its cutting into tiles."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._kernels.local import rank as kernel

# To load or store a row of keys: the row, and each of its bytes.
_ROW_SECONDS, _BYTE_SECONDS = 25e-9, 0.15e-9
SORT_SECONDS = {1: 7e-9, 2: 10e-9, 4: 13e-9, 8: 15e-9}  # per key, by its width


class Task(NamedTuple):
    """Select `rank` from each window of an image whose rows lie along the last axis."""

    shape: Shape
    width: int  # bytes per key, or 0 for a mask
    footprint: Footprint
    rank: int

    def transposed(self, axes: Shape) -> "Task":
        """Return the task for ``image.transpose(axes)``."""
        shape = layout.permuted(self.shape, axes)
        return Task(shape, self.width, self.footprint.transposed(axes), self.rank)


class Offer(NamedTuple):
    """How a kernel would do a task."""

    seconds: float  # on one thread
    sides: Shape  # of a tile
    block: Shape
    launch: Callable[[kernel.Tiles, Task, Shape], None]  # given the block
    flip: int = 0  # XORed onto every 8 bytes of keys


def sides_for(task: Task, block: Shape, most: float, least_row: int = 1) -> Shape:
    """Return the sides of a tile of at most `most` keys, halo included, or of the least that pays.

    The side that is longest beside its halo is cut first. Rows are spared down to `least_row`.
    """
    sides, halo = list(task.shape), [side - 1 for side in task.footprint.shape]
    least = list(map(max, block, halo))
    least[-1] = max(least[-1], least_row)
    while (size := math.prod(map(operator.add, sides, halo))) > most:
        axis = max(range(len(sides)), key=lambda axis: sides[axis] / least[axis])
        if sides[axis] <= least[axis]:
            break
        blocks = max(int(sides[axis] * max(most / size, 0.7)) // block[axis], 1)
        sides[axis] = _evenly(task.shape[axis], blocks, block[axis])
    return tuple(sides)


def _evenly(size: int, blocks: int, block: int) -> int:
    """Return the least side, in whole blocks, that needs no more tiles than one of `blocks`."""
    tiles = -(-size // (blocks * block))
    return -(-size // (tiles * block)) * block


def computed(task: Task, block: Shape) -> int:
    """Return the voxels in the whole blocks that cover the image."""
    return math.prod([n + -n % rows for n, rows in zip(task.shape, block, strict=True)])


def loaded(task: Task, sides: Shape) -> int:
    """Return the keys in all the tiles, with their halos."""
    per_axis = zip(task.shape, sides, task.footprint.shape, strict=True)
    return math.prod([-(-size // side) * (side + extent - 1) for size, side, extent in per_axis])


def moving_seconds(task: Task, sides: Shape) -> float:
    """Return the time to load and store the tiles."""
    keys = loaded(task, sides) + math.prod(task.shape)
    return keys * (_ROW_SECONDS / sides[-1] + _BYTE_SECONDS * max(task.width, 1))


def chord_counts(footprint: Footprint) -> Shape:
    """Return how many chords the footprint has along each axis."""
    return footprint.derived(_chord_counts)


def _chord_counts(footprint: Footprint) -> Shape:
    if footprint.count == footprint.volume:
        return tuple([footprint.volume // side for side in footprint.shape])
    edges = [
        np.diff(footprint.mask, axis=axis, prepend=False, append=False)
        for axis in range(footprint.ndim)
    ]
    return tuple([int(np.count_nonzero(changes)) // 2 for changes in edges])


def chord_ends(footprint: Footprint, axis: int) -> Array:
    """Return the places of each chord's first and last element, in turn, along an axis."""
    axes = (*[other for other in range(footprint.ndim) if other != axis], axis)
    runs = footprint.transposed(axes).runs
    ends = np.repeat(runs[:, :-1], 2, axis=0)
    ends[1::2, -1] += runs[:, -1] - 1
    return np.ascontiguousarray(ends[:, layout.inverse(axes)], np.intp)
