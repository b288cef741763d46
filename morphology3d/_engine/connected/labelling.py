"""Connected components: label them, measure them, and keep some of them."""

import functools
import math
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, pieces, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected.bit_grid import Grid as Grid
from morphology3d._kernels.connected import labelling as kernel

_SECONDS_PER_WORD = 4e-9
_SECONDS_PER_RUN = 8e-9
# So large a block comes from the system, already cleared. Before 2.2, NumPy asks for huge pages
# only in `empty`, which is worth more than the clearing.
_FREE_ZEROS_BYTES = 2**25 if np.lib.NumpyVersion(np.__version__) >= "2.2.0" else math.inf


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
        links, along_rows, detours = _links(len(grid.full_shape), tuple(grid.axes), packed)
        if values is not None:
            if changes is None:
                changes = grid.pack_values(values, None)[1]
            values = values.view(np.uint8)
        elif detours:
            changes = np.zeros((len(grid.shape), grid.words + 1), np.uint64)
        seconds = grid.words * _SECONDS_PER_WORD
        marking = threads.threads_for(workers, seconds)
        self._forest = kernel.Forest(grid.shape, bits, changes, along_rows, marking)
        seconds += self._forest.count_runs() * _SECONDS_PER_RUN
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
        if not grid.in_c_order:
            labels[self.c_order()] = labels[:-1].copy()
        return grid.fold(self.painted(labels))

    def numbers(self, dtype: type[np.signedinteger[Any]]) -> Array:
        """Return, flattened, 1 more than the index of each voxel's component, or else 0."""
        return self.painted(np.arange(1, self.count + 2, dtype=dtype))

    def painted(self, labels: Array) -> Array:
        blank = self.grid.size * labels.itemsize >= _FREE_ZEROS_BYTES
        out = (np.zeros if blank else np.empty)(self.grid.size, labels.dtype)
        self._forest.paint(labels, out, blank, self._threads)
        return out


@functools.lru_cache(maxsize=64)
def _links(ndim: int, axes: Shape, packed: bytes) -> tuple[Array, bool, bool]:
    """Return the table of links to earlier rows, whether rows connect, and whether any has detours.

    The first column is left for the kernel to fill, since it alone depends on the shape.
    """
    offsets = np.frombuffer(packed, np.intp).reshape(-1, ndim)
    within = ~np.delete(offsets, axes, axis=1).any(axis=1)
    steps = set(map(tuple, offsets[within][:, axes].tolist()))
    last = len(axes) - 1

    def unit(axis: int) -> Shape:
        return tuple(int(other == axis) for other in range(last + 1))

    def splits(step: Shape, axis: int) -> bool:
        """Whether the step's part along this axis and its remainder are steps too."""
        return unit(axis) in steps and (*step[:axis], 0, *step[axis + 1 :]) in steps

    rows = []
    for step in sorted(steps, key=lambda step: (last + 1 - step.count(0), step)):
        if step[:last] < (0,) * last:
            detours = all(splits(step, axis) for axis in range(last) if step[axis])
            rows.append((0, step[last] != 0 and splits(step, last), detours, *step))
    links = np.array(rows, np.intp).reshape(-1, 3 + len(axes))
    return links, unit(last) in steps, bool(links[:, 2].any())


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
