"""Pack a mask eight voxels to a byte, in the layout that `_kernels/shape/packed.pxd` describes."""

import numpy as np

from morphology3d._engine.base import bits
from morphology3d._engine.base.types import Array

BLOCK_BYTES = 64


class PackedVolume:
    """A 2-D or 3-D mask in the first of several `layers` of bits. The others start as zero.

    Thinning breaks ties by the order of the axes, so they are never swapped to suit the memory.
    """

    def __init__(self, mask: Array, layers: int) -> None:
        self._shape = mask.shape
        depth, height, width = (1, *mask.shape)[-3:]
        self.row = row = width // 8 + 1
        self.plane = plane = (height + 1) * row
        margin = (plane + row) // BLOCK_BYTES + 2
        self.blocks = 2 * margin + -(-depth * plane // BLOCK_BYTES)
        self.layers = np.zeros((layers, self.blocks * BLOCK_BYTES), np.uint8)
        inside = self.layers[0, margin * BLOCK_BYTES :][: depth * plane]
        self._rows = inside.reshape(depth, height + 1, row)[:, :height, : -(-width // 8)]
        self._rows[...] = bits.pack_rows(mask)

    def mask(self) -> Array:
        """Return the first layer as a new bool array."""
        return bits.unpack_rows(self._rows, self._shape[-1]).reshape(self._shape)
