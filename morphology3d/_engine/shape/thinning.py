"""Lee's thinning: pack the volume, and peel it from each side in turn until nothing changes."""

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array
from morphology3d._kernels.shape import thinning

_SECONDS_PER_VOXEL_AND_PASS = 1e-10
# Axis and sign, in the order of scikit-image, which skips the last two for a single plane.
_SIDES = ((1, -1), (1, 1), (2, 1), (2, -1), (0, 1), (0, -1))


def lee_skeleton(mask: Array, workers: int | None) -> Array:
    """Thin a 3-D mask. The order of removal follows the axes, so they cannot be swapped."""
    depth, height, width = mask.shape
    count = threads.threads_for(workers, mask.size * _SECONDS_PER_VOXEL_AND_PASS)
    if not mask.size:
        return np.zeros(mask.shape, bool)
    # At least one unset voxel follows each row, and an unset row follows each plane.
    row = width // 8 + 1
    plane = (height + 1) * row
    margin = (plane + row) // thinning.BLOCK_BYTES + 2
    blocks = np.zeros((2, 2 * margin + -(-depth * plane // thinning.BLOCK_BYTES)), np.uint8)
    bits = np.zeros((3, blocks.shape[1] * thinning.BLOCK_BYTES), np.uint8)
    inside = bits[0, margin * thinning.BLOCK_BYTES :][: depth * plane]
    rows = inside.reshape(depth, height + 1, row)[:, :height, : -(-width // 8)]
    rows[...] = _packed_rows(mask)

    sides = _SIDES[:4] if depth == 1 else _SIDES
    blocks[0] = len(sides)
    changed = True
    while changed:
        changed = False
        for axis, sign in sides:
            changed |= thinning.thin_from(
                bits, blocks, plane, row, margin, axis, sign, len(sides), count
            )
    return np.unpackbits(rows, axis=-1, count=width, bitorder="little").view(bool)


def _packed_rows(mask: Array) -> Array:
    """Pack the last axis, lowest bit first."""
    if layout.memory_order(mask)[-1] == 2:
        return np.packbits(mask, axis=2, bitorder="little")
    # `packbits` would walk against the order of memory, which is many times slower.
    packed = np.zeros_like(mask[:, :, ::8], np.uint8)
    for bit in range(8):
        voxels = mask[:, :, bit::8]
        packed[:, :, : voxels.shape[2]] |= voxels * np.uint8(1 << bit)
    return packed
