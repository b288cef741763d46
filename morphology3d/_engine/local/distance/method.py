"""Distance: binary images and ellipsoids, at a cost that does not grow with the radius.

A dilation sets the voxels that have a set one within the ball, and an erosion clears those that
have an unset one. Distances within the layers of the first axis are measured slab by slab, and
kept only as small integers, so no whole distance map is ever held. After Zhang and Mao (2016).
"""

from collections.abc import Iterator

import numpy as np

from morphology3d._engine.base import threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map
from morphology3d._engine.footprints import balls
from morphology3d._engine.local.problem import Problem
from morphology3d._kernels.local import distance_ball

# Seconds on one thread.
_PER_CALL = 60e-6
_PER_VOXEL = 1.8e-9
_PER_MIDDLE_AXIS = 2.4e-9
_PER_ROW = 40e-9
_FLOAT64_FACTOR = 1.7

_SLAB_VOXELS = 2**18  # for each thread
# Below this, a root taken in float32 cannot round across a whole number.
_FLOAT32_LIMIT = 2**20
_MAX_REACH = 2**31 - 3


def cost(problem: Problem, budget: float) -> float | str:
    """Return the estimated seconds, or the reason why this method cannot serve."""
    image, footprint = problem.image, problem.step.footprint
    if image.dtype.kind != "b":
        return "it needs a bool image"
    seconds = _PER_CALL + image.size * (_PER_VOXEL + _PER_MIDDLE_AXIS * max(image.ndim - 2, 0))
    seconds += _PER_ROW * image.size / (image.shape[-1] if image.ndim > 1 else 2)
    if seconds > budget:
        return seconds
    if max(footprint.reach) > _MAX_REACH:
        return "it needs a radius below 2**31 voxels"
    ball = footprint.derived(balls.recognise)
    if ball is None:
        return "it needs a centred ball, or an ellipsoid along the axes"
    return seconds if ball.metric.whole else seconds * _FLOAT64_FACTOR


def run(problem: Problem, out: Array, workers: int | None) -> None:
    """Write the result to `out`."""
    image, (footprint, maximum, modes, fill) = problem
    ball = footprint.derived(balls.recognise)
    assert ball is not None
    # Mirrored or repeated voxels lie further off than their originals, so only two modes matter.
    wraps = [mode == "wrap" for mode in modes]
    _reach_sites(image, maximum, ball, wraps, out, workers)
    for axis, reach in enumerate(ball.reach):
        if reach and modes[axis] == "constant" and bool(fill) == maximum:
            layers = np.moveaxis(out, axis, 0)
            layers[:reach] = layers[-reach:] = maximum


def _reach_sites(
    image: Array, site: bool, ball: balls.Ball, wraps: list[bool], out: Array, workers: int | None
) -> None:
    """Write `site` wherever the ball holds a voxel of that value, and the opposite elsewhere."""
    first = next((axis for axis, size in enumerate(image.shape) if size > 1), 0)
    layers = image.shape[first]
    reach = min(ball.reach[first], layers - 1)
    result = out.view(np.uint8).reshape(layers, -1)
    dtype = np.min_scalar_type(reach + 1)
    lags = result if dtype == np.uint8 else np.empty(result.shape, dtype)
    team = threads.threads_for(workers, _PER_VOXEL * image.size)
    weight = ball.metric.weights[first]
    for slab, squares in _squares_within_layers(image, site, ball, wraps, first, team):
        distance_ball.measure(squares.ravel(), lags[slab].ravel(), reach, weight, ball.limit, team)
    distance_ball.cover(lags, result, reach, site, wraps[first], team)


def _squares_within_layers(
    image: Array, site: bool, ball: balls.Ball, wraps: list[bool], first: int, team: int
) -> Iterator[tuple[slice, Array]]:
    """Yield slabs along the axis `first`, with the squares to the nearest site in each layer."""
    margins = [
        min(ball.reach[axis], size // 2) if wraps[axis] and axis > first else 0
        for axis, size in enumerate(image.shape)
    ]
    core = tuple(slice(margin, -margin or None) for margin in margins)
    # Enough layers to keep the threads busy, yet few enough to stay in their caches.
    voxels = max(min(team * _SLAB_VOXELS, image.size // 16), _SLAB_VOXELS)
    depth = max(voxels * image.shape[first] // image.size, 1)
    is_small = ball.limit < _FLOAT32_LIMIT
    dtype = ball.metric.dtype(image.shape, ball.limit) if is_small else np.float64
    axes = [axis for axis in range(first + 1, image.ndim) if ball.reach[axis]]
    room: Array = np.empty(0, dtype)
    for top in range(0, image.shape[first], depth):
        slab = slice(top, top + depth)
        mask = np.ascontiguousarray(image[(slice(None),) * first + (slab,)])
        if any(margins):
            mask = np.pad(mask, [(margin, margin) for margin in margins], "wrap")
        if room.shape != mask.shape:
            room = np.empty(mask.shape, dtype)
        distance_map.fill_squares(site, mask, room, ball.metric, axes, ball.limit, team)
        yield slab, room[core]
