"""Connected components: label them, measure them, and keep some of them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import layout, neighbours, pieces, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._kernels.connected import components as kernel

_PACKED_AT_ONCE = 2**19
_SECONDS_PER_WORD = 4e-9
_SECONDS_PER_RUN = 8e-9


class Grid:
    """The voxels of an image that is not empty, as a string of bits in its memory order.

    `shape` leaves out the axes of length 1.
    """

    def __init__(self, image: Array) -> None:
        self.order = layout.memory_order(image)
        self.full_shape = image.shape
        self.axes = [axis for axis in self.order if image.shape[axis] > 1] or [0]
        self.shape = layout.permuted(image.shape, self.axes)
        self.strides = layout.strides(self.shape)
        self.size = image.size
        self.words = -(-image.size // 64)

    def blank(self) -> Array:
        """Return a string of zeros."""
        return np.zeros(self.words + 1, np.uint64)

    def flatten(self, image: Array, dtype: DTypeLike) -> Array:
        """Return the voxels in the order of the bits: a view, or else a copy as `dtype`."""
        ordered = image.transpose(self.order)
        if ordered.flags.c_contiguous and ordered.flags.aligned:
            return ordered.ravel()
        voxels = np.empty(ordered.shape, dtype)
        for target, source in pieces.in_step(voxels, ordered):
            target[...] = source
        return voxels.ravel()

    def fold(self, voxels: Array) -> Array:
        """Undo `flatten`."""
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
        voxels = self.flatten(image, bool)
        return self.pack_where(lambda first, stop: layout.as_mask(voxels[first:stop]))

    def unpack(self, bits: Array) -> Array:
        """Return the string as a bool image."""
        octets = bits.astype("<u8", copy=False).view(np.uint8)
        voxels = np.empty(self.size, np.uint8)
        for first in range(0, self.size, _PACKED_AT_ONCE):
            part = voxels[first : first + _PACKED_AT_ONCE]
            part[:] = np.unpackbits(octets[first // 8 :], count=len(part), bitorder="little")
        return self.fold(voxels.view(bool))

    def masked(self, image: Array, bits: Array, fill: Array) -> Array:
        """Return a copy of `image` with `fill`, a scalar of its dtype, where the string is zero."""
        out = layout.empty_like(image, image.dtype)
        out[...] = np.where(self.unpack(bits), image, fill)
        return out

    def invert(self, bits: Array) -> Array:
        """Invert the string in place, and return it."""
        whole, rest = divmod(self.size, 64)
        np.invert(bits[:whole], out=bits[:whole])
        bits[whole] ^= np.uint64((1 << rest) - 1)
        return bits

    def set_face(self, bits: Array, axis: int, index: int, depth: int = 1) -> None:
        """Set the voxels at `depth` indices, from this one on, of an axis of `shape`."""
        step = int(self.strides[axis])
        kernel.set_stripes(bits, self.size, index * step, depth * step, step * self.shape[axis])

    def rim(self, offsets: Array, depth: int = 1) -> Array:
        """Return the string of the voxels within `depth` steps of the outside, for an adjacency."""
        bits = self.blank()
        for axis in np.flatnonzero(offsets.any(axis=0)).tolist():
            if self.full_shape[axis] <= depth:
                return self.invert(self.blank())
            for index in (0, self.full_shape[axis] - depth):
                self.set_face(bits, self.axes.index(axis), index, depth)
        return bits


class Components:
    """The components of the set `bits` under an adjacency (see `neighbours.is_adjacency`).

    With `values`, flattened and aligned integers, only equal neighbours are connected.
    """

    def __init__(
        self,
        grid: Grid,
        bits: Array,
        offsets: Array,
        workers: int | None,
        values: Array | None = None,
    ) -> None:
        self.grid, self.bits = grid, bits
        packed = offsets.astype(np.intp, copy=False).tobytes()
        links, along_rows = _links(grid.full_shape, tuple(grid.axes), packed)
        faces = np.zeros((max(len(grid.shape) - 1, 1), grid.words + 1), np.uint64)
        for axis in range(1, len(grid.shape)):
            grid.set_face(faces[axis - 1], axis, 0)

        starts = faces[-1].copy() if along_rows else bits.copy()
        if values is not None:
            starts |= grid.pack_where(functools.partial(_changes, values))
            values = values.view(np.uint8).reshape(grid.size, -1)
        ends, before = grid.blank(), np.empty(grid.words + 1, np.intp)
        runs = kernel.find_runs(bits, starts, ends, before)

        seconds = (grid.words * _SECONDS_PER_WORD + runs * _SECONDS_PER_RUN) * (1 + len(links))
        self._threads = threads.threads_for(workers, seconds / 2)
        self._forest = kernel.Forest(bits, starts, ends, before, np.arange(runs + 1, dtype=np.intp))
        seam = (int(links[:, 0].max(initial=0)) + grid.shape[-1]) // 64 + 1
        self.count = self._forest.join(links, faces, values, seam, self._threads)

    def sizes(self) -> Array:
        """Return the number of voxels in each component."""
        sizes = np.zeros(self.count, np.intp)
        self._forest.measure(sizes)
        return sizes

    def firsts(self, strides: Array) -> Array:
        """Return where each component starts, if the axes of the grid had these strides."""
        firsts = np.full(self.count, self.grid.size, np.intp)
        self._forest.locate(np.array(self.grid.shape, np.intp), strides, firsts)
        return firsts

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
            firsts = self.firsts(layout.strides(grid.full_shape)[grid.axes])
            labels[np.argsort(firsts)] = labels[:-1].copy()
        out = np.empty(grid.size, dtype)
        self._forest.paint(labels, out, self._threads)
        return grid.fold(out)


@functools.lru_cache(maxsize=16)
def _links(shape: Shape, axes: Shape, packed: bytes) -> tuple[Array, bool]:
    """Return the kernel's table of neighbours in earlier rows, and whether rows connect."""
    offsets = np.frombuffer(packed, np.intp).reshape(-1, len(shape))
    offsets = neighbours.within(offsets, shape)[:, axes]
    backs = -(offsets @ layout.strides(layout.permuted(shape, axes)))
    in_row = ~offsets[:, :-1].any(axis=1)
    along_rows = bool(in_row.any())
    earlier = (backs > 0) & ~in_row
    offsets, backs = offsets[earlier], backs[earlier]
    slant = offsets[:, -1]
    straight = set(backs[slant == 0].tolist())
    across = np.array([back in straight for back in (backs + slant).tolist()], bool)
    links = np.column_stack([backs, (slant != 0) & across & along_rows, offsets])
    return np.ascontiguousarray(links, np.intp), along_rows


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
    grid = Grid(image)
    values = grid.flatten(image, image.dtype)
    bits = grid.pack_where(lambda first, stop: values[first:stop] != background)
    return Components(grid, bits, offsets, workers, values), values


