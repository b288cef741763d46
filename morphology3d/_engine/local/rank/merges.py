"""Find the merges of sorted lists that select one rank from each window of a block of rows.

Neighbouring windows overlap. What a group of them have in common is sorted once, and cut down to
the values that can still have the rank. The group is then halved, each half merges in what it has
in common besides, and so on down to single windows. Whatever is sorted on the way is remembered,
for other windows. After Adams, "Fast median filters using separable sorting networks" (2021).

Lists are made of runs of a few values, which the kernel moves as one. The last run of a list may be
padded with the highest value, which changes no rank.

A set of voxels is an integer, with a bit for each place in the bounding box of all the windows.
"""

import functools
import itertools
import operator
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import bits as packing
from morphology3d._engine.base.types import Array, Shape

# Windows that have less than this share in common gain nothing from merging it first.
_LEAST_COMMON = 0.2


class Load(NamedTuple):
    """A list of one run."""

    places: list[int]


class Merge(NamedTuple):
    """Runs `start` to `stop` of two lists merged. Lists go by their number among the moves."""

    first: int
    second: int
    start: int
    stop: int


class Select(NamedTuple):
    """The result for the row at `target` in the block: one item of two lists merged."""

    first: int
    second: int
    item: int
    target: Shape


Move = Load | Merge | Select


class _Candidates(NamedTuple):
    """The sorted values of `voxels`, less the `dropped` lowest and any that are too high."""

    voxels: int
    number: int
    dropped: int


def shared(mask: Array, rank: int, block: Shape, length: int) -> list[Move]:
    """Return the moves for runs of `length`, a footprint of two or more, and sides of 2**n."""
    planner = _Planner(mask, rank, block, length)
    planner.finish(list(planner.windows), None)
    return planner.moves


def apart(mask: Array, rank: int, block: Shape, length: int) -> list[Move]:
    """Return moves that share nothing between windows, and so keep few lists at a time."""
    planner = _Planner(mask, rank, block, length)
    for target in planner.windows:
        planner.sorted.clear()
        planner.finish([target], None)
    return planner.moves


def box_of(extent: Shape, block: Shape) -> Shape:
    """Return the shape of the box in which `Load.places` are flat indices."""
    return tuple([side + rows - 1 for side, rows in zip(extent, block, strict=True)])


def _places(voxels: int) -> list[int]:
    places = []
    while voxels:
        places.append(voxels.bit_length() - 1)
        voxels ^= 1 << places[-1]
    return places


def _cuts(box: Shape, block: Shape) -> Iterator[int]:
    """Yield the half-spaces to split a set by, the preferred ones first.

    Rows are split last. Between rows, cuts at multiples of high powers of two come first, counted
    from the block's last window: sets that overlap then fall into the same parts.
    """
    indices = np.indices(box)
    for axis in sorted(range(len(box) - 1), key=lambda axis: (-block[axis], -axis)):
        shifts = [cut - block[axis] + 1 for cut in range(1, box[axis])]
        for shift in sorted(shifts, key=lambda shift: -(shift & -shift) if shift else -np.inf):
            yield packing.as_integer(indices[axis] < shift + block[axis] - 1)


class _Planner:
    def __init__(self, mask: Array, rank: int, block: Shape, length: int) -> None:
        box = box_of(mask.shape, block)
        first = packing.as_integer(np.pad(mask, [(0, rows - 1) for rows in block]))
        self.windows = {
            target: first << int(np.ravel_multi_index(target, box))
            for target in itertools.product(*map(range, block))
        }
        self.rank, self.count, self.length = rank, first.bit_count(), length
        self.is_box = self.count == mask.size
        self.cuts = list(_cuts(box, block))
        self.moves: list[Move] = []
        self.sorted: dict[int, int] = {}

    def finish(self, group: list[Shape], known: _Candidates | None) -> None:
        """Add the moves for a group of windows, which all hold the `known` voxels."""
        common = functools.reduce(operator.and_, [self.windows[target] for target in group])
        if len(group) == 1:
            first, second, dropped = self._two_lists(common, known)
            self.moves.append(Select(first, second, self.rank - dropped, group[0]))
            return
        seen = common.bit_count()
        if seen > max(
            known.voxels.bit_count() if known else self.length, _LEAST_COMMON * self.count
        ):
            first, second, dropped = self._two_lists(common, known)
            start = (max(0, self.rank - (self.count - seen)) - dropped) // self.length
            stop = self._runs(min(seen, self.rank + 1) - dropped)
            merged = self._add(Merge(first, second, start, stop))
            known = _Candidates(common, merged, dropped + start * self.length)
        for half in _halves(group):
            self.finish(half, known)

    def _two_lists(self, voxels: int, known: _Candidates | None) -> tuple[int, int, int]:
        """Return two lists that stand for `voxels`, and how many low values they leave out."""
        if known:
            return known.number, self._sort(voxels & ~known.voxels), known.dropped
        first, second = self._split(voxels)
        return self._sort(first), self._sort(second), 0

    def _sort(self, voxels: int) -> int:
        if voxels not in self.sorted:
            runs = self._runs(voxels.bit_count())
            if runs == 1:
                move: Move = Load(_places(voxels))
            else:
                first, second = self._split(voxels)
                move = Merge(self._sort(first), self._sort(second), 0, runs)
            self.sorted[voxels] = self._add(move)
        return self.sorted[voxels]

    def _split(self, voxels: int) -> tuple[int, int]:
        """Split a set so that as much of it as possible is sorted already."""
        splits = [(part, voxels ^ part) for cut in self.cuts if 0 < (part := voxels & cut) < voxels]
        if splits and (self._saved(best := max(splits, key=self._saved)) or self.is_box):
            return best
        # Where nothing is shared, halves with no padding take the fewest exchanges.
        upper = voxels
        for _ in range(self._runs(voxels.bit_count()) // 2 * self.length or 1):
            upper &= upper - 1
        return voxels ^ upper, upper

    def _runs(self, values: int) -> int:
        return -(-values // self.length)

    def _saved(self, parts: tuple[int, int]) -> int:
        return sum([part.bit_count() ** 2 for part in parts if part in self.sorted])

    def _add(self, move: Move) -> int:
        self.moves.append(move)
        return len(self.moves) - 1


def _halves(group: list[Shape]) -> tuple[list[Shape], list[Shape]]:
    """Halve a box of targets, which is in C order, across its longest side."""
    low, high = group[0], group[-1]
    axis = max(range(len(low)), key=lambda axis: high[axis] - low[axis])
    middle = (low[axis] + high[axis]) // 2
    return [t for t in group if t[axis] <= middle], [t for t in group if t[axis] > middle]
