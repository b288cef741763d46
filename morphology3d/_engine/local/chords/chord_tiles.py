"""Cut an image into tiles for the chords kernel, and lay out the scratch space of one."""

import math
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.local import keys
from morphology3d._engine.local.chords.chord_program import ALIGNMENT, Program

_OPERATION_LOADS = 25  # the fixed cost of one operation
_PARTIAL_ROW_LOADS = 150  # memory is slow to answer where a row does not follow the one before


class Tiling(NamedTuple):
    """The (planes, rows, columns) of a tile, and the time that the image takes with it."""

    tile: Shape
    seconds: float


class Layout(NamedTuple):
    """A program bound to a tile: the kernel's arguments. Positions count keys from scratch[0]."""

    geometry: Array
    operations: Array  # rows of (delay, target, length, accumulate, first shift, shifts)
    shifts: Array
    scratch_bytes: int


def _pitch(columns: Any, size: int) -> Any:
    """Return the keys from one row to the next: whole vectors, unless that wastes too much."""
    vector = 32 // size
    aligned = -(-columns // vector) * vector
    # Rows a large power of two apart would compete for the same sets of the cache.
    aligned += vector * (aligned * size % 512 == 0)
    return np.where(columns * size >= 128, aligned, columns)


def _sides(extent: int, smallest: int, largest: int) -> Array:
    """Return sides that cut `extent` into nearly equal tiles."""
    fewest = -(-extent // largest)
    cuts = fewest * np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512])
    sides = np.unique(-(-extent // cuts))
    return sides[sides >= min(smallest, sides[-1])]


def choose(
    program: Program, extent: Shape, halo: Shape, width: int, threads: int, stride: int, skips: bool
) -> Tiling:
    """Return the tile with the lowest modelled time: halos favour large ones, the cache small.

    `stride` is the voxels in memory from one column to the next. `skips` tells whether planes
    beyond the image are likely to cost nothing.
    """
    size, lanes = max(width, 1), 1 if width else 8
    planes, rows, columns = np.ix_(
        _sides(extent[0], 1, extent[0]),
        _sides(extent[1], 1, 4096),
        _sides(extent[2], 64 // size, max(16384 // size, 4 * halo[2])),
    )
    tiles = np.ceil(extent[0] / planes) * np.ceil(extent[1] / rows) * np.ceil(extent[2] / columns)
    items = np.ceil(tiles / lanes)
    row_bytes = _pitch(columns + halo[2], size) * float(size)
    held = (program.buffers + program.depth) * rows + (program.buffers - 1) * halo[1] * 0.8
    penalty = keys.cache_penalty(held * row_bytes)
    rounding = program.loads * keys.BLOCK_BYTES / 2
    computing = ((program.loads * rows + program.halo_loads) * row_bytes + rounding) / 32 * penalty
    computing += _OPERATION_LOADS * len(program.operations)
    moving = keys.row_loads(columns + halo[2], width, stride)
    moving = (moving + _PARTIAL_ROW_LOADS * (columns < extent[2])) * np.minimum(tiles, lanes)
    fixed = keys.seconds_per_load(0) * (moving * (2 * rows + halo[1]) + 4 * _PARTIAL_ROW_LOADS)
    per_plane = keys.seconds_per_load(width) * computing + fixed
    streamed = np.minimum(planes + halo[0], extent[0]) if skips else planes + halo[0]
    seconds = np.ceil(items / threads) * streamed * per_plane
    # Spare tiles let a thread that falls behind be helped out.
    ranking = seconds * (1 + 0.1 * (threads - 1) / items)
    best = np.unravel_index(ranking.argmin(), seconds.shape)
    tile = tuple(int(sides.flat[i]) for sides, i in zip((planes, rows, columns), best, strict=True))
    return Tiling(tile, float(seconds[best]))


def lay_out(program: Program, extent: Shape, halo: Shape, tile: Shape, width: int) -> Layout:
    """Place the program's buffers and the ring of output planes."""
    size = max(width, 1)
    pitch = int(_pitch(tile[2] + halo[2], size))

    def room(count: int) -> int:
        """Whole blocks, in an odd number of cache lines, so that buffers fall in other sets."""
        return (math.ceil(count * size / keys.BLOCK_BYTES) * keys.BLOCK_BYTES + 64) // size

    # Shifted reads stray a little before and after a buffer, into keys that no result uses.
    loaded = keys.CACHE_LINE
    buffer = room((tile[1] + halo[1]) * pitch + ALIGNMENT + keys.BLOCK_BYTES // size)
    result = (tile[1] - 1) * pitch + tile[2]
    ring, slot = loaded + program.buffers * buffer, room(result + ALIGNMENT)

    operations, first = [], 0
    for op in program.operations:
        is_table = 0 < op.buffer < program.buffers - 1
        length = (tile[1] + op.extra_rows) * pitch + ALIGNMENT if is_table else result
        target = loaded + op.buffer * buffer + op.first_row * pitch
        operations.append((op.delay, target, length, op.accumulate, first, len(op.sources)))
        first += len(op.sources)
    sources = np.concatenate([op.sources for op in program.operations]).astype(np.intp)
    tiles = [-(-whole // side) for whole, side in zip(extent, tile, strict=True)]
    return Layout(
        np.array([*tile, *tiles, *halo, program.lead, pitch, loaded, ring, slot], np.intp),
        np.array(operations, np.intp),
        loaded + sources @ np.array([buffer, pitch, 1], np.intp),
        (ring + program.depth * slot) * size + keys.BLOCK_BYTES,
    )
