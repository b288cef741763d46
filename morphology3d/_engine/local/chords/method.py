"""Chords: any footprint, at a cost that grows with its cross-section.

A program belongs to the footprint and to an order of axes. The kernel fits it to each image.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.checks import MAX_BUILT_VOXELS
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local import keys
from morphology3d._engine.local.chords import chord_program
from morphology3d._engine.local.problem import Problem, Step
from morphology3d._kernels.local import chords

_START_SECONDS = 10e-6
_LOAD_SECONDS = keys.seconds_per_load(0)
_SLOWDOWN = {width: keys.seconds_per_load(width) / _LOAD_SECONDS for width in (0, 1, 2, 4, 8)}
# In up to this many voxels, no order of axes saves the time that it takes to find it.
_FEW_VOXELS = 2**13
_OWN_ORDER = {1: (1, 2, 0), 2: (2, 0, 1), 3: (0, 1, 2)}
# A rounded footprint has a chord across the rows in each column. These pay from this many on,
_LEAST_SIDE_ACROSS = 5
# unless there are far more of them than of rows.
_MOST_COLUMNS_A_ROW = 1.25


def is_quick(problem: Problem) -> bool:
    """Whether chords would be done in about the time that pricing the other methods takes."""
    image, footprint = problem.image, problem.step.footprint
    rows = footprint.volume // footprint.shape[-1]
    return image.nbytes * (rows + 10) <= 2**24 and footprint.volume <= 2**15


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
    return _START_SECONDS + _cheapest(image, footprint, width)[1]


def run(problem: Problem, out: Array, workers: int | None) -> None:
    """Write the result to `out`."""
    image, (footprint, maximum, modes, fill) = problem
    coding = footprint.derived(_border, image.dtype, maximum, modes, fill, repr(fill))
    program, seconds = _cheapest(image, footprint, coding.width)
    count = threads.threads_for(workers, seconds)
    program.run(image, out, coding, _SLOWDOWN[coding.width], count)


def _border(
    footprint: Footprint,
    dtype: np.dtype[Any],
    maximum: bool,
    modes: tuple[str, ...],
    fill: float,
    _spelling: str,  # keeps the two zeros apart in the cache
) -> keys.Coding:
    """Return a step's coding."""
    step = Step(footprint, maximum, modes, fill).plain(dtype)
    return keys.coding(dtype, step)


def _cheapest(image: Array, footprint: Footprint, width: int) -> tuple[chords.Program, float]:
    """Return the program for the best order of axes, and its seconds on one thread."""
    if image.size <= _FEW_VOXELS and image.ndim <= 3:
        program = footprint.derived(_compile, _OWN_ORDER[image.ndim], ())
        return program, program.loads(image, width, _SLOWDOWN[width]) * _LOAD_SECONDS
    offers = []
    for axes in _axis_orders(image.shape, footprint, width):
        # Only the leading axes after the first, of which 3-D has none, bear on the program.
        program = footprint.derived(_compile, axes, layout.permuted(image.shape, axes[1:-2]))
        offers.append((program, program.loads(image, width, _SLOWDOWN[width]) * _LOAD_SECONDS))
    return min(offers, key=lambda offer: offer[1])


def _axis_orders(shape: Shape, footprint: Footprint, width: int) -> Iterator[Shape]:
    """Yield the ways worth pricing to assign axes to (leading axes..., rows, columns).

    Axes beyond the image's own are new, and of length 1.
    """
    ndim = len(shape)
    for columns in keys.row_axes(shape, width):
        others = [axis for axis in range(ndim) if axis != columns]
        if len(others) < 2:
            yield (*range(ndim, 3), *others, columns)
            if others and footprint.shape[others[0]] > 15:
                yield (*others, ndim, columns)  # stream row by row: tall tables would not fit
            continue
        rows = max(reversed(others), key=lambda axis: min(shape[axis], 16))
        others.remove(rows)
        # This order keeps the ring of planes shortest.
        others.sort(key=lambda axis: (footprint.shape[axis] > 1, -shape[axis]))
        yield (*others, rows, columns)


def _compile(footprint: Footprint, axes: Shape, inner: Shape) -> chords.Program:
    start = layout.permuted((*footprint.start, 0, 0), axes)
    sides = layout.permuted((*footprint.shape, 1, 1), axes)
    padded = (1, *[size + side - 1 for size, side in zip(inner, sides[1:], strict=False)])
    if _LEAST_SIDE_ACROSS <= sides[-1] <= _MOST_COLUMNS_A_ROW * sides[-2] and footprint.is_rounded:
        swapped = (*axes[:-2], axes[-1], axes[-2])
        code = chord_program.across_rows(_runs(footprint, swapped), padded)
    else:
        code = chord_program.along_rows(_runs(footprint, axes), padded)
    return chords.Program(code, footprint.ndim, axes, start, sides, footprint.is_rounded)


def _runs(footprint: Footprint, axes: Shape) -> Array:
    """Return the runs of the footprint with its axes in this order, new ones included."""
    runs = footprint.transposed(tuple(axis for axis in axes if axis < footprint.ndim)).runs
    for place, axis in enumerate(axes):
        if axis >= footprint.ndim:
            runs = np.insert(runs, place, 0, axis=1)
    return runs
