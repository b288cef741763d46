"""Dilate and erode all the labels of an image at once, at a cost that ignores their number."""

import math
from collections.abc import Sequence

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map
from morphology3d._engine.distance.metric import TIE_TOLERANCE
from morphology3d._engine.footprints.balls import Ball


def run(
    labels: Array, *, ball: Ball, growths: Sequence[bool], out: Array, workers: int | None
) -> None:
    """Dilate (True) and erode in turn, as an operator for `blockwise.apply`."""
    if out.dtype.kind == "b":
        out = out.view(np.uint8)  # the copy then makes every true byte a 1
    np.copyto(out, labels)
    # Segmentations are often mostly background. One layer of it around the labels stands for all.
    box = _labelled_box(out, [reach * growths[0] + 1 for reach in ball.reach])
    if box is None:
        return
    part = out if out[box].shape == out.shape else out[box].copy("K")
    for grow in growths:
        (_dilate if grow else _erode)(part, ball, workers)
    if part is not out:
        out[box] = part
    if growths[0] and not growths[-1]:  # a closing: where two labels touch, both were eroded
        np.copyto(out, labels, where=layout.as_mask(labels))


def _labelled_box(labels: Array, margins: Sequence[int]) -> tuple[slice, ...] | None:
    """Return the box around the non-zero voxels, widened by `margins`; None if there are none."""
    box = [slice(None)] * labels.ndim
    shadow = layout.in_memory_order(layout.as_mask(labels), labels)
    for axis in layout.memory_order(labels):
        used = np.flatnonzero(shadow.reshape(len(shadow), -1).any(axis=1))
        if not used.size:
            return None
        box[axis] = slice(max(used[0] - margins[axis], 0), used[-1] + 1 + margins[axis])
        shadow = np.asarray(shadow.any(axis=0))
    return tuple(box)


def _dilate(labels: Array, ball: Ball, workers: int | None) -> None:
    steps = tuple([math.sqrt(weight) for weight in ball.metric.weights])
    distance_map.spread_labels(labels, steps, workers, slack=TIE_TOLERANCE, limit=ball.limit)


def _erode(labels: Array, ball: Ball, workers: int | None) -> None:
    squares = distance_map.squares_to_other_label(labels, ball.metric, ball.limit, workers)
    labels *= distance_map.at_least(squares, ball.limit)
