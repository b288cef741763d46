"""Exact Euclidean distance maps, one pass per axis.

The passes take the axes in an order that does not depend on the memory layout, so neither does
their rounding. Arrays made here are laid out as `layout.empty_like` does.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance.metric import TIE_TOLERANCE, Metric, in_steps
from morphology3d._kernels.distance import distance_nearest, distance_spread, distance_sweep

# Seconds per voxel, on one thread.
_SWEEP = 1e-9
_SPREAD = 2e-9
_CARRY = 8e-9


def lines(array: Array, axis: int) -> Array:
    """View a C-contiguous array as the kernels do, with `axis` in the middle of three."""
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)


def _longest_first(shape: Shape, axes: Iterable[int]) -> list[int]:
    """Order the passes. The first needs no scratch, however long its axis is."""
    return sorted((axis for axis in axes if shape[axis] > 1), key=lambda axis: -shape[axis])


def _scratch(size: Callable[[int], int], view: Array, seconds: float, workers: int | None) -> Array:
    length = view.shape[1]
    count = threads.threads_for(workers, seconds * view.size)
    return np.empty((min(count, view.size // length), size(length)))


def spread(view: Array, weight: float, limit: float, workers: int | None) -> None:
    """Extend the squares in a view from `lines` by the steps along its middle axis."""
    scratch = _scratch(distance_spread.scratch_size, view, _SPREAD, workers)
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
    result = layout.empty_like(mask, metric.dtype(mask.shape, limit))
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
    result = layout.empty_like(labels, metric.dtype(labels.shape, limit))
    if labels.size == 1:
        result.fill(np.inf)
        return result
    values, squares = layout.in_memory_order(labels, labels), layout.in_memory_order(result, labels)
    count = threads.threads_for(workers, _SWEEP * labels.size)
    places = layout.inverse(layout.memory_order(labels))
    for done, axis in enumerate(_longest_first(labels.shape, range(labels.ndim))):
        view, along = lines(squares, places[axis]), lines(values, places[axis])
        weight = metric.weights[axis]
        if done:
            spread(view, weight, limit, workers)
        walls = np.not_equal(along[:, 1:], along[:, :-1], order="C").view(np.uint8)
        distance_sweep.sweep(walls, view, weight, True, True, not done, count)
    return result


def at_least(squares: Array, limit: float) -> Array:
    """Return where the squares are not below `limit`."""
    # Squares in float32 are whole. So is the next number up, which float32 will not round down.
    return squares >= (float(math.ceil(limit)) if squares.dtype == np.float32 else limit)


def roots(squares: Array, scale: float, dtype: DTypeLike, workers: int | None) -> Array:
    """Return ``scale * sqrt(squares)``, in the place of `squares` if the dtype allows."""
    result = squares if squares.dtype == dtype else layout.empty_like(squares, dtype)
    count = threads.threads_for(workers, _SWEEP * squares.size)
    distance_spread.roots(squares.ravel("K"), result.ravel("K"), scale, count)
    return result


def distances_to(
    site: bool, mask: Array, metric: Metric, dtype: DTypeLike, workers: int | None
) -> Array:
    """Return the distance from each voxel to the nearest one where `mask` equals `site`."""
    return roots(squares_to(site, mask, metric, workers), metric.scale, dtype, workers)


def spread_labels(
    labels: Array,
    steps: tuple[float, ...],
    workers: int | None,
    *,
    slack: float,
    limit: float = math.inf,
) -> Array:
    """Give each zero the nearest non-zero label, in place, and return the squared distances.

    Of the labels that tie within the fraction `slack`, the lowest wins. None comes from as far as
    the squared distance `limit`. `labels` is native, and laid out as `layout.empty_like` does.
    """
    result = layout.empty_like(labels, np.float64)
    squares = layout.in_memory_order(result, labels)
    values = layout.in_memory_order(labels, labels).view(f"u{labels.itemsize}")
    sign = (labels.dtype.kind == "i") << (8 * labels.itemsize - 1)
    for axis, place in enumerate(layout.inverse(layout.memory_order(labels))):
        if axis == 0 or labels.shape[axis] > 1:
            view = lines(squares, place)
            scratch = _scratch(distance_nearest.scratch_size, view, _CARRY, workers)
            distance_nearest.spread(
                view, lines(values, place), steps[axis], limit, slack, sign, axis == 0, scratch
            )
    return result


def nearest(
    site: bool,
    mask: Array,
    steps: tuple[float, ...],
    indices: Array | None,
    workers: int | None,
    *,
    slack: float,
) -> Array:
    """Write to `indices` where the nearest voxel is at which `mask` equals `site`; -1 for none.

    Of voxels that tie, the first in Fortran order wins. Return the squared distances.
    """
    if not mask.size:
        return np.empty(mask.shape)
    # A site's label is its index plus one, with a field of bits per axis.
    widths = [0 if indices is None else size.bit_length() for size in mask.shape]
    shifts = [sum(widths[:axis]) for axis in range(mask.ndim)]
    if sum(widths) > 64:
        raise ValueError(f"an image of shape {mask.shape} has too many axes; squeeze it first")
    word = np.min_scalar_type((1 << sum(widths)) - 1).type
    labels = layout.empty_like(mask, word)
    np.equal(mask, site, out=labels)
    if indices is None:
        return spread_labels(labels, steps, workers, slack=slack)
    fields = zip(_positions(mask.shape, word), shifts, strict=True)
    labels *= sum((position + word(1)) << word(shift) for position, shift in fields)
    squares = spread_labels(labels, steps, workers, slack=slack)
    for index, shift, width in zip(indices, shifts, widths, strict=True):
        np.bitwise_and(labels >> word(shift), word((1 << width) - 1), out=index, casting="unsafe")
        index -= 1
    return squares


def vectors_to(site: bool, mask: Array, spacing: tuple[float, ...], workers: int | None) -> Array:
    """Return the offsets to the voxels that `nearest` finds; zero if there is none."""
    dtype = np.int32 if max(mask.shape) < 2**31 else np.int64
    axes = layout.memory_order(mask)
    vectors = np.zeros((mask.ndim, *layout.permuted(mask.shape, axes)), dtype)
    vectors = vectors.transpose(0, *[1 + axis for axis in layout.inverse(axes)])
    if mask.any() if site else not mask.all():
        nearest(site, mask, in_steps(spacing)[0], vectors, workers, slack=TIE_TOLERANCE)
        for component, position in zip(vectors, _positions(mask.shape, dtype), strict=True):
            component -= position
    return vectors


def _positions(shape: Shape, dtype: DTypeLike) -> tuple[Array, ...]:
    """Return the index along each axis, as arrays that broadcast to `shape`."""
    return np.ix_(*[np.arange(size, dtype=dtype) for size in shape])
