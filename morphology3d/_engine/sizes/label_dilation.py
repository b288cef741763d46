"""Dilate and erode all the labels of an image at once, at a cost that ignores their number.

These are operators for `blockwise.apply`.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance import distance_map, feature_transform, metric, near_labels
from morphology3d._engine.footprints.balls import Ball
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE, borderless
from morphology3d._engine.sizes import label_boxes

_WORTH_A_BOX = 2048  # voxels
# Up to this product of a ball's rows and a label's bytes, two gray filters beat a distance map.
_FEW_ROW_BYTES = 128


def dilate(labels: Array, *, ball: Ball, out: Array, workers: int | None) -> None:
    """Give each zero the nearest label within the ball; of several, the lowest."""
    labels = _as_integers(labels)
    out = out.view(labels.dtype)
    if near_labels.grow_lowest(labels, ball.metric, ball.limit, ball.reach, out, workers):
        return
    steps = tuple([math.sqrt(weight) for weight in ball.metric.weights])
    rule = feature_transform.Rule(steps, metric.TIE_TOLERANCE, by_label=True, limit=ball.limit)
    with _labelled_part(labels, ball.reach, out) as part:
        feature_transform.spread_labels(part, rule, workers)


def erode(labels: Array, *, ball: Ball, out: Array, workers: int | None) -> None:
    """Clear each voxel that has another value within the ball."""
    labels = _as_integers(labels)
    # One layer of background around the labels stands for all of it.
    with _labelled_part(labels, (1,) * labels.ndim, out.view(labels.dtype)) as part:
        part *= _is_uniform(part, ball, workers)


def _is_uniform(labels: Array, ball: Ball, workers: int | None) -> Array:
    """Return where the ball holds a single value."""
    if ball.volume // max(ball.shape) * labels.itemsize <= _FEW_ROW_BYTES:
        least, greatest = (
            flat.result(labels, borderless(ball, [extreme], labels.dtype), "auto", workers)
            for extreme in (ERODE, DILATE)
        )
        return np.asarray(least == greatest)
    squares = distance_map.squares_to_other_label(labels, ball.metric, ball.limit, workers)
    return distance_map.at_least(squares, ball.limit)


def open_each(labels: Array, *, ball: Ball, out: Array, workers: int | None) -> None:
    """Erode, then dilate."""
    eroded = np.empty_like(out)
    erode(labels, ball=ball, out=eroded, workers=workers)
    dilate(eroded, ball=ball, out=out, workers=workers)


def expansion_reach(distance: float, spacing: tuple[float, ...], shape: Shape) -> Shape:
    """Return the most steps along each axis from which `expand` may take a label."""
    furthest = distance * (1 + metric.RADIUS_TOLERANCE) if distance > 0 else 0
    pairs = zip(spacing, shape, strict=True)
    return tuple([int(min(furthest / size, max(length - 1, 0))) for size, length in pairs])


def expand(
    labels: Array, *, distance: float, spacing: tuple[float, ...], out: Array, workers: int | None
) -> None:
    """Give each voxel the label that SciPy's transform finds nearest, if within `distance`.

    That is compared with the rounded root, with no tolerance.
    """
    if not distance >= 0:
        out.fill(0)
        return
    labels = _as_integers(labels)
    out = out.view(labels.dtype)
    reach = expansion_reach(distance, spacing, labels.shape)
    if exact := metric.dyadic(spacing):
        limit = _whole_limit(distance / exact.scale, exact.diagonal(labels.shape))
        reach = tuple(
            [min(r, int(math.sqrt(limit / w))) for r, w in zip(reach, exact.weights, strict=True)]
        )
        if near_labels.grow_first(labels, exact, limit, reach, out, workers):
            return
    steps, scale = metric.in_steps(spacing)
    # Which of several nearly equal voxels wins depends on them all, so none may be cut off early.
    beyond = max(distance / scale, 0.5) * (1 + metric.RADIUS_TOLERANCE)
    with _labelled_part(labels, reach, out) as part:
        squares = feature_transform.spread_labels(
            part, feature_transform.Rule(steps, limit=beyond * beyond), workers
        )
        part *= distance_map.roots(squares, scale, np.float64, workers) <= distance


def _whole_limit(radius: float, largest: float) -> float:
    """Return a half more than the last whole square, up to `largest`, whose root is in `radius`."""
    square = math.floor(min(radius * radius, largest, 2**50)) + 1
    while math.sqrt(square) > radius:
        square -= 1
    return square + 0.5


def _as_integers(labels: Array) -> Array:
    """Return native integers that are zero for the background, and equal for equal labels."""
    if labels.dtype.kind == "b":
        return labels.astype(np.uint8)
    native = labels.astype(labels.dtype.newbyteorder("="), copy=False)
    if labels.dtype.kind == "f":  # their bits, but for those of -0.0
        return np.asarray(native.view(f"u{labels.itemsize}") * (native != 0))
    return native


@contextlib.contextmanager
def _labelled_part(labels: Array, margins: Shape, out: Array) -> Iterator[Array]:
    """Copy the labels to `out`, and lend the box around them to be changed in place.

    Segmentations are often mostly background. With no label at all, one voxel stands for it.
    """
    np.copyto(out, labels)
    if out.size < _WORTH_A_BOX:
        yield out
        return
    box = label_boxes.around_all(out, margins) or (slice(1),) * out.ndim
    part = out if out[box].shape == out.shape else out[box].copy("K")
    yield part
    if part is not out:
        out[box] = part
