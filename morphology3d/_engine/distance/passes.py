"""The arrays that the passes of a distance transform work on."""

import math

import numpy as np

from morphology3d._engine.base import threads
from morphology3d._engine.base.types import Array
from morphology3d._kernels.distance import distance_spread

_LARGE = 2**23  # bytes
_SECONDS_PER_BYTE = 2e-10


def lines(array: Array, axis: int) -> Array:
    """View a C-contiguous array as the kernels do, with `axis` in the middle of three."""
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)


def claimed(fresh: Array, workers: int | None) -> Array:
    """Return a contiguous array that holds nothing yet, its memory made ready by all threads."""
    if fresh.nbytes >= _LARGE:
        count = threads.threads_for(workers, _SECONDS_PER_BYTE * fresh.nbytes)
        distance_spread.claim_pages(fresh.ravel("K").view(np.uint8), count)
    return fresh
