"""FFT: any footprint, at a cost that follows the number of levels and hardly the footprint.

The footprint meets a level set where their correlation, a whole number, is over 1/2. In float64
and within `_MAX_BLOCK` voxels the rounding error is below 0.05: the manual has the proof.

Kukal, Majerová and Procházka, "Dilation and erosion of gray images with spherical masks".
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import progress, window
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.local.fft import convolution
from morphology3d._engine.local.problem import Problem, with_plain_border

# Blocks, halo included, stay within the first size unless the footprint needs more.
_USUAL_BLOCK = 2**23
_MAX_BLOCK = 2**27

_CALL = 400e-6  # seconds for each transform, however small
_SPECTRUM = 0.3  # the footprint's transform, in convolutions
_TOO_MANY_LEVELS = f'{convolution.TOO_MANY_LEVELS}; use method="chords"'


class Blocks(NamedTuple):
    """The shape of the part of the result that a block gives, and that of its transform."""

    core: Shape
    shape: Shape


def cost(problem: Problem, budget: float) -> float | str:
    """Return the estimated seconds, or why this method cannot serve."""
    image = problem.image
    least = _CALL + image.size * convolution.VOXEL_SECONDS
    if least > budget:
        return least
    blocks = _blocks(_simplified(problem))
    if blocks is None:
        return "the footprint does not fit a transform of 2**27 voxels, the limit"
    transform = _CALL + math.prod(blocks.shape) * convolution.VOXEL_SECONDS
    each_level = transform * len(_corners(image.shape, blocks))
    if image.dtype.kind == "b" or each_level > budget:
        return _SPECTRUM * transform + each_level
    # A sample shows soonest that there are more levels than the budget pays for.
    limit = min(convolution.MAX_LEVELS, budget / each_level + 1)
    every = round((image.size / 4096) ** (1 / image.ndim)) | 1
    for part in (image[(slice(None, None, every),) * image.ndim], image):
        levels = len(convolution.levels(part, limit=limit))
        if levels > limit:
            return _TOO_MANY_LEVELS if limit == convolution.MAX_LEVELS else limit * each_level
    return _SPECTRUM * transform + each_level * max(levels - 1, 1)


def run(problem: Problem, out: Array, workers: int | None) -> None:
    """Write the result to `out`."""
    image, step = problem = _simplified(problem)
    blocks = _blocks(problem)
    assert blocks is not None
    kernel = convolution.spectrum(step.footprint.mask, blocks.shape, workers)
    np.conjugate(kernel, out=kernel)  # a correlation: each sum lands at its window's first corner
    corners = _corners(image.shape, blocks)
    with progress.percent_bar(progress.is_requested(), "fft") as show:
        for done, corner in enumerate(corners):
            first = tuple(c + start for c, start in zip(corner, step.footprint.start, strict=True))
            block = window.read(image, first, blocks.shape, step.modes, step.fill)
            target = out[tuple(slice(c, c + n) for c, n in zip(corner, blocks.core, strict=True))]
            for share in _solve(block, kernel, target, step.maximum, workers):
                show((done + share) / len(corners))


def _solve(
    block: Array, kernel: Array, out: Array, maximum: bool, workers: int | None
) -> Iterator[float]:
    """Give each voxel the strongest level that its footprint meets. Yield the share done."""
    levels = convolution.levels(block, maximum=maximum)
    out[...] = levels[0]
    undecided = np.ones(out.shape, bool)
    for done, level in enumerate(levels[:0:-1], 1):
        mask = convolution.level_set(block, level, maximum=maximum)
        met = convolution.overlaps(mask, kernel, tuple(map(slice, out.shape)), workers)
        np.copyto(out, level, where=met & undecided)
        undecided = ~met
        if not undecided.any():
            break
        yield done / len(levels)


def _simplified(problem: Problem) -> Problem:
    """Use a constant border where it gives the same result: it needs half the padding."""
    if problem.image.dtype.kind != "b" or problem.step.footprint.volume > _MAX_BLOCK:
        return problem  # in a gray image it would add a level
    return Problem(problem.image, with_plain_border(problem))


def _corners(shape: Shape, blocks: Blocks) -> list[Shape]:
    return list(itertools.product(*map(range, [0] * len(shape), shape, blocks.core)))


def _blocks(problem: Problem) -> Blocks | None:
    """Cut the image, always where the halo costs least, until a block is small enough."""
    image, step = problem
    sides = step.footprint.shape
    if step.footprint.volume > _MAX_BLOCK:
        return None
    core = list(image.shape)
    shape = [_whole_axis(problem, axis) for axis in range(image.ndim)]
    while (voxels := math.prod(shape)) > _USUAL_BLOCK:
        axis = max(range(image.ndim), key=lambda a: (core[a] - 1) / sides[a])
        if voxels <= _MAX_BLOCK and core[axis] < 2 * sides[axis]:
            break  # smaller blocks would be mostly halo
        if core[axis] == 1:
            return None
        count = -(-image.shape[axis] // (core[axis] * 7 // 8))
        core[axis] = -(-image.shape[axis] // count)
        shape[axis] = convolution.fast_length(core[axis] + sides[axis] - 1)
    return Blocks(tuple(core), tuple(shape))


def _whole_axis(problem: Problem, axis: int) -> int:
    """Return the transform's length for an axis that is not cut.

    The transform is periodic, so a constant border serves both ends, and one that wraps is free.
    """
    footprint, mode = problem.step.footprint, problem.step.modes[axis]
    size, side = int(problem.image.shape[axis]), footprint.shape[axis]
    if mode == "wrap" and side <= size == convolution.fast_length(size):
        return size
    shared = min(-footprint.start[axis], footprint.stop[axis] - 1) if mode == "constant" else 0
    return convolution.fast_length(max(size + side - 1 - max(shared, 0), side))
