"""Small footprints, of any dtype: a network of minima and maxima that neighbouring rows share."""

import math

from morphology3d._engine.base.types import Shape
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local.rank import program, tiles
from morphology3d._engine.local.rank.tiles import Offer, Task
from morphology3d._kernels import INSTRUCTION_SET
from morphology3d._kernels.local import rank as kernel

_MOST_ELEMENTS = 2048
_MOST_VOLUME = 2**16  # of the bounding box, which sets the size of the sets in `merges.py`
_MOST_ROWS = 16  # in a block: more would share little more
_TILE_BYTES = 2**18
_LEAST_ROW = 512  # bytes

# For an exchange of two slots, by the width of their keys.
_EXCHANGE_SECONDS = {
    "avx2": {1: 2e-9, 2: 2e-9, 4: 2e-9, 8: 2.6e-9},
    "baseline": {1: 3.6e-9, 2: 3.6e-9, 4: 5e-9, 8: 8e-9},
}[INSTRUCTION_SET]
# A program is kept, so a call is charged only a part of the 2 microseconds that it takes to build.
_BUILDING_SECONDS = 0.1e-6


def offer(task: Task) -> Offer | None:
    """Price the network, without building it."""
    footprint = task.footprint
    if not task.width or not 1 < footprint.count <= _MOST_ELEMENTS:
        return None
    if footprint.volume > _MOST_VOLUME:
        return None
    leading = tuple([min(size, _MOST_ROWS) for size in task.shape[:-1]])
    rows, exchanges = footprint.derived(_block_for, leading)
    block = (*rows, kernel.SLOT_BYTES // task.width)
    sides = tiles.sides_for(task, block, _TILE_BYTES // task.width, _LEAST_ROW // task.width)
    slots = tiles.computed(task, block) // block[-1]
    each = slots * _EXCHANGE_SECONDS[task.width] + math.prod(rows) * _BUILDING_SECONDS
    return Offer(exchanges * each + tiles.moving_seconds(task, sides), sides, block, _launch)


def _block_for(footprint: Footprint, leading: Shape) -> tuple[Shape, float]:
    """Return the rows along each leading axis that share a network, and its exchanges per row.

    The estimate is one sort of the footprint for the block, and for each row one of its rim.
    """
    chords, rows = tiles.chord_counts(footprint), [1] * len(leading)
    while math.prod(rows) < _MOST_ROWS:
        # Windows overlap along an axis if its chords are longer than one.
        useful = [
            axis
            for axis, size in enumerate(leading)
            if 2 * rows[axis] <= size and footprint.count > 1.25 * chords[axis]
        ]
        if not useful:
            break
        rows[min(reversed(useful), key=lambda axis: rows[axis] * chords[axis])] *= 2
    bits = math.log2(footprint.count)
    rim = min([chords[axis] for axis, count in enumerate(rows) if count > 1], default=0)
    shared = 0.22 * footprint.count * bits**2 / math.prod(rows)
    return tuple(rows), shared + 0.4 * bits * rim * math.log2(rim + 1) + 2


def _launch(cut: kernel.Tiles, task: Task, block: Shape) -> None:
    kernel.run_network(cut, *task.footprint.derived(_program, task.rank, (*block[:-1], 1)))


def _program(footprint: Footprint, rank: int, block: Shape) -> program.Program:
    return program.assemble(footprint.mask, rank, block)
