"""Regional maxima. A minimum is a maximum in reverse order."""

import numpy as np

from morphology3d._engine.base import layout, neighbours, ordering, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import reconstruction
from morphology3d._kernels.connected import local_maxima as kernel

_SECONDS_PER_BYTE = 0.3e-9


def regional(
    image: Array, offsets: Array, workers: int | None, *, minima: bool, allow_borders: bool
) -> Array:
    """Return the mask of the plateaus with no higher neighbour, in an image that is not empty.

    The lowest level holds no maximum, and NaN stands above all else without being one.
    """
    frame = reconstruction.Frame(image, offsets)
    key_row, keys = frame.blank(ordering.key_dtype(image.dtype))
    ordering.write_keys(image, keys, image.dtype, reverse=minima)
    candidate_row, candidates = frame.blank(np.uint8)
    count = threads.threads_for(workers, key_row.nbytes * _SECONDS_PER_BYTE)
    distances = frame.distances[np.argsort(np.count_nonzero(frame.offsets, axis=1), kind="stable")]
    lowest, highest = int(keys.min()), np.iinfo(keys.dtype).max - (image.dtype.kind == "f")
    if distances.size:
        kernel.find_candidates(key_row, distances, lowest, highest, candidate_row, count)
    else:
        candidates[...] = (keys <= highest) & ((keys > lowest) | (not offsets.size))
    if not allow_borders:
        for axis in range(image.ndim):
            np.moveaxis(candidates, axis, 0)[[0, -1]] = 0
    found = np.not_equal(candidates, 0, out=layout.empty_like(image, bool))

    if not neighbours.is_adjacency(offsets):
        lower = keys * ~found
        found &= reconstruction.reconstruct(lower, keys, offsets, workers, dtype=keys.dtype) < keys
    elif distances.size:
        # Neighbouring candidates are level, so a binary propagation finds the spoilt plateaus.
        spoilt_row, spoilt = frame.blank(np.uint8)
        if kernel.find_spoilt(key_row, distances, candidate_row, spoilt_row, count):
            found ^= reconstruction.propagate(spoilt.view(bool), found, offsets, workers)
    return found
