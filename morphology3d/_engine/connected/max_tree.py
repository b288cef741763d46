"""The max-tree of an image that is not empty, and the filters and maxima that come from it."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from morphology3d._engine.base import checks, layout, ordering, pieces
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import max_tree_tiles
from morphology3d._engine.connected.max_tree_tiles import Goal, octets
from morphology3d._kernels.connected import max_tree as kernel

Tree: TypeAlias = kernel.Tree


def build(image: Array, offsets: Array, workers: int | None) -> tuple[Array, Array]:
    """Return each voxel's parent, and the voxels by rising level, as int64 indices in C order.

    The first voxel of each node stands for it.
    """
    keys = ordering.image_keys(image, reverse=False, in_c_order=True)
    parent, order = np.empty(image.size, np.int64), np.empty(image.size, np.int64)
    kernel.sort(octets(keys), octets(order), octets(parent))
    graph = max_tree_tiles.settle(keys, offsets, Goal.TREE, workers, parents=parent)
    if graph is not None:
        names, above = graph.measures[0], np.empty_like(graph.measures[0])
        graph.tree.name_nodes(octets(graph.levels), octets(names), octets(above))
        graph.paint(names, parent)
        for some, theirs in pieces.in_step(names, above):
            parent[some] = theirs
    return parent, order


def checked(parent: Any, traverser: Any, shape: Shape, *, connected: bool) -> Tree:
    """Return a caller's tree, or refuse it. Unless the image is `connected`, a forest passes."""
    flat = (math.prod(shape),)
    indices = _indices(parent, "parent", shape, flat), _indices(traverser, "tree_traverser", flat)
    with contextlib.suppress(IndexError):
        tree = Tree(*map(octets, indices))
        roots = tree.count_roots(_flags(*flat))
        if roots == 1 or (roots and not connected):
            return tree
    raise checks.HazardError(
        "parent and tree_traverser are no tree: it has one root, which is its own parent, and "
        "lists each other voxel once, after its parent; pass what max_tree returns"
    )


def _indices(given: Any, name: str, *shapes: Shape) -> Array:
    array = checks.as_array(given, name)
    if array.dtype.kind not in "iu" or array.shape not in shapes:
        raise checks.HazardError(
            f"{name} has dtype {array.dtype} and shape {array.shape}; "
            f"pass integers of shape {shapes[0]}, as max_tree returns them"
        )
    return np.require(array, np.int64, ["C", "A"]).ravel()


def filtered(
    image: Array, offsets: Array, goal: Goal, smallest: int, workers: int | None, *, reverse: bool
) -> Array:
    """Level the peaks, or in `reverse` the pits, whose area or diameter is below `smallest`."""
    axes = layout.row_order(image)
    keys = ordering.image_keys(image.transpose(axes), reverse=reverse, in_c_order=True)
    graph = max_tree_tiles.settle(keys, offsets[:, axes], goal, workers, smallest=smallest)
    if graph is not None:
        _lower(graph.tree, goal, iter(graph.measures), smallest, graph.floors, graph.levels)
        graph.paint(graph.levels, keys)
    result = ordering.write_values(
        keys, keys.view(image.dtype), image.dtype, reverse=reverse
    ).transpose(layout.inverse(axes))
    return np.asarray(result, order="F" if image.flags.fnc else "C")


def filtered_by(image: Array, tree: Tree, goal: Goal, smallest: int, *, reverse: bool) -> Array:
    """Do as `filtered` does, on a tree that is at hand."""
    keys = ordering.image_keys(image, reverse=reverse, in_c_order=True)
    floors = np.full_like(keys, keys.min())
    _lower(tree, goal, _voxel_measures(image.shape, goal), smallest, floors, keys)
    return ordering.write_values(keys, keys.view(image.dtype), image.dtype, reverse=reverse)


def maxima(image: Array, tree: Tree | None, offsets: Array, workers: int | None) -> Array:
    """Return the leaves of the tree as uint64 labels, which count from the end of its order."""
    tree = tree or Tree(*map(octets, build(image, offsets, workers)))
    labels = np.zeros(image.shape, np.uint64)
    tree.number_leaves(
        octets(ordering.image_keys(image, reverse=False, in_c_order=True)),
        _flags(image.size),
        octets(labels),
    )
    return labels


def _lower(
    tree: Tree, goal: Goal, measures: Iterator[Array], smallest: int, floors: Array, keys: Array
) -> None:
    """Lower the small nodes. `measures` are areas, or the two ends along each axis in turn."""
    large = _flags(keys.size)
    for measure in measures:
        if goal == Goal.AREA:
            tree.mark_by_area(octets(measure), smallest, large)
        else:
            tree.mark_by_extent(octets(measure), octets(next(measures)), smallest, large)
    tree.lower(large, octets(floors), octets(keys))


def _voxel_measures(shape: Shape, goal: Goal) -> Iterator[Array]:
    """Yield the measures of single voxels."""
    if goal == Goal.AREA:
        yield np.ones(shape, max_tree_tiles.index_dtype(math.prod(shape)))
        return
    for index in np.indices(shape, np.min_scalar_type(max(shape)), sparse=True):
        for _ in range(2):
            yield np.broadcast_to(index, shape).copy()


def _flags(count: int) -> Array:
    return np.zeros((count, 1), np.uint8)
