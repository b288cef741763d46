"""Large footprints, of any dtype: sort each tile, and slide a set of ranks through it."""

import itertools
import math

import numpy as np

from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local.rank import tiles
from morphology3d._engine.local.rank.tiles import Offer, Task
from morphology3d._kernels.local import rank as kernel

# A larger tile sorts less halo, but lengthens the pivot's walks and leaves the cache.
_KEYS_PER_ELEMENT = 64
_FEWEST_KEYS, _MOST_KEYS = 2**11, 2**16

_VOXEL_SECONDS = 40e-9
_CHORD_SECONDS = 3e-9


def offer(task: Task) -> Offer | None:
    """Price the sliding window, which serves every gray image."""
    if not task.width:
        return None
    block = (1,) * len(task.shape)
    most = min(max(_KEYS_PER_ELEMENT * task.footprint.count, _FEWEST_KEYS), _MOST_KEYS)
    sides = tiles.sides_for(task, block, max(most, 8 * task.footprint.volume))
    step = _VOXEL_SECONDS + tiles.chord_counts(task.footprint)[-1] * _CHORD_SECONDS
    sorting = tiles.loaded(task, sides) * tiles.SORT_SECONDS[task.width]
    seconds = math.prod(task.shape) * step + sorting
    return Offer(seconds + tiles.moving_seconds(task, sides), sides, block, _launch)


def _launch(cut: kernel.Tiles, task: Task, block: Shape) -> None:
    kernel.run_sliding(cut, *task.footprint.derived(_all_chords), task.rank)


def _all_chords(footprint: Footprint) -> tuple[Array, Shape]:
    """Return the ends of the chords along each axis in turn, and where each axis's chords begin."""
    ends = [tiles.chord_ends(footprint, axis) for axis in range(footprint.ndim)]
    return np.concatenate(ends), (0, *itertools.accumulate(len(part) // 2 for part in ends))
