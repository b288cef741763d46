"""Thin a packed volume, by Lee's method or by isthmuses, and prune the result."""

import itertools
import math

import numpy as np

from morphology3d._engine.base import threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.shape.packed import PackedVolume
from morphology3d._kernels.shape import isthmus_thinning, lee_thinning, pruning

# Seconds per voxel of one pass, on one thread.
_LEE_PASS = 1e-10
_ISTHMUS_STAGE = 3e-10
# Axis and sign, in the order of scikit-image, which skips the last two for a single plane.
_SIDES = ((1, -1), (1, 1), (2, 1), (2, -1), (0, 1), (0, -1))
# A branch this much short of the length still has it, whatever float32 did to the spacing.
_LENGTH_TOLERANCE = 2e-7


def lee_skeleton(mask: Array, workers: int | None, *, lax: bool = False) -> Array:
    """Peel a 2-D or 3-D mask from each side in turn, until nothing changes.

    With `lax` a small component may vanish, as it does in scikit-image.
    """
    count = threads.threads_for(workers, mask.size * _LEE_PASS)
    if not mask.size:
        return np.zeros(mask.shape, bool)
    volume = PackedVolume(mask, 3)
    sides = _SIDES[:4] if _is_flat(mask) else _SIDES
    blocks = np.zeros((2, volume.blocks), np.uint8)
    blocks[0] = len(sides)
    changed = True
    while changed:
        changed = False
        for axis, sign in sides:
            changed |= lee_thinning.thin_from(volume, blocks, axis, sign, len(sides), count, lax)
    return volume.mask()


def isthmus_skeleton(
    mask: Array, persistence: float, workers: int | None, *, surfaces: bool
) -> Array:
    """Thin a 2-D or 3-D mask to curves, or to sheets and curves."""
    count = threads.threads_for(workers, mask.size * _ISTHMUS_STAGE)
    if not mask.size:
        return np.zeros(mask.shape, bool)
    # An isthmus has age 1, and 2 when it can first go. There are fewer steps than voxels.
    ripe = int(min(persistence, mask.size)) + 2
    volume = PackedVolume(mask, 3 + ripe.bit_length())
    awake, blocks = np.empty(volume.blocks, np.uint8), np.empty(volume.blocks, np.intp)
    solid = volume.layers[0].copy()
    isthmus_thinning.thin(volume, awake, blocks, ripe, surfaces, count)
    volume.layers[2] = solid
    pruning.finish(volume, ripe, surfaces, _is_flat(mask))
    return volume.mask()


def pruned(mask: Array, min_length: float, spacing: tuple[float, ...]) -> Array:
    """Remove the end branches of a 2-D or 3-D skeleton that are shorter than `min_length`."""
    if not mask.size:
        return np.zeros(mask.shape, bool)
    moves = [(size, 0, size) for size in (1, *spacing)[-3:]]
    steps = np.array([math.hypot(*move) for move in itertools.product(*moves)])
    volume = PackedVolume(mask, 2)
    pruning.prune(volume, steps, min_length * (1 - _LENGTH_TOLERANCE))
    return volume.mask()


def _is_flat(mask: Array) -> bool:
    return mask.ndim == 2 or len(mask) == 1
