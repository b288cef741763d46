"""An image as a string of bits, which is how the labelling kernel takes and returns it."""

import itertools
import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import layout, pieces, threads
from morphology3d._engine.base.types import Array
from morphology3d._kernels.connected import bitstrings, labelling

_SECONDS_PER_BYTE = 0.1e-9


class Grid:
    """The voxels of an image that is not empty, as a string of bits in its memory order.

    `shape` leaves out the axes of length 1. `workers` serve the passes between voxels and bits.
    """

    def __init__(self, image: Array, workers: int | None = 1) -> None:
        self.full_shape, self.size, self.words = image.shape, image.size, -(-image.size // 64)
        self.in_c_order = image.flags.c_contiguous
        self.order = tuple(range(image.ndim)) if self.in_c_order else layout.memory_order(image)
        if self.in_c_order and 1 not in image.shape:
            self.axes, self.shape = list(self.order), image.shape
        else:
            self.axes = [axis for axis in self.order if image.shape[axis] > 1] or [0]
            self.shape = layout.permuted(image.shape, self.axes)
        self._workers = workers

    @property
    def strides(self) -> Array:
        """The distance, in bits, of a step along each axis of `shape`."""
        return layout.strides(self.shape)

    def threads_for(self, voxels: Array) -> int:
        """Return the threads for one pass over these voxels."""
        return threads.threads_for(self._workers, voxels.nbytes * _SECONDS_PER_BYTE)

    def blank(self) -> Array:
        """Return a string of zeros."""
        return np.zeros(self.words + 1, np.uint64)

    def flatten(self, image: Array, dtype: DTypeLike) -> Array:
        """Return the voxels in the order of the bits: a view, or else a copy as `dtype`."""
        ordered = image if self.in_c_order else image.transpose(self.order)
        flags = ordered.flags
        if flags.c_contiguous and flags.aligned:
            return ordered.ravel()
        voxels = np.empty(ordered.shape, dtype)
        for target, source in pieces.in_step(voxels, ordered):
            target[...] = source
        return voxels.ravel()

    def fold(self, voxels: Array) -> Array:
        """Undo `flatten`."""
        if self.in_c_order:
            return voxels.reshape(self.full_shape)
        shape = layout.permuted(self.full_shape, self.order)
        return voxels.reshape(shape).transpose(layout.inverse(self.order))

    def pack(self, image: Array) -> Array:
        """Return the string that is set where `image` is not zero."""
        voxels, bits = self.flatten(image, bool), np.empty(self.words + 1, np.uint64)
        octets, count = voxels.view(np.uint8), self.threads_for(voxels)
        zeros = (0, _bits_of(np.array(-0.0, voxels.dtype))) if voxels.dtype.kind == "f" else (0,)
        bitstrings.pack(octets, voxels.itemsize, zeros, bits, (), None, count)
        return bits

    def pack_values(self, values: Array, background: int | None) -> tuple[Array, Array]:
        """Return the string of the flattened integers but `background`, and their changes.

        A change is a voxel that differs from the one before it. There is a string for each axis.
        """
        bits = np.empty(self.words + 1, np.uint64)
        changes = np.empty((len(self.shape), self.words + 1), np.uint64)
        octets, others = values.view(np.uint8), _patterns_of(background, values.dtype)
        count = self.threads_for(values)
        bitstrings.pack(octets, values.itemsize, others, bits, self.shape, changes, count)
        return bits, changes

    def unpack(self, bits: Array) -> Array:
        """Return the string as a bool image."""
        voxels = np.empty(self.size, bool)
        bitstrings.unpack(bits, voxels.view(np.uint8), self.threads_for(voxels))
        return self.fold(voxels)

    def masked(self, image: Array, bits: Array, fill: Array | None = None) -> Array:
        """Return a copy of `image` that is 0, or a `fill` of its dtype, where the string is 0."""
        if image.dtype.kind == "b":  # any non-zero byte is true, but a result holds only 1
            mask = self.pack(image)
            return self.unpack(mask | self.invert(bits.copy()) if fill else mask & bits)
        voxels, out = self.flatten(image, image.dtype), np.empty(self.size, image.dtype)
        pattern = 0 if fill is None else _bits_of(fill)
        octets, count = voxels.view(np.uint8), self.threads_for(voxels)
        bitstrings.mask(octets, image.itemsize, bits, pattern, out.view(np.uint8), count)
        return self.fold(out)

    def invert(self, bits: Array) -> Array:
        """Invert the string in place, and return it."""
        bitstrings.invert(bits, self.size)
        return bits

    def rim(self, offsets: Array, depth: int = 1) -> Array:
        """Return the string of the voxels within `depth` steps of the outside, for an adjacency."""
        bits, moves = self.blank(), [any(steps) for steps in offsets.T.tolist()]
        if 1 in itertools.compress(self.full_shape, moves):
            return self.invert(bits)
        labelling.set_rim(bits, self.shape, [depth * moves[axis] for axis in self.axes])
        return bits


def _bits_of(voxel: Array) -> int:
    return int.from_bytes(voxel.tobytes(), sys.byteorder)


def _patterns_of(background: int | None, dtype: np.dtype[Any]) -> tuple[int, ...]:
    """Return the bits of an integer, unless no voxel can have that value."""
    if background == 0:
        return (0,)
    if background is None or not np.iinfo(dtype).min <= background <= np.iinfo(dtype).max:
        return ()
    return (_bits_of(np.array(background, dtype)),)
