"""Dilate and erode all the labels of an image at once, at a cost that ignores their number."""

import math
from collections.abc import Sequence

import numpy as np

from morphology3d._engine import distance_map, layout
from morphology3d._engine.balls import Ball
from morphology3d._engine.metric import TIE_TOLERANCE
from morphology3d._engine.types import Array


def run(
    labels: Array, *, ball: Ball, growths: Sequence[bool], out: Array, workers: int | None
) -> None:
    """Dilate (True) and erode in turn, as an operator for `local.apply`."""
    if out.dtype.kind == "b":
        out = out.view(np.uint8)  # the copy then makes every true byte a 1
    np.copyto(out, labels)
    for grow in growths:
        (_dilate if grow else _erode)(out, ball, workers)
    if growths[0] and not growths[-1]:  # a closing: where two labels touch, both were eroded
        np.copyto(out, labels, where=layout.as_mask(labels))


def _dilate(labels: Array, ball: Ball, workers: int | None) -> None:
    steps = tuple([math.sqrt(weight) for weight in ball.metric.weights])
    distance_map.spread_labels(labels, steps, workers, slack=TIE_TOLERANCE, limit=ball.limit)


def _erode(labels: Array, ball: Ball, workers: int | None) -> None:
    squares = distance_map.squares_to_other_label(labels, ball.metric, ball.limit, workers)
    labels *= distance_map.at_least(squares, ball.limit)
