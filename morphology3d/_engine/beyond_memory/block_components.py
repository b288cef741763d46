"""The components of one block, which are parts of the volume's, and where they meet the next."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import labelling
from morphology3d._engine.tiling import graphs
from morphology3d._engine.tiling.graphs import Box


class Search(NamedTuple):
    """Which components to find in a volume of some `shape`, and what to learn about them."""

    shape: Shape
    offsets: Array  # an adjacency
    workers: int
    holes: bool = False  # those of the zeros, rather than of the other values
    sized: bool = False
    strides: Shape | None = None  # of the scan whose first voxel in each is wanted
    border: Shape | None = None  # its depth along each axis, unless a mask gives it
    # How many of the largest parts to report, beside those that touch another block; None for all.
    reported: int | None = 0


class Facts(NamedTuple):
    """A column for each thing that a `Search` asks about, with a row per part or component."""

    sizes: Array | None
    firsts: Array | None
    touched: Array | None  # by the border

    def rows(self, chosen: Array) -> "Facts":
        """Return some of the rows."""
        return Facts(*[None if column is None else column[chosen] for column in self])

    def largest(self, count: int) -> Array:
        """Return the rows of the `count` greatest sizes. The first voxels settle ties."""
        assert self.sizes is not None
        assert self.firsts is not None
        return np.lexsort((self.firsts, -self.sizes))[:count]


class Report(NamedTuple):
    """What a block adds to the table of the volume's components."""

    total: int  # the number of its parts
    listed: Array | slice  # the parts that have a row in the table
    facts: Facts
    bare_border: bool  # whether some of the border in it is background


class Face(NamedTuple):
    """A layer of voxels that borders another block."""

    rows: Array  # 1 more than each voxel's row in the report; 0 for the background
    values: Array | None  # where parts join only if their values are equal


# By axis, and by -1 or 1 for the way that they face.
Faces = dict[tuple[int, int], Face]


class Parts:
    """The components of a block, numbered from 0 in C order, since its memory order may change."""

    def __init__(self, search: Search, box: Box, block: Array, inside: Array | None = None) -> None:
        self._search, self._box, self._block, self._inside = search, box, block, inside
        workers = threads.check_workers(search.workers)
        if search.holes:
            grid = labelling.Grid(block)
            found = labelling.Components(
                grid, grid.invert(grid.pack(block)), search.offsets, workers
            )
        else:
            found = labelling.regions(block, search.offsets, workers)
        self._found, self.grid, self.count = found, found.grid, found.count
        self._order = found.c_order()

    def facts(self) -> Facts:
        """Return the facts about each part."""
        search, found = self._search, self._found
        return Facts(
            found.sizes() if search.sized else None,
            None if search.strides is None else self._firsts(search.strides),
            None if search.border is None else found.touched(self._border),
        ).rows(self._order)

    def background(self) -> Array:
        """Return the string of the voxels that belong to no part."""
        return self.grid.invert(self._found.bits.copy())

    def select(self, chosen: Array) -> Array:
        """Return the string of the chosen parts."""
        return self._found.select(self._as_found(chosen)[:-1])

    def paint(self, labels: Array) -> Array:
        """Return the block with a label on each part."""
        return self.grid.fold(self._found.painted(self._as_found(labels)))

    def report(self) -> tuple[Report, Faces]:
        """Return the rows for the table, and the faces that tell which of them are joined."""
        search, facts, faces = self._search, self.facts(), self._faces() if self.count else {}
        bare = search.border is not None and bool((self._border & self.background()).any())
        if search.reported is None:
            return Report(self.count, slice(None), facts, bare), faces
        is_listed = np.zeros(self.count + 1, bool)
        for face in faces.values():
            is_listed[face.rows] = True
        if search.reported:  # those at a face do not count: several may be one component
            inner = np.flatnonzero(~is_listed[1:])
            is_listed[1 + inner[facts.rows(inner).largest(search.reported)]] = True
        is_listed[0] = False
        listed = np.flatnonzero(is_listed[1:])
        rows = np.cumsum(is_listed, dtype=np.min_scalar_type(len(listed)))
        faces = {way: face._replace(rows=rows[face.rows]) for way, face in faces.items()}
        return Report(self.count, listed, facts.rows(listed), bare), faces

    def _as_found(self, column: Array) -> Array:
        """Return a column in the order of the kernel's components, with a spare row."""
        result = np.zeros(self.count + 1, column.dtype)
        result[self._order] = column
        return result

    def _firsts(self, strides: Shape) -> Array:
        """Return the place of each part's first voxel in a scan of the volume."""
        axes = sorted(range(len(strides)), key=lambda axis: -strides[axis])
        shape = layout.permuted(self._block.shape, axes)
        local = layout.strides(shape)[list(layout.inverse(axes))]
        indices = np.unravel_index(self._found.firsts(local[self.grid.axes]), shape)
        firsts = np.zeros(self.count, np.int64)
        for axis, index in zip(axes, indices, strict=True):
            firsts += (index + self._box[axis].start) * strides[axis]
        return firsts

    @functools.cached_property
    def _border(self) -> Array:
        if self._inside is not None:
            return self.grid.invert(self.grid.pack(self._inside))
        border = np.zeros_like(self._block, bool)
        for axis, depth in enumerate(self._search.border or ()):
            start, length = self._box[axis].start, self._search.shape[axis]
            border[graphs.along(axis, slice(max(depth - start, 0)))] = True
            border[graphs.along(axis, slice(max(length - depth - start, 0), None))] = True
        return self.grid.pack(border)

    def _faces(self) -> Faces:
        """Return the faces, with 1 more than the number of its part at each voxel."""
        labels = self._found.paint(np.int32 if self.count < 2**31 - 2 else np.int64)
        by_value = self._block.dtype != bool and not self._search.holes
        faces, narrow = {}, np.min_scalar_type(self.count)
        for axis, (cut, length) in enumerate(zip(self._box, self._search.shape, strict=True)):
            for way in [-1] * (cut.start > 0) + [1] * (cut.stop < length):
                layer = graphs.along(axis, _LAYERS[way])
                values = labelling.as_integers(self._block[layer].copy()) if by_value else None
                faces[axis, way] = Face(labels[layer].astype(narrow), values)
        return faces


