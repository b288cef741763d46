"""The voxels from which a watershed starts: list them in order, and share them among threads."""

from collections.abc import Iterator

import numpy as np

from morphology3d._engine.base import layout, neighbours, pieces, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import labelling
from morphology3d._kernels.segmentation import watershed as kernel

# Far less than a watershed takes: the mask may be sparse, and its labelling must be paid for.
_SECONDS_PER_VOXEL_SHARED = 2e-9
# Threads do not repay the labelling of the mask if one component has more than this share of it.
_LARGEST_SHARE = 0.75
_MAX_SHARES = 16  # each takes a bit a voxel
_SHORTEST_PIECE = 4096


def in_c_order(state: Array, axes: Shape, offsets: Array | None) -> Array:
    """Return where the markers are in `state`, in the C order of the image before `axes`.

    Given the `offsets` of a voxel's neighbours, the inside of large markers is left out.
    """
    steps = None if offsets is None else (offsets @ layout.strides(state.shape)).tolist()
    index, row, found = np.uint32 if state.size <= 2**32 else np.uint64, state.reshape(-1), []
    for first, part in _in_pieces(row):
        marked = (part & kernel.IS_MARKER) != 0
        if steps is not None and 256 * np.count_nonzero(marked) > len(steps) * len(part):
            marked &= _beside_open(row, first, len(part), steps)
        found.append((np.flatnonzero(marked) + first).astype(index))
    seeds = np.concatenate(found)
    if axes != tuple(sorted(axes)):
        back = layout.inverse(axes)
        _transpose_indices(seeds, state.shape, back)
        seeds.sort()
        _transpose_indices(seeds, layout.permuted(state.shape, back), axes)
    return seeds


def _beside_open(row: Array, first: int, length: int, steps: list[int]) -> Array:
    """Return where, in a piece of the flattened state, a step may lead to an open voxel."""
    seen = np.zeros(length, np.uint8)
    for step in steps:
        skipped = min(max(0, -first - step), length)
        others = row[first + step + skipped :][: length - skipped]
        seen[skipped:][: len(others)] |= others
    result: Array = (seen & kernel.IS_OPEN) != 0
    return result


def _transpose_indices(indices: Array, shape: Shape, axes: Shape) -> None:
    """Turn flat indices into an array of `shape` into those into its C-ordered transpose."""
    for _, part in _in_pieces(indices):
        position = layout.permuted(np.unravel_index(part.astype(np.intp), shape), axes)
        part[...] = np.ravel_multi_index(position, layout.permuted(shape, axes))


def _in_pieces(array: Array) -> Iterator[tuple[int, Array]]:
    """Yield pieces and where they start. Each is short beside the whole, and so are its copies."""
    length = min(pieces.VOXELS, max(_SHORTEST_PIECE, len(array) // 32))
    for first in range(0, len(array), length):
        yield first, array[first : first + length]


def share_out(seeds: Array, mask: Array | None, offsets: Array, workers: int | None) -> list[Array]:
    """Return the seeds of each thread. One thread gets all those in a component of the mask."""
    if mask is None or len(seeds) < 2:
        return [seeds]
    count = min(threads.threads_for(workers, mask.size * _SECONDS_PER_VOXEL_SHARED), _MAX_SHARES)
    if count == 1 or not neighbours.is_adjacency(offsets):
        return [seeds]
    mask = np.ascontiguousarray(mask)
    grid = labelling.Grid(mask)
    found = labelling.Components(grid, grid.pack(mask), offsets, workers)
    sizes = found.sizes()
    total = int(sizes.sum())
    if sizes.max() > _LARGEST_SHARE * total:
        return [seeds]
    # Components that are close in memory go to one thread.
    shares = (np.cumsum(sizes) - sizes // 2 - 1) * count // total
    owners = np.zeros(len(seeds), np.uint8)
    for share in range(1, count):
        bits = found.select(shares == share).astype("<u8", copy=False).view(np.uint8)
        for first, part in _in_pieces(seeds):
            owners[first : first + len(part)][bits[part >> 3] >> (part & 7) & 1 != 0] = share
    return [seeds[owners == share] for share in range(count)]
