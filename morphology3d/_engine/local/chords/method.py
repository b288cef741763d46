"""Chords: any footprint, at a cost that grows with its cross-section."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.checks import MAX_BUILT_VOXELS
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local import keys
from morphology3d._engine.local.chords import chord_tiles
from morphology3d._engine.local.chords.chord_program import Program, compile_runs
from morphology3d._engine.local.problem import Problem, with_plain_border
from morphology3d._kernels.local import chords

_START_SECONDS = 15e-6


class _Arrangement(NamedTuple):
    """The problem as the kernel sees it: (leading axes..., rows, columns), three axes or more."""

    axes: Shape  # a permutation of the image's axes and of two more, of length 1
    program: Program
    extent: Shape  # (planes, rows, columns) of the result
    halo: Shape
    start: Array
    padded: Array
    stride: int
    skips: bool


def cost(problem: Problem, budget: float) -> float | str:
    """Return the estimated seconds, or why chords cannot serve."""
    image, footprint = problem.image, problem.step.footprint
    if footprint.volume > MAX_BUILT_VOXELS:
        return f"the footprint spans {footprint.volume:.3g} voxels, over the limit of 2**33"
    width = keys.width(image.dtype)
    # Other methods are asked first about round shapes only, which share at best 5 chords in 6.
    loads = footprint.volume / footprint.shape[-1] / 8 * image.size * (width or 1 / 8) / 32
    if (floor := loads * keys.seconds_per_load(width)) > budget:
        return floor
    return _START_SECONDS + footprint.derived(_arrange, image.shape, width, _stride(image))[1]


def run(problem: Problem, out: Array, workers: int | None) -> None:
    """Write the result to `out`."""
    image, step = problem.image, with_plain_border(problem)
    key = (image.shape, keys.width(image.dtype), _stride(image))
    arrangement, seconds = step.footprint.derived(_arrange, *key)
    count = threads.threads_for(workers, seconds)
    bound = step.footprint.derived(_lay_out, *key, count)
    chords.run(
        layout.arranged(image, arrangement.axes),
        layout.arranged(out, arrangement.axes),
        keys.coding(image.dtype, step),
        keys.mode_numbers(step.modes, arrangement.axes),
        arrangement.start,
        arrangement.padded,
        bound.geometry,
        bound.operations,
        bound.shifts,
        keys.scratch(count, bound.scratch_bytes),
    )


def _stride(image: Array) -> int:
    return abs(image.strides[-1]) // image.itemsize


def _axis_orders(shape: Shape, footprint: Footprint, width: int) -> Iterator[Shape]:
    """Yield the ways worth pricing to assign axes to planes, rows and columns."""
    ndim = len(shape)
    for columns in keys.row_axes(shape, width):
        others = [axis for axis in range(ndim) if axis != columns]
        if len(others) < 2:
            yield (*range(ndim, ndim + 2 - len(others)), *others, columns)
            if others and footprint.shape[others[0]] > 15:
                yield (*others, ndim, columns)  # stream row by row: tall tables would not fit
            continue
        rows = max(reversed(others), key=lambda axis: min(shape[axis], 16))
        others.remove(rows)
        # This order keeps the ring of planes shortest.
        others.sort(key=lambda axis: (footprint.shape[axis] > 1, -shape[axis]))
        yield (*others, rows, columns)


def _arrangement(footprint: Footprint, shape: Shape, axes: Shape, stride: int) -> _Arrangement:
    real = tuple(axis for axis in axes if axis < len(shape))
    runs = footprint.transposed(real).runs
    for place, axis in enumerate(axes):
        if axis >= len(shape):
            runs = np.insert(runs, place, 0, axis=1)
    sizes = layout.permuted((*shape, 1, 1), axes)
    spans = layout.permuted((*footprint.shape, 1, 1), axes)
    padded = [size + span - 1 for size, span in zip(sizes, spans, strict=True)]
    program = compile_runs(runs, tuple(padded[:-2]))
    planes = 1 + sum((n - 1) * math.prod(padded[a + 1 : -2]) for a, n in enumerate(sizes[:-2]))
    return _Arrangement(
        axes,
        program,
        extent=(planes, *sizes[-2:]),
        halo=(program.depth - 1, spans[-2] - 1, spans[-1] - 1),
        start=np.array(layout.permuted((*footprint.start, 0, 0), axes), np.intp),
        padded=np.array(padded, np.intp),
        stride=stride * math.prod(shape[axes[-1] + 1 :]),
        skips=footprint.is_rounded,
    )


def _tiling(how: _Arrangement, width: int, count: int) -> chord_tiles.Tiling:
    return chord_tiles.choose(
        how.program, how.extent, how.halo, width, count, how.stride, how.skips
    )


def _arrange(
    footprint: Footprint, shape: Shape, width: int, stride: int
) -> tuple[_Arrangement, float]:
    """Return the cheapest arrangement, and its seconds on one thread."""
    orders = _axis_orders(shape, footprint, width)
    choices = [_arrangement(footprint, shape, axes, stride) for axes in orders]
    return min(((how, _tiling(how, width, 1).seconds) for how in choices), key=lambda pair: pair[1])


def _lay_out(
    footprint: Footprint, shape: Shape, width: int, stride: int, count: int
) -> chord_tiles.Layout:
    how, _ = footprint.derived(_arrange, shape, width, stride)
    tile = _tiling(how, width, count).tile
    return chord_tiles.lay_out(how.program, how.extent, how.halo, tile, width)
