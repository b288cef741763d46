"""Small footprints, of any dtype: a network of minima and maxima that neighbouring rows share."""

import math

from morphology3d._engine.base.types import Shape
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local.rank import program, tiles
from morphology3d._engine.local.rank.tiles import Offer, Task
from morphology3d._kernels.base.dispatch import INSTRUCTION_SET
from morphology3d._kernels.local import rank as kernel

_MOST_ELEMENTS = 15**3  # larger networks would run out of slots, and take seconds to build
_MOST_VOLUME = 2**16  # of the bounding box, which sets the size of the sets in `merges.py`
_MOST_ROWS = 16  # in a block: more would share little more
_TILE_BYTES = 2**18
_LEAST_ROW = 512  # bytes
_RUN_COSTS = {3: 3.4, 4: 4.2, 5: 5.0}  # by length: longer runs do more in registers
_LEVELS_TILE = 40_000  # keys

# For an exchange of two keys in each lane of a slot, by their width.
_EXCHANGE_SECONDS = {
    "avx2": {1: 1.7e-9, 2: 1.7e-9, 4: 1.7e-9, 8: 3.5e-9},
    "baseline": {1: 3.2e-9, 2: 3.2e-9, 4: 6.5e-9, 8: 11e-9},
}[INSTRUCTION_SET]
# A program is kept, so a call is charged only a part of the microsecond that it takes to build.
_BUILDING_SECONDS = 0.04e-6
_LEVEL_SECONDS = 3e-9  # to number a key once it is sorted, or to look one up


def offer(task: Task) -> Offer | None:
    """Price the network on the keys themselves, without building it."""
    if not task.width or not _is_small(task.footprint):
        return None
    block, seconds = _price(task, task.width)
    sides = tiles.sides_for(task, block, _TILE_BYTES // task.width, _LEAST_ROW // task.width)
    return Offer(seconds + tiles.moving_seconds(task, sides), sides, block, _launch)


def offer_on_levels(task: Task) -> Offer | None:
    """Price the network on 16-bit numbers that stand for the wider keys of a tile."""
    if task.width <= 2 or not _is_small(task.footprint):
        return None
    block, seconds = _price(task, 2)
    sides = tiles.sides_for(task, block, _LEVELS_TILE)
    per_axis = zip(sides, block, task.footprint.shape, strict=True)
    size = math.prod([side + -side % rows + extent - 1 for side, rows, extent in per_axis])
    if size > kernel.MOST_NUMBERED:
        return None
    keys = size * math.prod([-(-n // side) for n, side in zip(task.shape, sides, strict=True)])
    seconds += keys * (tiles.SORT_SECONDS[task.width] + _LEVEL_SECONDS)
    return Offer(seconds + tiles.moving_seconds(task, sides), sides, block, _launch)


def _is_small(footprint: Footprint) -> bool:
    return 1 < footprint.count <= _MOST_ELEMENTS and footprint.volume <= _MOST_VOLUME


def _price(task: Task, width: int) -> tuple[Shape, float]:
    """Return the block, and the seconds in the network, for keys of `width`."""
    leading = tuple([1 << min(size, _MOST_ROWS).bit_length() - 1 for size in task.shape[:-1]])
    rows, exchanges = task.footprint.derived(_block_for, leading)
    block = (*rows, kernel.SLOT_BYTES // width)
    slots = tiles.computed(task, block) // block[-1]
    each = slots * _EXCHANGE_SECONDS[width] + math.prod(rows) * _BUILDING_SECONDS
    return block, exchanges * each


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
    shared = 0.3 * footprint.count * bits**2 / math.prod(rows)
    return tuple(rows), shared + 0.32 * bits * rim * math.log2(rim + 1) + 2


def _launch(cut: kernel.Tiles, task: Task, block: Shape) -> None:
    kernel.run_network(cut, task.footprint.derived(_program, task.rank, (*block[:-1], 1)))


def _program(footprint: Footprint, rank: int, block: Shape) -> program.Program:
    return program.assemble(footprint.mask, rank, block, _run_length(footprint))


def _run_length(footprint: Footprint) -> int:
    """Return the length of run that needs the least padding: a box is sorted row by row."""
    is_box = footprint.count == footprint.volume
    keys = footprint.shape[-1] if is_box and footprint.shape[-1] > 2 else footprint.count
    return min(_RUN_COSTS, key=lambda length: -(-keys // length) * _RUN_COSTS[length])
