"""Counting: of the bytes below a trial value, and of the set voxels of a mask."""

import numpy as np

from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local.rank import tiles
from morphology3d._engine.local.rank.tiles import Offer, Task
from morphology3d._kernels.base.dispatch import INSTRUCTION_SET
from morphology3d._kernels.local import rank as kernel

_TILE_KEYS = 2**17
_LEAST_ROW = 512
_SIGN_BITS = 0x8080808080808080

_SLOWDOWN = {"avx2": 1, "baseline": 1.9}[INSTRUCTION_SET]
_ELEMENT_SECONDS = 0.19e-9 * _SLOWDOWN  # per voxel, for all eight bits
_CHORD_SECONDS = 0.12e-9 * _SLOWDOWN
_SUM_SECONDS = 1e-9


def offer(task: Task) -> Offer | None:
    """Price counting, which serves masks and bytes."""
    if task.width == 0:
        return _mask_offer(task)
    if task.width > 1 or task.footprint.count > kernel.MOST_COUNTED:
        return None
    block, sides = _cut(task, kernel.BYTES_AT_ONCE)
    seconds = tiles.computed(task, block) * (task.footprint.count + 10) * _ELEMENT_SECONDS
    seconds += tiles.moving_seconds(task, sides)
    return Offer(seconds, sides, block, _launch_bytes, flip=_SIGN_BITS)


def _mask_offer(task: Task) -> Offer:
    block, sides = _cut(task, kernel.BOOLS_AT_ONCE)
    chords = tiles.chord_counts(task.footprint)[-1]
    seconds = tiles.computed(task, block) * (chords + 4) * _CHORD_SECONDS
    seconds += tiles.loaded(task, sides) * _SUM_SECONDS + tiles.moving_seconds(task, sides)
    return Offer(seconds, sides, block, _launch_mask)


def _cut(task: Task, lanes: int) -> tuple[Shape, Shape]:
    block = (*[1] * (len(task.shape) - 1), lanes)
    return block, tiles.sides_for(task, block, _TILE_KEYS, _LEAST_ROW)


def _launch_bytes(cut: kernel.Tiles, task: Task, block: Shape) -> None:
    kernel.run_bytes(cut, task.footprint.derived(_places), task.rank)


def _launch_mask(cut: kernel.Tiles, task: Task, block: Shape) -> None:
    kernel.run_mask(cut, task.footprint.derived(tiles.chord_ends, len(block) - 1), task.rank)


def _places(footprint: Footprint) -> Array:
    return np.ascontiguousarray(np.argwhere(footprint.mask))
