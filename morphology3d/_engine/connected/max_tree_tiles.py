"""Cut an image into tiles, build their max-trees, and join what they leave open into a graph.

A tile settles every node that is closed within it, or that is large enough already. Its other
nodes are vertices. Each has an edge to its parent, and one to every vertex that it touches across
a seam. Where it touches a large node instead, it gets a floor: a level below which it cannot fall.
"""

import enum
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from morphology3d._engine.base import layout, neighbours, pieces, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._kernels.connected import max_tree as kernel

_Box: TypeAlias = tuple[slice, ...]

MOST_CELLS = 66**3  # in a tile: more would miss the cache, and fewer leave more vertices
FEWEST_CELLS = 34**3
NARROW_INDICES = 2**31
_ROUNDS = 4  # the tiles in work at one time hold about this part of the image, to bound memory
_SECONDS_PER_VOXEL = 30e-9


class Goal(enum.IntEnum):
    """What the tiles are asked for, by the kernel's numbers."""

    TREE = 0
    AREA = 1
    DIAMETER = 2


@dataclass
class Graph:
    """The vertices that the tiles leave, and their max-tree."""

    vertex_of: Array  # for each voxel, the vertex that decides its result, or -1
    levels: Array
    floors: Array
    measures: list[Array]  # the rows that max_tree_tile.pxd describes
    tree: kernel.Tree
    threads: int

    def paint(self, values: Array, out: Array) -> None:
        """Write the value of each vertex to its voxels."""
        kernel.paint(octets(self.vertex_of), octets(values), octets(out), self.threads)


def octets(array: Array) -> Array:
    """Return a view of a contiguous array with a row of bytes for each element."""
    return array.reshape(-1, 1).view(np.uint8)


def index_dtype(count: int) -> type[np.signedinteger[Any]]:
    """Return the narrowest type that can count this far."""
    return np.int32 if count < NARROW_INDICES else np.int64


