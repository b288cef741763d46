"""Measure the labels of a Dask array, in one pass and without keeping any block for its neighbours.

The sums over a voxel need those around it. So a block is measured at once, but for the layers that
border other blocks, and leaves behind its faces, two voxels deep. Later tasks measure the seams
from those: each block answers for its own first layers and for the last of the blocks before it.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.beyond_memory.volumes import Blocks
from morphology3d._engine.segmentation import label_properties
from morphology3d._engine.tiling import graphs
from morphology3d._engine.tiling.graphs import Box

# A layer of a seam, and the one behind it.
_DEPTH = 2


class _Face(NamedTuple):
    """The outer layers of a block along one axis, in the labels and perhaps the intensity."""

    axis: int
    box: Box
    arrays: list[Array]


_Measured = tuple[Array, list[_Face]]


def sums(labels: Any, intensity: Any, show_progress: bool, workers: int) -> Array:
    """Return the sums of `properties` over a whole volume. `intensity` may be None."""
    if not labels.size:
        return label_properties.merged([])
    blocks = Blocks(labels, *([] if intensity is None else [intensity]), least_side=_DEPTH)
    graph, tiles = blocks.graph("label_properties", workers), blocks.tiles
    inner, keys = functools.partial(_measure_inside, labels.shape, workers), []
    steps = list(itertools.product((0, -1), repeat=labels.ndim))
    for index in tiles:
        graph.add("inside", index, *blocks.call(graph, index, inner))
        sources = [graph.key("inside", at) for step in steps if (at := tiles.beside(index, step))]
        seams = functools.partial(_add_seams, labels.shape, workers, tiles.box(index))
        keys.append(graph.add("seams", index, seams, *sources))
    total: Array = graph.compute([graph.fold(label_properties.merged, keys)], show_progress)[0]
    return total


def _share(box: Box, shape: Shape, shift: int) -> Box:
    """Return `box` without its last layers before other blocks, and with its start shifted."""
    return tuple(
        slice(cut.start + shift * (cut.start > 0), cut.stop - (cut.stop < length))
        for cut, length in zip(box, shape, strict=True)
    )


def _measure_inside(shape: Shape, workers: int, box: Box, *blocks: Array) -> _Measured:
    inside = _share(box, shape, 1)
    labels = blocks[0][graphs.within(label_properties.with_halo(inside, shape), box)]
    values = blocks[1][graphs.within(inside, box)] if blocks[1:] else None
    own = label_properties.block_sums(labels, values, inside, shape, threads.check_workers(workers))
    faces = []
    for axis, cut in enumerate(box):
        layers = [slice(cut.start, min(cut.start + _DEPTH, cut.stop))] * (cut.start > 0)
        layers += [slice(cut.stop - _DEPTH, cut.stop)] * (cut.stop < shape[axis])
        for face in [(*box[:axis], layer, *box[axis + 1 :]) for layer in layers]:
            arrays = [block[graphs.within(face, box)].copy() for block in blocks]
            faces.append(_Face(axis, face, arrays))
    return own, faces


def _add_seams(shape: Shape, workers: int, box: Box, *measured: _Measured) -> Array:
    """Return the sums of the first of these blocks, with those of the seams before it."""
    inside, share, parts = _share(box, shape, 1), _share(box, shape, -1), [measured[0][0]]
    for axis, cut in enumerate(box):
        seam = (*inside[:axis], slice(cut.start - 1, cut.start + 1), *share[axis + 1 :])
        if cut.start > 0 and min(graphs.sides(seam)) > 0:
            faces = [face for _, own in measured for face in own if face.axis == axis]
            labels = _pasted(label_properties.with_halo(seam, shape), faces, 0)
            values = _pasted(seam, faces, 1) if faces[0].arrays[1:] else None
            count = threads.check_workers(workers)
            parts.append(label_properties.block_sums(labels, values, seam, shape, count))
    return label_properties.merged(parts)


def _pasted(box: Box, faces: list[_Face], number: int) -> Array:
    """Return a box of one of the arrays, from faces that cover it."""
    result = np.empty(graphs.sides(box), faces[0].arrays[number].dtype)
    for face in faces:
        if common := graphs.overlap(box, face.box):
            part = face.arrays[number][graphs.within(common, face.box)]
            result[graphs.within(common, box)] = part
    return result
