"""Linear filters as operators for `blockwise.apply`.

Each gives SciPy's bits: it sums in doubles and in SciPy's order, and rounds to the dtype of the
output after every axis.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import layout, threads, transposing
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.local.problem import MODES
from morphology3d._kernels.linear import correlate as kernel

_FROM_ZERO, _FROM_FIRST, _SYMMETRIC, _ANTISYMMETRIC, _RUNNING_MEAN = kernel.ORDERS
_EPSILON = np.finfo(np.float64).eps  # SciPy takes weights that are this close for equal
_SECONDS_PER_VOXEL, _SECONDS_PER_TERM = 0.6e-9, 0.1e-9
_TILE_VOXELS = 2**14
_WINDOW_VOXELS = 2**12  # the rows under a line's weights should stay in the first-level cache
_LONGEST_TILE = 2**12


class Terms(NamedTuple):
    """The weights in the `order` of their summing, and their `places` from the window's corner."""

    order: int
    weights: Array
    places: Array


class Line(NamedTuple):
    """A pass along one axis, over a window from `before` a voxel to `after` it."""

    axis: int
    terms: Terms
    before: int
    after: int
    mode: str

    @property
    def is_running(self) -> bool:
        """Whether each result follows from the one before, and so from the whole line."""
        return self.terms.order == _RUNNING_MEAN


def line_terms(weights: Array) -> Terms:
    """Return the terms of a correlation. Mirrored weights go by pairs, from the outside in."""
    size, half = len(weights), len(weights) // 2
    order, places = _FROM_FIRST, np.roll(np.arange(size), 1)
    with np.errstate(invalid="ignore", over="ignore"):
        for sign, paired in ((-1, _SYMMETRIC), (1, _ANTISYMMETRIC)) if size % 2 else ():
            if not (np.abs(weights[:half:-1] + sign * weights[:half]) > _EPSILON).any():
                order, places = paired, np.roll(np.arange(half + 1), 1)
                break
    return Terms(order, weights[places], places)


def mean_terms(size: int) -> Terms:
    """Return the terms of a running mean."""
    return Terms(_RUNNING_MEAN, np.ones(size), np.arange(size))


def separable(
    image: Array, *, lines: Sequence[Line], cval: float, out: Array, workers: int | None
) -> None:
    """Apply the passes in turn, or with none copy the image. `out` may be the image itself."""
    if not lines:
        with np.errstate(invalid="ignore", over="ignore"):
            np.copyto(out, image, casting="unsafe")
        return
    axes = layout.row_order(out)
    source, out = transposing.packed(image, axes), out.transpose(axes)
    target = out
    if not out.flags.c_contiguous:  # its rows are short, so work on a transposed copy
        is_spare = source.dtype == out.dtype and not np.may_share_memory(source, image)
        target = source if is_spare else np.empty(out.shape, out.dtype)
    for line in lines:
        _along(source, target, axes.index(line.axis), line, cval, workers)
        source = transposing.packed(target) if target.dtype.char == "e" else target
    if target is not out:
        transposing.copy(target, out)


def summed(
    image: Array,
    *,
    terms: Sequence[Sequence[Line]],
    cval: float,
    squares: bool,
    out: Array,
    workers: int | None,
) -> None:
    """Add up several separable filters; with `squares`, take the root of the sum of those."""
    separable(image, lines=terms[0] if terms else (), cval=cval, out=out, workers=workers)
    other = np.empty_like(out) if len(terms) > 1 else out
    with np.errstate(invalid="ignore", over="ignore"):
        if squares and terms:
            out *= out
        for lines in terms[1:]:
            separable(image, lines=lines, cval=cval, out=other, workers=workers)
            if squares:
                other *= other
            out += other
        if squares and terms:
            np.sqrt(out, out, casting="unsafe")


def dense(
    image: Array,
    *,
    weights: Array,
    centre: Shape,
    mode: str,
    cval: float,
    out: Array,
    workers: int | None,
) -> None:
    """Correlate with an array of weights, whose `centre` lies on the voxel being computed."""
    places = np.argwhere(np.abs(weights) > _EPSILON)
    if not len(places):
        out.fill(0)
        return
    axes = layout.memory_order(out)
    table = [[1, 1, 0, 0, 0]] * (out.ndim == 1)
    for axis in axes:
        size, after = out.shape[axis], weights.shape[axis] - 1 - centre[axis]
        table.append([size, size, centre[axis], after, MODES.index(mode)])
    _cut_into_tiles(table)
    columns = np.zeros((len(places), len(table)), np.intp)
    columns[:, -out.ndim :] = places[:, axes]
    terms = Terms(_FROM_ZERO, weights[(*places.T,)], columns)
    _run(transposing.packed(image, axes), out.transpose(axes), table, terms, cval, workers)


def _cut_into_tiles(table: list[list[int]]) -> None:
    """Halve the side that is longest beside its border, sparing the rows, until a tile is small."""
    least = [max(1, 2 * (before + after)) for _, _, before, after, _ in table]
    least[-1] = max(least[-1], 128)
    while math.prod([row[1] for row in table]) > _TILE_VOXELS:
        row, floor = max(zip(table, least, strict=True), key=lambda pair: pair[0][1] / pair[1])
        if row[1] < 2 * floor:
            return
        row[1] = -(-row[1] // 2)


def _along(
    source: Array, out: Array, axis: int, line: Line, cval: float, workers: int | None
) -> None:
    """Filter C-ordered arrays, which may be one, along an axis."""
    length, inner = out.shape[axis], math.prod(out.shape[axis + 1 :])
    outer, border = out.size // (length * inner), line.before + line.after
    side = length if line.is_running else min(length, max(_LONGEST_TILE, 4 * border))
    if side < length and np.may_share_memory(source, out):
        source = out.copy()
    along = [length, side, line.before, line.after, MODES.index(line.mode)]
    lanes = min(inner, max(32, min(_WINDOW_VOXELS // (border + 1), 4 * _TILE_VOXELS // side) & -32))
    stack = [outer, min(outer, max(1, _TILE_VOXELS // 4 // (lanes * (side + border)))), 0, 0, 0]
    table = [stack, along] + [[inner, lanes, 0, 0, 0]] * (inner > 1)
    places = np.zeros((len(line.terms.places), len(table)), np.intp)
    places[:, 1] = line.terms.places
    _run(source, out, table, Terms(line.terms.order, line.terms.weights, places), cval, workers)


def _run(source: Array, out: Array, table: Any, terms: Terms, cval: float, workers: Any) -> None:
    seconds = out.size * (_SECONDS_PER_VOXEL + len(terms.weights) * _SECONDS_PER_TERM)
    target = np.empty(out.shape) if out.dtype.char == "e" else out
    count = threads.threads_for(workers, seconds)
    kernel.correlate(source, target, np.array(table, np.intp), terms, cval, count)
    if target is not out:
        with np.errstate(over="ignore"):
            out[...] = target
