"""Local thickness: measure every voxel's ball, drop those that cannot show, and paint the rest.

Balls go from the largest to the smallest, in bands. Before a band is sorted and painted it loses
the balls that lie inside a neighbour's, and those that larger balls have covered between them.
Inside a large object that is nearly all of them.

A large ball is slow to find that it covers nothing new, if it grazes many unpainted voxels. Where
that takes longer than a distance map, one to the unpainted voxels answers for all balls at once.
"""

import itertools
import math
import time

import numpy as np

from morphology3d._engine.base import layout, progress, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map
from morphology3d._engine.distance.metric import TIE_TOLERANCE, Metric
from morphology3d._kernels.sizes import local_thickness_paint, local_thickness_ridge

_SECONDS_PER_VOXEL = 10e-9
_TREES_PER_THREAD = 4
_BALLS_PER_BATCH = 2**12
_SECONDS_PER_VOXEL_MAPPED = 4e-9
# The trees answer for balls whose radii add up to so many times the voxels.
_RADII_PER_VOXEL = 2
_MAX_BANDS = 24


def thickness(mask: Array, metric: Metric, show_progress: bool, workers: int | None) -> Array:
    """Return the diameter of the largest ball that holds each voxel, in up to three dimensions."""
    result = layout.empty_like(mask, np.float32)
    has_background = not mask.all()
    result.fill(0 if has_background else np.inf)
    with progress.percent_bar(show_progress, "local thickness") as show:
        if has_background and mask.any():
            missing = 3 - mask.ndim
            out = layout.in_memory_order(result, mask)[(None,) * missing]
            squares = distance_map.squares_to(False, mask, metric, workers)
            squares = layout.in_memory_order(squares, mask)[(None,) * missing]
            weights = (1.0,) * missing + metric.transposed(layout.memory_order(mask)).weights
            metric = metric._replace(weights=weights)
            team = threads.threads_for(workers, _SECONDS_PER_VOXEL * mask.size)
            ridge, painter = Ridge(squares, metric, team), Painter(out, squares, metric, team)
            bands = ridge.bands()
            for done, (high, low) in enumerate(bands, 1):
                painter.paint(ridge.marks(low, high), high)
                if local_thickness_paint.is_finished(painter.trees):
                    break
                show(done / len(bands))
    return result


class Ridge:
    """Finds the centres whose ball lies inside no neighbour's, in a 3-D map of squares."""

    def __init__(self, squares: Array, metric: Metric, team: int) -> None:
        self.squares, self.team = squares, team
        top = float(squares.max())
        if metric.whole and top < squares.size / 16:
            self.levels = np.arange(top + 1)
        else:  # piece by piece, so that sorting needs no copy of the map, and Ctrl-C is heard
            pieces = np.array_split(squares.ravel(), 1 + squares.size // 2**20)
            self.levels = np.unique(np.concatenate([np.unique(p) for p in pieces])).astype(float)
        self.needs = np.zeros((len(self.levels), 8))
        weights, shape = np.array(metric.weights), np.array(squares.shape, np.intp)
        local_thickness_ridge.tabulate(self.levels, self.needs, weights, shape, TIE_TOLERANCE)
        np.maximum.accumulate(self.needs, out=self.needs)
        self._marks = np.empty(squares.shape, np.uint8)

    def bands(self) -> list[tuple[float, float]]:
        """Return pairs (high, low) that halve the squares, from the largest down to zero."""
        bounds = self.levels[-1] / 2.0 ** np.arange(_MAX_BANDS)
        return list(itertools.pairwise([*bounds[bounds >= self.levels[1]].tolist(), 0.0]))

    def marks(self, low: float, high: float) -> Array:
        """Mark the centres with ``low < square <= high``, in an array that the next call reuses."""
        local_thickness_ridge.mark(
            self.squares,
            self._marks,
            self.levels,
            self.needs,
            TIE_TOLERANCE,
            {"low": low, "high": high},
            self.team,
        )
        return self._marks


class Painter:
    """Writes each set voxel once. The volume is cut across its longest axis, a tree per part."""

    def __init__(self, out: Array, squares: Array, metric: Metric, team: int) -> None:
        self.out, self.squares, self.team = out, squares, team
        self.metric, self.weights = metric, np.array(metric.weights)
        depth, height, width = squares.shape
        lines = min(height, local_thickness_paint.LEAF_ROWS // min(depth, 4))
        leaf = (local_thickness_paint.LEAF_ROWS // lines, lines, local_thickness_paint.LEAF_WIDTH)
        self.axis = axis = int(np.argmax(squares.shape))
        leaves = [-(-size // side) for size, side in zip(squares.shape, leaf, strict=True)]
        leaves[axis] = -(-leaves[axis] // (1 if team == 1 else _TREES_PER_THREAD * team))
        self.span = leaves[axis] * leaf[axis]
        starts = np.arange(0, squares.shape[axis], self.span)
        boxes = np.empty((len(starts), 2, 3), np.intp)
        boxes[:] = (0, 0, 0), (depth - 1, height - 1, width - 1)
        boxes[:, 0, axis] = starts
        boxes[:-1, 1, axis] = starts[1:] - 1
        words = 2 * math.prod(leaves) * local_thickness_paint.NODE_WORDS
        self.trees = np.zeros((len(starts), words), np.intp)
        local_thickness_paint.plant(squares, boxes, np.array(leaf, np.intp), self.trees, team)

    def paint(self, marks: Array, largest: float) -> None:
        """Paint the balls of the marked centres, which must be no larger than any before."""
        radii = np.count_nonzero(marks) * math.sqrt(largest / self.weights.max())
        if radii > _RADII_PER_VOXEL * marks.size:
            centres = self._useful(np.flatnonzero(marks.view(bool)))
        else:
            local_thickness_paint.cull(
                self.squares,
                marks,
                self.trees,
                {"axis": self.axis, "span": self.span},
                self.weights,
                TIE_TOLERANCE,
                self.team,
            )
            centres = np.flatnonzero(marks.view(bool))
        # Equal balls stay in order, for the cache's sake.
        centres = centres[np.argsort(-self.squares.ravel()[centres], kind="stable")]
        patience, start = marks.size * _SECONDS_PER_VOXEL_MAPPED, time.perf_counter()
        while len(centres):
            self._paint_all(centres[:_BALLS_PER_BATCH])
            centres = centres[_BALLS_PER_BATCH:]
            if len(centres) > 4 * _BALLS_PER_BATCH and time.perf_counter() - start > patience:
                before, centres = len(centres), self._useful(centres)
                patience *= 1 if 4 * len(centres) < 3 * before else 3
                start = time.perf_counter()

    def _useful(self, centres: Array) -> Array:
        """Return the centres whose ball may hold an unpainted voxel."""
        unpainted = (self.out == 0) & (self.squares > 0)
        squares = distance_map.squares_to(True, unpainted, self.metric, self.team)
        useful: Array = centres[squares.ravel()[centres] < self.squares.ravel()[centres]]
        return useful

    def _paint_all(self, centres: Array) -> None:
        own = self.squares.ravel()[centres].astype(np.float64)
        with np.errstate(over="ignore"):
            diameters = (2 * self.metric.scale * np.sqrt(own)).astype(np.float32)
        indices = np.stack(np.unravel_index(centres, self.squares.shape), axis=1)
        limits = own * (1 - TIE_TOLERANCE)  # the nearest unset voxel is just outside
        local_thickness_paint.paint(
            self.out, self.trees, indices, limits, diameters, self.weights, self.team
        )
