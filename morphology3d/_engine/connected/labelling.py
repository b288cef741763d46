"""Connected components: label them, measure them, and keep some of them."""

import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import layout, pieces, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._kernels.connected import bitstrings
from morphology3d._kernels.connected import components as kernel

_PACKED_AT_ONCE = 2**19
_SECONDS_PER_BYTE = 0.1e-9
_SECONDS_PER_WORD = 4e-9
_SECONDS_PER_RUN = 8e-9
_ALL_BITS = 2**64 - 1


class Grid:
    """The voxels of an image that is not empty, as a string of bits in its memory order.

    `shape` leaves out the axes of length 1. `workers` serve the passes between voxels and bits.
    """

    def __init__(self, image: Array, workers: int | None = 1) -> None:
        self.full_shape, self.size, self.words = image.shape, image.size, -(-image.size // 64)
        self.order = layout.memory_order(image)
        self.in_c_order = image.flags.c_contiguous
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

    def voxel(self, index: Shape) -> Array:
        """Return the string of one voxel of the image."""
        at, bits = 0, self.blank()
        for axis, side in zip(self.axes, self.shape, strict=True):
            at = at * side + index[axis]
        bits[at // 64] = 1 << at % 64
        return bits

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

    def pack_where(self, test: Callable[[int, int], Array]) -> Array:
        """Return the string whose bits from `first` to `stop` are ``test(first, stop)``."""
        bits = np.zeros(self.words + 1, "<u8")
        for first in range(0, self.size, _PACKED_AT_ONCE):
            stop = min(first + _PACKED_AT_ONCE, self.size)
            packed = np.packbits(test(first, stop), bitorder="little")
            bits.view(np.uint8)[first // 8 :][: len(packed)] = packed
        return bits.astype(np.uint64, copy=False)

    def pack(self, image: Array) -> Array:
        """Return the string that is set where `image` is not zero."""
        voxels, bits = self.flatten(image, bool), self.blank()
        octets, count = voxels.view(np.uint8), self.threads_for(voxels)
        significant = _all_but_sign(voxels.dtype) if voxels.dtype.kind == "f" else _ALL_BITS
        bitstrings.pack(octets, voxels.itemsize, 0, significant, bits, None, count)
        return bits

    def pack_values(self, values: Array, background: int) -> tuple[Array, Array]:
        """Return the strings of the flattened integers but `background`, and of their changes."""
        bits, changes = self.blank(), self.blank()
        pattern, significant = (
            _pattern_of(background, values.dtype) if background else (0, _ALL_BITS)
        )
        octets, count = values.view(np.uint8), self.threads_for(values)
        bitstrings.pack(octets, values.itemsize, pattern, significant, bits, changes, count)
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

    def set_face(self, bits: Array, axis: int, index: int, depth: int = 1) -> None:
        """Set the voxels at `depth` indices, from this one on, of an axis of `shape`."""
        step = math.prod(self.shape[axis + 1 :])
        kernel.set_stripes(bits, self.size, index * step, depth * step, step * self.shape[axis])

    def rim(self, offsets: Array, depth: int = 1) -> Array:
        """Return the string of the voxels within `depth` steps of the outside, for an adjacency."""
        bits = self.blank()
        for axis, side in enumerate(self.full_shape):
            if np.count_nonzero(offsets[:, axis]):
                if side <= depth:
                    return self.invert(self.blank())
                self.set_face(bits, self.axes.index(axis), 0, depth)
                self.set_face(bits, self.axes.index(axis), side - depth, depth)
        return bits


def _bits_of(voxel: Array) -> int:
    return int.from_bytes(voxel.tobytes(), sys.byteorder)


def _all_but_sign(dtype: np.dtype[Any]) -> int:
    return _ALL_BITS ^ _bits_of(np.array(-0.0, dtype))


def _pattern_of(background: int, dtype: np.dtype[Any]) -> tuple[int, int]:
    """Return the bits of an integer, and those that count. No voxel matches one out of range."""
    limits = np.iinfo(dtype)
    if limits.min <= background <= limits.max:
        return _bits_of(np.array(background, dtype)), _ALL_BITS
    return 1, 0


class Components:
    """The components of the set `bits` under an adjacency (see `neighbours.is_adjacency`).

    With `values`, flattened and aligned integers, only equal neighbours are connected. `changes`
    are theirs from `Grid.pack_values`, if the caller has them.
    """

    def __init__(
        self,
        grid: Grid,
        bits: Array,
        offsets: Array,
        workers: int | None,
        values: Array | None = None,
        changes: Array | None = None,
    ) -> None:
        self.grid, self.bits = grid, bits
        packed = offsets.astype(np.intp, copy=False).tobytes()
        links, along_rows = _links(len(grid.full_shape), tuple(grid.axes), packed)
        if values is not None:
            if changes is None:
                changes = grid.pack_where(functools.partial(_changes, values))
            values = values.view(np.uint8)
        self._forest = kernel.Forest(grid.shape, bits, changes, along_rows)
        seconds = grid.words * _SECONDS_PER_WORD + self._forest.count_runs() * _SECONDS_PER_RUN
        self._threads = threads.threads_for(workers, seconds * (1 + len(links)) / 2)
        self.count = self._forest.join(links.copy(), values, self._threads)

    def sizes(self) -> Array:
        """Return the number of voxels in each component."""
        sizes = np.zeros(self.count, np.intp)
        self._forest.measure(sizes)
        return sizes

    def firsts(self, strides: Array) -> Array:
        """Return where each component starts, if the axes of the grid had these strides."""
        firsts = np.full(self.count, self.grid.size, np.intp)
        self._forest.locate(strides, firsts)
        return firsts

    def c_order(self) -> Array:
        """Return the components in the order in which a scan in C order meets them."""
        grid = self.grid
        if grid.axes == sorted(grid.axes):
            return np.arange(self.count)
        return np.argsort(self.firsts(layout.strides(grid.full_shape)[grid.axes]))

    def touched(self, seeds: Array) -> Array:
        """Return whether each component holds a bit of `seeds`."""
        touched = np.zeros(self.count, bool)
        self._forest.touch(seeds, touched.view(np.uint8))
        return touched

    def select(self, chosen: Array) -> Array:
        """Return the string of the chosen components."""
        bits = self.grid.blank()
        if self.count:
            self._forest.select(chosen.view(np.uint8), bits, self._threads)
        return bits

    def paint(self, dtype: type[np.signedinteger[Any]]) -> Array:
        """Return the image of labels, which count from 1 in C order whatever the memory order."""
        grid = self.grid
        labels = np.arange(1, self.count + 2, dtype=dtype)
        if grid.axes != sorted(grid.axes):
            labels[self.c_order()] = labels[:-1].copy()
        return grid.fold(self._painted(labels))

    def numbers(self, dtype: type[np.signedinteger[Any]]) -> Array:
        """Return, flattened, 1 more than the index of each voxel's component, or else 0."""
        return self._painted(np.arange(1, self.count + 2, dtype=dtype))

    def _painted(self, labels: Array) -> Array:
        out = np.empty(self.grid.size, labels.dtype)
        self._forest.paint(labels, out, self._threads)
        return out


@functools.lru_cache(maxsize=64)
def _links(ndim: int, axes: Shape, packed: bytes) -> tuple[Array, bool]:
    """Return the kernel's table of neighbours in earlier rows, and whether rows connect.

    The first column is left for the kernel to fill, since it alone depends on the shape.
    """
    offsets = np.frombuffer(packed, np.intp).reshape(-1, ndim)
    within = ~np.delete(offsets, axes, axis=1).any(axis=1)
    steps = set(map(tuple, offsets[within][:, axes].tolist()))
    same_row = (0,) * (len(axes) - 1)
    along_rows = (*same_row, 1) in steps
    links = [
        (0, along_rows and step[-1] != 0 and (*step[:-1], 0) in steps, *step)
        for step in sorted(steps)
        if step[:-1] < same_row
    ]
    return np.array(links, np.intp).reshape(-1, 2 + len(axes)), along_rows


def _changes(values: Array, first: int, stop: int) -> Array:
    """Return whether each of these values differs from the one before it."""
    changes = np.ones(stop - first, bool)
    skip = first == 0
    np.not_equal(values[first + skip : stop], values[first + skip - 1 : stop - 1], changes[skip:])
    return changes


def _of_values(
    image: Array, background: int, offsets: Array, workers: int | None
) -> tuple[Components, Array]:
    """Return the components of equal integers, and the flattened integers."""
    grid = Grid(image, workers)
    values = grid.flatten(image, image.dtype)
    bits, changes = grid.pack_values(values, background)
    return Components(grid, bits, offsets, workers, values, changes), values


def regions(image: Array, offsets: Array, workers: int | None) -> Components:
    """Return the components of equal values but zero. Floats are cut to integers."""
    if image.dtype == bool:
        grid = Grid(image, workers)
        return Components(grid, grid.pack(image), offsets, workers)
    return _of_values(as_integers(image), 0, offsets, workers)[0]


def as_integers(image: Array) -> Array:
    """Return the values that tell regions apart, in the memory order of `image`."""
    if image.dtype.kind != "f":
        return image
    integers = layout.empty_like(image, np.int64)
    for target, source in pieces.in_step(integers, image):
        target[...] = source
    return integers


def label_mask(
    image: Array, offsets: Array, workers: int | None, *, invert: bool = False
) -> tuple[Array, int]:
    """Label the voxels that are not zero, or those that are. Return the labels and their count.

    The labels are int32 unless the image has too many voxels for that.
    """
    if image.size == 0:
        return np.zeros(image.shape, np.int32), 0
    grid = Grid(image, workers)
    bits = grid.pack(image)
    found = Components(grid, grid.invert(bits) if invert else bits, offsets, workers)
    return found.paint(np.int32 if image.size < 2**31 - 2 else np.int64), found.count


def label_values(
    image: Array, background: int, offsets: Array, workers: int | None
) -> tuple[Array, int]:
    """Label the regions of equal integers. Return the labels, as int64, and their count."""
    if image.size == 0:
        return np.zeros(image.shape, np.int64), 0
    found, _ = _of_values(image, background, offsets, workers)
    return found.paint(np.int64), found.count


def keep_large(
    image: Array, smallest: float, offsets: Array, workers: int | None, *, invert: bool
) -> Array:
    """Return a mask without its objects, or else its holes, of fewer than `smallest` voxels."""
    if image.size == 0:
        return np.zeros(image.shape, bool)
    grid = Grid(image, workers)
    bits = grid.pack(image)
    found = Components(grid, grid.invert(bits) if invert else bits, offsets, workers)
    kept = found.select(found.sizes() >= smallest)
    return grid.unpack(grid.invert(kept) if invert else kept)


def runs_of(labels: Array, workers: int | None) -> tuple[Components, Array, Array]:
    """Return the runs of equal labels along the rows, where each starts, and its label."""
    along_rows = np.zeros((2, labels.ndim), np.intp)
    along_rows[:, Grid(labels).axes[-1]] = (-1, 1)
    runs, values = _of_values(labels, 0, along_rows, workers)
    firsts = runs.firsts(runs.grid.strides)
    return runs, firsts, values[firsts]


def keep_common(labels: Array, smallest: float, workers: int | None) -> tuple[Array, Array]:
    """Return the mask of the labels with at least `smallest` voxels, and all non-zero labels."""
    if labels.size == 0:
        return np.zeros(labels.shape, bool), labels.ravel()
    runs, _, owners = runs_of(labels, workers)
    present, which = np.unique(owners, return_inverse=True)
    common = np.bincount(which, runs.sizes()) >= smallest
    return runs.grid.unpack(runs.select(common[which])), present


def propagate(
    seed: Array, mask: Array, offsets: Array, workers: int | None, *, from_outside: bool
) -> Array:
    """Return `seed` and all of `mask` that it reaches, under an adjacency."""
    grid = Grid(mask, workers)
    seeds = grid.pack(seed)
    found = Components(grid, grid.pack(mask) | seeds, offsets, workers)
    if from_outside:
        seeds |= grid.rim(offsets)
    return grid.unpack(found.select(found.touched(seeds)))


def fill_holes(image: Array, offsets: Array, workers: int | None) -> Array:
    """Return all but the background that the outside reaches, under an adjacency."""
    grid = Grid(image, workers)
    found = Components(grid, grid.invert(grid.pack(image)), offsets, workers)
    return grid.unpack(grid.invert(found.select(found.touched(grid.rim(offsets)))))