# The layer of a block that lies towards a step of -1 or 1 along an axis.
_LAYERS = {-1: slice(None, 1), 1: slice(-1, None)}
# The voxels of a line whose neighbour, a step of -1, 0 or 1 away, is on the line too.
_OVERLAPS = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}


class Seam(NamedTuple):
    """Where a block touches the one that lies a `step` away, which is earlier in C order."""

    step: Shape
    axis: int  # of the faces that hold the contacts
    contacts: list[tuple[Box, Box]]  # neighbouring voxels, in this block's face and in the other's


def seams(offsets: Array) -> list[Seam]:
    """Return the seams that an adjacency can cross."""
    contacts: dict[Shape, list[tuple[Box, Box]]] = {}
    for offset in offsets.tolist():
        for step in itertools.product(*[sorted({0, way}) for way in offset]):
            if step < (0,) * len(step):
                pairs = list(zip(step, offset, strict=True))
                own = tuple(_LAYERS[s] if s else _OVERLAPS[o] for s, o in pairs)
                other = tuple(_LAYERS[-s] if s else _OVERLAPS[-o] for s, o in pairs)
                contacts.setdefault(step, []).append((own, other))
    return [Seam(step, step.index(-1), boxes) for step, boxes in contacts.items()]


def links(
    crossed: Sequence[Seam], own: tuple[Report, Faces], *others: tuple[Report, Faces]
) -> tuple[Report, list[Array]]:
    """Return a block's report, and for each seam the pairs of rows that meet across it."""
    report, faces = own
    return report, [
        _pairs(seam, faces[seam.axis, -1], beyond[seam.axis, 1]) if faces and beyond else _NO_PAIRS
        for seam, (_, beyond) in zip(crossed, others, strict=True)
    ]


_NO_PAIRS = np.zeros((2, 0), np.int64)


def _pairs(seam: Seam, own: Face, other: Face) -> Array:
    base, codes = int(other.rows.max()) + 1, []
    for here, there in seam.contacts:
        mine, theirs = own.rows[here], other.rows[there]
        meet = np.logical_and(mine, theirs)
        if own.values is not None and other.values is not None:
            meet &= own.values[here] == other.values[there]
        code = mine[meet].astype(np.int64) * base + theirs[meet].astype(np.int64)
        codes += [code[:1], code[1:][code[1:] != code[:-1]]]  # most repeat the one before
    pairs: Array = np.array(np.divmod(np.unique(np.concatenate(codes)), base)) - 1
    return pairs