def settle(
    keys: Array,
    offsets: Array,
    goal: Goal,
    workers: int | None,
    *,
    smallest: int = 0,
    parents: Array | None = None,
) -> Graph | None:
    """Do all that tiles can do alone, and return what is left, if anything.

    A filter lowers the C-contiguous `keys` in place; `Goal.TREE` writes `parents` instead.
    """
    axes = [axis for axis, size in enumerate(keys.shape) if size > 1] or [0]
    offsets = neighbours.within(offsets, keys.shape)[:, axes]
    keys = keys.reshape(layout.permuted(keys.shape, axes))
    count = threads.threads_for(workers, keys.size * _SECONDS_PER_VOXEL)
    count = min(count, -(-keys.size // (_ROUNDS * FEWEST_CELLS)))
    # With an eighth to spare for the gaps that cutting adds.
    sides = _tile_sides(keys.shape, _cells(keys.shape) * 9 // (8 * _ROUNDS * count))

    vertex_of = np.empty(keys.shape, index_dtype(keys.size))
    trees = _tile_trees(keys, vertex_of, parents, sides, offsets, goal, smallest, count)
    ends = [np.min_scalar_type(size) for size in keys.shape for _ in range(2)]
    measures = ends if goal == Goal.DIAMETER else [vertex_of.dtype]
    dtypes = [keys.dtype, keys.dtype, vertex_of.dtype, *measures]
    rows = _vertices(trees, pieces.boxes(keys.shape, sides), count, dtypes)
    del trees  # and its scratch
    levels, floors = np.concatenate(rows.pop(0)), np.concatenate(rows.pop(0))
    if not len(levels):
        return None

    seams = _seams(keys.shape, sides, offsets)
    tree = _tree(levels, _edges(rows.pop(0), seams, vertex_of, keys, floors))
    return Graph(vertex_of, levels, floors, [np.concatenate(row) for row in rows], tree, count)


def _spans(sides: Shape) -> Shape:
    """Return the cells along each axis. A gap follows the voxels, wherever there are steps."""
    return tuple(side + (side > 1) for side in sides)


def _cells(sides: Shape) -> int:
    return math.prod(_spans(sides))


def _tile_sides(shape: Shape, cells: int) -> Shape:
    """Return similar sides that divide the shape nearly evenly, for about this many cells."""
    sides, cuts = list(shape), [1] * len(shape)
    while _cells(tuple(sides)) > min(max(cells, FEWEST_CELLS), MOST_CELLS):
        axis = sides.index(max(sides))
        cuts[axis] += 1 + cuts[axis] // 8
        sides[axis] = -(-shape[axis] // cuts[axis])
    return tuple(sides)


def _tile_trees(
    keys: Array,
    vertex_of: Array,
    parents: Array | None,
    sides: Shape,
    offsets: Array,
    goal: Goal,
    smallest: int,
    count: int,
) -> kernel.TileTrees:
    """Allocate the cells of `count` tiles."""
    pitches = layout.strides(_spans(sides))
    steps = (neighbours.within(offsets, sides) * pitches).sum(axis=1)
    cells = (_cells(sides) + 2 * int(steps.max(initial=0)) + 7) // 8 * 8
    # An area that no box of too small a diameter can hold.
    long_enough = math.prod(min(side, smallest - 1) for side in sides) + 1
    enough = {Goal.TREE: cells + 1, Goal.AREA: smallest, Goal.DIAMETER: long_enough}[goal]
    return kernel.TileTrees(
        {"goal": goal, "smallest": smallest, "enough": enough},
        np.array([keys.shape, sides, pitches], np.intp),
        steps,
        octets(keys),
        octets(vertex_of),
        None if parents is None else octets(parents),
        np.empty((count, cells * kernel.cell_bytes(goal, keys.itemsize)), np.uint8),
    )


def _vertices(
    trees: kernel.TileTrees, tiles: Iterator[_Box], count: int, dtypes: list[np.dtype[Any]]
) -> list[list[Array]]:
    """Run the tiles, `count` at a time. Return the parts of each row of the table of vertices."""
    rows: list[list[Array]] = [[] for _ in dtypes]
    first, width = 0, max(dtype.itemsize for dtype in dtypes)
    while batch := list(itertools.islice(tiles, count)):
        boxes = [([c.start for c in box], [c.stop - c.start for c in box]) for box in batch]
        vertices = np.empty(len(batch), np.intp)
        trees.build(np.array(boxes, np.intp), vertices)
        table = np.empty((len(rows), vertices.sum() + 1), f"u{width}")
        trees.write_vertices(table[..., None].view(np.uint8), first)
        first += int(vertices.sum())
        for row, values, dtype in zip(rows, table, dtypes, strict=True):
            row.append(values[:-1].astype(dtype))
    return rows


def _seams(shape: Shape, sides: Shape, offsets: Array) -> Iterator[tuple[_Box, _Box]]:
    """Yield pairs of slices that pair every voxel with its neighbours in other tiles."""
    for axis, side in enumerate(sides):
        if side == shape[axis]:
            continue
        for offset in offsets[offsets[:, axis] == 1].tolist():
            here = [slice(int(step < 0), -1 if step > 0 else None) for step in offset]
            there = [slice(int(step > 0), -1 if step < 0 else None) for step in offset]
            here[axis], there[axis] = slice(side - 1, -1, side), slice(side, None, side)
            yield tuple(here), tuple(there)


def _edges(
    above: list[Array],
    seams: Iterator[tuple[_Box, _Box]],
    vertex_of: Array,
    keys: Array,
    floors: Array,
) -> Array:
    """Return the edges to parents, whose parts are `above`, and those across the seams."""
    across = [
        _contacts(*views, floors=floors)
        for here, there in seams
        for views in pieces.in_step(vertex_of[here], vertex_of[there], keys[here], keys[there])
    ]
    vertices, count = len(floors), len(floors) + sum(map(len, across))
    edges = np.empty((count, 2), index_dtype(count))
    edges[:vertices, 0] = np.arange(vertices, dtype=edges.dtype)
    np.concatenate(above, out=edges[:vertices, 1])
    np.concatenate([edges[:0], *across], out=edges[vertices:])
    return edges


def _contacts(a: Array, b: Array, a_keys: Array, b_keys: Array, *, floors: Array) -> Array:
    """Return the edges between facing vertices, and raise the floors of those that face none."""
    a, b = a.ravel(), b.ravel()
    lone = np.flatnonzero((a < 0) != (b < 0))
    heights = np.minimum(a_keys, b_keys).ravel()
    np.maximum.at(floors, np.maximum(a[lone], b[lone]), heights[lone])
    linked = (a | b) >= 0
    linked[1:] &= (a[1:] != a[:-1]) | (b[1:] != b[:-1])  # a flat face repeats one edge
    return np.column_stack([a[linked], b[linked]])


def _tree(levels: Array, edges: Array) -> kernel.Tree:
    """Return the max-tree of a graph."""
    parent, order, link = (octets(np.empty(len(levels), edges.dtype)) for _ in range(3))
    kernel.sort(octets(levels), order, link)
    kernel.join(octets(levels), order, octets(edges), parent, link)
    return kernel.Tree(parent, order)
