"""Leave to the peer what it does as quickly as we could, before any work is done.

Our calls take 20 to 130 microseconds of Python, which small jobs do not repay. The limits are
estimated from the losses that asv_bench/sweep.py prints.
"""

import math
from typing import Any

import numpy as np

from morphology3d._dropin.same_answers.call import Call, refuse_if
from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array

ENABLED = True  # tests that compare us with the peer on small arrays turn this off
_SAMPLES = 256


def leave_if(condition: object, what: str) -> None:
    """Hand the call on if the peer is as quick."""
    refuse_if(ENABLED and condition, f"the peer is as quick on {what}")


def leave_small(call: Call, limit: float, per_voxel: float = 1) -> None:
    """Hand on a job of up to `limit` units of work."""
    if isinstance(call.image, np.ndarray) and call.image.size * per_voxel <= limit:
        leave_if(True, "so small an image")


def leave_small_filter(call: Call, limit: float, *, is_ranked: bool = False) -> None:
    """Do as `leave_small`, with a unit for each value that the peer compares.

    Only in C order do we save the time of turning the problem round.
    """
    image = call.image
    if isinstance(image, np.ndarray) and image.size <= limit:
        leave_small(
            call,
            limit / (4 if image.flags.c_contiguous else 1),
            _reads(call, image.ndim, is_ranked),
        )


def _reads(call: Call, ndim: int, is_ranked: bool) -> float:
    element: Any = call["footprint"]
    if isinstance(element, np.ndarray):
        return element.size / 3
    size = 3 if call["size"] is None else call["size"]
    if element is not None or (is_ranked and type(size) is not int):
        return math.inf
    return float(size**ndim if is_ranked else 3)


def is_noise(image: Array) -> bool:
    """Whether most voxels differ from the next in memory, by a sample. Runs save nothing then."""
    rows = image.transpose(layout.memory_order(image)).squeeze()
    if not rows.ndim or not rows.flags.c_contiguous:
        return False
    values, step = rows.reshape(-1), max(1, rows.size // _SAMPLES) | 1
    changes = values[:-1:step] != values[1::step]
    return bool(2 * np.count_nonzero(changes) > len(changes))


def is_constant(image: Array) -> bool:
    """Whether an image has one value. Most others are told by a few voxels."""
    few = image.flat[:: max(1, image.size // 16) | 1]
    return bool((few == few[0]).all() and image.min() == image.max())
