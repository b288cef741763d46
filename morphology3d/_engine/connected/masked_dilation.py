"""Repeat a dilation within a mask on packed bits, at a cost that follows the voxels added."""

import math

import numpy as np

from morphology3d._engine.base import bits, layout
from morphology3d._engine.base.types import Array
from morphology3d._kernels.local import surface_propagation

_BLOCK_BYTES = surface_propagation.BLOCK_BYTES


def share_of_blocks(added: Array) -> float:
    """Return, at most, the share of the image that must be looked at after `added` has changed."""
    return min(int(np.count_nonzero(added)) * 8 * _BLOCK_BYTES / added.size, 1)


def advance(image: Array, mask: Array, offsets: Array, border: bool, times: int) -> Array:
    """Return `image` after `times` steps, each of which sets the voxels of `mask` that see one.

    A voxel sees those at `offsets` from it, and `border` beyond the edges.
    """
    axes = layout.row_order(image)
    image, mask, shape = image.transpose(axes), mask.transpose(axes), np.take(image.shape, axes)
    # The image becomes one string of bits, with enough of the border after each of its sides.
    offsets = np.clip(offsets[:, axes], -shape, shape)
    *rows, columns = (shape + np.abs(offsets).max(axis=0, initial=0)).tolist()
    padded = (*rows, -(-columns // 8))
    distances = (offsets @ layout.strides((*rows, 8 * padded[-1]))).astype(np.int64)
    margin = int(np.abs(distances).max(initial=0)) // 8 // _BLOCK_BYTES + 2
    octets = np.zeros((2, (math.prod(padded) // _BLOCK_BYTES + 2 * margin) * _BLOCK_BYTES), "u1")
    octets[0] = 0xFF * border

    *sides, width = image.shape
    inner = octets[:, margin * _BLOCK_BYTES :][:, : math.prod(padded)].reshape(2, *padded)
    reached, free = inner[(slice(None), *map(slice, sides), slice(-(-width // 8)))]
    reached[...] = bits.pack_rows(image)
    if border and width % 8:
        reached[..., -1] |= np.uint8(0xFF << width % 8 & 0xFF)
    np.bitwise_and(bits.pack_rows(mask), ~reached, out=free)

    surface_propagation.grow(octets[0], octets[1], distances, times)
    result = bits.unpack_rows(reached, width)
    return result.transpose(layout.inverse(axes))
