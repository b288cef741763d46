"""Local thickness: measure every voxel's ball, keep those on the ridge, and paint them."""

import math

import numpy as np

from morphology3d._engine import distance_map, layout, progress, threads
from morphology3d._engine.metric import TIE_TOLERANCE, Metric
from morphology3d._engine.types import Array
from morphology3d._kernels import thickness_paint, thickness_ridge

# Seconds on one thread.
_PER_VOXEL = 10e-9
_PER_BALL = 1e-6

_TREES_PER_THREAD = 4
_BALLS_PER_BATCH = 2**15


def thickness(mask: Array, metric: Metric, show_progress: bool, workers: int | None) -> Array:
    """Return the diameter of the largest ball that holds each voxel, in up to three dimensions."""
    result = layout.empty_like(mask, np.float32)
    has_background = not mask.all()
    result.fill(0 if has_background else np.inf)
    with progress.bar(show_progress, 100, "local thickness") as advance:
        if not (has_background and mask.any()):
            advance(100)
            return result
        missing = 3 - mask.ndim
        out = distance_map.in_memory_order(result, mask)[(None,) * missing]
        squares = distance_map.squares_to(False, mask, metric, workers)
        squares = distance_map.in_memory_order(squares, mask)[(None,) * missing]
        weights = (1.0,) * missing + metric.transposed(layout.memory_order(mask)).weights
        advance(15)
        centres = ridge(squares, weights, metric.whole, workers)
        advance(25)
        count = threads.threads_for(workers, _PER_BALL * len(centres) + _PER_VOXEL * mask.size)
        trees, shown = _plant(squares, count), 0
        for done in range(0, len(centres), _BALLS_PER_BATCH):
            batch = centres[done : done + _BALLS_PER_BATCH]
            _paint(out, trees, squares, batch, metric._replace(weights=weights), count)
            step = 60 * (done + len(batch)) // len(centres) - shown
            advance(step)
            shown += step
    return result


def ridge(squares: Array, weights: tuple[float, ...], whole: bool, workers: int | None) -> Array:
    """Return the flat indices of the centres whose ball is in no neighbour's, largest first."""
    top = float(squares.max())
    if whole and top < squares.size / 16:
        levels = np.arange(top + 1)
    else:
        levels = np.unique(np.concatenate([np.unique(layer) for layer in _pieces(squares)]))
        levels = levels.astype(np.float64)
    needs = np.zeros((len(levels), 8))
    shape = np.array(squares.shape, np.intp)
    thickness_ridge.tabulate(levels, needs, np.array(weights), shape, TIE_TOLERANCE)
    np.maximum.accumulate(needs, out=needs)
    marks = np.empty(squares.shape, np.uint8)
    count = threads.threads_for(workers, _PER_VOXEL * squares.size)
    thickness_ridge.mark(squares, marks, levels, needs, TIE_TOLERANCE, count)
    centres = np.flatnonzero(marks.view(bool))
    return centres[np.argsort(-squares.ravel()[centres], kind="stable")]


def _pieces(squares: Array) -> list[Array]:
    """Cut the map up, so that sorting needs no copy of all of it, and Ctrl-C is heard."""
    return np.array_split(squares.ravel(), 1 + squares.size // 2**20)


def _plant(squares: Array, count: int) -> Array:
    """Cut the volume across its longest axis, and build a tree for each part."""
    depth, height, width = squares.shape
    lines = min(height, thickness_paint.LEAF_ROWS // min(depth, 4))
    leaf = (thickness_paint.LEAF_ROWS // lines, lines, thickness_paint.LEAF_WIDTH)
    axis = int(np.argmax(squares.shape))
    leaves = [-(-size // side) for size, side in zip(squares.shape, leaf, strict=True)]
    leaves[axis] = -(-leaves[axis] // (1 if count == 1 else _TREES_PER_THREAD * count))
    span = leaves[axis] * leaf[axis]
    starts = np.arange(0, squares.shape[axis], span)
    boxes = np.empty((len(starts), 2, 3), np.intp)
    boxes[:] = (0, 0, 0), (depth - 1, height - 1, width - 1)
    boxes[:, 0, axis] = starts
    boxes[:-1, 1, axis] = starts[1:] - 1
    trees = np.zeros((len(starts), 2 * math.prod(leaves) * thickness_paint.NODE_WORDS), np.intp)
    thickness_paint.plant(squares, boxes, np.array(leaf, np.intp), trees, count)
    return trees


def _paint(
    out: Array, trees: Array, squares: Array, centres: Array, metric: Metric, count: int
) -> None:
    own = squares.ravel()[centres].astype(np.float64)
    with np.errstate(over="ignore"):
        diameters = (2 * metric.scale * np.sqrt(own)).astype(np.float32)
    indices = np.stack(np.unravel_index(centres, squares.shape), axis=1)
    limits = own * (1 - TIE_TOLERANCE)  # the nearest unset voxel is just outside
    thickness_paint.paint(out, trees, indices, limits, diameters, metric.weights, count)
