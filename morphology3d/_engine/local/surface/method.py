"""Surface: any footprint on a binary image, at a cost that follows the surface of the image."""

import math

import numpy as np

from morphology3d._engine.base.types import Array
from morphology3d._engine.local.problem import Problem
from morphology3d._engine.local.surface import propagation

# Seconds on one thread, beside those in `propagation`.
_CALL = 400e-6
_GRID_VOXEL = 1.3e-9  # twice the true figure: unlike its rivals, this part is mostly serial
_ROW = 10e-9

# A larger footprint is priced by its bounding box: it may be a formula that is not drawn yet.
_MAX_STUDIED = 2**26


def cost(problem: Problem, budget: float) -> float | str:
    """Return the estimated seconds, or why this method cannot serve."""
    image, step = problem
    if image.dtype.kind != "b":
        return f"it needs a bool image, not {image.dtype}"
    if budget < _CALL:
        return _CALL
    grid = _grid(problem)
    if refusal := propagation.too_large(grid, image):
        return refusal
    voxels = math.prod(grid.shape)
    seconds = _CALL + voxels * (_GRID_VOXEL + _ROW / max(grid.shape[-1], 16))
    if seconds > budget:
        return seconds
    if step.footprint.volume > _MAX_STUDIED:
        words = step.footprint.volume * (1 / step.footprint.shape[-1] + 1 / 64)
    else:
        words = step.footprint.derived(propagation.words_per_link)
    surface, interior = _survey(problem, grid, stakes=words)
    seconds += surface * (propagation.TRACK_SECONDS + words * propagation.STAMP_SECONDS)
    if seconds > budget or not interior or step.footprint.volume > _MAX_STUDIED:
        return seconds
    anchors = len(propagation.anchors(step.footprint.mirrored()))
    return seconds + anchors * interior * propagation.STAMP_SECONDS


def run(problem: Problem, out: Array, workers: int | None) -> None:
    """Write the result to `out`."""
    encoding = propagation.encode(problem, _grid(problem), workers)
    propagation.draw(encoding, problem.step, out, workers)


def _grid(problem: Problem) -> propagation.Grid:
    footprint = problem.step.footprint
    return propagation.Grid.around(problem.image.shape, footprint.start, footprint.stop)


def _survey(problem: Problem, grid: propagation.Grid, stakes: float) -> tuple[float, float]:
    """Return about how many voxels lie on the surface, and how many words hold the interior.

    A smooth surface has a voxel for each change of value between neighbours along an axis. These
    are counted in a few planes, and in more as the `stakes`, the work per surface voxel, grow.
    """
    image, step = problem
    share = min(max(stakes / 16000, 1 / 32), 1 / 8)
    changes = 0.0
    for axis in range(image.ndim):
        lines = np.moveaxis(_sample(image, share, whole_axis=axis), axis, 0)
        changes += np.count_nonzero(lines[1:] != lines[:-1]) / lines.size
    density = np.count_nonzero(lines) / lines.size
    density = density if step.maximum else 1 - density
    surface = min(changes, density)
    voxels, border = float(image.size), 0.0
    for axis, (size, extended) in enumerate(zip(image.shape, grid.shape, strict=True)):
        if step.modes[axis] != "constant":
            voxels *= extended / size if axis else 1  # planes beyond the image are not drawn
        elif extended > size:
            border += 2 / size * (1 - density if bool(step.fill) == step.maximum else density)
    filled = "constant" in step.modes and bool(step.fill) == step.maximum
    interior = voxels * min(2 * (density - surface), 1) + filled * (math.prod(grid.shape) - voxels)
    return voxels * (surface + border), interior / 64


def _sample(image: Array, share: float, whole_axis: int) -> Array:
    """Return evenly spaced planes, about `share` of them, across an axis other than the whole."""
    others = [axis for axis, size in enumerate(image.shape) if axis != whole_axis and size > 1]
    if not others:
        return image
    every = min(round(1 / share), image.shape[others[0]]) | 1  # odd: fewer patterns align with it
    return image[(*[slice(None)] * others[0], slice(every // 2, None, every))]
