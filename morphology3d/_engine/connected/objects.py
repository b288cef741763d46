"""Keep, clear or fill whole objects: the regions of equal values other than zero."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from morphology3d._engine.base import checks, neighbours, ordering, pieces
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling
from morphology3d._kernels.connected import label_counts

# A table of labels may have an entry for every so many voxels, beyond those of a small one.
_VOXELS_PER_ENTRY = 4
_SMALL_TABLE = 2**16


def as_voxel(value: Any, dtype: np.dtype[Any], name: str) -> Array:
    """Return a number as NumPy would store it in an image of this dtype."""
    checks.as_real(value, name)
    voxel = np.empty((), dtype)
    try:
        voxel[True] = value
    except (OverflowError, ValueError):
        raise checks.InputValueError(
            f"{name} is {value!r}; pass a value that {dtype} can hold"
        ) from None
    return voxel


def keep_largest(image: Array, count: int, offsets: Array, workers: int | None) -> Array:
    """Return `image` with its `count` largest objects alone. C order settles ties."""
    if image.size == 0:
        return image.copy()
    found = labelling.regions(image, offsets, workers)
    order = found.c_order()
    chosen = np.zeros(found.count, bool)
    chosen[order[np.argsort(-found.sizes()[order], kind="stable")[:count]]] = True
    return found.grid.masked(image, found.select(chosen))


def keep_common(labels: Array, smallest: float, workers: int | None) -> tuple[Array, int, int]:
    """Return `labels` without those of under `smallest` voxels, and the range of it and zero."""
    if labels.size == 0:
        return labels.copy(), 0, 0
    if labels.dtype.isnative:
        grid, unsigned = labelling.Grid(labels, workers), ordering.key_dtype(labels.dtype)
        values, out = grid.flatten(labels, labels.dtype), np.empty(labels.size, labels.dtype)
        # Negative labels, read as unsigned, are above the limit too.
        largest = 2 ** (8 * labels.itemsize - (labels.dtype.kind == "i")) - 1
        limit = min(largest, _SMALL_TABLE + labels.size // _VOXELS_PER_ENTRY)
        count = grid.threads_for(values)
        top = label_counts.keep_common(
            values.view(unsigned), limit, smallest, out.view(unsigned), count
        )
        if top is not None:
            return grid.fold(out), 0, top
    runs, _, owners = labelling.runs_of(labels, workers)
    present, which = np.unique(owners, return_inverse=True)
    common = np.bincount(which, runs.sizes()) >= smallest
    kept = runs.grid.masked(labels, runs.select(common[which]))
    return kept, int(present.min(initial=0)), int(present.max(initial=0))


def clear_border(
    image: Array, depth: int, inside: Array | None, fill: Array, workers: int | None
) -> Array:
    """Return `image` with `fill` on the objects that reach the border, diagonal steps included.

    The border is where `inside` is false, or else the outer `depth` layers. All the background
    counts as one more object.
    """
    if image.size == 0:
        return image.copy()
    offsets = neighbours.around(image.shape, image.ndim)
    found = labelling.regions(image, offsets, workers)
    grid = found.grid
    border = grid.rim(offsets, depth) if inside is None else grid.invert(grid.pack(inside))
    kept = found.select(~found.touched(border))
    background = grid.invert(found.bits.copy())
    if not (border & background).any():
        kept |= background
    return grid.masked(image, kept, fill)


def fill_label_holes(labels: Array, offsets: Array, workers: int | None) -> Array:
    """Return `labels` with each component of zeros that one label encloses given to that label."""
    if labels.size == 0:
        return labels.copy()
    grid = labelling.Grid(labels, workers)
    gaps = labelling.Components(grid, grid.invert(grid.pack(labels)), offsets, workers)
    holes = labelling.Components(
        grid, gaps.select(~gaps.touched(grid.rim(offsets))), offsets, workers
    )
    values = grid.flatten(labels, labels.dtype).copy()
    if not holes.count:
        return grid.fold(values)

    # No hole touches the rim, so a step from it is a fixed distance, and stays in the image.
    distances = offsets[:, grid.axes] @ grid.strides
    owners = values[holes.firsts(grid.strides) - 1]
    numbers = holes.numbers(np.int32 if holes.count < 2**31 - 2 else np.int64)
    shared = np.zeros(holes.count, bool)
    for voxels, hole in _numbered_voxels(numbers):
        for distance in distances:
            beside = values[voxels + distance]
            shared[hole[(beside != 0) & (beside != owners[hole])]] = True
    owners[shared] = 0
    for voxels, hole in _numbered_voxels(numbers):
        values[voxels] = owners[hole]
    return grid.fold(values)


def _numbered_voxels(numbers: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, piece by piece, the indices of the numbers above 0, and those numbers less one."""
    for first in range(0, numbers.size, pieces.VOXELS):
        voxels = first + np.flatnonzero(numbers[first : first + pieces.VOXELS] > 0)
        yield voxels, numbers[voxels] - 1
