"""Regional maxima. A minimum is a maximum in reverse order."""

import numpy as np

from morphology3d._engine.base import layout, neighbours, ordering, threads, transposing
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling, reconstruction
from morphology3d._kernels.connected import local_maxima as kernel

_SECONDS_PER_BYTE = 0.2e-9


def regional(
    image: Array, offsets: Array, workers: int | None, *, minima: bool, allow_borders: bool
) -> Array:
    """Return the mask of the plateaus with no higher neighbour, in an image that is not empty.

    The lowest level holds no maximum, and NaN stands above all else without being one.
    """
    axes = layout.row_order(image)
    values = transposing.packed(image, axes)
    found = _maxima(values, offsets[:, axes], workers, minima, allow_borders)
    return transposing.in_order(found.transpose(layout.inverse(axes)), layout.memory_order(image))


def _maxima(
    values: Array, offsets: Array, workers: int | None, minima: bool, allow_borders: bool
) -> Array:
    steps = neighbours.within(offsets, values.shape)
    steps = steps[np.argsort(np.count_nonzero(steps, axis=1), kind="stable")]  # the likeliest first
    lowest = values.max() if minima else values.min()
    if (numbers := None if lowest == lowest else values == values) is not None:
        values, minima = ordering.image_keys(values, reverse=minima), False
        lowest = values.min()
    if values.dtype.kind == "f":
        row, keys = values.reshape(-1), (int(minima), float(-lowest if minima else lowest))
    else:
        row = values.reshape(-1).view(ordering.key_dtype(values.dtype))
        keys = tuple(ordering.to_keys(np.array([0, lowest], values.dtype), reverse=minima).tolist())
    shape, steps = np.array(values.shape, np.intp), np.ascontiguousarray(steps, np.intp)
    count = threads.threads_for(workers, values.nbytes * _SECONDS_PER_BYTE)

    candidates = np.zeros(values.shape, np.uint8)
    if steps.size:
        kernel.test(row, shape, steps, keys, candidates.reshape(-1), None, count)
    else:
        candidates[...] = (values != lowest) | (not offsets.size)
    if numbers is not None:
        candidates *= numbers
    for axis in range(0 if allow_borders else values.ndim):
        np.moveaxis(candidates, axis, 0)[[0, -1]] = 0

    if not neighbours.is_adjacency(offsets):
        found: Array = candidates != 0
        levels = ordering.image_keys(values, reverse=minima)
        lower = levels * ~found
        found &= (
            reconstruction.reconstruct(lower, levels, offsets, workers, dtype=levels.dtype) < levels
        )
        return found
    # Neighbouring candidates are level, so the spoilt plateaus are components of them.
    spoilt = np.zeros(values.size, np.uint8)
    if not (steps.size and kernel.test(row, shape, steps, keys, candidates.ravel(), spoilt, count)):
        return candidates.astype(bool)
    grid = labelling.Grid(candidates, workers)
    plateaus = labelling.Components(grid, grid.pack(candidates), offsets, workers)
    touched = plateaus.touched(grid.pack(spoilt.reshape(values.shape)))
    return grid.unpack(plateaus.select(~touched))