def regions(image: Array, offsets: Array, workers: int | None) -> Components:
    """Return the components of equal values but zero. Floats are cut to integers."""
    if image.dtype == bool:
        grid = Grid(image)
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
    grid = Grid(image)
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
    grid = Grid(image)
    bits = grid.pack(image)
    found = Components(grid, grid.invert(bits) if invert else bits, offsets, workers)
    kept = found.select(found.sizes() >= smallest)
    return grid.unpack(grid.invert(kept) if invert else kept)


def keep_common(labels: Array, smallest: float, workers: int | None) -> tuple[Array, Array]:
    """Return the mask of the labels with at least `smallest` voxels, and all non-zero labels."""
    if labels.size == 0:
        return np.zeros(labels.shape, bool), labels.ravel()
    along_rows = np.zeros((2, labels.ndim), np.intp)
    along_rows[:, Grid(labels).axes[-1]] = (-1, 1)
    runs, values = _of_values(labels, 0, along_rows, workers)
    present, which = np.unique(values[runs.firsts(runs.grid.strides)], return_inverse=True)
    common = np.bincount(which, runs.sizes()) >= smallest
    return runs.grid.unpack(runs.select(common[which])), present


def propagate(
    seed: Array, mask: Array, offsets: Array, workers: int | None, *, from_outside: bool
) -> Array:
    """Return `seed` and all of `mask` that it reaches, under an adjacency."""
    grid = Grid(mask)
    seeds = grid.pack(seed)
    found = Components(grid, grid.pack(mask) | seeds, offsets, workers)
    if from_outside:
        seeds |= grid.rim(offsets)
    return grid.unpack(found.select(found.touched(seeds)))


def fill_holes(image: Array, offsets: Array, workers: int | None) -> Array:
    """Return all but the background that the outside reaches, under an adjacency."""
    grid = Grid(image)
    found = Components(grid, grid.invert(grid.pack(image)), offsets, workers)
    return grid.unpack(grid.invert(found.select(found.touched(grid.rim(offsets)))))
