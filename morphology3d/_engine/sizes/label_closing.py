"""Close each label on its own, in a window around its box.

Windows of about one size are made equal and stacked, so that thousands of small labels cost a few
calls. Each label then claims the background within its closing, and the nearest claim wins.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance import distance_map
from morphology3d._engine.distance.metric import TIE_TOLERANCE
from morphology3d._engine.footprints.balls import Ball
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import ERODE, borderless
from morphology3d._engine.sizes import label_boxes

_STACK_VOXELS = 2**20
_SIDES_PER_OCTAVE = 4


class Stack(NamedTuple):
    """Windows of one shape: the label that each is for, and the index of its first voxel."""

    values: Array
    corners: Array
    shape: Shape


def close_each(labels: Array, *, ball: Ball, out: Array, workers: int | None) -> None:
    """Write the closing, as an operator for `blockwise.apply`."""
    if out.dtype.kind == "b":
        out = out.view(np.uint8)  # the copy then makes every true byte a 1
    np.copyto(out, labels)
    axes = layout.memory_order(out)
    metric, reach = ball.metric.transposed(axes), layout.permuted(ball.reach, axes)
    # A ball that is flat across the stack keeps its windows apart.
    metric = metric._replace(weights=(math.ceil(ball.limit) + 1.0, *metric.weights))
    flat_ball = Ball(metric, ball.limit, (0, *reach))
    given, result = labels.transpose(axes), out.transpose(axes)
    held = np.empty(out.size, ball.metric.dtype(out.shape, ball.limit))
    for stack in _stacks(label_boxes.around_each(result), reach, result.shape):
        windows = sliding_window_view(given, stack.shape)[tuple(stack.corners.T)]
        _settle(result.reshape(-1), held, *_claims(windows, stack, flat_ball, given.shape, workers))


def _stacks(boxes: label_boxes.Boxes, reach: Shape, shape: Shape) -> Iterator[Stack]:
    """Yield windows that hold each label's dilation and a layer more, or reach the image's edge."""
    margins = np.add(reach, 1)
    starts = np.maximum(boxes.starts - margins, 0)
    sides = np.minimum(boxes.stops + margins, shape) - starts
    grain = np.maximum(2 ** np.frexp(sides)[1].astype(np.intp) // (2 * _SIDES_PER_OCTAVE), 1)
    sides = np.minimum(-(-sides // grain) * grain, shape)
    corners = np.minimum(starts, shape - sides)
    order = np.lexsort(sides.T)
    for alike in np.split(order, np.flatnonzero(np.diff(sides[order], axis=0).any(axis=1)) + 1):
        if alike.size:
            window = tuple(sides[alike[0]].tolist())
            count = max(_STACK_VOXELS // math.prod(window), 1)
            for chosen in np.split(alike, range(count, alike.size, count)):
                yield Stack(boxes.values[chosen], corners[chosen], window)


def _claims(
    windows: Array, stack: Stack, ball: Ball, shape: Shape, workers: int | None
) -> tuple[Array, Array, Array]:
    """Return the background in each closing: its flat indices, the label, and the square to it."""
    own = np.equal(windows, stack.values.reshape(-1, *[1] * len(shape)), order="C")
    squares = np.empty(own.shape, ball.metric.dtype(own.shape, ball.limit))
    distance_map.fill_squares(
        True, own, squares, ball.metric, range(1, own.ndim), ball.limit, workers
    )
    grown = ~distance_map.at_least(squares, ball.limit)
    closed = flat.result(grown, borderless(ball, [ERODE], grown.dtype), "auto", workers)
    gaps = np.flatnonzero(closed & (windows == 0))
    which, *offsets = np.unravel_index(gaps, own.shape)
    places = np.ravel_multi_index(tuple(stack.corners[which].T + offsets), shape)
    return places, stack.values[which], squares.ravel()[gaps]


def _settle(result: Array, held: Array, places: Array, values: Array, squares: Array) -> None:
    """Let claims replace worse ones. `held` has the square of each claim that stands in `result`.

    Of several claims to one voxel a round lets one through, and the others try again.
    """
    while places.size:
        owners = result[places]
        to_beat = np.where(owners != 0, held[places], np.inf).astype(np.float64)
        margin = np.where(values < owners, 1 + TIE_TOLERANCE, 1 - TIE_TOLERANCE)
        better = squares < to_beat * margin
        places, values, squares = places[better], values[better], squares[better]
        result[places] = values
        won = result[places] == values
        held[places[won]] = squares[won]
        places, values, squares = places[~won], values[~won], squares[~won]
