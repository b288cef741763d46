"""Masks as bits, eight to a byte and the lowest first, as every kernel takes them."""

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array


def pack(mask: Array) -> Array:
    """Return the bytes of a whole mask, in C order."""
    return np.packbits(mask, bitorder="little")


def pack_rows(mask: Array) -> Array:
    """Pack the last axis."""
    if layout.memory_order(mask)[-1] == mask.ndim - 1 or mask.size < 4096:
        return np.packbits(mask, axis=-1, bitorder="little")
    # `packbits` would walk against the order of memory, which is many times slower.
    packed = np.zeros_like(mask[..., ::8], np.uint8)
    for bit in range(8):
        voxels = mask[..., bit::8]
        packed[..., : voxels.shape[-1]] |= layout.as_mask(voxels) * np.uint8(1 << bit)
    return packed


def unpack_rows(octets: Array, length: int) -> Array:
    """Undo `pack_rows` for rows of this length; or `pack`, but for the shape."""
    return np.unpackbits(octets, axis=-1, count=length, bitorder="little").view(bool)


def as_integer(mask: Array) -> int:
    """Return the integer whose bits are the mask, in C order."""
    return int.from_bytes(pack(mask).tobytes(), "little")


def from_integer(number: int, size: int) -> Array:
    """Undo `as_integer`, but for the shape."""
    return unpack_rows(np.frombuffer(number.to_bytes(-(-size // 8), "little"), np.uint8), size)
