"""Exact Euclidean distance maps, one pass per axis.

The passes take the axes in an order that does not depend on the memory layout, so neither does
their rounding. Arrays made here are laid out as `layout.empty_like` does.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import checks, layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance import feature_transform
from morphology3d._engine.distance.metric import TIE_TOLERANCE, Metric, in_steps
from morphology3d._engine.distance.passes import claimed
from morphology3d._engine.distance.passes import lines as lines
from morphology3d._kernels.distance import distance_spread, distance_sweep

# Seconds per voxel, on one thread.
_SWEEP = 1e-9
_SPREAD = 2e-9


def check_dtype(dtype: DTypeLike) -> None:
    """Refuse a type that `roots` cannot give."""
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise checks.InputValueError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")


def _longest_first(shape: Shape, axes: Iterable[int]) -> list[int]:
    """Order the passes. The first needs no scratch, however long its axis is."""
    return sorted((axis for axis in axes if shape[axis] > 1), key=lambda axis: -shape[axis])


def spread(view: Array, weight: float, limit: float, workers: int | None) -> None:
    """Extend the squares in a view from `lines` by the steps along its middle axis."""
    length = view.shape[1]
    count = min(threads.threads_for(workers, _SPREAD * view.size), view.size // length)
    scratch = np.empty((count, distance_spread.scratch_size(length)))
    distance_spread.spread(view, weight, limit, scratch)


def squares_to(
    site: bool,
    mask: Array,
    metric: Metric,
    workers: int | None,
    limit: float = math.inf,
) -> Array:
    """Return the square from each voxel to the nearest one where `mask` equals `site`.

    It is infinite if there is none. Squares from `limit` on are only known to be that large.
    """
    result = claimed(layout.empty_like(mask, metric.dtype(mask.shape, limit)), workers)
    if mask.size:
        fill_squares(site, mask, result, metric, range(mask.ndim), limit, workers)
    return result


def fill_squares(
    site: bool,
    mask: Array,
    out: Array,
    metric: Metric,
    axes: Iterable[int],
    limit: float,
    workers: int | None,
) -> None:
    """Write what `squares_to` returns, but step along the given axes only."""
    passes = _longest_first(mask.shape, axes)
    if not passes:
        out[...] = np.where(mask == site, 0, np.inf)
        return
    places = layout.inverse(layout.memory_order(mask))
    flags, squares = (
        layout.in_memory_order(mask, mask).view(np.uint8),
        layout.in_memory_order(out, mask),
    )
    place, weight = places[passes[0]], metric.weights[passes[0]]
    count = threads.threads_for(workers, _SWEEP * mask.size)
    distance_sweep.sweep(
        lines(flags, place), lines(squares, place), weight, site, False, True, count
    )
    for axis in passes[1:]:
        spread(lines(squares, places[axis]), metric.weights[axis], limit, workers)


def squares_to_other_label(
    labels: Array, metric: Metric, limit: float, workers: int | None
) -> Array:
    """Return the square from each voxel to the nearest one of another value, as `squares_to` does.

    A pass may borrow the square of a voxel with another label: the wall on the way to it is nearer
    still. So the passes need not know the labels, as long as each is followed by a sweep for walls.
    """
    result = claimed(layout.empty_like(labels, metric.dtype(labels.shape, limit)), workers)
    if labels.size == 1:
        result.fill(np.inf)
        return result
    values, squares = layout.in_memory_order(labels, labels), layout.in_memory_order(result, labels)
    count = threads.threads_for(workers, _SWEEP * labels.size)
    places = layout.inverse(layout.memory_order(labels))
    room = np.empty(labels.size, bool)
    for done, axis in enumerate(_longest_first(labels.shape, range(labels.ndim))):
        view, along = lines(squares, places[axis]), lines(values, places[axis])
        weight = metric.weights[axis]
        if done:
            spread(view, weight, limit, workers)
        after, before = along[:, 1:], along[:, :-1]
        walls = np.not_equal(after, before, out=room[: after.size].reshape(after.shape))
        distance_sweep.sweep(walls.view(np.uint8), view, weight, True, True, not done, count)
    return result


def at_least(squares: Array, limit: float) -> Array:
    """Return where the squares are not below `limit`."""
    # Squares in float32 are whole. So is the next number up, which float32 will not round down.
    return squares >= (float(math.ceil(limit)) if squares.dtype == np.float32 else limit)


def roots(squares: Array, scale: float, dtype: DTypeLike, workers: int | None) -> Array:
    """Return ``scale * sqrt(squares)``, in the place of `squares` if the dtype allows."""
    in_place = squares.dtype == dtype
    result = squares if in_place else claimed(layout.empty_like(squares, dtype), workers)
    count = threads.threads_for(workers, _SWEEP * squares.size)
    distance_spread.roots(squares.ravel("K"), result.ravel("K"), scale, count)
    return result


def distances_to(
    site: bool, mask: Array, metric: Metric, dtype: DTypeLike, workers: int | None
) -> Array:
    """Return the distance from each voxel to the nearest one where `mask` equals `site`."""
    return roots(squares_to(site, mask, metric, workers), metric.scale, dtype, workers)


def vectors_to(site: bool, mask: Array, spacing: tuple[float, ...], workers: int | None) -> Array:
    """Return the offsets to the nearest voxels at which `mask` equals `site`; zero for none."""
    dtype = np.int32 if max(mask.shape) < 2**31 else np.int64
    axes = layout.memory_order(mask)
    indices = np.zeros((mask.ndim, *layout.permuted(mask.shape, axes)), dtype)
    vectors = indices.transpose(0, *[1 + axis for axis in layout.inverse(axes)])
    if mask.any() if site else not mask.all():
        rule = feature_transform.Rule(in_steps(spacing)[0], TIE_TOLERANCE)
        feature_transform.locate(site, mask, indices, rule, workers, with_squares=False)
        positions = np.ix_(*[np.arange(size, dtype=dtype) for size in mask.shape])
        for component, position in zip(vectors, positions, strict=True):
            component -= position
    return vectors
